"""`tsctsf exec` against its model, socat and Mahimahi. docs/performance.md has the method."""

import argparse
import asyncio
import contextlib
import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from types import SimpleNamespace

from tests.bench.relays import report
from tests.support.hosts import OTHER_UE, SERVER, Hosts, guarded, read_until, which
from tests.support.process import Served
from tests.support.sim import UE, Sim

SECONDS = 4
UNSHAPED = {"capacityDl": "100 Gbps", "capacityUl": "100 Gbps", "packetErrorRate": "0E-0"}
DOWNLOAD = f"iperf3 --json --reverse --omit 1 --time {SECONDS} --client"
# Each runs in a network namespace of its own, and prints what the iperf3 client does.
SOCAT = f"""
    unshare --net sleep 60 & far=$!
    socat -b 65536 TUN:{UE}/8,tun-name=near,iff-no-pi,up TUN,tun-name=far,iff-no-pi,up &
    sleep 0.5; ip link set far netns $far; ip route add {SERVER} dev near
    nsenter -t $far -n sh -c 'ip link set far up; ip address add {SERVER} dev far
        ip route add default dev far; exec iperf3 --server --one-off' > /dev/null &
    sleep 0.5; {DOWNLOAD} {SERVER}
"""
# It wants to be set-user-id root and run by another user, which setpriv stands in for.
MAHIMAHI = f"""
    ip link set lo up; echo 1 > /proc/sys/net/ipv4/ip_forward
    iperf3 --server --one-off > /dev/null &
    setpriv --ruid 65534 --rgid 65534 --clear-groups \\
        mm-delay "$0" sh -c '{DOWNLOAD} $MAHIMAHI_BASE'
"""
# As fast as it can, to so many ports in turn.
FLOOD = f"""
import itertools, socket, sys
sock = socket.socket(type=socket.SOCK_DGRAM)
print("flooding", flush=True)
for port in itertools.cycle(range(1, 1 + int(sys.argv[1]))):
    sock.sendto(bytes(1400), ("{SERVER}", port))
"""


@contextlib.asynccontextmanager
async def network(**settings):
    af = SimpleNamespace(url="http://127.0.0.1:9", calls=[])
    sim = await Sim(af, {"db": ":memory:", **settings}).start()
    try:
        async with Hosts(sim.url) as hosts:
            server = await hosts.start(f"--server {SERVER}", "iperf3", "--server", "--forceflush")
            await read_until(server, "Server listening")
            yield sim, hosts
    finally:
        await sim.stop()


def mbps_in(output):
    result = json.loads(output[output.index("{") :])["end"]
    return result["sum_received"]["bits_per_second"] / 1e6


async def download(hosts, *options):
    return mbps_in((await hosts.run(f"--ue {UE}", *DOWNLOAD.split(), SERVER, *options))[1])


async def in_namespace(flags, script, *arguments):
    # With process ids of its own, whatever the script has started ends with it.
    flags = [*flags, "--pid", "--mount-proc", "--kill-child"]
    command = ["unshare", *flags, *guarded("sh", "-c", script, *arguments)]
    options = {"stdout": subprocess.PIPE, "text": True, "check": True, "timeout": 60}
    return mbps_in((await asyncio.to_thread(subprocess.run, command, **options)).stdout)


async def round_trip(hosts, ue, count, interval):
    """The median, in ms."""
    _, output = await hosts.run(f"--ue {ue}", "ping", "-c", count, "-i", interval, SERVER)
    return statistics.median(map(float, re.findall(r"time=([0-9.]+)", output)))


async def delays():
    # Below 10 ms, ping prints a second decimal.
    async with network(network={"delayDlMs": 4, "delayUlMs": 4}) as (_, hosts):
        for interval, count in ((0.02, 200), (0.2, 25)):
            median = await round_trip(hosts, UE, count, interval)
            title = f"ping's median round trip less the model's, {1 / interval:g} a second, ms"
            yield title, median - 8, (-0.5, 0.5)


async def rates():
    hall = {"cells": {"hall": {"capacityDl": "100 Mbps", "busyUes": 10**6}}}
    async with network(**hall) as (sim, hosts):
        filters = [f"permit out ip from {SERVER} 5201 to {UE}", f"permit in ip from {UE} to any"]
        qos = {"reqGbrDl": "20 Mbps", "reqGbrUl": "1 Mbps", "req5Gsdelay": 30}
        flows = [{"flowId": 1, "flowDescriptions": filters}]
        await sim.set_ue(cell="hall")
        await sim.create(flowInfo=flows, qosReference=None, tscQosReq=qos, evSubsc=None)
        # 1,448 bytes of each 1,500 are payload.
        error = 100 * (await download(hosts) / (20 * 1448 / 1500) - 1)
        yield "TCP with a GBR of 20 Mbps, less its headers: error in %", error, (-3, 3)
    lossy = {"delayDlMs": 10, "delayUlMs": 10, "packetErrorRate": "1E-2"}
    async with network(network=lossy) as (_, hosts):
        mbps = await download(hosts, "--time", 20, "--congestion", "reno")
    mathis = 1448 * 8 / 0.02 * math.sqrt(1.5 / 0.01) / 1e6
    yield "TCP Reno at 1% loss and a round trip of 20 ms, Mbps", mbps, None
    yield f"That against the Mathis formula's {mathis:.1f} Mbps", mbps / mathis, (0.7, 1.3)


async def speed():
    for name, ms, least in (("Unshaped TCP", 0, 1), ("TCP with 5 ms each way", 5, 0.9)):
        async with network(network=UNSHAPED | {"delayDlMs": ms, "delayUlMs": ms}) as (_, hosts):
            ours = await download(hosts)
        yield f"{name}, Mbps", ours, None
        if not ms:
            theirs = await in_namespace(["--map-root-user", "--net"], SOCAT)
            yield "socat's from TUN to TUN, Mbps", theirs, None
            yield f"{name} against socat", ours / theirs, None
        if shutil.which("mm-delay") and os.geteuid() == 0:
            theirs = await in_namespace(["--net"], MAHIMAHI, ms)
            yield f"Mahimahi's with {ms} ms, Mbps", theirs, None
            yield f"{name} against Mahimahi", ours / theirs, (least, None)
        else:
            print("Mahimahi is left out: it needs root, and mm-delay on the PATH", file=sys.stderr)


async def floods():
    for name, ports in (("a flood", 1), ("a port scan", 65_000)):
        async with network() as (sim, hosts):
            await sim.create(evSubsc=None)
            flood = await hosts.start(f"--ue {UE}", sys.executable, "-c", FLOOD, ports)
            await read_until(flood, "flooding")
            excess = await round_trip(hosts, OTHER_UE, 100, 0.02) - 2
            yield f"Another UE's round trip less the model's during {name}, ms", excess, None
            times = []
            for delay in range(50):
                started = time.perf_counter()
                await sim.set_ue(OTHER_UE, delayUlMs=delay)
                times.append(time.perf_counter() - started)
            yield f"A change to that UE during {name}, ms", 1000 * statistics.median(times), None


async def starts():
    times = {"serve": [], "the first host": [], "a further host": []}

    async def timed(name, work):
        started = time.perf_counter()
        result = await work
        times[name].append(time.perf_counter() - started)
        return result

    for _ in range(5):
        async with contextlib.AsyncExitStack() as stack:
            served = await timed("serve", stack.enter_async_context(Served("--db", ":memory:")))
            hosts = await stack.enter_async_context(Hosts(served.url))

            async def start(where, hosts=hosts):
                await read_until(
                    await hosts.start(where, "sh", "-c", "echo in; exec sleep 60"), "in"
                )

            await timed("the first host", start(f"--server {SERVER}"))
            await timed("a further host", start(f"--ue {UE}"))
    serve = statistics.median(times.pop("serve"))
    yield "The start of `serve`, ms", 1000 * serve, None
    for name, seconds in times.items():
        yield (
            f"The start of a command on {name}, against that",
            statistics.median(seconds) / serve,
            (0, 0.5),
        )


MEASURES = {"delays": delays, "rates": rates, "speed": speed, "floods": floods, "starts": starts}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="make bench-exec ARGS=...")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=MEASURES)
    arguments = parser.parse_args()
    if missing := [tool for tool in ("ping", "iperf3", "socat", "ip") if not which(tool)]:
        sys.exit(f"the benchmark needs {', '.join(missing)}")
    asyncio.run(report({n: MEASURES[n] for n in arguments.only or MEASURES}, arguments.rounds))
