"""A resource with many UEs is worked through in turns. Here a turn is two UEs, of seven."""

import asyncio

import pytest

from tests.support import timing as t
from tests.support.timing import LOCKED, configuration, distribution, subscription
from tsctsf.core.timing.service import TimeService

UES = {f"10.46.0.{n}": f"imsi-0010100000001{n:02}" for n in range(1, 8)}
SUPIS = [*UES.values()]
EVERYONE = {"supis": None, "anyUeInd": True}


@pytest.fixture
def usual_settings(monkeypatch):
    monkeypatch.setattr("tsctsf.core.timing.service._UES_PER_TURN", 2)
    return {"ues": {ue: {"supi": supi, "groups": [t.INTERNAL_GROUP]} for ue, supi in UES.items()}}


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, no turn but the first is taken."""
    opened, take_steps = asyncio.Event(), TimeService._take_steps

    async def after_the_gate(*arguments):
        await opened.wait()
        await take_steps(*arguments)

    monkeypatch.setattr(TimeService, "_take_steps", after_the_gate)
    opened.set()
    return opened


def names(reports):
    return [name for each in reports for name in each]


async def test_every_port_is_reported_once_and_the_journal_sums_them_up(sim, time):
    await time.create(configuration, await time.subscribe(**EVERYONE))
    reports = await time.ports()
    assert ([len(each) for each in reports], names(reports)) == ([2, 2, 2, 1], SUPIS)
    assert f"{', '.join(SUPIS)}: the port is up" in await sim.summaries("decision")


async def test_the_start_of_the_validity_reaches_every_port(sim, time):
    later = {"startTime": "2030-01-01T00:01:00Z"}
    await time.established(configuration, await time.subscribe(**EVERYONE), tempValidity=later)
    await sim.advance(60)
    assert [item for each in await time.ports() for item in each.items()] == [
        (supi, True) for supi in SUPIS
    ]


async def test_the_turns_and_a_change_between_them_count_as_one_report(sim, time, gate):
    gate.clear()
    location = await time.create(subscription, **EVERYONE, notifMethod="ONE_TIME")
    await sim.set_ue("10.46.0.1", upNode=2)
    gate.set()
    assert names(await time.available()) == [*SUPIS[:2], SUPIS[0], *SUPIS[2:]]
    assert (await sim.view(location))["state"] == "ended"


async def test_each_period_reports_everyone(sim, time):
    await time.subscribe(**EVERYONE, notifMethod="PERIODIC", repPeriod=10, maxReportNbr=3)
    await sim.advance(100)
    assert names(await time.available()) == SUPIS * 2


async def test_a_restart_between_turns_leaves_no_ue_out(sim, time, gate):
    under = await time.subscribe(**EVERYONE)
    gate.clear()
    location = await time.create(configuration, under)
    await sim.stop()
    gate.set()
    await sim.restart()
    assert set(names(await time.ports())) == set(SUPIS)
    assert (await sim.view(location))["state"] == "active"
    await sim.restart()
    assert await time.ports() == []


async def test_a_delete_between_turns_ends_them(sim, time, gate):
    under = await time.subscribe(**EVERYONE)
    gate.clear()
    await sim.request("DELETE", await time.create(configuration, under))
    gate.set()
    assert names(await time.ports()) == SUPIS[:2]
    assert await time.retrieve(supis=SUPIS) == {"inactiveUes": SUPIS}


async def test_a_retrieve_waits_for_the_last_turn(sim, time, gate):
    gate.clear()
    asked = {"asTimeDisEnabled": True, **LOCKED}
    await time.create(distribution, supis=None, interGrpId=t.INTERNAL_GROUP, asTimeDisParam=asked)
    status = asyncio.create_task(time.retrieve(supis=SUPIS[-1:]))
    await sim.request("GET", "/healthz")
    gate.set()
    assert await status == {"activeUes": [{"supi": SUPIS[-1]}]}
    assert await time.air() == [(supi, t.GOOD) for supi in SUPIS]
