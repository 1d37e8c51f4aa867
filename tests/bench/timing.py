"""What a change costs when every UE has ASTI of its own, and all share one PTP instance."""

import itertools
import json
import time
from datetime import UTC, datetime, timedelta
from functools import partial

import aiohttp

from tests.bench import servers
from tests.bench.cells import create
from tests.bench.growth import longest_wait, longest_wait_until
from tests.bench.load import address, send
from tests.bench.measures import bench, in_turns, sender
from tests.support import timing as t

_SIZES = (500, 5000)
TARGETS = [
    (
        f"Time: {what}, at 5,000 UEs against 500",
        f"{kind} 5000 cpu",
        f"{kind} 500 cpu",
        "at most",
        most,
    )
    for kind, what, most in (
        ("port", "a change of one UE", 1.3),
        ("clock", "a change of all clocks", 13),
    )
]

_STALLS = {
    "subscribe": "a subscription to 4,000 UEs",
    "instance": "the create of a PTP instance of 4,000",
    "put": "its PUT",
    "start": "the start of its validity",
    "resubscribe": "a PUT of its subscription",
    "delete": "the delete of both",
    "asti": "ASTI for a group of 4,000",
}
TARGETS += [
    (
        f"The longest wait of /healthz during {what}, in creates",
        f"time {name} wait",
        "time plain create",
        "at most",
        100,
    )
    for name, what in _STALLS.items()
]
_MEMBERS = 4000


def _request(method, path, data):
    return method, path, json.dumps(data).encode()


async def _populate(server, af, size):
    supis = {f"/sim/v1/ues/{address(n)}": f"imsi-{n:015}" for n in range(size)}
    await send(server, (_request("PATCH", ue, {"supi": supi}) for ue, supi in supis.items()))
    bodies = (t.distribution(af.url, supis=[each]) for each in supis.values())
    await send(server, (_request("POST", t.ASTI, each) for each in bodies))
    async with aiohttp.ClientSession(raise_for_status=True) as http:
        everyone = t.subscription(af.url, supis=None, anyUeInd=True)
        created = await http.post(f"http://127.0.0.1:{server.port}{t.SUBSCRIPTIONS}", json=everyone)
        instance = t.configuration(af.url, **t.LOCKED)
        await http.post(f"{created.headers['Location']}/configurations", json=instance)


async def changes():
    """Every change takes ports up or down, and so is notified."""
    async with bench() as (af, start):
        ports, clocks = {}, {}
        for size in _SIZES:
            server = await start(servers.simulator, str(size))
            await _populate(server, af, size)
            faults = itertools.cycle(itertools.product((True, False), range(_SIZES[0])))
            ues = (
                _request("PATCH", f"/sim/v1/ues/{address(n)}", {"portFaulty": f}) for f, n in faults
            )
            sources = ({"timeSource": each} for each in itertools.cycle((t.HOLDOVER, None)))
            ports[f"port {size}"] = sender(server, ues, 1)
            clocks[f"clock {size}"] = sender(
                server, (_request("PATCH", "/sim/v1/network", each) for each in sources), 1
            )
        return await in_turns(2000, ports) | await in_turns(20, clocks)


async def stalls():
    async with bench() as (af, start):
        server, figures = await start(servers.simulator, "stalls"), {}
        ues = ({"supi": f"imsi-{n:015}", "groups": [t.INTERNAL_GROUP]} for n in range(_MEMBERS))
        paths = (f"/sim/v1/ues/{address(n)}" for n in range(_MEMBERS))
        await send(server, map(partial(_request, "PATCH"), paths, ues))
        began = time.perf_counter()
        await send(server, [create(af, n) for n in range(200)], 1)
        figures["time plain create"] = (time.perf_counter() - began) / 200 * 1e6

        async def measure(name, method, path, data):
            wait, locations = await longest_wait(server, _request(method, path, data))
            figures[f"time {name} wait"] = wait
            await send(server, [_request("POST", "/sim/v1/clock/advance", {"seconds": 0})], 1)
            return locations[0] if locations else None

        everyone = t.subscription(af.url, supis=None, anyUeInd=True)
        subscription = await measure("subscribe", "POST", t.SUBSCRIPTIONS, everyone)
        asked = t.configuration(af.url, **t.LOCKED)
        instance = await measure("instance", "POST", f"{subscription}/configurations", asked)
        soon = datetime.now(UTC) + timedelta(seconds=2)
        await measure(
            "put", "PUT", instance, asked | {"tempValidity": {"startTime": soon.isoformat()}}
        )
        owed = af.count + _MEMBERS // 200
        figures["time start wait"] = await longest_wait_until(server, af.has_received(owed))
        await measure("resubscribe", "PUT", subscription, everyone)
        await measure("delete", "DELETE", subscription, None)
        group = t.distribution(af.url, supis=None, interGrpId=t.INTERNAL_GROUP)
        await measure("asti", "POST", t.ASTI, group)
        return figures


ROUND = {"time": changes, "time-stalls": stalls}
