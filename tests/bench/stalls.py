"""The longest wait of /healthz during long work, and what that work costs."""

import asyncio
import contextlib
import itertools
import json
import os
import random
import sys
import time
from functools import partial

import msgspec

from tests.bench import servers
from tests.bench.cells import create
from tests.bench.load import address, send
from tests.bench.measures import bench
from tests.support import camara, factories
from tsctsf.network.cells import PRESETS

_CELLS = int(os.environ.get("TSCTSF_RANDOM_CELLS", 6))
_STALLS = {
    "factory": "handovers in the factory",
    "worst cell": "any change of the worst random cell",
    "reset": "a reset of 10,000 sessions that monitor their data rate",
    "expiry": "the expiry of 10,000 CAMARA sessions",
    "waits": "200 waits for an event on a full journal",
    "plans": "13 plans",
}
TARGETS = [
    *(
        (
            f"The longest wait of /healthz during {what}, in creates",
            f"{name} stall",
            "one create",
            "at most",
            100,
        )
        for name, what in _STALLS.items()
    ),
    ("A handover in the factory, in creates", "factory handover", "one create", "at most", 200),
    ("A reset of 10,000 such sessions, against 1,000", "reset 10000", "reset 1000", "at most", 15),
    (
        "A CAMARA create for a device with 1,000 sessions, against 100",
        "device 1000",
        "device 100",
        "at most",
        2,
    ),
    ("A create beside 200 waits, against none", "beside waits", "one create", None, None),
    (
        "A create beside 20 journal streams, against none",
        "beside streams",
        "one create",
        None,
        None,
    ),
]


def _control(method, path, data):
    return method, f"/sim/v1/{path}", json.dumps(data).encode()


async def _ms(server, requests, in_flight=1):
    started = time.perf_counter()
    await send(server, requests, in_flight)
    return (time.perf_counter() - started) * 1000


async def _stall(server, work):
    """In ms: how long the work took, and the longest wait beside it."""
    started, work, longest = time.perf_counter(), asyncio.ensure_future(work), 0
    while not work.done():
        longest = max(longest, await _ms(server, [("GET", "/healthz", b"")]))
        await asyncio.wait([work], timeout=0.002)
    await work
    return (time.perf_counter() - started) * 1000, longest


async def _one_create(af, server, numbers):
    return await _ms(server, (create(af, n, evSubsc=None) for n in numbers)) / len(numbers)


async def _filled_cell(af, start, name, requests):
    """Also gives the longest stall while it was being filled."""
    server = await start(servers.simulator, name)
    urllc = json.loads(msgspec.json.encode(PRESETS["urllc"]))
    cells = [_control("PATCH", f"cells/{each}", urllc) for each in ("a", "b")]
    await send(server, [*cells, _control("PATCH", "network", {"cell": "a"})], 1)
    creates = (create(af, n, evSubsc=None, **each) for n, each in enumerate(requests))
    return server, (await _stall(server, send(server, creates, 1)))[1]


async def factory():
    async with bench() as (af, start):
        plain = await start(servers.simulator, "plain")
        server, _ = await _filled_cell(af, start, "factory", factories.factory(random.Random(1)))
        handovers = [_control("PATCH", f"ues/{address(n)}", {"cell": "b"}) for n in range(10)]
        took, stall = await _stall(server, send(server, handovers, 1))
        one = await _one_create(af, plain, range(500))
        return {"factory handover": took / 10, "factory stall": stall, "one create": one}


async def random_cells():
    """A seeded search, which keeps the worst that it finds."""
    changes = [
        _control("PATCH", f"ues/{address(0)}", {"cell": "b"}),
        _control("PATCH", "cells/a", {"capacityDl": "60 Mbps"}),
        _control("PATCH", "network", {"delayDlMs": 0.2}),
        _control("PATCH", "cells/a", {"capacityDl": "300 Mbps"}),
        _control("PATCH", "network", {"cell": "b"}),
        _control("POST", "reset", {}),
    ]
    worst = longest = 0
    for seed in range(_CELLS):
        choose = random.Random(seed)
        requests = factories.random_mix(choose, count := choose.choice([10, 100, 300, 1000]))
        async with bench() as (af, start):
            server, filling = await _filled_cell(af, start, "cell", requests)
            measured = [await _stall(server, send(server, [each], 1)) for each in changes]
        took, stall = map(max, zip(*measured, strict=True))
        print(f"seed {seed}, {count} flows: {max(stall, filling):.0f} ms", file=sys.stderr)
        worst, longest = max(worst, stall, filling), max(longest, took)
    return {"worst cell stall": worst, "longest change ms": longest}


async def resets():
    monitoring = {
        "reqQosMonParams": ["DOWNLINK_DATA_RATE"],
        "repFreqs": ["EVENT_TRIGGERED"],
        "waitTime": 1,
        "repThreshDatRateDl": "1 Gbps",
    }
    figures = {}
    async with bench() as (af, start):
        events = {"events": ["QOS_MONITORING"], "notifUri": af.url, "notifCorreId": "c"}
        asked = {"tscQosReq": {"reqGbrDl": "10 Kbps"}, "evSubsc": events | {"qosMon": monitoring}}
        for size in (1000, 10_000):
            server = await start(servers.simulator, f"reset {size}")
            cell = _control("PATCH", "cells/c", {"capacityDl": "200 Mbps"})
            busy = _control("PATCH", "network", {"cell": "c", "trafficDl": "10 Mbps"})
            await send(server, [cell, busy], 1)
            await send(server, (create(af, n, **asked, suppFeat="3F") for n in range(size)))
            reset = send(server, [_control("POST", "reset", {})], 1)
            figures[f"reset {size}"], figures["reset stall"] = await _stall(server, reset)
    return figures


async def camara_sessions():
    def session(ue, port):
        body = camara.session(
            device=camara.device(ue), devicePorts={"ports": [port]}, qosProfile="5qi-2"
        )
        return "POST", camara.SESSIONS, json.dumps(body).encode()

    async with bench() as (_, start):
        server, figures = (
            await start(partial(servers.simulator, flags=("--clock", "manual")), "camara"),
            {},
        )
        for size, ue in ((100, "10.200.0.1"), (1000, "10.200.0.2")):
            await send(server, (session(ue, port) for port in range(1, size)))
            figures[f"device {size}"] = await _ms(
                server, (session(ue, 2000 + n) for n in range(50))
            )
        await send(server, (session(address(n), 1) for n in range(10_000)))
        advance = send(server, [_control("POST", "clock/advance", {"seconds": 61})], 1)
        return figures | {"expiry stall": (await _stall(server, advance))[1]}


@contextlib.asynccontextmanager
async def _callers(server, request, count):
    """They send the request, read what comes, and leave at the end."""
    method, path, content = request
    head = f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"

    async def call():
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        with contextlib.closing(writer):
            writer.write(f"{head}Content-Length: {len(content)}\r\n\r\n".encode() + content)
            while await reader.read(2**20):
                pass

    callers = [asyncio.create_task(call()) for _ in range(count)]
    yield
    for each in callers:
        each.cancel()


async def readers():
    wait = _control("POST", "events/wait", {"event": "QOS_NOT_GUARANTEED", "timeout": 60})
    async with bench() as (af, start):
        server, numbers = await start(servers.simulator, "readers"), itertools.count(20_000)
        heard = {
            "evSubsc": {
                "events": ["SUCCESSFUL_RESOURCES_ALLOCATION"],
                "notifUri": af.url,
                "notifCorreId": "c",
            }
        }
        await send(server, (create(af, n, **heard) for n in range(10_000)))
        await af.has_received(10_000)
        async with _callers(server, wait, 200):
            figures = {"waits stall": (await _stall(server, asyncio.sleep(2)))[1]}
            figures["beside waits"] = await _one_create(
                af, server, [*itertools.islice(numbers, 500)]
            )
        async with _callers(server, ("GET", "/sim/v1/journal/stream", b""), 20):
            figures["beside streams"] = await _one_create(
                af, server, [*itertools.islice(numbers, 500)]
            )
        await send(server, [_control("PATCH", "cells/c", {})], 1)
        request = json.loads(create(af, 0, **factories.bursty(16667, 100, 10))[2])
        plan = _control("POST", "plan", {"request": request, "cell": "c", "count": 1000})
        async with _callers(server, plan, 13):
            figures["plans stall"] = (await _stall(server, asyncio.sleep(2)))[1]
        return figures


ROUND = {
    "factory": factory,
    "random cells": random_cells,
    "resets": resets,
    "camara sessions": camara_sessions,
    "readers": readers,
}
