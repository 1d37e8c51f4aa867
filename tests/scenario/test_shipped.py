import asyncio
import json
import subprocess
import sys

import jsonschema
import pytest
import yaml

from tests.support.process import environment, run
from tests.support.scenarios import EXAMPLE_AF, ROOT, SHIPPED, load, verdict
from tsctsf.client.control import Address
from tsctsf.documents.annotations import members
from tsctsf.scenario.format import StepKeys
from tsctsf.scenario.runner import STEPS, Venue, run_scenario
from tsctsf.scenario.schemas import file_schema


def test_the_folder_is_green_from_the_command_line():
    result = run("run", run("scenarios").stdout.strip())
    assert len(SHIPPED) >= 15
    assert (result.returncode, result.stdout.count("PASS ")) == (0, len(SHIPPED))
    assert "it waits for a live AF" in result.stdout
    assert "with warnings" not in result.stdout


def test_every_step_of_the_format_can_be_played():
    assert STEPS.keys() == members(StepKeys).keys()


async def test_the_live_scenario_passes_against_the_example_af(start_sim):
    sim = await start_sim(clock="real")
    af = await asyncio.create_subprocess_exec(
        sys.executable, EXAMPLE_AF / "arm_controller.py", sim.url, stderr=subprocess.DEVNULL
    )
    try:
        result = await run_scenario(load(EXAMPLE_AF / "live-af.yaml"), Venue(Address(sim.url)))
        assert verdict(result) == ("passed", None)
        assert await af.wait() == 0
    finally:
        if af.returncode is None:
            af.kill()
            await af.wait()
    assert await sim.items("/ues") == []


def test_the_example_af_passes_its_own_tests(tmp_path):
    command = [sys.executable, "-m", "pytest", "-q", "-c", "/dev/null", "-p", "no:cacheprovider"]
    result = subprocess.run(
        [*command, EXAMPLE_AF], env=environment(), cwd=tmp_path, capture_output=True, text=True
    )
    assert "6 passed" in result.stdout


@pytest.mark.parametrize("kind", ["scenario", "config"])
def test_the_published_schema_is_current(kind):
    published = json.loads((ROOT / "docs" / "schemas" / f"{kind}.json").read_text())
    assert published == file_schema(kind), "run `make schemas`"


def test_an_editor_accepts_the_scenarios_and_marks_a_misspelling():
    validator = jsonschema.Draft202012Validator(file_schema("scenario"))
    for path in [*SHIPPED, EXAMPLE_AF / "live-af.yaml"]:
        data = json.loads(json.dumps(yaml.safe_load(path.read_text())))
        assert validator.is_valid(data) == ("check: false" not in path.read_text()), path
    assert not validator.is_valid({"steps": [{"setUe": {"ue": "10.0.0.1", "capacity": "1 bps"}}]})
