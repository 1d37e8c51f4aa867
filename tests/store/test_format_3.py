"""Format 3 opens whole. Its file is never changed; a new format adds its own.

It was written on the manual clock, and ends 4 s after the start with one CloudEvent owed.
"""

import shutil
from pathlib import Path

import pytest

from tests.store.test_format_1 import told
from tests.support import camara


@pytest.fixture
async def sim(start_sim, tmp_path):
    file = shutil.copy(Path(__file__).with_name("format-3.db"), tmp_path)
    # The stored sink is never called.
    return await start_sim(db=str(file), notifications={"allow": ["only.example"]})


async def test_the_resources_are_whole(sim):
    views = await sim.items("/sessions")
    assert [(v["api"], v["afId"], v["state"]) for v in views] == [
        ("qod", "video", "guaranteed"),
        ("qodV0", "camara", "ended"),
        ("qosProvisioning", "camara", "guaranteed"),
        # Its patch to 50 Mbps has failed, and the earlier QoS is in force.
        ("tsctsf", "plc", "guaranteed"),
    ]
    assert views[3]["context"]["tscQosReq"] == {"reqGbrDl": "50 Mbps"}
    token = (await sim.control("POST", "/tokens", {"afId": "video"}))["accessToken"]
    path, more = f"{camara.SESSIONS}/{views[0]['id']}/extend", {"requestedAdditionalDuration": 99}
    reply = await sim.request("POST", path, more, headers={"Authorization": f"Bearer {token}"})
    assert (reply.body["duration"], reply.body["devicePorts"]) == (100, {"ports": [80]})
    assert reply.body["startedAt"] == "2030-01-01T00:00:00.000Z"


async def test_what_is_owed_goes_out_and_life_goes_on(sim):
    assert await told(sim) == [("video", "AVAILABLE")]
    await sim.advance(56)
    assert await told(sim, 1) == [("video", "UNAVAILABLE, DURATION_EXPIRED")]
    await sim.advance(360)
    assert [each["api"] for each in await sim.items("/sessions")] == ["qosProvisioning", "tsctsf"]
