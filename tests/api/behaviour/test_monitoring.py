import pytest

from tests.support.sim import event

ALL_WAYS = ["DOWNLINK", "UPLINK", "ROUND_TRIP"]
PERIODIC = {"repFreqs": ["PERIODIC"], "repPeriod": 10}
TRIGGERED = {"repFreqs": ["EVENT_TRIGGERED"], "repThreshDl": 5, "waitTime": 4}


async def monitor(sim, features="0", ways=("DOWNLINK",), **plan):
    subscription = {"events": ["QOS_MONITORING"], "qosMon": {"reqQosMonParams": ways, **plan}}
    return await sim.create(suppFeat=features, qosReference="bronze", evSubsc=subscription)


def report(**values):
    return event("QOS_MONITORING", qosMonReports=[values])


async def test_periodic_reports_come_at_the_end_of_each_period(sim):
    await sim.set_ue(delayDlMs=2.2, delayUlMs=3.3)
    await monitor(sim, ways=ALL_WAYS, **PERIODIC)
    await sim.advance(9.999)
    assert await sim.events() == []
    await sim.advance(0.001)
    assert await sim.events() == [report(dlDelays=[3], ulDelays=[4], rtDelays=[6])]
    await sim.advance(35)
    assert len(await sim.events()) == 3


async def test_a_threshold_is_reported_again_after_the_wait_while_it_is_still_reached(sim):
    await monitor(sim, **TRIGGERED)
    await sim.set_ue(delayDlMs=4.9, delayUlMs=40)
    assert await sim.events() == []
    await sim.set_ue(delayDlMs=5)
    assert await sim.events() == [report(dlDelays=[5])]
    await sim.set_ue(delayDlMs=9)
    await sim.advance(3.9)
    assert await sim.events() == []
    await sim.advance(0.1)
    assert await sim.events() == [report(dlDelays=[9])]
    await sim.set_ue(delayDlMs=1)
    await sim.advance(3600)
    assert await sim.events() == []


async def test_a_threshold_that_is_reached_already_is_reported_at_once(sim):
    await sim.set_ue(delayDlMs=3, delayUlMs=3)
    await monitor(sim, ways=["ROUND_TRIP"], repFreqs=["EVENT_TRIGGERED"], repThreshRp=6, waitTime=0)
    await sim.advance(100)
    assert await sim.events() == [report(rtDelays=[6])]


async def test_both_frequencies_keep_their_own_schedules(sim):
    await monitor(sim, **PERIODIC | TRIGGERED | {"repFreqs": ["PERIODIC", "EVENT_TRIGGERED"]})
    await sim.advance(5)
    await sim.set_ue(delayDlMs=7)
    await sim.advance(8)
    await sim.events()
    times = [entry["time"][17:19] for entry in await sim.journal(kind="delivery")]
    assert times == ["05", "09", "10", "13"]


@pytest.mark.parametrize("plan", [PERIODIC, TRIGGERED | {"repPeriod": 10}])
@pytest.mark.parametrize(("features", "expected"), [("2", [report(pdmf=True)]), ("0", [])])
async def test_a_failed_measurement_needs_its_feature(sim, plan, features, expected):
    await monitor(sim, features, **plan)
    await sim.set_ue(measurementFails=True, delayDlMs=9)
    await sim.advance(10)
    assert await sim.events() == expected


async def test_session_release_reports_at_delete_or_before_the_termination(sim):
    reply = await sim.delete(await monitor(sim, repFreqs=["SESSION_RELEASE"]))
    assert (reply.status, reply.body["events"]) == (200, [report(dlDelays=[1])])
    location = await monitor(sim, repFreqs=["SESSION_RELEASE"])
    await sim.set_ue(connected=False)
    assert await sim.events() == [report(dlDelays=[1]), "PDU_SESSION_TERMINATION"]
    assert (await sim.delete(location)).status == 204


async def test_jitter_follows_the_seed(start_sim):
    async def delays(seed):
        sim = await start_sim(seed=seed, network={"delayDlMs": 20, "jitterMs": 5})
        await monitor(sim, **PERIODIC)
        await sim.advance(120)
        return [each["qosMonReports"][0]["dlDelays"][0] for each in await sim.events()]

    first = await delays(1)
    assert len(set(first)) > 3
    assert all(15 <= delay <= 25 for delay in first)
    assert await delays(1) == first != await delays(2)


async def test_null_data_stops_the_measuring_and_a_dropped_event_takes_its_data(sim):
    location = await monitor(sim, **PERIODIC)
    reply = await sim.patch(location, evSubsc={"qosMon": None})
    assert reply.body["evSubsc"]["events"] == ["QOS_MONITORING"]
    await sim.advance(60)
    assert (await sim.events(), await sim.findings()) == ([], [])

    location = await monitor(sim, **PERIODIC)
    reply = await sim.patch(location, evSubsc={"events": ["FAILED_RESOURCES_ALLOCATION"]})
    assert "qosMon" not in reply.body["evSubsc"]
    assert (await sim.advance(60))["timers"] == 0


async def test_a_patch_of_something_else_leaves_the_period_running(sim):
    location = await monitor(sim, **PERIODIC)
    await sim.advance(6)
    await sim.patch(location, qosReference="silver")
    await sim.advance(4)
    assert await sim.events() == [report(dlDelays=[1])]
