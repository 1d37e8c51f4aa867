"""Format 4 opens whole. Its file is never changed; a new format adds its own.

It was written on the manual clock, and ends 1 s after the start with one report held back.
"""

import shutil
from pathlib import Path

import pytest

from tests.store.test_format_1 import told
from tests.support.northbound import MONITORING

# From the token endpoint, signed with the key in the file.
TOKEN = (
    "eyJhZl9pZCI6ImZsZWV0IiwiZXhwaXJlcyI6MTg5MzQ1OTYwMDAwMDAwMDAwMCwiaXNfZm9yX2NsaWVudCI6dHJ1ZX0"
    ".316bf1411b295b03b8a6719a6a76fe0b"
)


@pytest.fixture
async def sim(start_sim, tmp_path):
    file = shutil.copy(Path(__file__).with_name("format-4.db"), tmp_path)
    # The stored callback is never called.
    limits = {"notifications": {"allow": ["only.example"]}, "oauth2": {"requireToken": True}}
    return await start_sim(db=str(file), **limits)


async def test_the_resources_and_the_token_are_whole(sim):
    views = await sim.items("/sessions")
    assert [(v["api"], v["afId"], v["state"]) for v in views] == [
        ("monitoringEvent", "plc", "reporting"),
        ("qod", "fleet", "guaranteed"),
    ]
    headers = {"Authorization": f"Bearer {TOKEN}"}
    (subscription,) = (await sim.request("GET", MONITORING.collection(), headers=headers)).body
    assert subscription["groupReportGuardTime"] == 5
    assert (await sim.control("GET", "/cells/hall"))["latitude"] == 48.1


async def test_what_is_held_back_goes_out_and_life_goes_on(sim):
    assert await told(sim) == []
    await sim.advance(4)
    assert await told(sim) == [("plc", "LOCATION_REPORTING")]
    await sim.advance(55)
    assert [(v["api"], v["state"]) for v in await sim.items("/sessions")] == [("qod", "ended")]
