import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from tests.support.process import COMMAND, environment
from tsctsf.base.processes import group_is_running
from tsctsf.cli import main
from tsctsf.config.sources import stray_variables

CREATE = """
location=$(curl -sf -o /dev/null -w '%header{location}' -H 'Content-Type: application/json' \\
  -d '{"afId": "<b>", "ueIpAddr": {"ipv4Addr": "10.45.0.2"}, "appId": "a", "suppFeat": "0",
       "qosReference": "x", "notifUri": "'$TSCTSF_URL'/nowhere"}' \\
  "$TSCTSF_URL/ntsctsf-qos-tscai/v1/tsc-app-sessions") || exit 3
"""
DELETE_ONCE = CREATE + 'echo created; curl -s -X POST "$location/delete"; true'
DELETE = "tsctsf/delete/10.45.0.2/1"


def explore(*arguments):
    return CliRunner().invoke(main, ["explore", *map(str, arguments)])


def test_one_cause_is_one_bug_in_every_report_and_its_line_replays_it(tmp_path):
    script = tmp_path / "my test.sh"
    script.write_text(DELETE_ONCE)
    files = [word for kind in ("json", "junit", "html") for word in (f"--{kind}", tmp_path / kind)]
    result = explore("--jobs", 8, *files, "--", "sh", script)
    assert result.exit_code == 1, result.output
    assert result.output.count("BUG ") == 1
    assert "1 bug in 14 cases: 5 passed, 5 gave-up, 4 bug, 0 flaky, 0 not-reached" in result.output

    runs = json.loads((tmp_path / "json").read_text())["runs"]
    assert runs[0] == {"case": "baseline", "outcome": "passed", "exitStatus": 0, "conduct": []}
    bugs = [f"{DELETE}/{each}" for each in ("retry-after", "overload", "request-lost", "redirect")]
    assert [each["case"] for each in runs if each["outcome"] == "bug"] == bugs
    assert len(ElementTree.parse(tmp_path / "junit").findall(".//failure")) == 4
    page = (tmp_path / "html").read_text()
    assert (page.count(' marked"'), "<b>" in page) == (5, False)

    line = result.output.partition("Replay:")[2].splitlines()[0]
    again = explore(*shlex.split(line)[2:])
    assert (again.exit_code, again.output.count("created\n")) == (1, 1)
    assert explore("--ignore", "leaked-session", *shlex.split(line)[2:]).exit_code == 0


def test_the_baselines_conduct_is_told_once(tmp_path):
    case = "tsctsf/create/10.45.0.2/1/unknown-attribute"
    result = explore("--only", case, "--json", tmp_path / "json", "--", "sh", "-c", CREATE)
    baseline, run = json.loads((tmp_path / "json").read_text())["runs"]
    assert (result.exit_code, baseline["outcome"]) == (1, "bug")
    assert (run["outcome"], run["conduct"]) == ("passed", [])


def test_a_failure_that_does_not_come_again_is_flaky(tmp_path):
    runs = tmp_path / "runs"
    script = f"{DELETE_ONCE}; echo >> {runs}; test $(wc -l < {runs}) != 2"
    result = explore("--only", "tsctsf/create/10.45.0.2/1/unknown-attribute", "sh", "-c", script)
    assert (result.exit_code, "1 flaky" in result.output) == (0, True)


def test_a_fault_that_never_strikes_is_no_pass(tmp_path):
    script = f"test -e {tmp_path}/ran && exit; touch {tmp_path}/ran; {DELETE_ONCE}"
    result = explore("--only", f"{DELETE}/redirect", "sh", "-c", script)
    assert (result.exit_code, "no fault struck" in result.output) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["no-such-program"], "the command cannot start: no-such-program"),
        (["sh", "-c", "echo oops; exit 7"], "failed with the status 7"),
        (["echo", "{url}"], "passed, but sent no request"),
        (["--ignore", "leak", "true"], "the rules are"),
        (["--port", "7", "--jobs", "2", "true"], "only one simulator"),
        (
            ["--only", f"{DELETE}/redirct", "sh", "-c", DELETE_ONCE],
            f"did you mean {DELETE}/redirect",
        ),
    ],
)
def test_what_cannot_be_explored_says_why(arguments, words):
    result = explore(*arguments)
    assert (result.exit_code, words in result.output) == (2, True), result.output


def test_a_command_that_hangs_is_stopped_with_all_that_it_started(tmp_path):
    child = f"{sys.executable} -Sc 'import os, time; os.setpgid(0, 0); time.sleep(60)'"
    result = explore(
        "--timeout", 0.5, "bash", "-c", f"echo $$ > {tmp_path}/pid; {child} & sleep 60"
    )
    assert (result.exit_code, "did not end within 0.5 s" in result.output) == (2, True)
    assert not group_is_running(int((tmp_path / "pid").read_text()))


def test_ctrl_c_tells_what_is_known(tmp_path):
    fifo = tmp_path / "fifo"
    os.mkfifo(fifo)
    script = f"{CREATE} echo >> runs; test $(wc -l < runs) -lt 3 || {{ echo $$ > fifo; sleep 60; }}"
    command = [*COMMAND, "explore", "--", "sh", "-c", script]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment(), stdout=-1, text=True
    ) as process:
        leader = int(Path(fifo).read_text())
        process.send_signal(signal.SIGINT)
        output = process.stdout.read()
    assert (process.returncode, group_is_running(leader)) == (130, False)
    assert "BUG leaked-session" in output
    assert "interrupted, with 8 cases not run" in output


def test_our_own_commands_take_the_url_of_the_run(tsctsf):
    assert list(stray_variables({"TSCTSF_URL": tsctsf.url})) == []
    result = CliRunner().invoke(main, ["record"], env={"TSCTSF_URL": tsctsf.url})
    assert "no simulator answers" not in result.output
    assert "journal" in result.output
