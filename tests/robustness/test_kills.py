"""SIGKILL at random moments under load. TSCTSF_KILLS says how often; `make soak` sets 50."""

import asyncio
import contextlib
import itertools
import os
import random
from collections import defaultdict

import aiohttp
import pytest

from tests.support import camara
from tests.support.kills import kill_and_compare, kill_under_load
from tests.support.process import Served
from tests.support.sim import ALLOCATED, SESSIONS, context
from tsctsf.models.ts29571 import parse_bit_rate

KILLS = int(os.environ.get("TSCTSF_KILLS", 3))
CLIENTS = 16
MERGE_PATCH = {"Content-Type": "application/merge-patch+json"}


def step(number):
    """Each change is admitted on an alternative named after it, so its event names it too."""
    return {"altQosReferences": [str(number)]}


class Ledger:
    """For each session, the last change that was acknowledged, and whether its delete was."""

    def __init__(self, af, dice):
        self.changes, self.paths, self.deleting, self.deleted = {}, {}, set(), set()
        self._af, self._dice, self._names = af, dice, map(str, itertools.count())
        self.progress = asyncio.Semaphore(0)

    async def client(self, http):
        with contextlib.suppress(aiohttp.ClientConnectionError, aiohttp.ClientPayloadError):
            while True:
                await self._one_life(http, next(self._names))

    async def _one_life(self, http, name):
        body = context(
            self._af.url, qosReference="5qi-85", evSubsc={"notifCorreId": name}, **step(0)
        )
        async with http.post(SESSIONS, json=body) as answer:
            self.paths[name] = path = SESSIONS + answer.headers["Location"].partition(SESSIONS)[2]
        self.changes[name] = 0
        for number in range(1, self._dice.randint(1, 6)):
            self.progress.release()
            async with http.patch(path, json=step(number), headers=MERGE_PATCH):
                self.changes[name] = number
        if self._dice.random() < 0.5:
            self.deleting.add(name)
            async with http.post(f"{path}/delete"):
                self.deleted.add(name)


@pytest.mark.timeout(60 + 10 * KILLS)
async def test_every_acknowledged_change_and_owed_notification_survives(af, tmp_path):
    dice = random.Random(8)
    ledger = Ledger(af, dice)

    def serve():
        return Served(
            "--db", tmp_path / "s.db", "--log-level", "info", TSCTSF_NETWORK_DELAY_DL_MS="9"
        )

    for _ in range(KILLS):
        async with (
            serve() as served,
            aiohttp.ClientSession(served.url, raise_for_status=True) as http,
        ):
            ledger.progress = asyncio.Semaphore(0)
            clients = [ledger.client(http) for _ in range(CLIENTS)]
            await kill_under_load(served, clients, ledger.progress, dice.randint(1, 200))

    stored = {}
    async with serve() as served, aiohttp.ClientSession(served.url) as http:
        await http.post("/sim/v1/clock/advance", json={"seconds": 0})
        for name, path in ledger.paths.items():
            async with http.get(path) as answer:
                if answer.ok:
                    stored[name] = int((await answer.json())["altQosReferences"][0])

    heard = defaultdict(list)
    for call in af.calls:
        (event,) = call.body["events"]
        assert event["event"] == ALLOCATED
        heard[call.body["notifCorreId"]].append(int(event["appliedQosRef"]))
    assert len(ledger.changes) > KILLS
    for name, acknowledged in ledger.changes.items():
        # The request that was in flight at the kill may or may not have been stored.
        last = stored.get(name, acknowledged)
        assert last in (acknowledged, acknowledged + 1)
        assert name not in ledger.deleted if name in stored else name in ledger.deleting
        assert list(dict.fromkeys(heard[name])) == list(range(last + 1))


@pytest.mark.timeout(60 + 10 * KILLS)
async def test_a_remote_pcf_ends_up_with_the_sessions_that_are_stored(af, lab, tmp_path):
    def rates():
        components = [each["medComponents"]["1"] for each in lab.pcf.sessions.values()]
        return [parse_bit_rate(each["mirBwDl"]) for each in components]

    await kill_and_compare(af, ("--db", tmp_path / "s.db", "--pcf", lab.pcf.url), KILLS - 1, rates)


@pytest.mark.timeout(60 + 10 * KILLS)
async def test_camaras_sessions_and_their_events_survive(af, tmp_path):
    dice, numbers = random.Random(8), itertools.count()
    durations, deleting, deleted = {}, set(), set()
    flags = ("--db", tmp_path / "s.db", "--clock", "manual")

    async def client(http, progress):
        with contextlib.suppress(aiohttp.ClientConnectionError, aiohttp.ClientPayloadError):
            for number in numbers:
                device = camara.device(f"10.46.{number >> 8}.{number & 255}")
                body = camara.session(device=device, sink=af.url, sinkCredential=camara.CREDENTIAL)
                async with http.post(camara.SESSIONS, json=body) as answer:
                    durations[session := answer.headers["Location"][-36:]] = 60
                path = f"{camara.SESSIONS}/{session}"
                async with http.post(f"{path}/extend", json={"requestedAdditionalDuration": 1}):
                    durations[session] = 61
                progress.release()
                if dice.random() < 0.5:
                    deleting.add(session)
                    async with http.delete(path):
                        deleted.add(session)

    for _ in range(KILLS - 1):
        async with (
            Served(*flags) as served,
            aiohttp.ClientSession(served.url, raise_for_status=True) as http,
        ):
            progress = asyncio.Semaphore(0)
            clients = [client(http, progress) for _ in range(CLIENTS)]
            await kill_under_load(served, clients, progress, dice.randint(1, 100))

    async with Served(*flags) as served, aiohttp.ClientSession(served.url) as http:
        stored = {}
        for session in durations:
            async with http.get(f"{camara.SESSIONS}/{session}") as answer:
                if answer.ok:
                    stored[session] = (await answer.json())["duration"]
        await http.post("/sim/v1/clock/advance", json={"seconds": 61})

    # An event may come twice, and then with the same id.
    heard = defaultdict(dict)
    for call in af.calls:
        assert call.headers["Authorization"] == f"Bearer {camara.SECRET}"
        data = call.body["data"]
        heard[data["sessionId"]][call.body["id"]] = data.get("statusInfo", data["qosStatus"])
    for session, acknowledged in durations.items():
        assert session not in deleted if session in stored else session in deleting
        assert stored.get(session, 61) >= acknowledged
        end = "DURATION_EXPIRED" if session in stored else "DELETE_REQUESTED"
        assert [*heard[session].values()] == ["AVAILABLE", end]
