"""What BAT_OFFSET_INFO may say: an offset within every window, and a period that the AF listed."""

import itertools

import pytest

from tests.support.northbound import NEF
from tests.support.sim import ALLOCATED, FILTER, START, event

HEARS = {"events": ["BAT_OFFSET_INFO"]}


@pytest.fixture
async def sim(start_sim):
    return await start_sim(cells={"hall": {"capacityDl": "100 Mbps"}}, network={"cell": "hall"})


def pattern(start_ms=0, stop_ms=9, **more):
    """Its bursts arrive at 10 ms, and the window is counted from there."""
    start, stop = (
        f"2030-01-01T00:00:00.{round((10 + ms) * 1000):06}Z" for ms in (start_ms, stop_ms)
    )
    window = {"startTime": start, "stopTime": stop}
    arrival = "2030-01-01T00:00:00.010Z"
    return {
        "periodicity": 10_000,
        "burstArrivalTime": arrival,
        "burstArrivalTimeWnd": window,
        **more,
    }


def asking(down, up=None, **qos):
    return {"tscQosReq": {"tscaiInputDl": down, "tscaiInputUl": up, **qos}, "evSubsc": HEARS}


async def told(sim):
    return [each["batOffsetInfo"] for each in await sim.events()]


async def ignored(sim):
    entries = await sim.journal(kind="decision")
    return [each["summary"] for each in entries if each.get("details") == {"ignored": True}]


@pytest.mark.parametrize("cell", ["hall", ""])
async def test_an_offset_lies_in_every_window_or_there_is_none(sim, cell):
    windows = [(0, 3), (2.5, 6), (-4, -1.5), (0.2, 0.8)]
    for forced, down, up in itertools.product((0, 5), windows, [None, *windows[:2]]):
        await sim.set_ue(cell=cell, batOffsetMs=forced)
        asked = asking(pattern(*down), up and pattern(*up), maxTscBurstSize=5000)
        location = await sim.create(**asked)
        allowed = [ms for ms in range(-9, 10) if all(w[0] <= ms <= w[1] for w in (down, up) if w)]
        nearest = sorted(allowed, key=lambda ms: abs(ms - forced))[:1]
        # Outside a cell, only a wish for a shift is told.
        expected = [] if nearest == [0] and not cell else nearest
        assert [each["ranBatOffsetNotif"] for each in await told(sim)] == expected, (down, up)
        await sim.delete(location)
    assert sum("no whole-millisecond offset" in each for each in await ignored(sim)) == 10


async def test_a_forced_event_with_no_offset_of_its_own_stays_in_the_window(sim):
    await sim.set_ue(batOffsetMs=50)
    location = await sim.established(**asking(pattern(0, 3)))
    path = f"/sessions/{location.rpartition('/')[2]}/events"
    await sim.control("POST", path, {"event": "BAT_OFFSET_INFO"})
    assert await told(sim) == [{"ranBatOffsetNotif": 3}]


@pytest.mark.parametrize("name", ["periodicVals", "addPeriodicVals"])
async def test_a_period_that_is_no_whole_millisecond_is_judged_exactly_and_told_rounded(sim, name):
    """Only at 60 Hz itself do its bursts never meet those of the first."""
    qos = {"maxTscBurstSize": 25_000, "req5Gsdelay": 4}
    await sim.established(**asking(pattern(0, 0, periodicity=16_667), **qos))
    allowed = {name: [11_111, 16_667, 20_000]}
    await sim.create(**asking(pattern(periodicityRange=allowed), **qos))
    assert await told(sim) == [{"ranBatOffsetNotif": 2, "adjPeriod": 17}]
    assert "stands for the listed 16667 microseconds" in " ".join(await sim.summaries("decision"))
    await sim.restart()
    assert (await told(sim), await sim.findings()) == ([], [])


@pytest.mark.parametrize(
    ("listed", "period", "remark"),
    [
        ([8333, 10_000], 8, None),
        ([8333, 12_000], 12, None),
        ([7800, 8333, 250], 8, "250, 8333"),
        ([7500, 8500], 9, "7500"),
        ([10_400], None, "10400"),
    ],
)
async def test_a_rounded_period_comes_second_and_must_name_one_value(sim, listed, period, remark):
    await sim.set_ue(preferredPeriodMs=8)
    await sim.create(**asking(pattern(periodicityRange={"addPeriodicVals": listed})))
    assert (await told(sim))[0].get("adjPeriod") == period
    assert [each.rpartition(": ")[2] for each in await ignored(sim)] == [remark] * bool(remark)


@pytest.mark.parametrize(("uplink", "period"), [([5000, 12_000], 5), ([12_000], None)])
async def test_a_period_suits_both_directions(sim, uplink, period):
    await sim.set_ue(preferredPeriodMs=8)
    down = pattern(periodicityRange={"lowerBound": 0, "upperBound": 9000})
    await sim.create(**asking(down, pattern(periodicityRange={"periodicVals": uplink})))
    assert (await told(sim))[0].get("adjPeriod") == period
    assert len(await ignored(sim)) == (period is None)


async def test_beside_another_form_the_added_values_have_no_effect(sim):
    await sim.set_ue(preferredPeriodMs=8)
    both = {"periodicVals": [5000], "addPeriodicVals": [8000]}
    await sim.create(**asking(pattern(periodicityRange=both)))
    assert (await told(sim))[0]["adjPeriod"] == 5
    pointer = "/tscQosReq/tscaiInputDl/periodicityRange/addPeriodicVals"
    assert await sim.findings() == [("idle-attribute", pointer)]


async def test_it_names_the_flows_when_some_are_lost(sim):
    flows = [{"flowId": n, "flowDescriptions": [FILTER]} for n in (4, 7)]
    arrival = {"tscaiInputDl": pattern(burstArrivalTime=START, start_ms=-10)}
    await NEF.established(
        sim, flowInfo=flows, tscQosReq=arrival, events=[ALLOCATED, *HEARS["events"]]
    )
    await sim.set_ue(lostFlowIds=[4], batOffsetMs=2)
    timing = {"ranBatOffsetNotif": 2, "flows": [{"medCompN": 1, "fNums": [7]}]}
    assert await sim.events() == [event("BAT_OFFSET_INFO", flowIds=[7], batOffsetInfo=timing)]
