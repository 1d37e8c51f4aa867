"""One round of measurements. Each function returns figures by name."""

import asyncio
import contextlib
import tempfile
import time
from pathlib import Path

from tests.bench import servers
from tests.bench.load import SESSIONS, Af, address, body, h2load, send

CREATES = 30_000
_PRISM_CREATES = 2000
_SAMPLE = 5000


@contextlib.contextmanager
def _folder():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


async def _cost(server, count, work):
    """Microseconds of the server's CPU for each of `count`, and what the work returned."""
    before = server.cpu_seconds
    result = await work
    return (server.cpu_seconds - before) / count * 1e6, result


def _creates(af, numbers):
    return (("POST", SESSIONS, body(af.url, address(number))) for number in numbers)


async def fixed_body(name, make, *, http2=False, hears_allocation=False):
    """The first requests after a start. In the simulator, all the sessions share one UE."""
    count = _PRISM_CREATES if make is servers.prism else CREATES
    with _folder() as folder:
        if (process := make(folder)) is None:
            return {}
        async with Af() as af, process as server:
            figures = {"start": server.start_seconds, "idle": server.megabytes}
            (file := folder / "body.json").write_bytes(
                body(af.url, hears_allocation=hears_allocation)
            )

            async def load():
                started = time.perf_counter()
                rate = await h2load(server, file, count, http2=http2)
                return (
                    count / (await af.has_received(count) - started) if hears_allocation else rate
                )

            figures["cpu"], figures["rate"] = await _cost(server, count, load())
            figures["loaded"] = server.megabytes
            if make is servers.wiremock:
                await h2load(server, file, 5 * count)
                figures["warm cpu"], figures["warm rate"] = await _cost(server, count, load())
    return {f"{name} {key}": value for key, value in figures.items()}


async def scale(sessions):
    """Costs with this many sessions, each on a UE of its own."""
    with _folder() as folder:
        async with Af() as af:
            async with servers.simulator(folder) as server:
                idle = server.megabytes
                paths = await send(server, _creates(af, range(sessions)))
                figures = {"kb": (server.megabytes - idle) / sessions * 1000}
                spread = range(0, sessions, sessions // _SAMPLE)
                patch, change = b'{"tscQosReq":{"req5Gsdelay":12}}', b'{"delayDlMs":2}'
                for key, requests in {
                    "patch": (("PATCH", paths[number], patch) for number in spread),
                    "change": (("PATCH", f"/sim/v1/ues/{address(n)}", change) for n in spread),
                    "create": _creates(af, range(sessions, sessions + _SAMPLE)),
                }.items():
                    figures[key], _ = await _cost(server, _SAMPLE, send(server, requests))
            async with servers.simulator(folder) as server:
                figures["restart"] = server.start_seconds
    return {f"{sessions} {key}": value for key, value in figures.items()}


async def network_change(sessions=10_000):
    with _folder() as folder:
        async with Af() as af, servers.simulator(folder) as server:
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
    return {"change rate": sessions / seconds, "change wait": max(waits) * 1000}


def one_round():
    """The servers take turns, so that a busy spell of the machine falls on all of them."""
    yield "floor", lambda: fixed_body("floor", servers.floor)
    yield "http1", lambda: fixed_body("http1", servers.simulator)
    yield "prism", lambda: fixed_body("prism", servers.prism)
    yield "http2", lambda: fixed_body("http2", servers.simulator, http2=True)
    yield "wiremock", lambda: fixed_body("wiremock", servers.wiremock)
    yield "notified", lambda: fixed_body("notified", servers.simulator, hears_allocation=True)
    yield "change", network_change
    yield "10000", lambda: scale(10_000)
    yield "100000", lambda: scale(100_000)
