"""What is refused before any namespace is made."""

import errno
import os
import socket
import sys

import pytest
from click.testing import CliRunner

from tests.support.hosts import SERVER, require_hosts
from tests.support.sim import UE
from tsctsf.base.errors import UserError
from tsctsf.cli import main
from tsctsf.traffic.hosts import attachment
from tsctsf.traffic.poller import Poller


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("", "needs either --ue ADDRESS or --server ADDRESS"),
        (f"--ue {UE} --server {SERVER}", "needs either"),
        ("--ue robot", "--ue robot is not an IPv4, IPv6 or MAC address"),
        ("--server 224.0.0.1", "must be the address of one host"),
        ("--ue fe80::2", "that can be routed"),
        ("--ue 01:00:5e:00:00:01", "the MAC address of one device"),
        (f"--ue {UE} --url 127.0.0.1:7777", "--url must be a URL"),
        (f"--ue {UE} --token=\x01", "a token must be printable"),
        (f"--ue {UE} --publish 0", "not in the range"),
        (f"--ue {UE}", "no simulator answers at"),
    ],
)
def test_bad_flags_are_named(flags, reason):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        result = CliRunner().invoke(main, ["exec", "--url", url, *flags.split(), "--", "true"])
    assert (result.exit_code, reason in result.output) == (2, True), result.output


async def test_the_simulator_refuses_a_second_role_a_loop_and_what_is_past_a_limit(start_sim):
    require_hosts()
    sim = await start_sim(limits={"hosts": 1})
    own_port, request = int(sim.url.rpartition(":")[2]), {"address": UE, "role": "ue"}
    await sim.control("POST", "/hosts", request)
    for changes, status, detail in (
        ({"role": "server"}, 409, "is attached as a UE already"),
        ({"address": SERVER}, 409, "the limit (limits.hosts)"),
        ({"address": "::1"}, 400, "not of the loopback"),
        ({"hostPorts": [80], "publish": [80]}, 409, "cannot be a host port and published too"),
        ({"hostPorts": [own_port]}, 409, "the simulator's own port"),
        ({"hostPorts": [*range(1, 41)], "publish": [*range(41, 81)]}, 409, "may have 64"),
    ):
        reply = await sim.control("POST", "/hosts", request | changes, status=status)
        assert detail in reply.body["detail"]
    # Asking alone attaches nothing.
    assert await sim.items("/hosts") == []


@pytest.mark.skipif(sys.platform != "linux", reason="hosts need Linux")
@pytest.mark.parametrize(
    ("other_user", "message", "answer"),
    [
        (True, b'{"host": "1"}', "refused"),
        (False, b'{"host": "1"}', "gone"),
        (False, b'{"files": [{}], "host": []}', "gone"),
        (False, b"[" * 9999, "gone"),
        (False, b"\xff", "gone"),
    ],
    ids=range(5),
)
def test_the_socket_turns_away_other_users_and_nonsense(monkeypatch, other_user, message, answer):
    from tsctsf.traffic.hosts.attach_socket import AttachSocket

    uid, poller = os.geteuid(), Poller()
    monkeypatch.setattr(os, "geteuid", lambda: uid + other_user)
    name = AttachSocket(poller, {}).name
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as caller:
        caller.connect(f"\0{name}")
        poller.poll(5)
        if not other_user:
            caller.send(message)
            poller.poll(5)
        assert attachment.receive(caller)[0]["answer"] == answer
    poller.close()


@pytest.mark.skipif(sys.platform != "linux", reason="hosts need Linux")
@pytest.mark.parametrize(
    ("step", "code", "remedy"),
    [
        ("id map", errno.EACCES, "kernel.apparmor_restrict_unprivileged_userns=0"),
        ("unshare", errno.EPERM, "seccomp"),
        ("tun", errno.ENOENT, "--device /dev/net/tun"),
    ],
)
def test_an_obstacle_comes_with_its_remedy(step, code, remedy):
    from tsctsf.traffic.hosts.namespace import explained

    with pytest.raises(UserError, match=f"{remedy}.*Relays need none"), explained(step, "no"):
        raise OSError(code, "")
