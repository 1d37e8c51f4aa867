"""SIGKILL at random moments beside a PCF, and a comparison of the two sides afterwards."""

import asyncio
import contextlib
import itertools
import random

import aiohttp

from tests.support.process import Served
from tests.support.sim import SESSIONS, context

CLIENTS = 4
MERGE_PATCH = {"Content-Type": "application/merge-patch+json"}


async def kill_and_compare(af, flags, kills, rates_at_pcf):
    """Every request asks for a rate of its own, by which it is known at the PCF."""
    dice, rates, unanswered_creates, owned_up = random.Random(8), itertools.count(1000), set(), 0

    def asking(rate):
        return {"tscQosReq": {"reqGbrDl": f"{rate} bps", "reqMbrDl": "1 Mbps", "req5Gsdelay": 50}}

    def confessions(served):
        return sum("may still hold" in str(line) for line in served.log)

    async def client(http, progress):
        with contextlib.suppress(aiohttp.ClientConnectionError, aiohttp.ClientPayloadError):
            while True:
                unanswered_creates.add(rate := next(rates))
                body = context(af.url, qosReference="5qi-85", evSubsc=None, **asking(rate))
                async with http.post(SESSIONS, json=body) as answer:
                    path = SESSIONS + answer.headers["Location"].partition(SESSIONS)[2]
                unanswered_creates.remove(rate)
                progress.release()
                await http.patch(path, json=asking(next(rates)), headers=MERGE_PATCH)
                progress.release()
                if dice.random() < 0.8:
                    await http.post(f"{path}/delete")

    for _ in range(kills):
        async with (
            Served(*flags) as served,
            aiohttp.ClientSession(served.url, raise_for_status=True) as http,
        ):
            progress = asyncio.Semaphore(0)
            clients = asyncio.gather(*(client(http, progress) for _ in range(CLIENTS)))
            for _ in range(dice.randint(5, 25)):
                await asyncio.wait_for(progress.acquire(), 30)
            await asyncio.sleep(dice.random() / 100)
            served.process.kill()
            await clients
        owned_up += confessions(served)

    async with Served(*flags) as served, aiohttp.ClientSession(served.url) as http:
        views = (await (await http.get("/sim/v1/sessions?limit=1000")).json())["items"]
        stored = {int(each["context"]["tscQosReq"]["reqGbrDl"].split()[0]) for each in views}
        for _ in range(400):
            orphans = set(rates_at_pcf()) - stored
            told = len(orphans) <= owned_up + confessions(served)
            if stored <= set(rates_at_pcf()) and orphans <= unanswered_creates and told:
                break
            await asyncio.sleep(0.05)
        views = (await (await http.get("/sim/v1/sessions?limit=1000")).json())["items"]
        assert [each for each in views if each["state"] == "terminating"] == []
        assert stored <= set(rates_at_pcf())
        # Only a create whose answer never arrived can leave a rule, and the journal says so.
        assert orphans <= unanswered_creates
        assert len(orphans) <= owned_up + confessions(served)


async def kill_under_load(served, client_coroutines, progress, steps):
    """Kills the simulator once the clients have released `progress` so many times."""
    clients = asyncio.gather(*client_coroutines)
    for _ in range(steps):
        await asyncio.wait_for(progress.acquire(), 30)
    served.process.kill()
    await clients
