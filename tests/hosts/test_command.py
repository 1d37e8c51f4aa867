"""What a command keeps, what it can reach, and what is left when something is killed."""

import asyncio
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.hosts import (
    SERVER,
    Hosts,
    eventually,
    free_port,
    guarded,
    has_ended,
    host_when,
    read_until,
    require_hosts,
    take,
)
from tests.support.process import environment
from tests.support.sim import UE
from tests.support.traffic import Datagrams, serving


async def test_the_command_is_the_process_and_a_second_one_joins_its_host(sim, hosts, tmp_path):
    script = """
        echo $$ $(id -u) $PWD $LC_CTYPE $(ls /sys/class/net) $(readlink /proc/self/ns/net)
        grep SigIgn /proc/self/status
        read word; setsid sleep 100 > /dev/null 2>&1 < /dev/null & echo $word $!; exit 7
    """
    plain = {"PATH": os.environ["PATH"], "PYTHONPATH": os.pathsep.join(sys.path)}
    options = {"stdin": subprocess.PIPE, "cwd": tmp_path, "env": plain}
    both = [await hosts.start(f"--ue {UE}", "sh", "-c", script, **options) for _ in range(2)]
    said = [(await read_until(each, "net:")).split() for each in both]
    for process, words in zip(both, said, strict=True):
        assert words == [
            str(process.pid),
            str(os.geteuid()),
            str(tmp_path),
            "lo",
            "tun0",
            said[0][-1],
        ]
        ignored = int((await read_until(process, "SigIgn")).split()[1], 16)
        assert not ignored & (1 << signal.SIGPIPE - 1 | 1 << signal.SIGXFSZ - 1)
    assert (await sim.control("GET", f"/hosts/{UE}"))["pids"] == sorted(each.pid for each in both)

    both[0].terminate()
    assert await both[0].wait() == -signal.SIGTERM
    word, daemon = (await both[1].communicate(b"hello\n"))[0].split()
    try:
        assert (word, both[1].returncode) == (b"hello", 7)
        await host_when(sim, UE, lambda view: view["pids"] == [int(daemon)])
        relays_process = sim.app.relays.supervisor.process.pid
    finally:
        os.kill(int(daemon), signal.SIGKILL)
    await sim.journalled(f"host {UE} is gone")
    await sim.control("GET", f"/hosts/{UE}", status=404)
    await eventually(lambda: has_ended(relays_process))


async def test_only_the_named_ports_and_the_simulator_lead_in_and_out(sim, hosts):
    loop, published = asyncio.get_running_loop(), free_port()
    async with serving() as (named, accepted), serving() as (unnamed, _):
        ports = f"--host-port {named[1]} --publish {published}"
        ue, server = await hosts.attach(
            f"--ue {UE} {ports}", f"--server {SERVER} --host-port {named[1]}"
        )
        with pytest.raises(ConnectionRefusedError):
            await ue.connect(unnamed)
        with Datagrams(*named) as target:
            ue.udp().sendto(bytes(100), named)
            await target.take(1)
        await loop.sock_sendall(await ue.connect(named), b"over the link")
        assert await (await accepted.get())[0].read(99) == b"over the link"
        view = await sim.control("GET", f"/hosts/{UE}")
        assert (view["hostPorts"], view["published"]) == ([named[1]], [published])
        flows = [(each["protocol"], each["serverPort"], each["bytes"]) for each in view["flows"]]
        assert flows == [("udp", named[1], 100), ("tcp", named[1], 13)]

        # None of the rest takes the link.
        await sim.set_ue(connected=False)
        await loop.sock_sendall(await server.connect(named), b"directly")
        assert await (await accepted.get())[0].read(99) == b"directly"
    api = await ue.connect(("127.0.0.1", int(sim.url.rpartition(":")[2])))
    await loop.sock_sendall(api, b"GET /sim/v1/hosts HTTP/1.0\r\n\r\n")
    assert b" 200 " in (await take(api))[0]
    listener, inner = ue.listen(published), ue.udp(published)
    reader, writer = await asyncio.open_connection("127.0.0.1", published)
    with (await loop.sock_accept(listener))[0] as connection, Datagrams() as outer:
        connection.send(b"dashboard")
        assert await reader.read(99) == b"dashboard"
        outer.send(("127.0.0.1", published), b"in")
        assert await take(inner) == [b"in"]
    writer.close()
    assert (await sim.control("GET", f"/hosts/{UE}"))["uplink"]["bytes"] == 113


async def test_what_a_command_sends_just_before_its_end_arrives(sim, hosts):
    await sim.set_ue(capacityUl="8 Mbps", delayUlMs=10)
    (server,) = await hosts.attach(f"--server {SERVER}")
    listener, loop = server.listen(5000), asyncio.get_running_loop()
    code = f"import socket; socket.create_connection(('{SERVER}', 5000)).sendall(bytes(40_000))"
    assert await hosts.run(f"--ue {UE}", sys.executable, "-IS", "-c", code) == (0, "")
    with (await loop.sock_accept(listener))[0] as connection:
        size = 0
        while data := (await take(connection))[0]:
            size += len(data)
    assert size == 40_000


async def test_the_hosts_go_with_the_relays_process_and_can_be_attached_again(sim, hosts):
    published = free_port()
    (ue,) = await hosts.attach(f"--ue {UE} --publish {published}")
    pid = sim.app.relays.supervisor.process.pid
    (helper,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    os.kill(pid, signal.SIGKILL)
    await sim.journalled(f"host {UE} is gone with the relays' process")
    await eventually(lambda: has_ended(helper))
    assert await sim.items("/hosts") == []
    with pytest.raises(OSError, match="Network is unreachable"):
        ue.udp().sendto(b"", (SERVER, 9))
    assert await hosts.run(f"--server {UE} --publish {published}", "true") == (0, "")


async def test_a_command_that_cannot_be_attached_does_not_run_and_says_why(start_sim, tmp_path):
    require_hosts("unshare")
    sim = await start_sim()
    # The limit is that of a user namespace which the test has made.
    script = 'echo 0 > /proc/sys/user/max_user_namespaces && exec "$@"'
    no_namespaces = "unshare", "--map-root-user", "sh", "-c", script, "sh"
    async with Hosts(sim.url) as hosts, serving() as ((_, taken), _):
        cases = (
            (f"--ue {UE}", no_namespaces, "(ENOSPC, No space left on device): no more namespaces"),
            (f"--server {SERVER} --publish {taken}", (), f"--publish {taken} cannot be listened"),
        )
        runs = (
            hosts.run(where, "touch", tmp_path / "ran", outer=outer) for where, outer, _ in cases
        )
        for (status, output), (*_, words) in zip(await asyncio.gather(*runs), cases, strict=True):
            assert (status, words in output) == (2, True), output
        assert not (tmp_path / "ran").exists()
        await eventually(lambda: sim.items("/hosts"), lambda _: not sim.app.relays.hosts.records)
        assert await sim.summaries("decision") == []


def test_the_python_api_gives_the_prefix(tsctsf):
    require_hosts()
    command = [*tsctsf.on_ue(UE), *guarded("sh", "-c", "echo inside; read word")]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": environment()}
    with subprocess.Popen(command, **options) as process:
        assert process.stdout.readline() == b"inside\n"
        assert tsctsf.host(UE)["pids"] == [process.pid]
    missing = subprocess.run([*tsctsf.on_server(UE), "/no/such"], capture_output=True, text=True)
    assert (missing.returncode, missing.stderr) == (
        127,
        "tsctsf: /no/such: No such file or directory\n",
    )
    assert tsctsf.on_server(SERVER, host_ports=[1], publish=[2])[-5:] == [
        *("--host-port", "1", "--publish", "2", "--")
    ]
    with pytest.raises(ValueError, match="not of the loopback"):
        tsctsf.on_ue("127.0.0.1")
