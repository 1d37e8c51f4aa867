"""What a change costs when every UE has ASTI of its own, and all share one PTP instance."""

import itertools
import json

import aiohttp

from tests.bench import servers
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


ROUND = {"time": changes}
