"""Commands and sockets on the simulated network. Nothing runs before its namespace is checked."""

import asyncio
import contextlib
import functools
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.process import COMMAND, environment
from tsctsf.traffic import sockets

SERVER, OTHER_UE = "192.0.2.10", "10.45.0.3"
UE6, SERVER6 = "2001:db8::2", "2001:db8:1::10"

_GUARD = 'ns=$(readlink /proc/self/ns/net) && [ "$ns" != "$0" ] && exec "$@"; exit 99'
_CAN_ATTACH = """
from tsctsf.traffic.hosts import device, namespace
try:
    namespace.create()
    device.make_device("10.45.0.2")
except Exception as error:
    raise SystemExit(str(error))
"""
# Hands out sockets of its namespace, so that the test itself can use them.
_SOCKET_MAKER = """
import socket
channel = socket.socket(fileno=0)
channel.send(b"!")
while request := channel.recv(99):
    with socket.socket(*map(int, request.split())) as made:
        socket.send_fds(channel, [b"!"], [made.fileno()])
"""


@functools.cache
def _obstacle():
    if sys.platform != "linux":
        return "hosts need Linux"
    done = subprocess.run([sys.executable, "-c", _CAN_ATTACH], capture_output=True, text=True)
    return done.stderr if done.returncode else None


def require_hosts(*programs):
    if obstacle := _obstacle():
        pytest.skip(obstacle)
    if missing := [each for each in programs if not which(each)]:
        pytest.skip(f"needs {', '.join(missing)}")


def which(program):
    return shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin")


def guarded(*command):
    """It ends with 99, and runs nothing, in the test's own network namespace."""
    return ["sh", "-c", _GUARD, str(Path("/proc/self/ns/net").readlink()), *map(str, command)]


class Hosts:
    """Starts commands on a simulator, and ends them."""

    def __init__(self, url):
        self.url = url
        self._processes = []
        self._sockets = contextlib.ExitStack()

    async def __aenter__(self):
        return self

    async def __aexit__(self, *exception):
        self._sockets.close()
        for process in self._processes:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    def prefix(self, where):
        """`where` is the flags, such as "--ue 10.45.0.2"."""
        return [*COMMAND, "exec", "--url", self.url, *where.split(), "--"]

    async def start(self, where, *command, outer=(), **options):
        usual = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "env": environment()}
        process = await asyncio.create_subprocess_exec(
            *outer,
            *self.prefix(where),
            *guarded(*command),
            stderr=subprocess.STDOUT,
            **usual | options,
        )
        self._processes.append(process)
        return process

    async def run(self, where, *command, **options):
        """Returns its status and its output."""
        process = await self.start(where, *command, **options)
        output, _ = await process.communicate()
        return process.returncode, output.decode()

    async def attach(self, *places):
        """A host for each, at once."""
        return await asyncio.gather(*map(self._attach, places))

    async def _attach(self, where):
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._sockets.enter_context(ours)
        with theirs:
            process = await self.start(
                where, sys.executable, "-IS", "-c", _SOCKET_MAKER, stdin=theirs
            )
        assert await asyncio.to_thread(ours.recv, 1), await process.stdout.read()
        return Inside(process, ours, self._sockets)


class Inside:
    def __init__(self, process, channel, opened):
        self.process = process
        self._channel = channel
        self._sockets = opened

    def make(self, family=socket.AF_INET, kind=socket.SOCK_DGRAM, protocol=0):
        self._channel.send(b"%d %d %d" % (family, kind, protocol))
        (made,) = socket.recv_fds(self._channel, 1, 1)[1]
        sock = self._sockets.enter_context(socket.socket(fileno=made))
        sock.setblocking(False)
        return sock

    def udp(self, port=0, family=socket.AF_INET):
        sock = self.make(family)
        sock.bind(("", port))
        return sock

    def raw(self, device, eth_type=0):
        """Sends anything on the device, and receives the frames of this type."""
        sock = self.make(socket.AF_PACKET, socket.SOCK_RAW)
        sock.bind((device, eth_type))
        return sock

    async def connect(self, address):
        sock = self.make(kind=socket.SOCK_STREAM)
        await asyncio.get_running_loop().sock_connect(sock, address)
        return sock

    def listen(self, port):
        sock = self.make(kind=socket.SOCK_STREAM)
        sock.bind(("", port))
        sock.listen()
        return sock


def free_port():
    udp, tcp = sockets.listen("127.0.0.1", 0)
    with udp, tcp:
        return tcp.getsockname()[1]


async def has_ended(pid):
    """A process that its new parent has not reaped counts too."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


async def take(sock, count=1):
    async with asyncio.timeout(20):
        return [await asyncio.get_running_loop().sock_recv(sock, 2**16) for _ in range(count)]


async def read_until(process, text):
    """Returns the line that holds it."""
    async with asyncio.timeout(30):
        while text not in (line := (await process.stdout.readline()).decode()):
            assert line, f"it ended without printing {text}"
    return line


async def eventually(read, condition=bool):
    async with asyncio.timeout(20):
        while not condition(value := await read()):
            await asyncio.sleep(0.005)
    return value


async def host_when(sim, address, condition):
    return await eventually(lambda: sim.control("GET", f"/hosts/{address}"), condition)
