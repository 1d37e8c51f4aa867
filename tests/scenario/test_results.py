from html.parser import HTMLParser

import pytest
from junitparser import JUnitXml

from tests.support.process import run
from tests.support.scenarios import OPENING, play, verdict, write

DEGRADE = "setUe: {ue: 10.45.0.2, capacityDl: 8 Mbps}"
WRONG = "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED, appliedQosRef: bronze}"


def test_a_failure_shows_the_line_both_sides_and_the_reason(tmp_path):
    result = run("run", write(tmp_path, DEGRADE, WRONG).name, cwd=tmp_path)
    assert result.returncode == 1
    lines = [line.strip() for line in result.stdout.splitlines()]
    assert lines[:5] == [
        "FAIL story (story.yaml)",
        "story.yaml:13: step 3, expectEvent",
        f"13 | - {WRONG}",
        "expected: QOS_NOT_GUARANTEED appliedQosRef=bronze",
        "came:     QOS_NOT_GUARANTEED appliedQosRef=silver,"
        ' in which appliedQosRef is "silver", not "bronze"',
    ]
    assert "journal:  gold needs 20 Mbps downlink, 8 Mbps is left; silver fits" in lines


@pytest.mark.parametrize(
    ("step", "came"),
    [
        ("expectEvent: {session: arm, event: QOS_GUARANTEED}", "came QOS_NOT_GUARANTEED"),
        (WRONG.replace("bronze", "null"), 'appliedQosRef is "silver", not absent'),
        ("expectTermination: {session: arm}", "came QOS_NOT_GUARANTEED"),
        ("expectSilence: {session: arm}", "came QOS_NOT_GUARANTEED"),
        ("expectSession: {session: arm, requestedPdbMs: 9}", "requestedPdbMs is absent, not 9"),
        ("expectSession: {session: arm, exists: false}", "came it exists"),
        ("expectFinding: {id: no-flows}", "came no-supp-feat at /suppFeat"),
        ("expectNoFindings:", "/suppFeat is missing"),
        ("read: {session: arm, expect: {status: 404}}", "expected 404; came 200"),
        ("read: {session: arm, expect: {cause: X}}", "expected X; came 200"),
        ("read: {session: arm, expect: {dropped: true}}", "a dropped connection; came 200"),
        ("read: {session: arm, expect: {body: {appId: x}}}", 'body.appId is "motion", not "x"'),
        ("read: {session: arm, expect: {headers: {ETag: x}}}", "headers.etag is absent"),
        ("patch: {session: arm, body: {afId: x}}", "success; came 403 MODIFICATION_NOT_ALLOWED"),
        ("deleteUe: {ue: 10.0.0.1}", "404: UE 10.0.0.1 has no conditions of its own"),
    ],
)
async def test_every_kind_of_check_can_fail(tmp_path, step, came):
    outcome, failure = verdict(await play(write(tmp_path, DEGRADE, step)))
    assert outcome == "failed"
    assert came in failure


async def test_reset_and_delete_session_clear_what_they_say(tmp_path):
    steps = [
        "deleteSession: {session: arm}",
        "expectSession: {session: arm, exists: false}",
        "setPolicy: {allowedAfs: []}",
        "deleteQosProfile: {name: gold}",
        "reset:",
        "create: {as: b, body: {afId: x, ueMac: 02-00-00-00-00-01, qosReference: gold}}",
        "setNetwork: {capacityDl: 1 Mbps}",
        "expectSession: {session: b, state: notGuaranteed}",
    ]
    assert verdict(await play(write(tmp_path, *steps))) == ("passed", None)


def test_reports_tell_the_four_outcomes_apart_and_keep_text_as_text(tmp_path):
    hostile = 'name: "<script>alert(1)</script>]]>\\e[2J"\n' + OPENING.replace("plc", "<img>")
    write(tmp_path, "expectSilence: {session: arm}", name="1.yaml", opening=hostile)
    write(tmp_path, DEGRADE, WRONG, name="2.yaml")
    write(tmp_path, DEGRADE, name="3.yaml")
    write(tmp_path, "awaitSession: {as: live}", name="4.yaml")
    result = run("run", ".", "--junit", "out/j.xml", "--html", "out/r.html", cwd=tmp_path)
    assert "1 passed, 1 failed, 1 checked nothing, 1 skipped" in result.stdout
    assert "\x1b" not in result.stdout

    (suite,) = JUnitXml.fromfile(str(tmp_path / "out/j.xml"))
    outcomes = [[type(each).__name__ for each in case.result] for case in suite]
    assert outcomes == [[], ["Failure"], ["Error"], ["Skipped"]]

    tags, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.update([tag, *dict(attributes)])
    parser.feed(page := (tmp_path / "out/r.html").read_text("utf-8"))
    assert not tags & {"script", "img", "link", "src", "href"}
    assert "QOS_NOT_GUARANTEED appliedQosRef=silver</summary>" in page


def test_a_run_that_checks_nothing_is_not_green(tmp_path):
    result = run("run", write(tmp_path, DEGRADE))
    assert (result.returncode, "passed" in result.stdout) == (1, False)


def test_a_url_with_no_simulator_is_unusable_input(tmp_path, unused_tcp_port):
    result = run("run", write(tmp_path), "--url", f"http://127.0.0.1:{unused_tcp_port}")
    assert result.returncode == 2
    assert result.stderr.startswith("tsctsf: no simulator answers at")


async def test_a_failure_shows_the_finding_that_explains_it(tmp_path):
    opening = OPENING.replace("qosReference: gold", "qosReference: glod")
    path = write(tmp_path, "expectEvent: {session: arm, event: QOS_GUARANTEED}", opening=opening)
    assert '"glod" is not in the catalogue' in (await play(path)).reasons[0]
