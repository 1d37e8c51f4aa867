import asyncio
import time

import pytest
from aiohttp import web

from tests.support.sim import event
from tsctsf.base.clock import SECOND, RealClock, parse_time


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


async def breached(sim, **conditions):
    plan = {
        "reqQosMonParams": ["UPLINK"],
        "repFreqs": ["EVENT_TRIGGERED"],
        "repThreshUl": 30,
        "waitTime": 20,
    }
    await sim.established(evSubsc={"events": ["QOS_MONITORING"], "qosMon": plan})
    await sim.set_ue(delayUlMs=100)
    await sim.set_ue(**conditions)
    assert (await sim.advance(0))["timers"] == 1


@pytest.mark.parametrize(
    "conditions", [{"delayUlMs": 1}, {"measurementFails": True}, {"delayUlMs": 25, "jitterMs": 6}]
)
async def test_a_wait_that_will_not_repeat_counts_once(start_sim, conditions):
    sim = await start_sim(limits={"timersPerAdvance": 10})
    await breached(sim, **conditions)
    assert (await sim.advance(86_400))["timers"] == 0


@pytest.mark.parametrize(
    ("jitter", "words", "now"),
    [(70, "would fire 4320 timers", "00:00:00"), (70.01, "the clock has stopped at", "00:03:40")],
)
async def test_a_breach_that_lasts_is_refused_beforehand_or_on_the_way(
    start_sim, jitter, words, now
):
    sim = await start_sim(limits={"timersPerAdvance": 10})
    await breached(sim, jitterMs=jitter)
    reply = await sim.control("POST", "/clock/advance", {"seconds": 86_400}, status=400)
    assert words in reply.body["detail"]
    assert (await sim.advance(0))["now"][11:19] == now


async def test_overdue_timers_take_turns_with_other_work():
    clock, fired, done = RealClock(), [], asyncio.Event()
    for _ in range(5):
        clock.call_at(0, lambda: fired.append(time.sleep(0.002)))
    clock.call_at(1, done.set)
    seen = set()
    while not done.is_set():
        seen.add(len(fired))
        await asyncio.sleep(0)
    assert seen >= {0, 1, 2, 3, 4}


@pytest.mark.parametrize(
    "text",
    [
        "2017-01-01t00:00:00z",
        "2017-01-01T00:00:00-00:00",
        "2017-01-01T00:00:00.000000000000000001Z",
        "2016-12-31T23:59:60Z",
        "2016-12-31T15:59:60.0-08:00",
    ],
)
def test_every_form_of_rfc_3339_is_read(text):
    assert parse_time(text) == 1_483_228_800 * SECOND


def test_a_leap_second_in_the_middle_of_a_day_does_not_exist():
    with pytest.raises(ValueError, match="not a date and time that exists"):
        parse_time("2016-12-31T12:00:60Z")
