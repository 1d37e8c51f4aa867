from aiohttp import web

from tests.support.sim import event


def every(seconds, name="c1"):
    plan = {"reqQosMonParams": ["UPLINK"], "repFreqs": ["PERIODIC"], "repPeriod": seconds}
    return {"evSubsc": {"events": ["QOS_MONITORING"], "qosMon": plan, "notifCorreId": name}}


async def test_an_advance_answers_after_delivering_what_was_due_in_order(sim):
    await sim.create(**every(1200, "slow"))
    await sim.create(**every(900, "fast"))
    assert await sim.advance(3600) == {
        "mode": "manual",
        "now": "2030-01-01T01:00:00.000Z",
        "timers": 2,
        "nextDue": "2030-01-01T01:15:00.000Z",
        "fired": 7,
    }
    names = [call.body["notifCorreId"] for call in sim.af.calls]
    assert names[:5] == ["fast", "slow", "fast", "slow", "fast"]
    assert sorted(names[5:]) == ["fast", "slow"]


async def test_an_af_reacts_at_the_simulated_time_of_the_event(sim):
    threshold = {"usgThres": {"duration": 10}}
    location = await sim.create(evSubsc={"events": ["USAGE_REPORT"], **threshold})

    async def arm_again(request):
        await sim.patch(location, evSubsc=threshold)
        return web.Response(status=204)

    sim.af.usual = arm_again
    await sim.advance(35)
    assert [each["usgRep"]["duration"] for each in await sim.events()] == [10, 10, 10]


async def test_a_flood_is_refused_with_its_count(sim):
    await sim.create(**every(1))
    await sim.create(**every(2))
    reply = await sim.control("POST", "/clock/advance", {"seconds": 86_400}, status=400)
    assert "would fire 129600 timers" in reply.body["detail"]
    assert (await sim.advance(0))["now"] == "2030-01-01T00:00:00.000Z"


async def test_the_real_clock_fires_by_itself_and_cannot_be_advanced(start_sim):
    sim = await start_sim(clock="real")
    await sim.create(**every(1))
    await sim.control("POST", "/clock/advance", {"seconds": 1}, status=409)
    await sim.af.wait_for(1)
    assert (await sim.events())[0] == event("QOS_MONITORING", qosMonReports=[{"ulDelays": [1]}])
