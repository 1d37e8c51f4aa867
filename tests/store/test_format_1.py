"""Format 1 opens whole. Its file is never changed; a new format adds its own.

It was written on the manual clock beside a remote PCF, and ends 4 s after the start with six
notifications owed.
"""

import shutil
from pathlib import Path

import pytest

from tests.support.northbound import DELIVERED, GPSI
from tests.support.sim import ALLOCATED, GUARANTEED, NOT_GUARANTEED, UE

INSTANCE_ID = "7fb490c2-275c-4334-aae0-c3513524508d"


@pytest.fixture
async def sim(start_sim, lab, tmp_path):
    file = shutil.copy(Path(__file__).with_name("format-1.db"), tmp_path)
    # The stored callbacks lead nowhere, and are seen in the journal.
    return await start_sim(
        db=str(file),
        core={"pcf": lab.pcf.url, "radio": "simulated"},
        notifications={"allow": ["only.example"]},
    )


async def told(sim, since=0):
    await sim.advance(0)
    entries = (await sim.journal(kind="delivery"))[since:]
    return sorted((each["afId"], each["details"]["label"]) for each in entries)


async def test_the_sessions_and_settings_are_whole(sim):
    views = await sim.items("/sessions")
    assert [(v["api"], v["afId"], v["ue"], v["state"], v["appliedQosRef"]) for v in views] == [
        ("tsctsf", "plc", UE, "notGuaranteed", "slow"),
        ("tsctsf", "paused", UE, "paused", None),
        ("tsctsf", "ended", "10.45.0.3", "terminating", None),
        ("nef", "drone", "10.45.0.4", "guaranteed", None),
        ("ees", "edge", GPSI, "guaranteed", None),
        ("serviceParameter", "fleet", "msisdn-2", "provisioned", None),
    ]
    for view in views:
        path = "/" + view["location"].split("/", 3)[3]
        assert (await sim.request("GET", path)).body == (view["resource"] or view["context"])
    assert (views[0]["requestedPdbMs"], views[0]["context"]["tscQosReq"]["req5Gsdelay"]) == (7, 10)
    assert (await sim.control("GET", "/core"))["instanceId"] == INSTANCE_ID
    assert (await sim.control("GET", "/clock"))["now"] == "2030-01-01T00:00:04.000Z"
    assert (await sim.control("GET", "/network"))["trafficDl"] == "8 Kbps"
    assert await sim.control("GET", "/policy") == {"minPdbMs": 2}
    assert (await sim.control("GET", "/qos-profiles/gold"))["gbrDl"] == "1 Mbps"
    assert (await sim.control("GET", f"/ues/{UE}"))["capacityDl"] == "8 Mbps"


async def test_what_is_owed_goes_out_and_life_goes_on(sim):
    assert await told(sim) == [
        ("edge", ALLOCATED),
        ("ended", "PS_TO_CS_HO"),
        ("fleet", "UNSUCCESS_UE_POL_DEL_SP"),
        ("plc", NOT_GUARANTEED),
        ("plc", ALLOCATED),
    ]
    assert f"{ALLOCATED} waits: no client is connected to the WebSocket" in await sim.summaries(
        "decision"
    )
    await sim.set_ue(capacityDl=None)
    await sim.set_ue("10.45.0.5", connected=True)
    await sim.advance(6)
    assert await told(sim, 5) == [
        ("fleet", DELIVERED),
        ("plc", GUARANTEED),
        ("plc", "QOS_MONITORING"),
        ("plc", "USAGE_REPORT"),
    ]
    (usage,) = (e for e in await sim.journal(kind="delivery") if "USAGE" in e["summary"])
    assert (usage["time"][17:19], usage["body"]["events"][0]["usgRep"]["totalVolume"]) == (
        "09",
        9000,
    )
    sim.af.url = "http://only.example"
    created = await sim.create(tscQosReq={"req5Gsdelay": 10}, evSubsc=None)
    assert (await sim.view(created))["requestedPdbMs"] == 7
