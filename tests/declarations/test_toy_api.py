import subprocess
import sys
import textwrap
from pathlib import Path

SCENARIO = """
name: An alarm rings
steps:
  - create: {api: alarms, as: early, body: {owner: me, device: 10.45.0.2}}
  - expectEvent: {session: early, event: RING}
  - delete: {session: early}
"""


def run_with_the_toy(program, *args):
    source = "import tests.declarations.toy_api\n" + textwrap.dedent(program)
    command = [sys.executable, "-c", source, *args]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_scenario_uses_an_api_that_is_only_declared(tmp_path):
    (tmp_path / "alarm.yaml").write_text(SCENARIO)
    program = "import runpy; runpy.run_module('tsctsf', run_name='__main__')"
    assert "PASS" in run_with_the_toy(program, "run", str(tmp_path / "alarm.yaml"))


def test_its_url_events_switch_and_label_follow_from_the_declaration():
    printed = run_with_the_toy("""
        import json, urllib.error, urllib.request
        from tsctsf import Simulator

        def set_alarm(sim):
            alarm = {"owner": "me", "device": "10.45.0.2", "ringAt": sim.callback_url}
            request = urllib.request.Request(
                sim.alarms_url + "/alarms",
                json.dumps(alarm).encode(),
                {"Content-Type": "application/json"},
            )
            try:
                return urllib.request.urlopen(request).status
            except urllib.error.HTTPError as error:
                return error.status

        with Simulator() as sim:
            print(set_alarm(sim), sim.wait_for_event("RING", loudness=11))
            print(b"Alarm clock" in urllib.request.urlopen(sim.url + "/console/apis.js").read())
        with Simulator(apis={"alarmClock": False}) as sim:
            print(set_alarm(sim))
    """)
    assert printed.splitlines() == ["201 {'kind': 'RING', 'loudness': 11}", "True", "404"]
