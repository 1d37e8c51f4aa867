"""Bursts in a cell of 100 Mbps, where 25,000 bytes take 2 ms and the network 1 ms."""

import pytest

from tests.support.sim import ALLOCATED, FAILED, GUARANTEED, NOT_GUARANTEED, OUTCOMES, START, event

LOST = [event(FAILED), "ALL_SDF_DEACTIVATION"]
WINDOW = {"startTime": START, "stopTime": "2030-01-01T00:00:00.009Z"}
CREEP = [{"altQosParamSetRef": "creep", "gbrDl": "4 Mbps", "gbrUl": "0 bps", "pdb": 20}]


def burst(size=25_000, delay=7, alternatives=None, qos=None, **pattern):
    pattern = {"periodicity": 10_000, "burstArrivalTime": START} | pattern
    asked = {"maxTscBurstSize": size, "req5Gsdelay": delay, "tscaiInputDl": pattern} | (qos or {})
    events = {"events": [*OUTCOMES, "BAT_OFFSET_INFO"]}
    return {"tscQosReq": asked, "altQosReqs": alternatives, "evSubsc": events}


def offset(ms, **more):
    return event("BAT_OFFSET_INFO", batOffsetInfo={"ranBatOffsetNotif": ms, **more})


async def done_after(sim, location):
    budget = (await sim.view(location))["delayBudgets"][0]
    parts = [budget[f"{part}Ms"] for part in ("network", "waiting", "air", "residence", "slack")]
    assert sum(parts) == pytest.approx(budget["budgetMs"])
    return round(sum(parts[:3]), 6)


@pytest.fixture
async def sim(start_sim):
    cells = {"hall": {"capacityDl": "100 Mbps"}}
    return await start_sim(cells=cells, network={"cell": "hall"}, limits={"burstyFlows": 4})


async def test_the_third_of_three_that_arrive_together_is_late(sim):
    first, second = [await sim.established(**burst()) for _ in range(2)]
    assert [await done_after(sim, each) for each in (first, second)] == [3, 5]
    await sim.create(**burst())
    assert await sim.events() == LOST
    reason = (await sim.summaries("decision"))[-2]
    assert "is done after 7 ms (1 network + 4 waiting + 2 on the air) behind " in reason
    assert all(each.rpartition("/")[2] in reason for each in (first, second))


async def test_given_a_window_they_are_staggered_and_keep_their_shifts(sim):
    locations = []
    for shift in (0, 2, 4):
        locations.append(await sim.create(**burst(burstArrivalTimeWnd=WINDOW)))
        assert await sim.events() == [event(ALLOCATED), offset(shift)]
    assert [await done_after(sim, each) for each in locations] == [3, 3, 3]
    await sim.restart()
    await sim.delete(locations[1])
    assert await sim.events() == []
    adopted = {"tscaiInputDl": {"burstArrivalTime": "2030-01-01T00:00:00.002Z"}}
    await sim.patch(locations[2], tscQosReq=adopted)
    assert await sim.events() == [event(ALLOCATED), offset(0)]


async def test_a_forced_offset_is_judged_as_it_is(sim):
    await sim.set_ue(batOffsetMs=1)
    for told in ([event(ALLOCATED), offset(1)],) * 2 + (LOST,):
        await sim.create(**burst(burstArrivalTimeWnd=WINDOW))
        assert await sim.events() == told


async def test_an_af_that_adapts_is_told_once_how_to_recover(sim):
    await sim.established(**burst(delay=4))
    adapts = burst(delay=4, alternatives=CREEP, qos={"capBatAdaptation": True})
    location = await sim.create(**adapts)
    assert await sim.events() == [event(ALLOCATED, "creep"), offset(2)]
    await sim.set_ue(capacityUl="5 Mbps")
    assert await sim.events() == []
    moved = {"tscaiInputDl": {"burstArrivalTime": "2030-01-01T00:00:00.002Z"}}
    await sim.patch(location, tscQosReq=moved)
    assert await sim.events() == [event(ALLOCATED)]


async def test_a_period_is_chosen_that_never_meets_the_others(sim):
    await sim.established(**burst(delay=4))
    allowed = {"lowerBound": 6000, "upperBound": 12_000}
    asked = burst(delay=4, periodicity=9000, periodicityRange=allowed, burstArrivalTimeWnd=WINDOW)
    await sim.create(**asked)
    assert await sim.events() == [event(ALLOCATED), offset(2, adjPeriod=10)]


async def test_an_alternative_shrinks_the_burst_and_steady_flows_slow_it(sim):
    location = await sim.established(**burst(delay=4, alternatives=CREEP))
    steady = await sim.established(tscQosReq={"reqGbrDl": "50 Mbps", "priority": 1})
    view = await sim.view(location)
    # 4 Mbps carry 5,000 bytes in a period, which take 0.8 ms at half the rate.
    assert (view["appliedQosRef"], await done_after(sim, location)) == ("creep", 1.8)
    await sim.delete(steady)
    assert await sim.events() == [event(GUARANTEED)]


async def test_bursts_need_their_rate_in_a_cell_and_are_not_judged_outside(sim):
    await sim.set_ue(cell="", capacityDl="1 Mbps")
    await sim.create(**burst(2_000_000, periodicity=1000))
    assert await sim.events() == [event(ALLOCATED)]
    assert "its bursts were not judged, since the UE is in no cell" in await sim.summaries(
        "decision"
    )
    await sim.set_ue(cell="hall")
    assert await sim.events() == LOST
    assert "needs 16 Gbps downlink, the UE can take 1 Mbps" in (await sim.summaries("decision"))[-2]


async def test_a_profiles_burst_counts_in_both_directions(sim):
    location = await sim.established(qosReference="5qi-90")
    assert [each["airMs"] for each in (await sim.view(location))["delayBudgets"]] == [5.04, 0.504]
    await sim.set_ue(capacityUl="25 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED)]


async def test_a_period_of_0_and_a_flow_past_the_limit_are_refused(sim):
    refusal = (400, "OPTIONAL_IE_INCORRECT", "/tscQosReq/tscaiInputDl/periodicity")
    assert (await sim.post(**burst(periodicity=0))).refusal == refusal
    *_, last = [await sim.established(**burst(4096)) for _ in range(4)]
    full = await sim.post(**burst(4096))
    assert (full.status, full.body["detail"][-20:]) == (503, "(limits.burstyFlows)")
    assert (await sim.patch(last, **burst(5000))).status == 200
    await sim.set_ue("10.45.0.3", cell="")
    await sim.established(**burst(4096), ueIpAddr={"ipv4Addr": "10.45.0.3"})
    await sim.set_ue("10.45.0.3", cell="hall")
    assert await sim.events() == LOST


@pytest.mark.parametrize(
    ("cell", "asked", "words", "share"),
    [
        (
            {"preset": "midband"},
            {"maxTscBurstSize": 5000},
            "98% of downlink bursts are done within 10.62 ms",
            0.98,
        ),
        ({"preset": "midband"}, {}, "98% of downlink packets take at most 10.54 ms", 0.98),
        ({"preset": "urllc"}, {"reqPer": "1E-5"}, "99.999% of downlink packets take", 0.999990001),
        ({"jitterMs": 0.5}, {}, "50% of downlink packets take at most 1 ms, and jitter adds", 0.5),
        ({}, {"maxTscBurstSize": 5000}, "each downlink burst is done after 1.04 ms", 1),
    ],
)
async def test_a_verdict_and_a_budget_give_the_share_that_they_hold_for(
    start_sim, cell, asked, words, share
):
    sim = await start_sim(cells={"c": cell}, network={"cell": "c"})
    view = await sim.view(await sim.create(tscQosReq={"req5Gsdelay": 20, **asked}))
    assert words in (await sim.summaries("decision"))[-1]
    assert [each["onTimeShare"] for each in view["delayBudgets"]] == [share, share]
    assert view["profiles"][0].get("onTimeShare", 1) == share


def at(ms):
    return f"2030-01-01T00:00:00.{round(ms * 1000):06}Z"


async def test_a_burst_waits_only_for_what_is_left_of_the_one_ahead(sim):
    await sim.established(**burst(50_000))
    second = await sim.established(**burst(12_500, delay=4, burstArrivalTime=at(3.9)))
    assert await done_after(sim, second) == 2.1
    assert (await sim.view(second))["delayBudgets"][0]["exact"]
    assert "bound" not in (await sim.summaries("decision"))[-1]
    timeline = (await sim.control("GET", "/cells/hall/timeline"))["downlink"]
    assert (timeline["cycleMs"], timeline["flows"][1]["bursts"]) == (
        10,
        [{"arrivalMs": 3.9, "waitingMs": 0.1, "airMs": 1, "deadlineMs": 2}],
    )


async def test_without_an_arrival_time_the_delay_is_called_a_bound(sim):
    await sim.established(**burst(50_000, burstArrivalTime=None))
    second = await sim.established(**burst(12_500, burstArrivalTime=at(3.9)))
    assert await done_after(sim, second) == 6
    assert not (await sim.view(second))["delayBudgets"][0]["exact"]
    assert "an upper bound since not every flow states" in (await sim.summaries("decision"))[-1]


async def test_periods_that_take_too_long_to_repeat_still_miss_each_other(start_sim):
    sim = await start_sim(cells={"hall": {"capacityDl": "1 Gbps"}}, network={"cell": "hall"})
    for number, period in enumerate((7, 11, 13, 17, 19, 23, 29)):
        asked = burst(12_500, periodicity=period * 1000, burstArrivalTime=at(number / 8))
        assert await done_after(sim, await sim.established(**asked)) == 1.1
    assert "the periods take too long to repeat" in (await sim.summaries("decision"))[-1]


async def test_a_rejected_session_keeps_the_numbers_that_failed(sim):
    *_, third = [await sim.established(**burst()) for _ in range(3)]
    await sim.restart()
    view = await sim.view(third)
    assert (view["state"], view["profiles"][0]["applies"]) == ("terminating", False)
    assert "is done after 7 ms" in view["profiles"][0]["shortfall"]
    assert view["delayBudgets"][0]["slackMs"] == -1


async def test_a_flow_is_moved_again_only_when_its_shift_no_longer_works(sim):
    location = await sim.established(**burst(delay=5, burstArrivalTimeWnd=WINDOW))
    urgent = burst(12_500, qos={"priority": 1})
    await sim.create(**urgent)
    assert (await sim.events(), await done_after(sim, location)) == ([event(ALLOCATED)], 4)
    await sim.create(**urgent)
    assert offset(2) in await sim.events()
    assert await done_after(sim, location) == 3
