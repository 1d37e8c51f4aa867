"""ExtQoS, EnTSCAC and GMEC."""

import pytest

from tests.support.sim import ALLOCATED, GUARANTEED, NOT_GUARANTEED, OUTCOMES, UE, event

GROUP = "extgroupid-line1@example.com"
FOR_GROUP = {"ueIpAddr": None, "externalGroupId": GROUP}
BAT_EVENTS = {"events": ["BAT_OFFSET_INFO"]}
PATTERN = {
    "periodicity": 4000,
    "burstArrivalTime": "2030-01-01T00:00:00.010Z",
    "burstArrivalTimeWnd": {
        "startTime": "2030-01-01T00:00:00.0075Z",
        "stopTime": "2030-01-01T00:00:00.013Z",
    },
}
PAUSE = {"startTime": "2030-01-01T00:01:00Z", "stopTime": "2030-01-01T01:02:00+01:00"}


def offset(ms, **more):
    return event("BAT_OFFSET_INFO", batOffsetInfo={"ranBatOffsetNotif": ms, **more})


async def test_error_rates_of_the_request_and_its_alternatives_are_conditions(sim):
    sets = [{"altQosParamSetRef": "lossy", "per": "1E-3"}]
    await sim.established(tscQosReq={"reqPer": "1E-6"}, altQosReqs=sets)
    for rate, applied in [("1E-3", "lossy"), ("2E-3", None)]:
        await sim.set_ue(packetErrorRate=rate)
        assert await sim.events() == [event(NOT_GUARANTEED, applied)]


async def test_the_offset_stays_within_the_window(sim):
    await sim.set_ue(batOffsetMs=2)
    await sim.create(tscQosReq={"tscaiInputDl": PATTERN}, evSubsc=BAT_EVENTS)
    assert await sim.events() == [offset(2)]
    for wanted, expected in [(9, [offset(3)]), (8, []), (-9, [offset(-2)]), (0, [offset(0)])]:
        await sim.set_ue(batOffsetMs=wanted)
        assert await sim.events() == expected


@pytest.mark.parametrize(
    ("allowed", "expected"),
    [
        ({"lowerBound": 1500, "upperBound": 5900}, [offset(0, adjPeriod=5)]),
        ({"periodicVals": [2000, 7500, 10000]}, [offset(0, adjPeriod=10)]),
        ({"lowerBound": 4000, "upperBound": 4500}, []),
    ],
)
async def test_the_period_is_the_nearest_that_the_af_allows(sim, allowed, expected):
    pattern = PATTERN | {"periodicityRange": allowed}
    await sim.create(tscQosReq={"tscaiInputUl": pattern}, evSubsc=BAT_EVENTS)
    await sim.set_ue(preferredPeriodMs=8)
    assert await sim.events() == expected


@pytest.mark.parametrize(
    ("features", "capable", "expected"),
    [("8", True, [offset(40)]), ("8", False, []), ("0", True, [])],
)
async def test_an_af_that_can_adapt_gets_any_offset(sim, features, capable, expected):
    await sim.create(suppFeat=features, tscQosReq={"capBatAdaptation": capable}, evSubsc=BAT_EVENTS)
    await sim.set_ue(batOffsetMs=40)
    assert await sim.events() == expected


async def test_a_gpsi_names_its_ue(sim):
    await sim.set_ue(gpsi="msisdn-491700000001")
    view = await sim.view(await sim.create(ueIpAddr=None, ueId="msisdn-491700000001"))
    assert (view["ue"], view["pcfRequest"]["ascReqData"]["ueIpv4"]) == ("msisdn-491700000001", UE)
    assert await sim.events() == [event(ALLOCATED)]


async def test_members_come_and_go_and_each_has_its_own_pdb(sim):
    location = await sim.create(tscQosReq={"req5Gsdelay": 10}, dnn="plant", **FOR_GROUP)

    async def members():
        return {m["ue"]: m["requestedPdbMs"] for m in (await sim.view(location))["members"]}

    assert (await sim.view(location))["state"] == "waiting"
    await sim.set_ue(groups=[GROUP])
    await sim.set_ue("10.45.0.3", groups=[GROUP], residenceTimeMs=3)
    await sim.set_ue("10.45.0.4", groups=[GROUP], dnn="internet")
    await sim.set_ue("10.45.0.5", groups=[GROUP], residenceTimeMs=10)
    assert await members() == {UE: 9, "10.45.0.3": 7}
    assert await sim.events() == [event(ALLOCATED)] * 2

    await sim.patch(location, tscQosReq={"req5Gsdelay": 8})
    assert await members() == {UE: 7, "10.45.0.3": 5}
    await sim.events()
    await sim.set_ue("10.45.0.3", delayDlMs=6)
    assert await sim.events() == [event(NOT_GUARANTEED)]
    assert (await sim.view(location))["state"] == "notGuaranteed"

    await sim.set_ue("10.45.0.3", connected=False)
    await sim.set_ue(groups=None)
    assert (await members(), await sim.events()) == ({}, [])
    await sim.set_ue("10.45.0.3", connected=True, delayDlMs=1)
    assert await sim.events() == [event(ALLOCATED)]


async def test_a_group_update_that_one_member_cannot_take_changes_none(sim):
    await sim.set_ue(groups=[GROUP])
    await sim.set_ue("10.45.0.3", groups=[GROUP], residenceTimeMs=5)
    location = await sim.established(tscQosReq={"req5Gsdelay": 10}, **FOR_GROUP)
    assert (await sim.patch(location, tscQosReq={"req5Gsdelay": 5})).status == 403
    assert [m["requestedPdbMs"] for m in (await sim.view(location))["members"]] == [9, 5]
    assert (await sim.post(tscQosReq={"req5Gsdelay": 1}, **FOR_GROUP)).status == 403


async def test_a_pause_frees_the_capacity_and_stops_the_count(sim):
    await sim.set_ue(capacityDl="20 Mbps", trafficDl="8 bps")
    paused = await sim.established(
        tempInValidity=PAUSE,
        evSubsc={"events": [*OUTCOMES, "USAGE_REPORT"], "usgThres": {"duration": 1000}},
    )
    await sim.established(qosReference="silver", altQosReferences=["5qi-1"])
    await sim.advance(60)
    assert await sim.events() == [event(GUARANTEED)]
    assert (await sim.view(paused))["state"] == "paused"
    await sim.advance(70)
    assert sorted(await sim.events(), key=str) == [event(NOT_GUARANTEED, "5qi-1"), event(ALLOCATED)]
    assert (await sim.delete(paused)).body["events"][0]["usgRep"]["duration"] == 70


async def test_a_session_made_within_its_pause_waits_and_can_still_be_terminated(sim):
    await sim.advance(90)
    location = await sim.create(tempInValidity=PAUSE)
    assert await sim.events() == []
    await sim.patch(location, tempInValidity=None)
    assert await sim.events() == [event(ALLOCATED)]
    await sim.patch(location, tempInValidity=PAUSE)
    await sim.set_ue(connected=False)
    await sim.advance(100)
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]
