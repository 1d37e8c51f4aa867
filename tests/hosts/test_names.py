"""Host names: `exec --name`."""

import asyncio
import hashlib
import random
import subprocess
import sys
from pathlib import Path

import pytest
import trustme

from tests.support.hosts import SERVER, SERVER6, UE6, guarded, read_until, require_hosts
from tests.support.scenarios import load
from tests.support.sim import UE
from tsctsf import Simulator
from tsctsf.network.packets.dns import answer_packet
from tsctsf.network.packets.headers import HeaderParser
from tsctsf.scenario.runner import Venue, run_scenario

NAME = "plc.factory.test"
RESOLVER = """
import socket, sys
print("ready", flush=True)
for name in sys.stdin:
    try:
        print(socket.getaddrinfo(name.strip(), 1)[0][4][0], flush=True)
    except socket.gaierror as error:
        print("unknown" if error.errno == socket.EAI_NONAME else error, flush=True)
"""
HTTPS_SERVER = """
const pem = require("fs").readFileSync(process.argv[1]);
require("https").createServer({ key: pem, cert: pem }, (request, answer) => {
  answer.end(`hello ${request.socket.remoteAddress}`);
}).listen(443, "0.0.0.0", () => console.log("ready"));
"""
NODE_CLIENT = f"""
fetch("https://{NAME}/").then((answer) => answer.text()).then(console.log)
  .then(() => require("dns").promises.resolve4("{NAME}")).then((found) => console.log(found[0]));
"""


async def resolver_on(hosts, where):
    process = await hosts.start(where, sys.executable, "-IS", "-c", RESOLVER, stdin=subprocess.PIPE)
    await read_until(process, "ready")

    async def resolve(name):
        process.stdin.write(f"{name}\n".encode())
        return (await process.stdout.readline()).decode().strip()

    return resolve


def machines_files():
    files = (Path("/etc", name) for name in ("hosts", "resolv.conf", "nsswitch.conf"))
    return [hashlib.sha256(each.read_bytes()).digest() for each in files if each.exists()]


@pytest.mark.parametrize(("ue", "server"), [(UE, SERVER), (UE6, SERVER6)])
async def test_a_name_lasts_as_long_as_its_host_for_hosts_that_started_earlier(
    hosts, sim, ue, server
):
    before = machines_files()
    resolve = await resolver_on(hosts, f"--ue {ue}")
    assert (await resolve(NAME), await resolve("example.com")) == ("unknown", "unknown")
    (plc,) = await hosts.attach(f"--server {server} --name {NAME} --name PLC")
    # Names need no link.
    await sim.set_ue(ue, connected=False)
    assert [await resolve(each) for each in (NAME.upper(), "plc", f"{NAME}.")] == [server] * 3
    assert await resolve("localhost") in ("127.0.0.1", "::1")
    assert (await sim.control("GET", f"/hosts/{server}"))["names"] == ["plc", NAME]
    assert (await sim.control("GET", f"/hosts/{ue}"))["flows"] == []
    plc.udp(53)
    plc.process.kill()
    await sim.journalled(f"host {server} is gone")
    assert (await resolve(NAME), machines_files()) == ("unknown", before)


async def test_a_name_in_use_is_refused_but_not_to_its_own_host(hosts):
    await hosts.attach(f"--server {SERVER} --name {NAME}")
    status, output = await hosts.run(f"--ue {UE} --name {NAME.upper()}", "echo", "ran")
    assert (status, f"belongs to the host {SERVER}" in output) == (2, True)
    assert await hosts.run(f"--server {SERVER} --name {NAME}", "echo", "ran") == (0, "ran\n")


@pytest.mark.parametrize(
    "flags",
    [
        f"--ue {UE} --name {name}"
        for name in ("a..b", "10.0.0.1", "localhost", "b\u00fcro", "a-", "a" * 64)
    ]
    + ["--ue 02-00-00-00-00-01 --name plc"],
)
def test_a_bad_name(flags):
    from click.testing import CliRunner

    from tsctsf.cli import main

    result = CliRunner().invoke(
        main, ["exec", "--url", "http://127.0.0.1:1", *flags.split(), "--", "true"]
    )
    assert "the name" in result.output + str(result.exception)


async def test_curl_over_https_and_node(hosts, tmp_path):
    require_hosts("curl", "node")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert(NAME).private_key_and_cert_chain_pem.write_to_path(
        pem := tmp_path / "plc.pem"
    )
    server = await hosts.start(f"--server {SERVER} --name {NAME}", "node", "-e", HTTPS_SERVER, pem)
    await read_until(server, "ready")
    curl = ("curl", "-sS", "--noproxy", "*", "--cacert", ca)
    assert await asyncio.gather(
        hosts.run(f"--ue {UE}", *curl, f"https://{NAME}/"),
        hosts.run(f"--ue {UE}", "env", f"NODE_EXTRA_CA_CERTS={ca}", "node", "-e", NODE_CLIENT),
    ) == [(0, f"hello {UE}"), (0, f"hello {UE}\n{SERVER}\n")]
    assert (await hosts.run(f"--ue {UE}", *curl, "https://other.factory.test/"))[0] == 6


async def test_in_a_scenario(tmp_path):
    require_hosts("getent")
    (path := tmp_path / "names.yaml").write_text(
        f"""steps:
  - exec: {{server: {SERVER}, names: [{NAME}], command: [sleep, infinity], as: plc}}
  - exec: {{ue: {UE}, command: [getent, hosts, {NAME}], expect: {{contains: {SERVER}}}}}
"""
    )
    assert (await run_scenario(load(path), Venue(allow_exec=True))).verdict == "passed"


def test_in_python():
    require_hosts("getent")
    with Simulator() as simulator:
        command = [*simulator.on_ue(UE, names=["arm"]), *guarded("getent", "hosts", "arm")]
        assert subprocess.check_output(command, text=True).split() == [UE, "arm"]
        with pytest.raises(ValueError, match="must be a host name"):
            simulator.on_server(SERVER, names=["a b"])


def test_any_bytes_get_a_sound_answer_or_none():
    choose, answered = random.Random(1), 0
    head = bytes.fromhex("4500000000000000401100000a2d0002a9fe0035c000003500000000")
    query = bytes.fromhex("123401000001000000000000") + b"\3plc\0\0\1\0\1"
    for _ in range(3000):
        broken = bytearray(query[: choose.randint(0, 2 * len(query))])
        for _ in range(choose.randint(0, 2) if broken else 0):
            broken[choose.randrange(len(broken))] = choose.randrange(256)
        if answer := answer_packet(head + broken, {b"plc": bytes(4)}):
            answered += 1
            assert HeaderParser(ethernet=False).runs([answer])[0][0][4] == bytes.fromhex("0035c000")
    assert answered > 500
