"""SIGKILL during handovers, and while relays and time resources come and go."""

import asyncio
import contextlib
import itertools
import json
import random
from collections import defaultdict

import aiohttp
import pytest

from tests.robustness.test_kills import KILLS
from tests.support import timing
from tests.support.kills import kill_under_load
from tests.support.process import Served
from tests.support.sim import ALLOCATED, GUARANTEED, NOT_GUARANTEED, PROFILES, SESSIONS, context
from tests.support.traffic import Datagrams

UES = {f"10.45.0.{n}": f"imsi-00101000000000{n}" for n in (2, 3, 4)}
BYSTANDER = "imsi-001010000000009"
# A handover to the yard costs a UE its first profile, its PTP port and its clock's quality.
CELLS = {
    "hall": {"capacityDl": "100 Mbps"},
    "yard": {"capacityDl": "15 Mbps", "timeSource": timing.HOLDOVER},
}
CONFIGURATION = {
    "cells": CELLS,
    "network": {"cell": "hall"},
    "ues": {ue: {"supi": supi} for ue, supi in (UES | {"10.45.0.9": BYSTANDER}).items()},
    "qosProfiles": PROFILES,
}
WELL = {ALLOCATED: True, GUARANTEED: True, NOT_GUARANTEED: False}
WELL |= {timing.GOOD: True, timing.POOR: False}


def path_of(answer):
    return "/" + answer.headers["Location"].split("/", 3)[3]


async def get(http, path):
    async with http.get(path) as answer:
        return await answer.json()


async def settle(http):
    await http.post("/sim/v1/clock/advance", json={"seconds": 0})


def is_well(body):
    if "stateOfConfig" in body:
        return body["stateOfConfig"]["stateOfDstts"][0]["state"]
    (report,) = body.get("events") or body["stateConfigs"]
    return WELL[report["event"]]


class Rover:
    """Goes to and fro. The number of each handover is stored with it, as its uplink traffic."""

    def __init__(self, ue, af):
        self.ue, self.af, self.acknowledged = ue, af, 0

    async def set_up(self, http):
        url, own = f"{self.af.url}/{self.ue}", {"supis": [UES[self.ue]]}
        qos = context(url, ueIpAddr={"ipv4Addr": self.ue}, altQosReferences=["silver"])
        await http.post(SESSIONS, json=qos | {"flowInfo": None, "appId": "drive"})
        await http.post(
            timing.ASTI, json=timing.distribution(url, asTimeDisParam=timing.LOCKED, **own)
        )
        await settle(http)

    async def step(self, http):
        number = self.acknowledged + 1
        change = {"cell": list(CELLS)[number % 2], "trafficUl": f"{number} bps"}
        await http.patch(f"/sim/v1/ues/{self.ue}", json=change)
        self.acknowledged = number
        # So that only the last notification can come twice.
        await settle(http)

    async def check(self, http, heard):
        view = await get(http, f"/sim/v1/ues/{self.ue}")
        number = int(view.get("trafficUl", "0").split()[0])
        assert number - self.acknowledged in (0, 1)
        assert view.get("cell", "hall") == list(CELLS)[number % 2]
        self.acknowledged = number
        for service in self.callbacks:
            turns = [well for well, _ in itertools.groupby(heard[f"/{self.ue}/{service}"])]
            assert turns == [n % 2 == 0 for n in range(number + 1)], service

    callbacks = ("events/notify", "air")


class PtpRover(Rover):
    """A member of a PTP instance may not have ASTI as well."""

    callbacks = ("ports",)

    async def set_up(self, http):
        url = f"{self.af.url}/{self.ue}"
        subscription = timing.subscription(url, supis=[UES[self.ue]])
        parent = path_of(await http.post(timing.SUBSCRIPTIONS, json=subscription))
        await http.post(f"{parent}/configurations", json=timing.configuration(url, **timing.LOCKED))


class Relay:
    """Is changed, and every fourth time removed. Its appId says which change it has."""

    def __init__(self, target):
        self.target, self.acknowledged = target, 0

    async def set_up(self, http):
        pass

    async def step(self, http):
        number = self.acknowledged + 1
        if number % 4:
            relay = {"ue": "10.45.0.9", "to": self.target.to, "appId": str(number)}
            await http.put("/sim/v1/relays/a", json=relay)
        else:
            await http.delete("/sim/v1/relays/a")
        self.acknowledged = number

    async def check(self, http, heard):
        relays = (await get(http, "/sim/v1/relays"))["items"]
        possible = {n if n % 4 else None: n for n in (self.acknowledged, self.acknowledged + 1)}
        self.acknowledged = possible[int(relays[0]["appId"]) if relays else None]
        for relay in relays:
            with Datagrams() as client:
                client.send(("127.0.0.1", relay["port"]), b"alive")
                assert await self.target.take(1) == [b"alive"]


class Instances:
    """Sets up subscriptions with an instance each, and deletes both at once."""

    def __init__(self, af):
        self.url, self.owed = f"{af.url}/bystander", []

    async def set_up(self, http):
        pass

    async def step(self, http):
        body = timing.subscription(self.url, supis=[BYSTANDER])
        self.owed = [parent := path_of(await http.post(timing.SUBSCRIPTIONS, json=body))]
        body = timing.configuration(self.url)
        self.owed.append(path_of(await http.post(f"{parent}/configurations", json=body)))
        await settle(http)
        self.owed = []
        await http.delete(parent)

    async def check(self, http, heard):
        async def stored():
            views = (await get(http, "/sim/v1/sessions"))["items"]
            own = (each for each in views if self.url in json.dumps(each))
            return sorted("/" + each["location"].split("/", 3)[3] for each in own)

        paths = await stored()
        assert set(self.owed) <= set(paths)
        # No instance is without its subscription, and nothing that was deleted is back.
        assert len(paths) <= 2
        assert all(each.startswith(paths[0]) for each in paths)
        if paths:
            await http.delete(paths[0])
        self.owed = await stored()
        assert self.owed == []


@pytest.mark.timeout(60 + 10 * KILLS)
async def test_the_network_and_what_was_told_of_it_agree_after_every_kill(af, tmp_path):
    async def keep_going(actor):
        with contextlib.suppress(aiohttp.ClientConnectionError, aiohttp.ClientPayloadError):
            while True:
                await actor.step(http)
                progress.release()

    (config := tmp_path / "config.json").write_text(json.dumps(CONFIGURATION))
    dice, heard, (*others, last) = random.Random(8), defaultdict(list), UES
    with Datagrams() as target:
        rovers = [*(Rover(ue, af) for ue in others), PtpRover(last, af)]
        actors = [*rovers, Relay(target), Instances(af)]
        for life in range(KILLS + 1):
            async with (
                Served("--db", tmp_path / "s.db", "--config", config) as served,
                aiohttp.ClientSession(served.url, raise_for_status=True) as http,
            ):
                if life == 0:
                    for actor in actors:
                        await actor.set_up(http)
                await settle(http)
                for call in af.take():
                    if not call.path.endswith("capabilities"):
                        heard[call.path].append(is_well(call.body))
                for actor in actors:
                    await actor.check(http, heard)
                if life < KILLS:
                    progress = asyncio.Semaphore(0)
                    clients = map(keep_going, actors)
                    await kill_under_load(served, clients, progress, dice.randint(5, 60))
    assert sum(each.acknowledged for each in rovers) >= KILLS
