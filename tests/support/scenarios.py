"""Scenario files for tests."""

import textwrap
from pathlib import Path

from tsctsf.client.control import Address
from tsctsf.documents.yaml_file import YamlFile
from tsctsf.scenario.loading import read_scenario
from tsctsf.scenario.runner import Venue, run_scenario

ROOT = Path(__file__).parents[2]
SHIPPED = sorted((ROOT / "scenarios").glob("*.yaml"))
EXAMPLE_AF = ROOT / "scenarios" / "example-af"

# Lines 1 to 11 of most test scenarios.
OPENING = """\
qosProfiles: {gold: {gbrDl: 20 Mbps}, silver: {gbrDl: 5 Mbps}}
steps:
  - create:
      as: arm
      body:
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        qosReference: gold
        altQosReferences: [silver]
        evSubsc: {events: [QOS_GUARANTEED, QOS_NOT_GUARANTEED]}
"""


def write(folder, *steps, opening=OPENING, name="story.yaml"):
    path = folder / name
    lines = "".join(textwrap.indent(f"- {step}\n", "  ") for step in steps)
    path.write_text(opening + lines, "utf-8")
    return path


def load(path):
    return read_scenario(YamlFile(path))


async def play(path, url=None):
    return await run_scenario(load(path), Venue(url and Address(url)))


def verdict(result):
    return result.verdict, result.failure and str(result.failure)
