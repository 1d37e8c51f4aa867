"""How the cost of a change grows with the flows in a cell, and how long a plan takes."""

import asyncio
import itertools
import json
import time

import aiohttp

from tests.bench import servers
from tests.bench.cells import create, in_a_cell
from tests.bench.load import address, send
from tests.bench.measures import bench, in_turns, sender

_START = "2030-01-01T00:00:00"
_WINDOW = {"startTime": f"{_START}Z", "stopTime": f"{_START}.009Z"}
_FRAME_RATES = [round(10**6 / hertz) for hertz in (30, 60, 90, 100, 120)]
_PRIMES = [n for n in range(10_001, 21_000, 2) if all(n % d for d in range(3, 146, 2))]
TARGETS = [
    (
        "Deleting the oldest bursty flow, at 300 against 30",
        "delete 300 cpu",
        "delete 30 cpu",
        "at most",
        3,
    ),
    (
        "Admitting with mixed priorities, at 300 against 30",
        "admit 300 cpu",
        "admit 30 cpu",
        "at most",
        3,
    ),
    *(
        (
            f"The longest wait of /healthz during {what}, in creates",
            f"{name} wait",
            "empty create",
            "at most",
            100,
        )
        for name, what in (
            ("frames 500", "a delete among 500 flows at frame rates"),
            ("frames 1000", "a delete among 1,000"),
            ("primes 1000", "a handover among 1,000 with co-prime periods"),
        )
    ),
    (
        "A change to an empty cell, with 10,000 UEs against 100",
        "ues 10000 cpu",
        "ues 100 cpu",
        "at most",
        2,
    ),
    (
        "A plan for 300 flows with windows, and its offers, in seconds",
        "plan seconds",
        None,
        "at most",
        1,
    ),
]


def _flow(af, number, period=10_000, size=4096, **more):
    pattern = {
        "periodicity": period,
        "burstArrivalTime": f"{_START}Z",
        "burstArrivalTimeWnd": _WINDOW,
    }
    qos = {"maxTscBurstSize": size, "req5Gsdelay": 10, "tscaiInputDl": pattern, **more}
    return create(af, number, tscQosReq=qos, suppFeat="3F")


async def _large_cell(start, name):
    server = await in_a_cell(start, name, "10 Gbps")
    await send(server, [("PATCH", "/sim/v1/network", b'{"capacityDl": "10 Gbps"}')], 1)
    return server


async def filling():
    """Each cell is filled and emptied until it has seen 900 flows."""
    figures = {}
    async with bench() as (af, start):
        for size in (30, 300):
            server, cpu = await _large_cell(start, str(size)), {"admit": 0, "delete": 0}
            for _ in range(900 // size):
                before = server.cpu_seconds
                flows = [_flow(af, n, priority=1 + n * 5 % 8) for n in range(size)]
                paths = await send(server, flows, 1)
                filled = server.cpu_seconds
                await send(server, [("POST", f"{path}/delete", b"") for path in paths], 1)
                cpu["admit"] += filled - before
                cpu["delete"] += server.cpu_seconds - filled
            figures |= {f"{kind} {size} cpu": seconds / 900 * 1e6 for kind, seconds in cpu.items()}
    return figures


async def longest_wait_until(server, work):
    """Of /healthz, in microseconds."""
    async with aiohttp.ClientSession(f"http://127.0.0.1:{server.port}") as http:
        await (await http.get("/healthz")).read()
        task, longest = asyncio.ensure_future(work), 0
        while not task.done():
            began = time.perf_counter()
            await (await http.get("/healthz")).read()
            longest = max(longest, time.perf_counter() - began)
        await task
    return longest * 1e6


async def longest_wait(server, request):
    """Also returns what `send` does."""
    locations = []

    async def change():
        locations.extend(await send(server, [request], 1))

    return await longest_wait_until(server, change()), locations


async def stalls():
    figures = {}
    async with bench() as (af, start):
        server, began = await _large_cell(start, "empty"), time.perf_counter()
        for number in range(200):
            (path,) = await send(server, [_flow(af, number)], 1)
            figures["empty create"] = (
                figures.get("empty create", 0) + (time.perf_counter() - began) / 200 * 1e6
            )
            await send(server, [("POST", f"{path}/delete", b"")], 1)
            began = time.perf_counter()
        for name, periods, size in (
            ("frames", _FRAME_RATES, 500),
            ("frames", _FRAME_RATES, 1000),
            ("primes", _PRIMES, 1000),
        ):
            server = await _large_cell(start, f"{name} {size}")
            flows = [
                _flow(af, n, period) for n, period in zip(range(size), itertools.cycle(periods))
            ]
            first, *_ = await send(server, flows, 1)
            change = ("POST", f"{first}/delete", b"")
            if name == "primes":
                change = ("PATCH", f"/sim/v1/ues/{address(0)}", b'{"cell": ""}')
            figures[f"{name} {size} wait"], _ = await longest_wait(server, change)
    return figures


async def empty_cell():
    async with bench() as (af, start):
        loads = {}
        for size in (100, 10_000):
            server = await start(servers.simulator, str(size))
            own = [
                ("PATCH", f"/sim/v1/ues/{address(n)}", b'{"delayDlMs": 1.%d}' % n)
                for n in range(size)
            ]
            await send(server, [*own, *(create(af, n) for n in range(size))])
            changes = [("PATCH", "/sim/v1/cells/c", b'{"busyUes": %d}' % n) for n in (1, 2)]
            loads[f"ues {size}"] = sender(server, itertools.cycle(changes), 1)
        return await in_turns(1000, loads)


async def planning():
    async with bench() as (af, start):
        server = await in_a_cell(start, "plan", "800 Mbps")
        question = {"request": json.loads(_flow(af, 0)[2]), "count": 300}
        began = time.perf_counter()
        await send(server, [("POST", "/sim/v1/plan", json.dumps(question).encode())], 1)
        return {"plan seconds": time.perf_counter() - began}


ROUND = {"filling": filling, "stalls": stalls, "empty-cell": empty_cell, "planning": planning}
