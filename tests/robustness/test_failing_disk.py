import asyncio
import resource
import sqlite3

import aiohttp
import aiosqlite
import pytest

from tests.support import timing
from tests.support.process import Served
from tests.support.sim import ALLOCATED, NOT_GUARANTEED, SESSIONS, context, event
from tsctsf.store.database import DatabaseFile
from tsctsf.store.store import Store

NOT_STORED = (500, "INSUFFICIENT_RESOURCES")


@pytest.fixture
def disk(monkeypatch):
    """While `disk.fails` is set, every commit fails as on a broken device."""
    execute = aiosqlite.Connection.execute_fetchall

    async def failing(self, sql, *parameters):
        commits = sql == "COMMIT" or not (
            self.in_transaction or sql.startswith(("SELECT", "BEGIN"))
        )
        if failing.fails and commits:
            raise sqlite3.OperationalError("disk I/O error")
        return await execute(self, sql, *parameters)

    failing.fails = False
    monkeypatch.setattr(aiosqlite.Connection, "execute_fetchall", failing)
    return failing


async def state(sim):
    return await sim.items("/sessions"), await sim.items("/ues")


async def test_a_ptp_member_is_not_lost_to_a_change_that_was_not_stored(sim, disk):
    time = timing.TimeAf(sim)
    await sim.set_ue(supi=timing.SUPI)
    await time.established(timing.configuration)
    disk.fails = True
    await sim.control("PATCH", "/ues/10.45.0.2", {"connected": False}, status=500)
    disk.fails = False
    await sim.set_ue(portFaulty=True)
    await sim.set_ue(portFaulty=False)
    assert await time.ports() == [{timing.SUPI: False}, {timing.SUPI: True}]


@pytest.mark.parametrize("change", ["create", "patch", "delete", "network"])
async def test_a_failed_commit_changes_nothing_here_or_at_the_pcf(start_sim, lab, disk, change):
    sim = await start_sim(core={"pcf": lab.pcf.url, "radio": "simulated"})
    location = await sim.established()
    before, at_pcf, disk.fails = await state(sim), dict(lab.pcf.sessions), True
    attempt = {
        "create": sim.post,
        "patch": lambda: sim.patch(location, qosReference="silver"),
        "delete": lambda: sim.delete(location),
        "network": lambda: sim.request("PATCH", "/sim/v1/ues/10.45.0.2", {"capacityDl": "1 Mbps"}),
    }[change]
    assert [(await attempt()).refusal[:2] for _ in range(2)] == [NOT_STORED] * 2
    assert "database: disk I/O error" in (await sim.request("GET", "/readyz")).body["detail"]
    assert (await state(sim), (await sim.request("GET", location)).status) == (before, 200)
    if change != "delete":
        await lab.pcf.until(lambda: lab.pcf.sessions == at_pcf)

    disk.fails = False
    assert (await attempt()).status < 300
    expected = {"delete": [], "network": [event(NOT_GUARANTEED)]}.get(change, [event(ALLOCATED)])
    assert await sim.events() == expected
    after = await state(sim)
    await sim.restart()
    assert (await state(sim), await sim.events()) == (after, [])


async def test_a_change_is_not_refused_for_a_trial_write_that_began_before_it(
    sim, disk, monkeypatch
):
    begun, asked, require_writable = asyncio.Event(), asyncio.Event(), Store.require_writable

    async def slowly_failing(self):
        monkeypatch.undo()
        monkeypatch.setattr(Store, "require_writable", noted)
        begun.set()
        await asked.wait()
        raise sqlite3.OperationalError("disk I/O error")

    async def noted(self):
        asked.set()
        await require_writable(self)

    disk.fails = True
    await sim.control("PATCH", "/network", {"delayDlMs": 2}, status=500)
    monkeypatch.setattr(DatabaseFile, "try_writing", slowly_failing)
    await begun.wait()
    await sim.control("PATCH", "/network", {"delayDlMs": 2}, status=200)


async def test_timers_wait_for_the_disk_and_lose_no_report(sim, disk):
    plan = {"reqQosMonParams": ["UPLINK"], "repFreqs": ["PERIODIC"], "repPeriod": 10}
    await sim.established(evSubsc={"events": ["QOS_MONITORING"], "qosMon": plan})
    disk.fails = True
    await sim.control("POST", "/clock/advance", {"seconds": 25}, status=500)
    disk.fails = False
    await sim.advance(25)
    assert len(await sim.events()) == 2


async def test_on_a_full_disk_exactly_what_was_acknowledged_is_kept(af, tmp_path):
    """The kernel refuses the writes, by a limit on the size of the process's files."""

    async def create_some(http):
        answers = await asyncio.gather(*(http.post(SESSIONS, json=body) for _ in range(16)))
        kept.update(each.headers["Location"][-36:] for each in answers if each.status == 201)
        return {each.status for each in answers}

    async def ids(http):
        page = await (await http.get("/sim/v1/sessions?limit=1000")).json()
        return {each["id"] for each in page["items"]}

    def limit_files(served, size):
        resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    body, kept, db = context(af.url, qosReference="5qi-82"), set(), tmp_path / "s.db"
    async with Served("--db", db) as served, aiohttp.ClientSession(served.url) as http:
        limit_files(served, 400_000)
        statuses = set().union(*[await create_some(http) for _ in range(30)])
        assert (statuses, await ids(http)) == ({201, 500}, kept)
        limit_files(served, resource.RLIM_INFINITY)
        assert await create_some(http) == {201}
        await http.post("/sim/v1/clock/advance", json={"seconds": 0})
    async with Served("--db", db) as served, aiohttp.ClientSession(served.url) as http:
        assert (await ids(http), len(af.calls)) == (kept, len(kept))
