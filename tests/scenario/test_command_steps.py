import json
from pathlib import Path

import pytest

from tests.support.hosts import SERVER, guarded, require_hosts
from tests.support.scenarios import ROOT, load, verdict, write
from tests.support.sim import UE
from tsctsf.base.errors import UserError
from tsctsf.client.control import Address
from tsctsf.scenario.runner import Venue, run_scenario

ALLOWED = Venue(allow_exec=True)


def story(folder, *steps):
    return load(write(folder, *steps, opening="steps:\n"))


def on_ue(script, **keys):
    return json.dumps({"exec": {"ue": UE, "command": guarded("sh", "-c", script), **keys}})


async def test_the_shipped_scenario_passes():
    require_hosts("ping")
    scenario = load(ROOT / "scenarios/programs/ping-through-an-outage.yaml")
    for step in (each for each in scenario.steps if each.kind == "exec"):
        step.args["command"] = guarded(*step.args["command"])
    result = await run_scenario(scenario, ALLOWED)
    assert (verdict(result), result.checks, result.warnings) == (("passed", None), 6, [])


async def test_a_command_gets_the_variables_of_env(tmp_path):
    require_hosts()
    step = on_ue('test "$MODE" = "slow start"', env={"MODE": "slow start"}, expect={"status": 0})
    assert verdict(await run_scenario(story(tmp_path, step), ALLOWED)) == ("passed", None)


async def test_nothing_runs_without_the_flag(tmp_path):
    result = await run_scenario(story(tmp_path, on_ue("touch ran")), Venue())
    assert (result.verdict, "--allow-exec" in result.notes[0]) == ("skipped", True)
    assert not (tmp_path / "ran").exists()


async def test_a_failure_shows_the_status_and_the_output_and_ends_the_rest(tmp_path):
    require_hosts()
    scenario = story(
        tmp_path,
        on_ue("exit 3", **{"as": "broken"}),
        on_ue("echo $$ > pid; echo ready; exec sleep 100", **{"as": "waiting"}),
        "expectOutput: {name: waiting, contains: ready}",
        "expectOutput: {name: waiting, contains: ready, within: 10ms}",
    )
    result = await run_scenario(scenario, ALLOWED)
    came = 'came no end yet, and the output "ready"'
    assert verdict(result) == ("failed", f'expected waiting to print "ready"; {came}')
    assert result.warnings == ["unchecked: broken ended with the status 3"]
    assert not Path("/proc", (tmp_path / "pid").read_text().strip()).exists()


async def test_a_command_that_never_ran_meets_no_expectation(tmp_path):
    require_hosts()
    step = f"exec: {{server: {SERVER}, command: [/no/such], expect: {{status: 1}}}}"
    _, failure = verdict(await run_scenario(story(tmp_path, step), ALLOWED))
    assert failure == "expected /no/such to start; came /no/such: No such file or directory"


async def test_on_a_shared_simulator_an_address_in_use_skips_it(sim, tmp_path):
    await sim.create()
    venue = Venue(Address(sim.url), allow_exec=True)
    result = await run_scenario(story(tmp_path, on_ue("true")), venue)
    assert (result.verdict, "cannot be given another address" in result.notes[-1]) == (
        "skipped",
        True,
    )


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ("exec: {command: [a]}", "needs either a ue or a server"),
        ("exec: {server: 127.0.0.1, command: [a]}", "not of the loopback"),
        (f"exec: {{ue: {UE}, command: ping -c1 x}}", "command must be"),
        (f"exec: {{ue: {UE}, command: [a], as: first}}", "an earlier command has taken"),
        (f"exec: {{ue: {UE}, command: [a], as: b, expect: {{}}}}", "use expectExit"),
        ("expectExit: {name: frist}", "did you mean"),
        ("expectOutput: {name: first}", "needs a text as contains"),
        ("expectExit: {name: first, matches: '('}", "is not a regular expression"),
    ],
)
def test_a_mistake_is_found_before_the_run(tmp_path, step, reason):
    with pytest.raises(UserError, match=reason):
        story(tmp_path, f"exec: {{ue: {UE}, command: [a], as: first}}", step)
