"""A change that takes long: within its budget, broken off, and beside other changes."""

import asyncio
import random

import pytest

from tests.support import factories
from tests.support.sim import SESSIONS
from tsctsf.base import pacing
from tsctsf.network.ran import air_time
from tsctsf.network.ran.verdicts import Verdicts

PUT_OFF = "so the search for a better profile is put off"


@pytest.fixture
def usual_settings():
    cell = {"preset": "urllc", "capacityDl": "30 Mbps"}
    return {"db": ":memory:", "cells": {"a": cell, "b": cell}, "network": {"cell": "a"}}


@pytest.fixture
def every_step_yields(monkeypatch):
    monkeypatch.setattr(pacing, "_SLICE_SECONDS", -1)


def ue(number):
    return f"10.1.0.{number + 1}"


async def create(sim, number, request):
    own = {"ueIpAddr": {"ipv4Addr": ue(number)}, "flowInfo": None, "appId": "x", "evSubsc": None}
    async with sim.http.post(f"{sim.url}{SESSIONS}", json=sim.context(**own) | request) as answer:
        return answer.headers.get("Location")


async def fill(sim, count=40):
    requests = factories.factory(random.Random(1), count)
    return [await create(sim, number, each) for number, each in enumerate(requests)]


async def verdicts(sim):
    return [(each["ue"], each["state"]) for each in await sim.items("/sessions")]


def assert_sound(sim):
    """No burst is late, no cell is overbooked, and what was told is what is granted."""
    for name in "ab":
        pool = sim.app.relays._links._ran.cell_pool(name)
        assert not (pool and (pool.is_unsettled or min(pool.left) < 0))
        for flow in pool or ():
            assert flow.reported.applied == flow.applied
            flow.trials = None
            trials = pacing.run_at_once(pool.trials_of(flow))
            assert flow.applied < 0 or not trials[flow.applied].late, Verdicts(
                flow, pool
            ).sentence()


async def test_past_its_budget_a_search_is_put_off_and_then_made_up_for(start_sim, monkeypatch):
    async def widened():
        sim = await start_sim()
        await fill(sim)
        await sim.control("PATCH", "/cells/a", {"capacityDl": "60 Mbps"})
        assert_sound(sim)
        return sim

    exact = await widened()
    assert PUT_OFF not in "".join(await exact.summaries("decision"))
    monkeypatch.setattr(air_time, "SEARCH_BUDGET", 1)
    sim = await widened()
    await sim.journalled(PUT_OFF)
    assert sim.app.relays._links._ran.cell_pool("a").put_off
    await sim.advance(100)
    assert_sound(sim)
    assert sim.app.relays._links._ran.cell_pool("a").put_off == {}
    guaranteed = [
        [state for _, state in await verdicts(each)].count("guaranteed") for each in (sim, exact)
    ]
    assert guaranteed[0] == guaranteed[1]


async def test_with_no_budget_a_flow_that_no_longer_fits_is_still_found(sim, monkeypatch):
    await fill(sim)
    before = await verdicts(sim)
    monkeypatch.setattr(air_time, "SEARCH_BUDGET", 0)
    await sim.control("PATCH", "/cells/a", {"capacityDl": "8 Mbps"})
    assert_sound(sim)
    assert await verdicts(sim) != before


async def test_where_it_is_interrupted_changes_no_verdict(start_sim, monkeypatch):
    async def story():
        sim = await start_sim()
        await fill(sim)
        await sim.set_ue(ue(0), cell="b")
        await sim.control("PATCH", "/cells/a", {"capacityDl": "20 Mbps"})
        return await verdicts(sim)

    at_once = await story()
    monkeypatch.setattr(pacing, "_SLICE_SECONDS", -1)
    assert await story() == at_once


async def test_another_cell_does_not_wait_and_a_reader_of_this_one_does(sim, monkeypatch):
    await fill(sim)
    await sim.set_ue(ue(99), cell="b")
    pool, go_on = sim.app.relays._links._ran.cell_pool("a"), False
    allocate = pool._pass_over_all

    def endless():
        while not go_on:
            yield
        yield from allocate()

    monkeypatch.setattr(pool, "_pass_over_all", endless)
    change = asyncio.create_task(sim.control("PATCH", "/cells/a", {"capacityDl": "8 Mbps"}))
    await sim.journalled("cell a: capacityDl 8 Mbps")
    reader = asyncio.create_task(sim.control("GET", "/cells/a"))
    assert await create(sim, 99, factories.bursty(*factories.KINDS[0]))
    assert (await sim.control("GET", "/cells/b"))["sessions"] == 1
    assert (change.done(), reader.done()) == (False, False)
    go_on = True
    assert await reader == await change


@pytest.mark.parametrize("seed", range(4))
async def test_changes_that_overlap_leave_a_sound_allocation(sim, every_step_yields, seed):
    choose = random.Random(seed)
    locations = await fill(sim, 15)

    async def change(number):
        location, kind = choose.choice(locations), choose.randrange(8)
        request = factories.bursty(*choose.choice(factories.KINDS), priority=choose.randint(1, 3))
        path = location.rpartition("/")[2]
        method, url, body = [
            ("PATCH", f"/sim/v1/ues/{ue(choose.randrange(20))}", {"cell": choose.choice("ab")}),
            (
                "PATCH",
                f"/sim/v1/ues/{ue(choose.randrange(20))}",
                {"connected": choose.random() < 0.5},
            ),
            ("PATCH", "/sim/v1/cells/a", {"capacityDl": f"{choose.randint(5, 40)} Mbps"}),
            ("POST", f"/sim/v1/sessions/{path}/terminate", {}),
            ("POST", f"{SESSIONS}/{path}/delete", None),
            ("PATCH", f"{SESSIONS}/{path}", {"tscQosReq": request["tscQosReq"]}),
            ("GET", f"/sim/v1/sessions/{path}", None),
            ("POST", "/sim/v1/reset", None) if number == 30 else (None, None, None),
        ][kind]
        if method is None:
            await create(sim, choose.randrange(20), request)
            return
        media_type = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {"Content-Type": media_type}
        async with sim.http.request(method, sim.url + url, json=body, headers=headers) as answer:
            assert answer.status != 500, await answer.text()

    for start in range(0, 60, 10):
        await asyncio.gather(*map(change, range(start, start + 10)))
        await sim.advance(0)
        assert_sound(sim)
    assert "the simulator failed" not in "".join(await sim.summaries("answer"))


async def test_a_reset_in_the_middle_of_a_change_leaves_nothing(sim, every_step_yields):
    await fill(sim, 20)
    late = factories.bursty(*factories.KINDS[4], priority=1)
    changes = [sim.control("PATCH", "/network", {"cell": "b"}), create(sim, 50, late)]
    await asyncio.gather(*changes, sim.control("POST", "/reset"))
    await sim.control("POST", "/reset")
    assert (await verdicts(sim), [sim.app.relays._links._ran.cell_pool(each) for each in "ab"]) == (
        [],
        [None] * 2,
    )
