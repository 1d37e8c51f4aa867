import contextlib
import sqlite3
from pathlib import Path

import pytest

from tests.support.sim import ALLOCATED, GUARANTEED, NOT_GUARANTEED, UE, event
from tsctsf.base.errors import UserError
from tsctsf.store.schema import FORMAT_VERSION


def test_every_format_has_a_file_to_test_with():
    files = sorted(Path(__file__).parent.glob("format-*.db"))
    stated = [int.from_bytes(each.read_bytes()[60:64]) for each in files]
    assert stated == list(range(1, FORMAT_VERSION + 1))


def execute(path, sql):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(sql).fetchall()


async def test_sessions_and_conditions_survive_a_restart_in_silence(start_sim):
    sim = await start_sim(ues={"10.45.0.9": {"delayDlMs": 4}})
    await sim.control("PATCH", "/network", {"delayUlMs": 2.5})
    await sim.control("PATCH", "/policy", {"minPdbMs": 2})
    await sim.control("PUT", "/qos-profiles/tin", {"pdbMs": 99})
    await sim.control("DELETE", "/ues/10.45.0.9")
    await sim.set_ue(capacityDl="25 Mbps")
    first = await sim.established()
    await sim.established(altQosReferences=["silver"])
    await sim.delete(await sim.established(qosReference="tin"))
    await sim.advance(5)
    paths = ["/network", "/policy", "/qos-profiles", "/ues", "/sessions", "/clock"]
    before = [await sim.control("GET", path) for path in paths]

    await sim.restart()
    assert [await sim.control("GET", path) for path in paths] == before
    assert await sim.events() == []
    await sim.delete(first)
    assert await sim.events() == [event(GUARANTEED)]


async def test_undelivered_notifications_survive_in_order_and_delivered_ones_do_not(sim):
    await sim.established()
    sim.af.usual = 503
    await sim.set_ue(capacityDl="1 Mbps")
    await sim.set_ue(connected=False)
    await sim.events()
    sim.af.usual = 204
    await sim.restart()
    assert await sim.events() == [event(NOT_GUARANTEED), "PDU_SESSION_TERMINATION"]
    await sim.restart()
    assert await sim.events() == []


async def test_timers_and_usage_survive_a_restart(sim):
    await sim.set_ue(trafficDl="8 Kbps", delayDlMs=5)
    plan = {
        "reqQosMonParams": ["DOWNLINK"],
        "repFreqs": ["PERIODIC", "EVENT_TRIGGERED"],
        "repPeriod": 10,
        "repThreshDl": 5,
        "waitTime": 11,
    }
    events = ["QOS_MONITORING", "USAGE_REPORT"]
    await sim.established(
        evSubsc={"events": events, "qosMon": plan, "usgThres": {"totalVolume": 12_000}}
    )
    pause = {"startTime": "2030-01-01T00:00:01Z", "stopTime": "2030-01-01T00:00:13Z"}
    await sim.established(tempInValidity=pause)
    await sim.advance(6)
    await sim.restart()
    await sim.advance(7)
    deliveries = await sim.journal(kind="delivery")
    assert [(each["time"][17:19], each["details"]["label"]) for each in deliveries] == [
        ("10", "QOS_MONITORING"),
        ("11", "QOS_MONITORING"),
        ("12", "USAGE_REPORT"),
        ("13", ALLOCATED),
    ]
    assert deliveries[2]["body"]["events"][0]["usgRep"]["totalVolume"] == 12_000


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"network": {"capacityDl": "1 Mbps"}}, event(NOT_GUARANTEED)),
        ({"ues": {UE: {"connected": False}}}, "PDU_SESSION_TERMINATION"),
    ],
)
async def test_a_changed_configuration_reaches_stored_sessions(sim, settings, expected):
    await sim.established()
    await sim.restart(**settings)
    assert await sim.events() == [expected]


async def test_a_file_in_use_is_refused(sim, start_sim):
    with pytest.raises(UserError, match="in use by another process"):
        await start_sim(db=sim.settings["db"])
    assert (await sim.post()).status == 201


async def test_a_newer_file_is_refused_untouched(sim, start_sim, tmp_path):
    await sim.stop()
    execute(sim.settings["db"], f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    content = (tmp_path / "0.db").read_bytes()
    with pytest.raises(UserError, match=f"format {FORMAT_VERSION + 1}, from a newer tsctsf"):
        await start_sim(db=sim.settings["db"])
    assert (tmp_path / "0.db").read_bytes() == content


async def test_foreign_and_damaged_files_are_refused(sim, start_sim, tmp_path):
    execute(tmp_path / "other.db", "CREATE TABLE sessions (id)")
    (tmp_path / "notes.txt").write_text("not a database, and long enough to tell" * 20)
    await sim.create()
    await sim.stop()
    execute(sim.settings["db"], "UPDATE sessions SET data = '{}'")
    for name, words in [
        ("other.db", "belongs to another program"),
        ("notes.txt", "is not an SQLite file"),
        ("0.db", "is damaged"),
        (".", "Is a directory"),
    ]:
        with pytest.raises(UserError, match=words):
            await start_sim(db=str(tmp_path / name))
