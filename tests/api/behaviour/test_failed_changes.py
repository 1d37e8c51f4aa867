"""A patch that no profile meets, in a cell of 30 Mbps. Gold needs 20 Mbps, and silver 5."""

import pytest

from tests.support.northbound import NEF
from tests.support.sim import ALLOCATED, FAILED, GUARANTEED, NOT_GUARANTEED, OUTCOMES, START, event

TOO_MUCH = {"tscQosReq": {"reqGbrDl": "40 Mbps"}}
OTHER = {"ueIpAddr": {"ipv4Addr": "10.45.0.3"}}


@pytest.fixture
async def sim(start_sim):
    network = {"cell": "hall", "failedChangeKeepsQos": True}
    return await start_sim(cells={"hall": {"capacityDl": "30 Mbps"}}, network=network)


async def in_force(sim, location):
    view = await sim.view(location)
    assert view["profiles"][0]["name"] == (view["qosReference"] or "the requested QoS")
    return view["state"], view["profiles"][0]["name"]


async def test_by_default_the_guarantee_is_lost_and_the_journal_names_the_setting(sim):
    await sim.set_ue(failedChangeKeepsQos=False)
    location = await sim.established()
    await sim.patch(location, **TOO_MUCH)
    assert await sim.events() == [event(FAILED)]
    assert await in_force(sim, location) == ("notGuaranteed", "the requested QoS")
    assert "with failedChangeKeepsQos it would stay" in (await sim.summaries("decision"))[-1]


async def test_the_earlier_qos_stays_and_nobody_else_gets_its_air_time(sim):
    location = await sim.established()
    await sim.established(**OTHER, altQosReferences=["silver"])
    assert (await sim.patch(location, **TOO_MUCH)).status == 200
    assert await sim.events() == [event(FAILED)]
    why, outcome = (await sim.summaries("decision"))[-2:]
    assert ("needs 40 Mbps downlink" in why, "the earlier QoS stays" in outcome) == (True, True)
    await sim.patch(location, tscQosReq={"reqGbrDl": "50 Mbps"})
    await sim.restart()
    await sim.patch(location, evSubsc={"events": [*OUTCOMES, "BAT_OFFSET_INFO"]})
    assert await sim.events() == [event(FAILED)]
    assert await in_force(sim, location) == ("guaranteed", "gold")
    await sim.set_ue(delayDlMs=11)
    assert await sim.events() == [event(NOT_GUARANTEED), event(GUARANTEED)]


async def test_the_same_patch_is_another_try(sim):
    location = await NEF.established(sim)
    await sim.patch(location, qosReference=None, **TOO_MUCH)
    await sim.control("PATCH", "/cells/hall", {"capacityDl": "40 Mbps"})
    assert await sim.events() == [event(FAILED)]
    for told in ([event(ALLOCATED)], []):
        await sim.patch(location, **TOO_MUCH)
        assert await sim.events() == told
    await sim.restart()
    assert await in_force(sim, location) == ("guaranteed", "the requested QoS")


async def test_it_outlasts_a_pause(sim):
    pause = {"startTime": "2030-01-01T00:01:00Z", "stopTime": "2030-01-01T00:02:00Z"}
    location = await sim.established(tempInValidity=pause)
    await sim.patch(location, **TOO_MUCH)
    await sim.advance(120)
    assert await sim.events() == [event(FAILED), event(ALLOCATED)]
    assert await in_force(sim, location) == ("guaranteed", "gold")


async def test_a_change_that_an_alternative_meets_is_no_failure(sim):
    location = await sim.established()
    small = {"altQosParamSetRef": "small", "gbrDl": "1 Mbps", "gbrUl": "0 bps"}
    await sim.patch(location, **TOO_MUCH, altQosReqs=[small])
    assert await sim.events() == [event(ALLOCATED, "small")]


async def test_its_bursts_keep_their_shift(sim):
    window = {"startTime": START, "stopTime": "2030-01-01T00:00:00.009Z"}
    pattern = {"periodicity": 10_000, "burstArrivalTime": START, "burstArrivalTimeWnd": window}
    asked = {
        "tscQosReq": {"maxTscBurstSize": 7500, "req5Gsdelay": 5, "tscaiInputDl": pattern},
        "evSubsc": {"events": [*OUTCOMES, "BAT_OFFSET_INFO"]},
    }
    first, second = await sim.established(**asked), await sim.established(**asked)
    await sim.delete(first)
    await sim.patch(second, tscQosReq={"maxTscBurstSize": 75_000})
    await sim.restart()
    assert await sim.events() == [event(FAILED)]
    await sim.create(**asked)
    assert (await sim.events())[1]["batOffsetInfo"] == {"ranBatOffsetNotif": 0}
