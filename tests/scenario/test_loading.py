import codecs

import jsonschema
import pytest

from tests.support.process import run
from tests.support.scenarios import OPENING, SHIPPED, load, write
from tsctsf.base.errors import UserError
from tsctsf.scenario.schemas import file_schema


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("expectEvnt: {session: arm}", "is not known; did you mean expectEvent?"),
        (
            "expectSilence: {session: arn}",
            "no earlier step creates a session of that name; did you mean arm?",
        ),
        ("expectEvent: {session: arm, event: QOS_GUARANTED}", "did you mean QOS_GUARANTEED?"),
        ("expectEvent: {session: arm, event: QOS_GUARANTEED, applied: x}", "applied is not known"),
        ("expectFinding: {id: no-supfeat}", "did you mean no-supp-feat?"),
        ("expectSession: {session: arm, context: {afID: x}}", "did you mean afId?"),
        ("read: {session: arm, expect: {body: {appID: null}}}", "did you mean appId?"),
        ("expectRequest: {session: arm, operation: delete}", "must be a session of awaitSession"),
        ("patch: {session: arm, body: {qosRef: gold}}", "to send it anyway, add check: false"),
        ("create: {body: {appId: x}}", "afId is required"),
        ("create: {as: arm, body: {}}", "which an earlier step has taken"),
        ("setUe: {ue: 10.45.0.256}", "is not an IPv4, IPv6 or MAC address"),
        ("setUe: {ue: 10.45.0.2, capacityDl: 8}", 'must be a bit rate such as "20 Mbps"'),
        ("setUe: {ue: 10.45.0.2, ue: 10.45.0.3}", "is repeated"),
        ("setUe:", "is empty"),
        ("handover: {ue: 10.45.0.2, cell: yard}", "is not known; use setUe with another cell"),
        ("addCell: {name: yard}", "is not known; use setCell"),
        ("deleteCell: {cell: yard}", "cell is not known; the keys are: name"),
        ("{advance: 1s, pause: 1s}", "must have one action, not advance and pause"),
        ("advance: soon", "must be a number of seconds, or a span"),
        ("addFault: {fault: {type: eror}}", "did you mean error?"),
        ("removeFault: {name: gone}", "is gone, which is not known"),
        ("terminate: {session: arm, termCause: BYE}", "known are: ALL_SDF_DEACTIVATION"),
        ("trace: {file: missing.csv}", "which is not a file"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, step, cause):
    path = write(tmp_path, step)
    with pytest.raises(UserError) as error:
        load(path)
    assert str(error.value).startswith(f"{path}:12: ")
    assert cause in str(error.value)


def test_relays_at_the_top_are_pointed_to_their_step(tmp_path):
    (tmp_path / "s.yaml").write_text("relays: {}\nsteps: [advance: 1]")
    with pytest.raises(UserError, match=r"s.yaml:1: relays .* use the step addRelay"):
        load(tmp_path / "s.yaml")


def test_unquoted_scalars_keep_their_text(tmp_path):
    body = """create:
    body:
      afId: no
      snssai: {sst: 1, sd: 000001}
      suppFeat: 20
      altQosReqs: [{altQosParamSetRef: 1.50, per: 1E-5, pdb: 010}]
      tempInValidity: {startTime: 2030-01-01T08:00:00Z, stopTime: now+1h}"""
    assert load(write(tmp_path, body)).steps[1].args["body"] == {
        "afId": "no",
        "snssai": {"sst": 1, "sd": "000001"},
        "suppFeat": "20",
        "altQosReqs": [{"altQosParamSetRef": "1.50", "per": "1E-5", "pdb": 10}],
        "tempInValidity": {"startTime": "2030-01-01T08:00:00Z", "stopTime": "now+1h"},
    }


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
    ],
)
def test_how_a_file_was_saved_does_not_matter(tmp_path, save):
    path = write(tmp_path, "advance: 1h30m", opening=f"name: Grue à Łódź\n{OPENING}")
    clean = load(path)
    path.write_bytes(save(path.read_text("utf-8")))
    assert load(path) == clean
    assert clean.name == "Grue à Łódź"


def test_json_is_a_scenario_too(tmp_path):
    path = tmp_path / "story.json"
    path.write_text('{\n\t"name": "\\ud83e\\udd16",\n\t"steps": [{"advance": "5s"}]\n}')
    assert (load(path).name, load(path).steps[0].args) == ("\N{ROBOT FACE}", "5s")


def test_no_step_runs_while_any_file_is_unusable(tmp_path):
    write(tmp_path, "expectSilence: {session: arm}", name="a.yaml")
    write(tmp_path, opening="stpes: []\n", name="b.yaml")
    write(tmp_path, "advance: -1", name="c.yaml")
    result = run("run", tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert "b.yaml:1: stpes is not known; did you mean steps?" in result.stderr
    assert "c.yaml:12: step 2: advance must be" in result.stderr


def test_check_tells_scenarios_from_configurations(tmp_path):
    config = write(tmp_path, opening="port: 1\nnetwork: {delayDlMs: 2}\n", name="config.yaml")
    idle = write(tmp_path, "advance: 1s")
    assert run("check", config, idle, SHIPPED[0]).stdout.splitlines() == [
        f"{config}: valid configuration",
        f"{idle}: valid scenario, 2 steps, but it checks nothing",
        f"{SHIPPED[0]}: valid scenario, 10 steps",
    ]


@pytest.mark.parametrize("kind", ["scenario", "config"])
def test_the_editors_schema_takes_a_relative_time_only_where_the_runner_does(kind):
    validator = jsonschema.Draft202012Validator(file_schema(kind))
    steps = {
        "steps": [{"patch": {"session": "a", "body": {"tempInValidity": {"startTime": "now+1h"}}}}]
    }

    def is_valid(time):
        ues = {"10.45.0.2": {"timeAuthorization": {"periods": [{"startTime": time}]}}}
        return validator.is_valid({"ues": ues} | (steps if kind == "scenario" else {}))

    assert (is_valid("2030-01-01T00:00:00Z"), is_valid("now+1h")) == (True, False)
