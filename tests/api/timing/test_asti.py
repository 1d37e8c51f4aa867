"""Time from the access stratum."""

from tests.support import timing as t
from tests.support.timing import (
    DISABLED,
    ENABLED,
    GOOD,
    GPSI,
    HOLDOVER,
    LOCKED,
    OTHER_GPSI,
    OTHER_SUPI,
    OTHER_UE,
    POOR,
    SUPI,
    configuration,
    distribution,
)

ACTIVE, INACTIVE = {"activeUes": [{"supi": SUPI}]}, {"inactiveUes": [SUPI]}


async def test_the_life_of_a_configuration(sim, time):
    assert await time.retrieve() == INACTIVE
    reply = await time.post(distribution)
    assert (reply.body, await time.retrieve()) == (distribution(time.url), ACTIVE)
    await sim.set_ue(connected=False)
    assert await time.retrieve() == ACTIVE
    off = {"asTimeDisEnabled": None}
    assert (await time.put(distribution, reply.location, asTimeDisParam=off)).status == 200
    assert await time.retrieve() == INACTIVE
    await time.put(distribution, reply.location)
    assert await time.retrieve() == ACTIVE
    assert (await sim.request("GET", reply.location)).status == 405
    assert (await sim.request("DELETE", reply.location)).status == 204
    assert (await time.retrieve(), await sim.calls(), await sim.findings()) == (INACTIVE, [], [])


async def test_leaving_the_area_disables_it_and_the_way_back_restores_it(sim, time):
    await time.create(distribution, covReq=t.IN_THE_HALL, asTimeDisParam=LOCKED)
    first = {"astiNotifId": "a1", "stateConfigs": [{"supi": SUPI, "event": GOOD}]}
    assert await time.bodies("/air") == [first]
    await time.set_cell("yard", timeSource=HOLDOVER)
    await sim.set_ue(cell="yard")
    assert (await time.air(), await time.retrieve()) == ([(SUPI, DISABLED)], INACTIVE)
    await sim.set_ue(cell="hall")
    assert (await time.air(), await time.retrieve()) == ([(SUPI, ENABLED)], ACTIVE)
    await time.set_cell("yard", tac="0000A1")
    await sim.set_ue(cell="yard")
    assert (await time.air(), await time.retrieve()) == ([(SUPI, POOR)], ACTIVE)
    await sim.set_ue(cell="hall")
    assert await time.air() == [(SUPI, GOOD)]


async def test_a_time_source_is_inherited_key_by_key(start_sim):
    sim = await start_sim(network={"timeSource": {"accuracyNs": 100}})
    time = t.TimeAf(sim)
    within_100_ns = {"clockQuality": {"clockAccuracyValue": 4, "traceabilityToUtc": True}}
    await time.create(distribution, asTimeDisParam=LOCKED | {"clkQltAcptCri": within_100_ns})
    await sim.control("PATCH", "/network", {"timeSource": {"traceableToUtc": False}})
    await time.set_cell("hall", timeSource={"traceableToUtc": True})
    await sim.set_ue(timeSource={"accuracyNs": 101})
    assert [event for _, event in await time.air()] == [GOOD, POOR, GOOD, POOR]


async def test_a_group_is_followed_as_its_members_come_and_go(sim, time):
    await sim.set_ue(OTHER_UE, groups=None)
    group = {"supis": None, "exterGrpId": t.EXTERNAL_GROUP}
    await time.create(distribution, **group, asTimeDisParam=LOCKED)
    await sim.set_ue(OTHER_UE, groups=["line@example.com"])
    await sim.set_ue(groups=None)
    assert await time.air() == [(GPSI, GOOD), (OTHER_GPSI, GOOD)]
    status = await time.retrieve(gpsis=[GPSI, OTHER_GPSI])
    assert status == {"activeUes": [{"gpsi": OTHER_GPSI}], "inactiveGpsis": [GPSI]}


async def test_retrieve_gives_the_tightest_requested_budget(time):
    for budget in (800, 400, None):
        await time.create(distribution, asTimeDisParam={"timeSyncErrBdgt": budget})
    assert await time.retrieve(gpsis=[GPSI, "msisdn-1"]) == {
        "activeUes": [{"gpsi": GPSI, "timeSyncErrBdgt": 400}],
        "inactiveGpsis": ["msisdn-1"],
    }


async def test_a_ptp_member_has_asti_and_may_not_ask_for_it(sim, time):
    instance = await time.established(configuration, timeSyncErrBdgt=700)
    assert await time.retrieve() == {"activeUes": [{"supi": SUPI, "timeSyncErrBdgt": 700}]}
    refused = await time.post(distribution, supis=None, gpsis=[GPSI])
    assert refused.refusal == (403, "UE_SERVICE_NOT_AUTHORIZED", "/gpsis")
    await sim.request("DELETE", instance)
    assert await time.retrieve() == INACTIVE
    await time.create(distribution)


async def test_the_validity_starts_with_a_verdict_and_ends_in_silence(sim, time):
    validity = {"startTime": "2030-01-01T01:01:00+01:00", "stopTime": "2030-01-01T00:02:00Z"}
    location = await time.create(distribution, asTimeDisParam=LOCKED | {"tempValidity": validity})
    assert (await time.air(), await time.retrieve()) == ([], INACTIVE)
    await sim.advance(60)
    assert (await time.air(), await time.retrieve()) == ([(SUPI, GOOD)], ACTIVE)
    await sim.advance(60)
    assert (await time.air(), await time.retrieve()) == ([], INACTIVE)
    assert (await sim.request("DELETE", location)).status == 404


async def test_what_cannot_be_had_is_refused_with_its_reason(sim, time):
    for supi in (SUPI, "imsi-unknown"):
        refused = await time.post(
            distribution, supis=[supi], asTimeDisParam={"timeSyncErrBdgt": 150}
        )
        assert refused.refusal[::2] == (403, "/asTimeDisParam/timeSyncErrBdgt")
        assert "150 ns requested - 100 ns core - 50 ns device = 0 ns" in refused.body["detail"]
    assert (await time.post(distribution, covReq=[{"tacList": []}])).refusal[::2] == (
        403,
        "/covReq",
    )
    await sim.set_ue(astiAllowed=False)
    assert (await time.post(distribution)).refusal == (403, "UE_SERVICE_NOT_AUTHORIZED", "/supis")
    await time.create(distribution, supis=[SUPI, OTHER_SUPI])
    assert await time.retrieve() == INACTIVE
    await sim.set_ue(astiAllowed=None)
    assert await time.air() == [(SUPI, ENABLED)]


async def test_without_config_report_there_is_no_area_no_verdict_and_no_callback(sim, time):
    reply = await time.post(distribution, suppFeat="D", covReq=t.IN_THE_HALL, asTimeDisParam=LOCKED)
    bare = {"supis": [SUPI], "asTimeDisParam": {"asTimeDisEnabled": True}, "suppFeat": "8"}
    assert (reply.body, await sim.calls()) == (bare, [])
    assert [pointer for _, pointer in await sim.findings()] == [
        *("/covReq", "/astiNotifUri", "/astiNotifId"),
        *("/asTimeDisParam/clkQltDetLvl", "/asTimeDisParam/clkQltAcptCri"),
    ]
