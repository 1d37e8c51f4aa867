"""`tsctsf record`."""

import asyncio
import tempfile
from pathlib import Path

import click

from tsctsf.base.text import printable
from tsctsf.client.control import Address, Control
from tsctsf.documents.text_file import write_text
from tsctsf.documents.yaml_file import YamlFile
from tsctsf.scenario.loading import read_scenario
from tsctsf.scenario.recording.recorder import Recording, record
from tsctsf.scenario.reports.text import explanation
from tsctsf.scenario.runner import Venue, run_scenario


def record_scenario(address: Address, af_id: str | None, output: Path | None) -> bool:
    """Returns whether what was written replays green."""
    recording = asyncio.run(_record(address, af_id))
    with tempfile.TemporaryDirectory() as folder:
        path = output or Path(folder, "recording.yaml")
        write_text(path, recording.text)
        if output is None:
            click.echo(recording.text, nl=False)
        scenario = read_scenario(YamlFile(path))
    result = asyncio.run(run_scenario(scenario, Venue()))
    green = result.verdict == "passed"
    outcome = "replays green" if green else "does not replay green, and needs editing"
    lines = [*recording.warnings, *explanation(result)]
    lines.append(f"{output or 'the scenario'}: {len(scenario.steps)} steps; it {outcome}")
    for line in lines:
        click.echo(printable(line), err=True)
    return green


async def _record(address: Address, af_id: str | None) -> Recording:
    control = Control(address)
    try:
        return await record(control, af_id)
    finally:
        await control.close()
