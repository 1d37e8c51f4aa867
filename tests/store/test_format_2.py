"""Format 2 opens whole. Its file is never changed; a new format adds its own.

It was written on the manual clock. It ends 4 s after the start, with the rover handed over from the
hall to the yard, and three notifications owed for that.
"""

import shutil
from pathlib import Path

import pytest

from tests.store.test_format_1 import told
from tests.support import timing
from tests.support.sim import GUARANTEED, NOT_GUARANTEED, UE


@pytest.fixture
async def sim(start_sim, tmp_path):
    file = shutil.copy(Path(__file__).with_name("format-2.db"), tmp_path)
    # Nothing that is stored is called: neither a callback nor the relay's target.
    return await start_sim(db=str(file), notifications={"allow": ["only.example"]})


async def test_the_resources_and_the_network_are_whole(sim):
    views = await sim.items("/sessions")
    assert [(v["api"], v["afId"], v["state"], v["appliedQosRef"]) for v in views] == [
        # It is the older one, but came to the yard later.
        ("tsctsf", "rover", "notGuaranteed", "silver"),
        ("tsctsf", "crane", "guaranteed", None),
        ("tsctsf", "press-4", "guaranteed", None),
        ("tsctsf", "press-5", "guaranteed", None),
        ("timeSync", "anonymous", "reporting", None),
        ("ptpInstance", "anonymous", "inactive", None),
        ("asti", "anonymous", "degraded", None),
    ]
    hall = await sim.control("GET", "/cells/hall")
    assert hall["own"] == {"capacityDl": "100 Mbps", "tac": "0000A1", "busyUes": 4}
    assert (hall["sessions"], hall["leftDl"]) == (2, "60 Mbps")
    assert (await sim.control("GET", "/network"))["upNodes"]["2"]["gmCapables"] == ["PTP"]
    ue = await sim.control("GET", f"/ues/{UE}")
    assert (ue["cell"], ue["supi"]) == ("yard", timing.SUPI)
    assert ue["delayQuantilesUl"] == [[0, 1], [1, 3]]
    relay = await sim.control("GET", "/relays/camera")
    assert (relay["port"], relay["to"], relay["appId"]) == (26201, "127.0.0.1:5201", "video")


async def test_what_is_owed_goes_out_and_life_goes_on(sim):
    ports, press = ("anonymous", "PTP_STATE"), ("press-5", "BAT_OFFSET_INFO")
    assert await told(sim) == [ports, press, ("rover", NOT_GUARANTEED)]
    await sim.set_ue(cell="hall")
    assert await told(sim, 3) == [ports, ("rover", GUARANTEED)]
    for seconds, kept in ((55, True), (1, False)):
        await sim.advance(seconds)
        assert ("asti" in [each["api"] for each in await sim.items("/sessions")]) == kept
