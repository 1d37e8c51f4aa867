"""Real sockets through the real process. Nothing here asserts a time."""

import asyncio
import contextlib
import random
import socket
import sys

import pytest

from tests.support.relay_process import BareRelay
from tests.support.traffic import Datagrams, serving
from tsctsf.network.packets.config import Treatment
from tsctsf.traffic import sockets
from tsctsf.traffic.stream import FarEnd, MeasuredStream, SendPattern

pytestmark = pytest.mark.asyncio(loop_scope="module")


def assert_is_reset(address):
    with pytest.raises(ConnectionResetError), socket.create_connection(address, 20) as sock:
        sock.recv(1)


def reset(writer):
    sockets.reset_on_close(writer.get_extra_info("socket"))
    writer.transport.abort()


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
async def test_datagrams_of_any_size_come_whole_and_in_order(relay, host):
    sizes = [0, 1, *[1200] * 100, 700, 0, 0, 65000, 65000, *[9] * 100]
    payloads = [random.randbytes(size) for size in sizes]
    with Datagrams(host) as client, Datagrams(host) as target:
        address = await relay.open(target.address, host, delay_ms=2)
        client.send(address, *payloads)
        assert await target.take(len(payloads)) == payloads
        target.send(target.sender, *payloads)
        assert await client.take(len(payloads)) == payloads
    await relay.read()
    for counters in relay.totals.values():
        assert (counters.packets, counters.bytes) == (len(sizes), sum(sizes))


async def test_each_udp_client_gets_its_own_replies_up_to_the_limit(relay):
    with contextlib.ExitStack() as opened:
        target, *clients, extra = [opened.enter_context(Datagrams()) for _ in range(52)]
        address = await relay.open(target.address, clients=50)
        for number, client in enumerate([*clients, extra]):
            client.send(address, b"%d" % number)
        for _ in clients:
            (question,) = await target.take(1)
            target.send(target.sender, question + b"!")
        for number, client in enumerate(clients):
            assert await client.take(1) == [b"%d!" % number]
    await relay.until(lambda: relay.problems)
    assert relay.problems == {
        "a client was refused: it has 50 UDP clients (limits.relayClients)": 1
    }


async def test_an_idle_udp_client_is_forgotten(relay):
    with Datagrams() as first, Datagrams() as second, Datagrams() as target:
        address = await relay.open(target.address, clients=1, idle=0.02)
        first.send(address, b"one")
        await target.take(1)
        await relay.until(lambda: relay.status.udp_clients == 0)
        second.send(address, b"two")
        assert await target.take(1) == [b"two"]


async def test_a_target_that_is_down_is_reported_and_may_come_up(relay):
    with contextlib.closing(FarEnd()) as gone:
        address = await relay.open(gone.address)
    assert_is_reset(address)
    with Datagrams() as client:
        client.send(address, b"anyone?")
        await relay.until(lambda: len(relay.problems) == 2)
        assert set(relay.problems) == {
            f"the target cannot be reached over {protocol}: Connection refused"
            for protocol in ("UDP", "TCP")
        }
        with Datagrams(port=gone.address[1]) as target:
            client.send(address, b"now?")
            assert await target.take(1) == [b"now?"]
    assert relay.status.tcp_connections == 0
    assert relay.resets == {"targetDown": 1}


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
async def test_tcp_is_whole_through_changes_and_answers_after_a_half_close(relay, host):
    data = random.randbytes(2_000_000)
    async with serving(host) as (target, accepted):
        address = await relay.open(target, host, rate=1e6, packet_error_rate=0.5)
        reader, writer = await asyncio.open_connection(*address)
        writer.write(data)
        writer.write_eof()
        far_reader, far_writer = await accepted.get()
        received = await far_reader.readexactly(1000)
        await relay.change(rate=1e9, delay_ms=5, treatment=Treatment("s", 1e8, mbr=5e8))
        received += await far_reader.readexactly(300_000)
        await relay.change(connected=False)
        await relay.change()
        assert received + await far_reader.read() == data
        far_writer.write(data[::-1])
        far_writer.close()
        assert await reader.read() == data[::-1]
        writer.close()
    await relay.until(lambda: relay.status.tcp_connections == 0)
    assert [each.bytes for each in relay.totals.values()] == [len(data)] * 2


@pytest.mark.parametrize("who", ["client", "target", "both", "the target, by having closed"])
async def test_a_reset_passes_through(relay, who):
    async with serving() as (target, accepted):
        near = await asyncio.open_connection(*await relay.open(target, delay_ms=5))
        far = await accepted.get()
        (_, resetting), (reader, writer) = (near, far) if who == "client" else (far, near)
        resetting.write(b"last words")
        assert await reader.readexactly(10) == b"last words"
        if who == "both":
            reset(resetting)
            reset(writer)
        elif who in ("client", "target"):
            reset(resetting)
            with pytest.raises(ConnectionResetError):
                await reader.read()
        else:
            resetting.close()
            assert await reader.read() == b""
            writer.write(bytes(20_000_000))
            with pytest.raises(ConnectionError):
                await writer.drain()
        await relay.until(lambda: relay.status.tcp_connections == 0)
        writer.close()


async def send_until_held_back(relay, sock):
    sock.setblocking(False)
    sent = stalls = 0
    while stalls < 20 and sent < 100_000_000:
        try:
            sent, stalls = sent + sock.send(bytes(2**20)), 0
        except BlockingIOError:
            stalls += 1
            await relay.read()
    return sent


async def test_a_target_that_does_not_read_holds_the_sender_back(relay):
    async with serving() as (target, accepted):
        with socket.create_connection(await relay.open(target)) as sock:
            reader, _ = await accepted.get()
            sent = await send_until_held_back(relay, sock)
            assert sent < 20_000_000
            assert len(await reader.readexactly(sent)) == sent


async def test_a_reset_reaches_a_peer_that_will_not_read_until_it_has_written(relay):
    with socket.create_server(("127.0.0.1", 0)) as server:
        near = socket.create_connection(await relay.open(server.getsockname()))
        with near, server.accept()[0] as far:
            for sock in (near, far):
                await send_until_held_back(relay, sock)
            near.close()
            await relay.until(lambda: relay.status.tcp_connections == 0)
            with pytest.raises(ConnectionError):
                far.sendall(bytes(20_000_000))


async def test_a_stream_that_is_cut_short_by_the_end_of_the_process_does_not_look_whole():
    async with serving() as (target, accepted):
        async with BareRelay() as relay:
            near_reader, writer = await asyncio.open_connection(*await relay.open(target))
            writer.write(b"?")
            far_reader, _ = await accepted.get()
            await far_reader.readexactly(1)
        for reader in (near_reader, far_reader):
            with pytest.raises(ConnectionResetError):
                await reader.read()


async def test_a_connection_past_the_limit_is_reset(relay):
    async with serving() as (target, accepted):
        address = await relay.open(target, clients=1)
        with socket.create_connection(address):
            await accepted.get()
            assert_is_reset(address)
    await relay.read()
    assert "it has 1 TCP connections (limits.relayClients)" in next(iter(relay.problems))
    assert relay.resets == {"clientLimit": 1}


@pytest.mark.skipif(sys.platform != "linux", reason="needs all of 127.0.0.0/8")
@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
async def test_on_every_address_a_reply_comes_from_the_one_that_was_asked(relay, host):
    asked = "127.0.0.1" if relay.portable else "127.0.0.9"
    with Datagrams() as client, Datagrams() as target:
        _, port = await relay.open(target.address, host)
        client.send((asked, port), b"?")
        await target.take(1)
        target.send(target.sender, *[b"!"] * 40)
        await client.take(40)
        assert client.sender == (asked, port)


@pytest.mark.parametrize("protocol", ["udp", "tcp"])
@pytest.mark.parametrize("from_client", [True, False])
async def test_the_built_in_stream_counts_what_the_relay_counts(relay, protocol, from_client):
    with contextlib.closing(FarEnd()) as far_end:
        address = await relay.open(far_end.address, delay_ms=3)
        options = {"protocol": protocol, "from_client": from_client}
        async with MeasuredStream(
            address, far_end, SendPattern(100, 0.005, 3), **options
        ) as stream:
            result = await stream.play(0.03)
    await relay.read()
    assert result.sent == result.received > 0
    assert result.loss == 0
    assert relay.totals["uplink" if from_client else "downlink"].bytes == 100 * result.sent
