"""What TCP delivers across an outage, by the kernel's own TCP and through a relay."""

import asyncio
import contextlib
import ctypes
import socket
import struct
import sys
import time

import pytest

from tsctsf.network.packets.config import Treatment
from tsctsf.traffic import sockets

pytestmark = pytest.mark.asyncio(loop_scope="module")

COMMAND = b"write 99"
OUTAGES = {
    "disconnected": {"connected": False},
    "no capacity": {"rate": 0},
    "all is lost": {"packet_error_rate": 1},
    "an MBR of 0": {"treatment": Treatment("s", mbr=0)},
    "no air time is left": {"left": 0},
}
# When the client connects, what it does after writing in the outage, and what the target reads.
CASES = [
    ("before", "waits", COMMAND),
    ("before", "half-closes", COMMAND),
    ("before", "closes", COMMAND),
    ("before", "resets", b""),
    ("during", "waits", COMMAND),
    ("during", "closes", None),
    ("during", "resets", None),
]


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as sock:
        sock.settimeout(20)
        yield sock


def accept(server):
    sock, _ = server.accept()
    sock.settimeout(20)
    return sock


def leave(sock, how):
    if how == "half-closes":
        sock.shutdown(socket.SHUT_WR)
    elif how != "waits":
        sockets.reset_on_close(sock, reset=how == "resets")
        sock.close()


def read_command(sock):
    try:
        return sock.recv(100)
    except ConnectionResetError:
        return b""


def first_command(server, address):
    """Of the first connection that comes; None if that is one made only now."""
    with socket.create_connection(address) as later:
        later.sendall(b"later")
        with accept(server) as sock:
            command = read_command(sock)
    return None if command == b"later" else command


@contextlib.contextmanager
def deaf(sock):
    """A socket filter drops all that comes to it. The program is the one instruction `ret #0`."""
    attach, detach = 26, 27
    program = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))
    sock.setsockopt(socket.SOL_SOCKET, attach, struct.pack("HP", 1, ctypes.addressof(program)))
    yield
    sock.setsockopt(socket.SOL_SOCKET, detach, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="needs socket filters")
@pytest.mark.parametrize(("opened", "how", "expected"), CASES)
async def test_the_cases_are_what_the_kernel_does(server, opened, how, expected):
    with socket.socket() as client:
        if opened == "before":
            client.connect(server.getsockname())
            with accept(server) as far:
                with deaf(far):
                    client.sendall(COMMAND)
                    leave(client, how)
                if how == "resets":
                    far.sendall(b"?")  # The reset was lost too. This gets another.
                assert read_command(far) == expected
            return
        with deaf(server):
            client.setblocking(False)
            client.connect_ex(server.getsockname())
            leave(client, how)
        if how == "waits":
            client.settimeout(20)
            client.sendall(COMMAND)
        assert first_command(server, server.getsockname()) == expected


@pytest.mark.parametrize("outage", OUTAGES)
@pytest.mark.parametrize(("opened", "how", "expected"), CASES)
async def test_a_relay_delivers_the_same(relay, server, outage, opened, how, expected):
    address = await relay.open(server.getsockname())
    with socket.socket() as client, contextlib.ExitStack() as opened_sockets:
        if opened == "before":
            client.connect(address)
            far = opened_sockets.enter_context(accept(server))
        await relay.change(**OUTAGES[outage])
        if opened == "during":
            client.connect(address)
        client.sendall(COMMAND)
        leave(client, how)
        await relay.read()
        await relay.read()
        assert relay.totals["uplink"].bytes == 0
        await relay.change()
        came = read_command(far) if opened == "before" else first_command(server, address)
        await relay.read()
    assert came == expected
    assert relay.resets == ({} if expected else {"outage": 1})


@pytest.mark.parametrize("sends", ["uplink", "downlink"])
@pytest.mark.parametrize("down", ["uplink", "downlink"])
@pytest.mark.parametrize("size", [0, 8, 100_000])
async def test_a_handshake_needs_both_directions(relay, server, sends, down, size):
    address = await relay.open(server.getsockname(), sends=sends, down=down)
    with socket.create_connection(address, 20) as client:
        client.sendall(bytes(size))
    await relay.change()
    assert first_command(server, address) is None


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("then_closes", [False, True])
async def test_a_half_close_is_told_from_a_close_where_the_kernel_says(
    relay, server, host, then_closes
):
    address = await relay.open(server.getsockname(), host, connected=False)
    with socket.create_connection(address) as client:
        client.sendall(COMMAND)
        client.shutdown(socket.SHUT_WR)
        await relay.read()
        if then_closes:
            client.close()
        await relay.change()
        assert first_command(server, address) == (
            None if then_closes or relay.portable else COMMAND
        )


async def test_a_close_is_seen_behind_more_bytes_than_the_relay_takes(relay, server):
    address = await relay.open(server.getsockname(), connected=False)
    with socket.create_connection(address) as client:
        client.setblocking(False)
        assert client.send(bytes(100_000 if relay.portable else 5_000_000)) >= 50_000
        for _ in range(0 if relay.portable else 10):
            await relay.read()
            with contextlib.suppress(BlockingIOError):
                client.send(bytes(5_000_000))
    await relay.change()
    assert first_command(server, address) is None


async def test_a_target_that_resets_loses_its_bytes_too(relay, server):
    with socket.create_connection(await relay.open(server.getsockname()), 20) as client:
        far = accept(server)
        await relay.change(connected=False)
        far.sendall(bytes(30_000))
        leave(far, "resets")
        await relay.change()
        with pytest.raises(ConnectionResetError):
            client.recv(1)


async def test_without_acknowledgements_one_window_passes(relay, server):
    address = await relay.open(server.getsockname())
    with socket.create_connection(address) as client, accept(server) as far:
        await relay.change(down="downlink")
        client.sendall(bytes(50_000))
        await relay.until(lambda: relay.totals["uplink"].bytes >= 14_600)
        await relay.read()
        assert relay.totals["uplink"].bytes == 14_600
        await relay.change()
        client.close()
        assert far.makefile("rb").read() == bytes(50_000)


async def test_a_handover_gap_only_delays(relay, server):
    address = await relay.open(server.getsockname(), held_until=time.perf_counter() + 0.05)
    with socket.create_connection(address) as client:
        client.sendall(COMMAND)
    assert first_command(server, address) == COMMAND


@pytest.mark.parametrize("stall", [{"connected": False}, {"held_until": 1e12}])
@pytest.mark.parametrize(
    ("timeout", "how", "survives"),
    [
        ("handshake", "waits", False),
        ("open_socket", "waits", False),
        ("closed_socket", "closes", False),
        ("closed_socket", "waits", True),
        ("open_socket", "is silent", True),
    ],
)
async def test_a_sender_retries_for_only_so_long(relay, server, stall, timeout, how, survives):
    address = await relay.open(server.getsockname(), timeouts={timeout: 0})
    with socket.socket() as client, contextlib.ExitStack() as opened_sockets:
        if timeout != "handshake":
            client.connect(address)
            far = opened_sockets.enter_context(accept(server))
        await relay.change(**stall)
        if timeout == "handshake":
            client.connect(address)
        if how != "is silent":
            client.sendall(COMMAND)
            leave(client, how)
        for _ in range(2):  # Each change looks at the timers: one starts them, the next sees them.
            await relay.change(**stall)
        await relay.change()
        await relay.read()
        assert relay.resets == ({} if survives else {"timeout": 1})
        if how == "is silent":
            client.sendall(COMMAND)
        if timeout == "handshake":
            assert first_command(server, address) is None
        else:
            assert read_command(far) == (COMMAND if survives else b"")


async def test_bytes_for_a_target_that_is_down_are_not_counted_as_delivered(relay, server):
    address = await relay.open(server.getsockname(), connected=False)
    server.close()
    with socket.create_connection(address, 20) as client:
        client.sendall(COMMAND)
        await relay.change(delay_ms=1)
        with pytest.raises(ConnectionResetError):
            client.recv(1)
    await relay.read()
    assert (relay.totals["uplink"].bytes, relay.resets) == (0, {"targetDown": 1})


@pytest.mark.parametrize("why", ["a slow link", "an outage", "a receiver that does not read"])
async def test_time_is_held_back_only_while_bytes_wait_and_once_for_all_senders(relay, server, why):
    link = {"a slow link": {"rate": 1000}, "an outage": {"connected": False}}.get(why, {})
    address = await relay.open(server.getsockname())
    with contextlib.ExitStack() as opened:
        clients = [opened.enter_context(socket.create_connection(address)) for _ in range(3)]
        for _ in clients:
            opened.enter_context(accept(server))
        await relay.change(**link)
        clients[0].sendall(bytes(1400))  # The link takes this, and then has no room.
        await relay.read()
        await relay.read()
        uplink = relay.totals["uplink"]
        assert uplink.held_back_seconds == 0

        started = time.perf_counter()
        async with asyncio.timeout(20):
            while uplink.held_back_seconds < 0.05:
                for client in clients:
                    with contextlib.suppress(BlockingIOError):
                        client.send(bytes(2**20), socket.MSG_DONTWAIT)
                await relay.read()
        assert uplink.held_back_seconds <= time.perf_counter() - started
        assert relay.totals["downlink"].held_back_seconds == 0
