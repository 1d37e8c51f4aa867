"""What cells cost: creates in them, and changes where the air time is short."""

import itertools
import json

from tests.bench import servers
from tests.bench.load import SESSIONS, address, body, send
from tests.bench.measures import bench, in_turns, sender

_SAMPLE = 2000
_BURSTY = 200
_ROOM = 500
_PLAIN = {"reqGbrDl": "1 Mbps", "req5Gsdelay": 10, "priority": 2}
_SLOW = [{"altQosParamSetRef": "slow", "gbrDl": "0 bps", "gbrUl": "0 bps"}]
_START = "2030-01-01T00:00:00"
TARGETS = [
    (
        "A create in a cell of 10,000, against one outside",
        "in a cell cpu",
        "outside cpu",
        "at most",
        1.3,
    ),
    *(
        (
            f"{what} in a congested {where}, at 10,000 against 1,000",
            f"{where} {kind} 10000 cpu",
            f"{where} {kind} 1000 cpu",
            # A change of capacity may cost in proportion to the flows.
            "at most",
            10 if kind == "capacity" else 2,
        )
        for where in ("cell", "UE")
        for kind, what in (("capacity", "A change of capacity"), ("patch", "A patch"))
    ),
    (
        "A create behind 200 bursty flows, against a plain one",
        "bursty cpu",
        "plain cpu",
        "at most",
        20,
    ),
]


def _json(data):
    return json.dumps(data).encode()


def create(af, number, **changes):
    return "POST", SESSIONS, _json(json.loads(body(af.url, address(number))) | changes)


async def in_a_cell(start, name, capacity="1 Gbps"):
    server = await start(servers.simulator, name)
    for path, patch in (("cells/c", {"capacityDl": capacity}), ("network", {"cell": "c"})):
        await send(server, [("PATCH", f"/sim/v1/{path}", _json(patch))], 1)
    return server


async def creates():
    async with bench() as (af, start):
        running = {"outside": await start(servers.simulator, "outside")}
        running["in a cell"], contenders = await in_a_cell(start, "cell"), {}
        for name, server in running.items():
            await send(server, (create(af, n) for n in range(10_000)))
            contenders[name] = sender(server, (create(af, n) for n in itertools.count(10_000)))
        return await in_turns(2 * _SAMPLE, contenders)


async def congestion():
    """There is room for 500. Each change moves one session between two profiles."""
    async with bench() as (af, start):
        loads = {"capacity": {}, "patch": {}}
        for where, size in itertools.product(("cell", "UE"), (1000, 10_000)):
            name, rates = f"{where} {size}", [f"{_ROOM + n} Mbps" for n in (1, 0)]
            if where == "cell":
                server, path = await in_a_cell(start, name, rates[1]), "/sim/v1/cells/c"
            else:
                server, path = await start(servers.simulator, name), f"/sim/v1/ues/{address(0)}"
                await send(server, [("PATCH", path, _json({"capacityDl": rates[1]}))], 1)
            asked = {"tscQosReq": _PLAIN, "altQosReqs": _SLOW, "evSubsc": None}
            numbers = range(size) if where == "cell" else [0] * size
            first, *_ = await send(server, (create(af, n, **asked) for n in numbers))
            patches = [{"tscQosReq": {"reqGbrDl": f"{n} Mbps"}} for n in (2, 1)]
            for kind, requests in {
                "capacity": [("PATCH", path, _json({"capacityDl": each})) for each in rates],
                "patch": [("PATCH", first, _json(each)) for each in patches],
            }.items():
                loads[kind][f"{where} {kind} {size}"] = sender(server, itertools.cycle(requests), 1)
        return await in_turns(400, loads["capacity"]) | await in_turns(400, loads["patch"])


async def bursts():
    """Each takes 0.8 ms, and is moved to the first free millisecond of its period."""
    window = {"startTime": f"{_START}Z", "stopTime": f"{_START}.999Z"}
    pattern = {
        "periodicity": 10**6,
        "burstArrivalTime": f"{_START}Z",
        "burstArrivalTimeWnd": window,
    }
    qos = {"maxTscBurstSize": 100_000, "req5Gsdelay": 10, "tscaiInputDl": pattern}
    figures = {"bursty cpu": 0, "plain cpu": 0}
    async with bench() as (af, start):
        running = {
            "bursty": await in_a_cell(start, "bursty"),
            "plain": await start(servers.simulator, "plain"),
        }
        for name, server in running.items():
            changes = {"tscQosReq": qos} if name == "bursty" else {}
            await send(server, (create(af, n, **changes) for n in range(_BURSTY)))
        for _, (name, server) in itertools.product(range(_SAMPLE // 20), running.items()):
            changes, before = {"tscQosReq": qos} if name == "bursty" else {}, server.cpu_seconds
            paths = await send(server, [create(af, _BURSTY + n, **changes) for n in range(20)])
            figures[f"{name} cpu"] += (server.cpu_seconds - before) / _SAMPLE * 1e6
            await send(server, [("POST", f"{path}/delete", b"") for path in reversed(paths)])
    return figures


ROUND = {"cell-creates": creates, "congestion": congestion, "bursts": bursts}
