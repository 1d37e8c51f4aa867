"""SIGKILL at random moments, while hosts carry packets and further commands attach.

TSCTSF_KILLS says how often; `make soak` sets 50. The victims take turns.
"""

import asyncio
import contextlib
import os
import random
import signal
from pathlib import Path

import aiohttp
import pytest

from tests.support.hosts import (
    OTHER_UE,
    SERVER,
    Hosts,
    eventually,
    free_port,
    has_ended,
    require_hosts,
    take,
)
from tests.support.process import Served
from tests.support.sim import UE
from tsctsf.traffic import sockets

KILLS = int(os.environ.get("TSCTSF_KILLS", 3))
VICTIMS = ("command", "relays' process", "simulator")


def descendants(pid):
    found = []
    for each in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):  # The thread has ended.
            found += map(int, each.read_text().split())
    return [*found, *(further for each in found for further in descendants(each))]


async def attached(served):
    async with aiohttp.request("GET", f"{served.url}/sim/v1/hosts") as answer:
        return [each["address"] for each in (await answer.json())["items"]]


async def devices_of(process):
    return Path(f"/proc/{process.pid}/net/dev").read_text()


async def kill_one(victim, served, port, seconds):
    async with Hosts(served.url) as hosts:
        # After a kill, this also shows that the addresses and the port can be had again.
        ue, server = await hosts.attach(f"--ue {UE} --publish {port}", f"--server {SERVER}")
        sender, receiver = ue.udp(), server.udp(5000)
        sender.sendto(b"through", (SERVER, 5000))
        assert await take(receiver) == [b"through"]
        relays_process, _ = children = descendants(served.process.pid)

        joining, new = [await hosts.start(f"--ue {each}", "sleep", 100) for each in (UE, OTHER_UE)]
        await asyncio.sleep(seconds)
        for _ in range(50):
            sender.sendto(bytes(1000), (SERVER, 5000))
        if victim == "command":
            for process in (ue.process, joining, new):
                process.kill()
            await eventually(lambda: attached(served), lambda left: left == [SERVER])
        else:
            os.kill(served.process.pid if victim == "simulator" else relays_process, signal.SIGKILL)
            # A command goes on, with no network.
            await eventually(lambda: devices_of(ue.process), lambda text: "tun0" not in text)
            with pytest.raises(OSError, match="Network is unreachable"):
                ue.udp().sendto(b"", (SERVER, 5000))

    if victim != "simulator":
        await eventually(lambda: attached(served), lambda left: not left)
    if victim != "command":
        for pid in children:
            await eventually(lambda pid=pid: has_ended(pid))
    else:
        await eventually(lambda: has_ended(children[1]))
    for each in sockets.listen("127.0.0.1", port):
        each.close()


@pytest.mark.timeout(120 + 20 * KILLS)
async def test_a_kill_leaves_no_host_process_device_or_port():
    require_hosts()
    chance, port = random.Random(KILLS), free_port()
    for first in range(0, KILLS, len(VICTIMS)):
        async with Served("--db", ":memory:") as served:
            for victim in VICTIMS[: KILLS - first]:
                # A command takes about this long to attach.
                await kill_one(victim, served, port, seconds=chance.uniform(0, 0.3))
        assert [line for line in served.log if "Traceback" in str(line)] == []
