"""A pass says what it would otherwise hide."""

import pytest
from junitparser import JUnitXml

from tests.support.process import run
from tests.support.scenarios import play, write

DROPPED_BURST = """\
cells: {hall: {capacityDl: 1 Mbps}}
network: {cell: hall}
steps:
  - create:
      as: arm
      body:
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        suppFeat: "0"
        tscQosReq: {req5Gsdelay: 5, maxTscBurstSizeSmall: 1000, tscaiInputDl: {periodicity: 4000}}
  - expectSession: {session: arm, state: guaranteed}
"""
CLEAN = DROPPED_BURST.replace('"0"', '"100"').replace("1 Mbps", "1 Gbps")


def test_a_dropped_burst_is_in_the_output_and_the_reports_of_a_pass(tmp_path):
    junit, html = tmp_path / "out.xml", tmp_path / "out.html"
    result = run("run", write(tmp_path, opening=DROPPED_BURST), "--junit", junit, "--html", html)
    ((case,),) = JUnitXml.fromfile(str(junit))
    assert (result.returncode, case.is_passed) == (0, True)
    for text in (result.stdout, case.system_out):
        assert "finding: line 4: /tscQosReq/maxTscBurstSizeSmall needs feature 9" in text
        assert 'suppFeat: "100"' in text
    assert "1 with warnings" in result.stdout
    assert "feature-not-negotiated" in html.read_text()


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    ("opening", "steps", "warning"),
    [
        (CLEAN, [], None),
        (DROPPED_BURST, ["expectFinding: {id: feature-not-negotiated, session: arm}"], None),
        (DROPPED_BURST.replace("appId", "dnn"), ["expectFinding: {id: no-flows}"], "feature 9"),
        (CLEAN.replace("cell: hall", "cell: ''"), [], "line 4: its bursts were not judged"),
        (CLEAN, ["addFault: {fault: {type: pcfTimeout}}"], "line 13: the fault pcfTimeout never"),
        (
            CLEAN,
            ["setNetwork: {delayDlMs: 50}", "expectSilence: {session: arm}"],
            "line 14: QOS_NOT_GUARANTEED happened, but is not subscribed to",
        ),
    ],
    ids=["clean", "expected", "another", "no cell", "idle fault", "unheard"],
)
async def test_only_what_was_not_expected_is_shown(sim, tmp_path, shared, opening, steps, warning):
    result = await play(write(tmp_path, *steps, opening=opening), sim.url if shared else None)
    assert result.verdict == "passed"
    assert [warning in each for each in result.warnings] == ([True] if warning else [])


async def test_a_finding_of_a_live_af_from_before_the_run_is_shown(sim, tmp_path):
    await sim.established(colour="red")
    steps = ["awaitSession: {as: arm}", "expectSession: {session: arm, state: guaranteed}"]
    result = await play(write(tmp_path, *steps, opening="steps:\n"), sim.url)
    assert ["/colour is not known" in each for each in result.warnings] == [True]
