"""A plan's count and each of its offers, against real creates."""

import asyncio
import json
import math
from types import SimpleNamespace

import pytest

from tests.support.process import run
from tests.support.scenarios import play, verdict, write
from tests.support.sim import SESSIONS, START, context
from tsctsf import Simulator
from tsctsf.capacity.filling import CellCopy
from tsctsf.capacity.offers import OfferSearch
from tsctsf.cli.plan import _lines as plan_lines
from tsctsf.documents.merge_patch import merge_patch

ROBOT = {"req5Gsdelay": 5, "maxTscBurstSizeSmall": 1000, "tscaiInputDl": {"periodicity": 4000}}
WINDOW = {"startTime": START, "stopTime": "2030-01-01T00:00:00.003Z"}
MOVABLE = {"tscaiInputDl": {"burstArrivalTime": START, "burstArrivalTimeWnd": WINDOW}}
BOTH_WAYS = {"tscaiInputUl": {"periodicity": 2000}, "maxTscBurstSizeSmall": 4000, "reqPer": "1E-4"}


@pytest.fixture
def usual_settings():
    return {"db": ":memory:", "cells": {"c": {"preset": "urllc"}}, "network": {"cell": "c"}}


def robot(callback="http://127.0.0.1:9", **changes):
    return context(callback, tscQosReq=merge_patch(ROBOT, changes), suppFeat="104", evSubsc=None)


async def plan(sim, request, **more):
    return await sim.control("POST", "/plan", {"request": request, **more})


async def really_fit(sim, request, most):
    """And then removes them again."""
    for number in range(most):
        own = {"afId": "planned", "ueIpAddr": {"ipv4Addr": f"10.1.0.{number + 1}"}}
        created = await sim.http.post(f"{sim.url}{SESSIONS}", json=request | own)
        if (
            sim.app.registry.get(created.headers["Location"].rpartition("/")[2]).state
            != "guaranteed"
        ):
            most = number
            break
    await sim.control("POST", "/reset?afId=planned")
    return most


@pytest.mark.parametrize(
    ("changes", "fits", "limit"),
    [
        ({}, 73, "delay"),
        ({"reqPer": "1E-3"}, 57, "delay"),
        ({"reqPer": "1E-5"}, 27, "delay"),
        (MOVABLE, 100, "airTime"),
        ({"req5Gsdelay": 2}, 0, "networkDelay"),
    ],
)
async def test_the_count_is_that_of_real_creates(sim, changes, fits, limit):
    request = robot(sim.af.url, **changes) | {"suppFeat": "10C"}
    answer = await plan(sim, request)
    assert (answer["fits"], answer["limitedBy"], await sim.journal()) == (fits, limit, [])
    assert await really_fit(sim, request, 200) == fits


@pytest.mark.parametrize(
    ("changes", "count", "keys"),
    [
        (
            {"reqPer": "1E-5"},
            30,
            "req5Gsdelay reqPer maxTscBurstSizeSmall burstArrivalTimeWnd capacityDl",
        ),
        (BOTH_WAYS, 14, "maxTscBurstSizeSmall capacityDl capacityUl"),
        (
            {"req5Gsdelay": 50, "maxTscBurstSizeSmall": 4000},
            30,
            "maxTscBurstSizeSmall periodicity capacityDl",
        ),
    ],
)
async def test_each_offer_works_and_the_next_nearer_value_does_not(sim, changes, count, keys):
    await sim.established(tscQosReq={"reqGbrDl": "10 Mbps"})
    request = robot(sim.af.url, **changes)
    answer = await plan(sim, request, count=count)
    assert (answer["fits"] < count, " ".join(answer["offers"])) == (True, keys)
    for key, value in answer["offers"].items():
        patches = answer["patches"][key]
        await sim.control("PATCH", "/cells/c", patches.get("cell", {}))
        changed = merge_patch(request, patches.get("request", {}))
        assert await really_fit(sim, changed, count) == count, key
        if key.startswith("capacity"):
            await sim.control("PATCH", "/cells/c", {key: f"{float(value.split()[0]) - 1} Mbps"})
        elif key == "periodicity":
            changed["tscQosReq"]["tscaiInputDl"][key] -= 1
        elif isinstance(value, int):
            changed["tscQosReq"][key] += -1 if key == "req5Gsdelay" else 1
        else:
            continue
        assert await really_fit(sim, changed, count) < count, key
        await sim.control("PATCH", "/cells/c", {"capacityDl": None, "capacityUl": None})


async def test_a_plan_takes_nothing_from_the_sessions_that_are_there(sim):
    present = await sim.established(tscQosReq={"reqGbrDl": "150 Mbps"})
    answer = await plan(sim, robot(priority=1))
    assert (answer["fits"], answer["limitedBy"]) == (25, "presentSessions")
    assert present.rpartition("/")[2] in answer["reason"]
    assert await sim.events() == []


async def test_it_says_when_it_stops_at_a_limit_and_what_it_dropped(start_sim):
    sim = await start_sim(limits={"burstyFlows": 5})
    assert (await plan(sim, robot()))["limitedBy"] == "limits.burstyFlows"
    answer = await plan(sim, robot() | {"suppFeat": "0"})
    assert (answer["fits"], answer["limitedBy"]) == (10_000, "planLimit")
    assert "maxTscBurstSizeSmall needs feature 9" in answer["warnings"][0]


async def test_bad_input_gets_the_error_of_a_create(sim):
    await sim.control("PATCH", "/policy", {"allowedAfs": ["plc"], "maxBitRate": "1 Gbps"})
    for request in (
        robot(maxTscBurstSizeSmall=5000),
        robot(req5Gsdelay=1),
        robot(reqGbrDl="2 Gbps"),
        robot(tscaiInputDl={"periodicity": 0}),
        robot() | {"afId": "other"},
        robot() | {"ueMac": "02-00-00-00-00-01"},
    ):
        planned = await sim.request("POST", "/sim/v1/plan", {"request": request})
        created = await sim.request("POST", SESSIONS, request)
        assert (planned.refusal, planned.body["detail"]) == (
            created.refusal,
            created.body["detail"],
        )
    await sim.set_ue(cell="")
    assert (await sim.control("POST", "/plan", {"request": robot()}, status=409)).body[
        "cause"
    ] == "NO_CELL"


def test_the_command_exits_with_1_if_too_few_fit(tmp_path):
    (tmp_path / "robot.json").write_text(json.dumps(robot()))
    enough = run("plan", tmp_path / "robot.json", "--cell", "urllc", "--count", 73)
    assert (enough.returncode, enough.stdout.startswith("73 UEs fit in cell urllc")) == (0, True)
    short = run("plan", tmp_path / "robot.json", "--cell", "urllc", "--count", 74, "--json")
    assert (short.returncode, json.loads(short.stdout)["offers"]["req5Gsdelay"]) == (1, 6)


def test_python_plans_a_request_to_the_nef():
    request = {"notificationDestination": "http://127.0.0.1:9", "ueIpv4Addr": "10.45.0.2"}
    with Simulator(cells={"c": {"preset": "urllc"}}) as simulator:
        assert simulator.plan(request | {"tscQosReq": ROBOT}, cell="c")["fits"] == 73


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [("count: 73", "passed"), ("count: 74", "failed"), ("expect: {fits: 72}", "failed")],
)
async def test_a_scenario_plans(tmp_path, keys, outcome):
    step = f"plan: {{request: {json.dumps(robot())}, cell: c, {keys}}}"
    path = write(tmp_path, step, opening="cells: {c: {preset: urllc}}\nsteps:\n")
    assert verdict(await play(path))[0] == outcome


async def test_past_our_own_limit_no_change_is_tried_and_that_is_said(sim):
    answer = await plan(sim, robot(), count=1001)
    assert (answer["offers"], "req5Gsdelay" in answer["notTried"]) == ({}, True)
    assert (
        "room for only 1,000; to plan for more, raise limits.burstyFlows" in answer["warnings"][0]
    )
    assert "No single change" not in "\n".join(plan_lines(answer, 1001))


async def test_a_search_that_runs_out_of_time_has_tried_the_cheap_offers_first(sim, monkeypatch):
    def capacities(search):
        monkeypatch.setattr(real_time, "monotonic", lambda: math.inf)
        while True:
            yield

    monkeypatch.setattr(OfferSearch, "_capacities", capacities)
    monkeypatch.setattr(
        "tsctsf.api.control.plan.real_time", real_time := SimpleNamespace(monotonic=lambda: 0)
    )
    answer = await plan(sim, robot(), count=90)
    assert list(answer["offers"]) == ["req5Gsdelay", "maxTscBurstSizeSmall"]
    assert plan_lines(answer, 90)[-2:] == [
        "Not tried: the cell's capacity, periodicity, burstArrivalTimeWnd.",
        "warning: the search for offers stopped after 10 s",
    ]


async def test_a_plan_stops_with_its_caller_and_too_many_are_refused(sim, monkeypatch):
    began, ended = asyncio.Event(), asyncio.Event()

    def endless(*_):
        began.set()
        try:
            while True:
                yield
        finally:
            ended.set()

    monkeypatch.setattr("tsctsf.api.control.plan._MOST_PLANS", 1)
    monkeypatch.setattr("tsctsf.api.control.plan._MOST_SECONDS", 1000)
    monkeypatch.setattr(CellCopy, "fill", endless)
    caller = asyncio.create_task(plan(sim, robot()))
    await began.wait()
    await sim.control("POST", "/plan", {"request": robot()}, status=429)
    caller.cancel()
    async with asyncio.timeout(20):
        await ended.wait()
