"""A program behaves under exec as it does outside."""

import asyncio
import socket

import pytest

from tests.support.hosts import SERVER, free_port


async def test_a_script_with_no_first_line_is_run_by_the_shell(hosts, tmp_path):
    script = tmp_path / "plain"
    script.write_text('echo "got $1"\n')
    script.chmod(0o755)
    words = [*hosts.prefix(f"--server {SERVER}"), str(script), "a b"]
    process = await asyncio.create_subprocess_exec(*words, stdout=asyncio.subprocess.PIPE)
    assert ((await process.communicate())[0], process.returncode) == (b"got a b\n", 0)


@pytest.mark.parametrize("address", ["::1", "::", SERVER, "127.0.0.2"])
async def test_a_published_port_reaches_a_server_wherever_it_listens(hosts, address):
    port, family = free_port(), socket.AF_INET6 if ":" in address else socket.AF_INET
    (inside,) = await hosts.attach(f"--server {SERVER} --publish {port}")
    listener, datagrams = (
        inside.make(family, kind) for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM)
    )
    for each in (listener, datagrams):
        if family == socket.AF_INET6:
            each.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        each.bind((address, port))
    listener.listen()
    loop = asyncio.get_running_loop()
    with (
        socket.create_connection(("127.0.0.1", port)) as client,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        client.send(b"tcp")
        sender.sendto(b"udp", ("127.0.0.1", port))
        async with asyncio.timeout(20):
            with (await loop.sock_accept(listener))[0] as accepted:
                assert await loop.sock_recv(accepted, 9) == b"tcp"
            assert await loop.sock_recv(datagrams, 9) == b"udp"


async def test_a_host_port_reaches_a_server_that_listens_on_ipv6_alone(hosts):
    with socket.create_server(("::1", free_port()), family=socket.AF_INET6) as listener:
        listener.setblocking(False)
        port = listener.getsockname()[1]
        (inside,) = await hosts.attach(f"--server {SERVER} --host-port {port}")
        await inside.connect(("127.0.0.1", port))
        async with asyncio.timeout(20):
            with (await asyncio.get_running_loop().sock_accept(listener))[0] as accepted:
                assert accepted.getsockname()[0] == "::1"
