"""One round of measurements. Each function returns figures by name.

A shared machine changes speed from second to second, so what is compared takes short turns.
"""

import asyncio
import contextlib
import itertools
import json
import statistics
import tempfile
import time
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

from tests.bench import servers
from tests.bench.load import IN_FLIGHT, SESSIONS, Af, address, body, h2load, send
from tests.support import camara

CREATES = 30_000
_PRISM_CREATES = 2000
_SAMPLE = 5000
_STARTS = 5
_TURNS = 10


@contextlib.asynccontextmanager
async def bench():
    """Yields the AF, and a function that starts a server in a folder of that name."""
    async with contextlib.AsyncExitStack() as stack:
        root = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        async def start(make, name):
            (root / name).mkdir(exist_ok=True)
            process = make(root / name)
            return process and await stack.enter_async_context(process)

        yield await stack.enter_async_context(Af()), start


async def in_turns(count, contenders, turns=_TURNS):
    """Each contender is a server, and a function that sends it so many requests."""
    cpu, seconds = Counter(), Counter()
    for _, (name, (server, load)) in itertools.product(range(turns), contenders.items()):
        cpu_before, started = server.cpu_seconds, time.perf_counter()
        await load(count // turns)
        seconds[name] += time.perf_counter() - started
        cpu[name] += server.cpu_seconds - cpu_before
    costs = {f"{name} cpu": cpu[name] / count * 1e6 for name in contenders}
    return costs | {f"{name} rate": count / seconds[name] for name in contenders}


def _creates(af, numbers):
    return (("POST", SESSIONS, body(af.url, address(number))) for number in numbers)


def sender(server, requests, in_flight=IN_FLIGHT):
    return server, lambda count: send(server, itertools.islice(requests, count), in_flight)


async def starts():
    kinds = {
        "floor": servers.floor,
        "http1": servers.simulator,
        "prism": servers.prism,
        "wiremock": servers.wiremock,
    }
    return await start_in_turns(kinds)


async def start_in_turns(kinds):
    """The first turn is not counted: it fills the file cache, and writes the bytecode."""
    samples = defaultdict(list)
    for turn, (name, make) in itertools.product(range(1 + _STARTS), kinds.items()):
        async with bench() as (_, start):
            if (server := await start(make, name)) and turn:
                samples[f"{name} start"].append(server.start_seconds)
                samples[f"{name} idle"].append(server.megabytes)
    return {name: statistics.median(values) for name, values in samples.items()}


async def creates():
    """The first requests after a start. With h2load's fixed body, all sessions share one UE."""
    async with bench() as (af, start):

        async def notified(count):
            owed = af.count + count
            await h2load(running["notified"], body(af.url, hears_allocation=True), count)
            await af.has_received(owed)

        running = {}
        for name in ("floor", "http1", "http2", "notified", "floor each", "each"):
            running[name] = await start(
                servers.floor if "floor" in name else servers.simulator, name
            )
        contenders = {
            name: (
                running[name],
                partial(h2load, running[name], body(af.url), http2=name == "http2"),
            )
            for name in ("floor", "http1", "http2")
        }
        for name in ("floor each", "each"):
            contenders[name] = sender(running[name], _creates(af, itertools.count()))
        contenders["notified"] = running["notified"], notified
        return await in_turns(CREATES, contenders)


async def camara_creates():
    """Each on a UE of its own, since a second session would conflict, and with one event."""
    async with bench() as (af, start):

        def notified(server, requests):
            async def load(count):
                owed = af.count + count
                await send(server, itertools.islice(requests, count))
                await af.has_received(owed)

            return server, load

        def qod(ue):
            sink = {"sink": af.url, "sinkCredential": camara.CREDENTIAL}
            return json.dumps(
                camara.session(device=camara.device(ue), duration=3600, **sink)
            ).encode()

        kinds = {
            "camara": (camara.SESSIONS, qod),
            "beside camara": (SESSIONS, partial(body, af.url, hears_allocation=True)),
        }
        contenders = {}
        for name, (path, make) in kinds.items():
            bodies = map(make, map(address, itertools.count()))
            requests = zip(itertools.repeat("POST"), itertools.repeat(path), bodies)
            contenders[name] = notified(await start(servers.simulator, name), requests)
        return await in_turns(CREATES // 2, contenders)


async def peer(name, make, count):
    """In one go, since pauses would give a JIT compiler time for free."""
    async with bench() as (af, start):
        if not (server := await start(make, name)):
            return {}
        contender = server, partial(h2load, server, body(af.url))
        figures = await in_turns(count, {name: contender}, 1)
        figures[f"{name} loaded"] = server.megabytes
        if make is servers.wiremock:
            await h2load(server, body(af.url), 5 * count)
            figures |= await in_turns(count, {f"{name} warm": contender}, 1)
        return figures


async def scale(sizes=(10_000, 100_000)):
    """Each session is on a UE of its own."""
    patch, change = b'{"tscQosReq":{"req5Gsdelay":12}}', b'{"delayDlMs":2}'
    async with bench() as (af, start):
        figures, running, loads = {}, {}, {"patch": {}, "change": {}, "create": {}}
        for size in sizes:
            server = running[size] = await start(servers.simulator, str(size))
            idle, paths = server.megabytes, await send(server, _creates(af, range(size)))
            figures[f"{size} kb"] = (server.megabytes - idle) / size * 1000
            spread = range(0, size, size // _SAMPLE)
            for kind, requests in {
                "patch": [("PATCH", paths[number], patch) for number in spread],
                "change": [("PATCH", f"/sim/v1/ues/{address(n)}", change) for n in spread],
                "create": _creates(af, range(size, size + _SAMPLE)),
            }.items():
                loads[kind][f"{size} {kind}"] = sender(server, iter(requests))
        for contenders in loads.values():
            figures |= await in_turns(_SAMPLE, contenders)
        for size, server in running.items():
            await server.__aexit__()
            figures[f"{size} restart"] = (await start(servers.simulator, str(size))).start_seconds
        return figures


async def network_change(sessions=10_000):
    async with bench() as (af, start):
        server = await start(servers.simulator, "change")
        paths, waits = await send(server, _creates(af, range(sessions))), []

        async def keep_reading():
            while True:
                asked = time.perf_counter()
                await send(server, [("GET", paths[0], b"")], 1)
                waits.append(time.perf_counter() - asked)
                await asyncio.sleep(0.02)

        reader, started = asyncio.create_task(keep_reading()), time.perf_counter()
        await send(server, [("PATCH", "/sim/v1/network", b'{"delayDlMs":50}')], 1)
        seconds = await af.has_received(sessions) - started
        reader.cancel()
        return {"change rate": sessions / seconds, "change longest wait, ms": max(waits) * 1000}


ROUND = {
    "starts": starts,
    "wiremock": partial(peer, "wiremock", servers.wiremock, CREATES),
    "creates": creates,
    "camara": camara_creates,
    "change": network_change,
    "prism": partial(peer, "prism", servers.prism, _PRISM_CREATES),
    "scale": scale,
}
