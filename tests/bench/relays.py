"""Relays against their model and against socat. docs/performance.md has the method."""

import argparse
import asyncio
import contextlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from tests.support.relay_process import BareRelay
from tests.support.sim import Sim
from tsctsf.network.packets.config import Treatment
from tsctsf.traffic import sockets
from tsctsf.traffic.stream import FarEnd, MeasuredStream, SendPattern

HOST = "127.0.0.1"
SECONDS = 4
DELAY_MS = 5
RATES_MBPS = (1, 20, 200)
# With its usual buffer, iperf3 itself loses datagrams whenever it is not running.
UDP = ["--udp", "--length", 1200, "--window", "4M", "--bitrate"]


def free_port():
    udp, tcp = sockets.listen(HOST, 0)
    with udp, tcp:
        return tcp.getsockname()[1]


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextlib.asynccontextmanager
async def running(*command):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, command)), **quiet) as process:
        try:
            await asyncio.sleep(0.3)
            yield process
        finally:
            process.terminate()


@contextlib.asynccontextmanager
async def iperf_server():
    port = free_port()
    async with running("iperf3", "--server", "--bind", HOST, "--port", port):
        yield HOST, port


async def output_of(*command):
    options = {"capture_output": True, "check": True, "timeout": 60}
    done = await asyncio.to_thread(subprocess.run, list(map(str, command)), **options)
    return json.loads(done.stdout)


async def iperf(port, *options):
    """Mbps at the receiver, which is the client, leaving out the first second."""
    command = ["iperf3", "--json", "-R", "-c", HOST, "-p", port, "-t", SECONDS + 1, *options]
    seconds = [each["sum"] for each in (await output_of(*command))["intervals"][1 : SECONDS + 1]]
    return 8e-6 * sum(each["bytes"] for each in seconds) / sum(each["seconds"] for each in seconds)


async def delays(relay):
    with contextlib.closing(FarEnd()) as far_end:
        address = await relay.open(far_end.address, rate=1e9, delay_ms=DELAY_MS)
        async with MeasuredStream(address, far_end, SendPattern(200, 0.001)) as stream:
            result = await stream.play(SECONDS)
    model = DELAY_MS + 200 * 8 / 1e6
    yield "Median delay less the model's, ms", result.median_delay_ms - model, (-0.25, 0.25)
    port = free_port()
    async with running("irtt", "server", "-i", 0, "-b", f"{HOST}:{port}"):
        _, relayed = await relay.open((HOST, port), rate=1e9, delay_ms=DELAY_MS)
        options = ["-Q", "-i", "1ms", "-l", 200, "-d", f"{SECONDS}s", "-o", "-"]
        stats = (await output_of("irtt", "client", *options, f"{HOST}:{relayed}"))["stats"]
    half = stats["rtt"]["median"] / 2e6
    yield "The same by irtt, as half the round trip", half - model, (-0.25, 0.25)


async def rates(relay):
    for mbps in RATES_MBPS:
        bps = mbps * 1e6
        links = {
            "best effort": {"rate": 5 * bps, "busy_ues": 4},
            "guaranteed": {"rate": 1e9, "busy_ues": 10**9, "treatment": Treatment("s", bps)},
        }
        for kind, link in links.items():
            for name, options in (("UDP", [*UDP, int(1.25 * bps)]), ("TCP", [])):
                async with iperf_server() as target:
                    _, port = await relay.open(target, delay_ms=1, **link)
                    error = 100 * (await iperf(port, *options) / mbps - 1)
                yield f"{name} at {mbps} Mbps, {kind}: error in %", error, (-3, 3)


async def unshaped(relay):
    for name, options, least in (("UDP", [*UDP, 0], 1), ("TCP", [], 0.5)):
        async with iperf_server() as target:
            _, port = await relay.open(target)
            before = cpu_seconds(relay.process.pid)
            ours = await iperf(port, *options)
            cpu = cpu_seconds(relay.process.pid) - before
        async with iperf_server() as (_, target), contextlib.AsyncExitStack() as socats:
            port = free_port()
            for listen, to in (
                (f"TCP-LISTEN:{port},fork,reuseaddr", f"TCP:{HOST}:{target}"),
                (f"UDP-LISTEN:{port},rcvbuf={2**22}", f"UDP:{HOST}:{target},rcvbuf={2**22}"),
            ):
                command = running("socat", f"{listen},bind={HOST}", to)
                socat = await socats.enter_async_context(command)
            theirs = await iperf(port, *options)
            their_cpu = cpu_seconds(socat.pid)
        yield f"Unshaped {name}, Mbps", ours, None
        yield f"socat's {name}, Mbps", theirs, None
        yield f"Unshaped {name} against socat", ours / theirs, (least, None)
        if name == "UDP":
            for whose, seconds, mbps in (("", cpu, ours), ("socat's ", their_cpu, theirs)):
                datagrams = mbps * (SECONDS + 1) / 8 / 1200
                yield f"{whose}CPU per datagram received, µs", seconds / datagrams, None


async def changes(_relay):
    """Through the control API, on a UE with a session in the cell that all relayed UEs are in."""
    costs = {}
    for count in (10, 1000):
        relays = {
            f"r{n}": {"ue": f"10.45.{n // 250}.{2 + n % 250}", "to": f"{HOST}:9"}
            for n in range(count)
        }
        hall = {"cells": {"hall": {"capacityDl": "1 Gbps"}}, "network": {"cell": "hall"}}
        settings = {"db": ":memory:", "limits": {"relays": count}, "relays": relays, **hall}
        sim = await Sim(SimpleNamespace(url=f"http://{HOST}:9", calls=[]), settings).start()
        try:
            await sim.create(evSubsc=None, suppFeat="0")
            times = []
            for mbps in range(100, 400):
                started = time.perf_counter()
                await sim.set_ue(capacityDl=f"{mbps} Mbps")
                times.append(time.perf_counter() - started)
        finally:
            await sim.stop()
        costs[count] = 1000 * statistics.median(times)
        yield f"A change to one UE among {count:,} relays, ms", costs[count], None
    yield "That among 1,000 against that among 10", costs[1000] / costs[10], (0, 1.5)


MEASURES = {"delays": delays, "rates": rates, "unshaped": unshaped, "changes": changes}


async def main(rounds, only):
    async with BareRelay() as relay:
        await report({name: partial(MEASURES[name], relay) for name in only or MEASURES}, rounds)


async def report(measures, rounds):
    """Each measure yields titles, values, and the least and the most that is wanted, or None."""
    samples, targets = defaultdict(list), {}
    for number in range(1, rounds + 1):
        for name, measure in measures.items():
            print(f"round {number} of {rounds}: {name}", file=sys.stderr)
            async for title, value, target in measure():
                samples[title].append(value)
                targets[title] = target
    print("| Measure | Target | Median (range) | Result |\n|---|---|---|---|")
    for title, values in samples.items():
        median, wanted, verdict = statistics.median(values), "", ""
        if targets[title]:
            low, high = targets[title]
            wanted = f"within {high}" if high else f"at least {low}"
            if high and low != -high:
                wanted = f"{low} to {high}" if low else f"at most {high}"
            verdict = "met" if low <= median <= (high or median) else "**missed**"
        spread = f"{min(values):,.2f} to {max(values):,.2f}"
        print(f"| {title} | {wanted} | {median:,.2f} ({spread}) | {verdict} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="make bench-relays ARGS=...")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=MEASURES)
    arguments = parser.parse_args()
    if missing := [tool for tool in ("iperf3", "irtt", "socat") if not shutil.which(tool)]:
        sys.exit(f"the benchmark needs {', '.join(missing)}")
    asyncio.run(main(arguments.rounds, arguments.only))
