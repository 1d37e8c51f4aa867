"""Every datagram is delivered, or is counted as dropped with its cause."""

import contextlib
import os
import signal
import socket
import sys
from collections import Counter
from random import Random

import pytest

from tests.support.traffic import Datagrams
from tsctsf.network.packets.config import Treatment

pytestmark = pytest.mark.asyncio(loop_scope="module")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs what only Linux tells")

LINKS = [
    {},
    {"delay_ms": 3},
    {"connected": False},
    {"rate": 0},
    {"rate": 1e6, "buffer": 0.01},
    {"packet_error_rate": 0.3},
    {"packet_error_rate": 1},
    {"held_until": 1e12, "rate": 1e6},
    {"treatment": Treatment("s", gbr=1e5, mbr=2e5)},
]


def accounted_for(counters):
    return counters.packets + sum(counters.dropped.values())


def drain(end):
    """The datagrams that are waiting, with their senders."""
    datagrams = []
    with contextlib.suppress(BlockingIOError):
        while True:
            datagrams.append(end.sock.recvfrom(65535))
    return datagrams


@contextlib.contextmanager
def stopped(relay):
    os.kill(relay.process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(relay.process.pid, signal.SIGCONT)


@pytest.mark.parametrize("seed", range(10))
async def test_the_books_balance(relay, seed):
    random, sent, received = Random(seed), Counter(), {"uplink": [], "downlink": []}
    with contextlib.ExitStack() as opened:
        target, stranger, *clients = [opened.enter_context(Datagrams()) for _ in range(6)]
        address = await relay.open(target.address, clients=3, idle=random.choice([0, 60]))
        for _ in range(40):
            sizes = random.choices([0, 1, 1200, 9000], k=random.randint(1, 4))
            payloads = [bytes(size) for size in sizes for _ in range(random.choice([1, 8]))]
            received["uplink"] += drain(target)
            received["downlink"] += [each for client in clients for each in drain(client)]
            if random.random() < 0.3:
                await relay.change(**random.choice(LINKS))
            elif received["uplink"] and random.random() < 0.5:
                _, port = random.choice(received["uplink"])
                random.choice([target, target, stranger]).send(port, *payloads)
                sent["downlink"] += len(payloads)
            else:
                random.choice(clients).send(address, *payloads)
                sent["uplink"] += len(payloads)
        await relay.change()
        await relay.until(lambda: all(accounted_for(relay.totals[k]) >= sent[k] for k in sent))
        received["uplink"] += drain(target)
        received["downlink"] += [each for client in clients for each in drain(client)]
    for way, datagrams in received.items():
        counters = relay.totals[way]
        assert accounted_for(counters) == sent[way]
        assert counters.packets == len(datagrams)
        assert counters.bytes == sum(len(payload) for payload, _ in datagrams)


async def test_strays_and_the_datagrams_of_one_client_too_many_have_their_causes(relay):
    with Datagrams() as first, Datagrams() as second, Datagrams() as target, Datagrams() as other:
        address = await relay.open(target.address, clients=1)
        first.send(address, b"?")
        await target.take(1)
        second.send(address, *[b"?"] * 40)
        other.send(target.sender, b"!", b"!")
        await relay.read()
    assert relay.totals["uplink"].dropped == {"clientLimit": 40}
    assert relay.totals["downlink"].dropped == {"otherSource": 2}


async def test_a_reply_to_a_forgotten_client_is_counted(relay):
    with Datagrams() as client, Datagrams() as target:
        client.send(await relay.open(target.address, idle=0), b"?")
        await target.take(1)
        await relay.until(lambda: relay.status.udp_clients == 0)
        target.send(target.sender, b"!", b"!")
        await relay.read()
    assert (relay.totals["downlink"].packets, relay.totals["downlink"].dropped) == (0, {"idle": 2})


@linux_only
async def test_what_the_target_refuses_is_not_delivered(relay):
    with Datagrams() as client:
        with Datagrams() as gone:
            address = await relay.open(gone.address)
        client.send(address, b"a", b"bb", *[b"ccc"] * 100)
        await relay.until(lambda: accounted_for(relay.totals["uplink"]) >= 102)
    uplink = relay.totals["uplink"]
    assert (uplink.packets, uplink.bytes, uplink.dropped) == (0, 0, {"targetDown": 102})


async def test_a_datagram_that_only_ipv6_can_carry_is_a_send_error(relay):
    with Datagrams("::1") as client, Datagrams() as target:
        client.send(await relay.open(target.address, "::1"), bytes(65520), b"next")
        assert await target.take(1) == [b"next"]
    await relay.read()
    assert (relay.totals["uplink"].packets, relay.totals["uplink"].dropped) == (1, {"sendError": 1})


@linux_only
@pytest.mark.parametrize("way", ["uplink", "downlink"])
async def test_an_overflow_of_the_kernels_buffer_is_counted_though_nothing_follows(relay, way):
    with Datagrams() as client, Datagrams() as target:
        address = await relay.open(target.address)
        client.send(address, b"?")
        await target.take(1)
        await relay.change(connected=False)
        sender, to = (client, address) if way == "uplink" else (target, target.sender)
        with stopped(relay):
            sender.send(to, *[bytes(60_000)] * 300)
        await relay.read()
    dropped = relay.totals[way].dropped
    if relay.portable:
        assert set(dropped) == {"disconnected"}
    else:
        assert set(dropped) == {"disconnected", "host"}
        assert sum(dropped.values()) == 300


@linux_only
async def test_no_datagram_of_an_outage_outlives_it_in_the_kernels_buffer(relay):
    with Datagrams() as client, Datagrams() as target:
        address = await relay.open(target.address, connected=False)
        with stopped(relay):
            client.send(address, *[b"stale"] * 5000)
        await relay.change()
        client.send(address, b"fresh")
        assert await target.take(1) == [b"fresh"]


def mark(sock, tos):
    if sock.family == socket.AF_INET6:
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, tos)
    else:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, tos)


@linux_only
@pytest.mark.parametrize(
    ("listening_on", "client_host", "target_host"),
    [("127.0.0.1", "127.0.0.1", "::1"), ("::1", "::1", "127.0.0.1"), ("::", "127.0.0.1", "::1")],
)
async def test_each_datagram_keeps_its_dscp(relay, listening_on, client_host, target_host):
    marks = [0xB8] * 30 + [0, 0x29, 0] + [0x88] * 30
    with Datagrams(client_host) as client, Datagrams(target_host) as target:
        _, port = await relay.open(target.address, listening_on, delay_ms=2)
        to = client_host, port
        for sender, receiver in ((client, target), (target, client)):
            for tos in marks:
                mark(sender.sock, tos)
                sender.send(to, b"same size")
            receiver.sock.settimeout(20)
            came = []
            for _ in marks:
                _, ancillary, _, to = receiver.sock.recvmsg(100, 200)
                (tos,) = (data for level, _, data in ancillary if level != socket.SOL_SOCKET)
                came.append(int.from_bytes(tos, sys.byteorder))
            assert came == ([0] * len(marks) if relay.portable else marks)


@linux_only
@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
async def test_a_tcp_client_keeps_the_dscp_that_it_connected_with(relay, host):
    save_syn, saved_syn = 27, 28
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket(family) as client:
        server.setsockopt(socket.IPPROTO_TCP, save_syn, 1)
        server.settimeout(20)
        mark(client, 0xB8)
        client.connect(await relay.open(server.getsockname(), host))
        with server.accept()[0] as far:
            ip_header = far.getsockopt(socket.IPPROTO_TCP, saved_syn, 200)
    assert ip_header[1] == (0 if relay.portable else 0xB8)
