"""The examples of docs/exec.md. They run here, where their commands can be guarded."""

import re

from tests.support.hosts import guarded, require_hosts
from tests.support.scenarios import ROOT, load, verdict
from tsctsf.scenario.runner import Venue, run_scenario


def example(language):
    page = (ROOT / "docs/exec.md").read_text()
    (code,) = re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    return code


def test_the_python_example_passes(tsctsf, monkeypatch):
    require_hosts("ping")
    prefix = type(tsctsf)._exec
    monkeypatch.setattr(type(tsctsf), "_exec", lambda *given: [*prefix(*given), *guarded()])
    names = {}
    exec(example("python3"), names)
    names["test_ping_stops_when_the_ue_is_disconnected"](tsctsf)


async def test_the_scenario_passes(tmp_path):
    require_hosts("ping")
    (tmp_path / "example.yaml").write_text(example("yml"))
    scenario = load(tmp_path / "example.yaml")
    for step in (each for each in scenario.steps if each.kind == "exec"):
        step.args["command"] = guarded(*step.args["command"])
    assert verdict(await run_scenario(scenario, Venue(allow_exec=True))) == ("passed", None)
