"""The capture, as tshark reads it."""

import asyncio
import json
import os
import shutil
import subprocess

import pytest

from tests.support import camara
from tests.support.hosts import SERVER, Hosts, require_hosts, take
from tests.support.process import run
from tests.support.scenarios import OPENING, write
from tests.support.sim import SESSIONS, UE
from tsctsf.base.errors import UserError
from tsctsf.capture import file

pytestmark = pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")

FIELDS = ("frame.protocols", "frame.comment", "_ws.col.Info", "_ws.expert.message", "ip.src")
OPTIONS = [f"-o{each}.check_checksum:true" for each in ("ip", "udp", "tcp")]
# Or tshark takes our datagrams on port 5000 for those of that protocol.
OPTIONS += ["--disable-protocol", "tapa"]


def frames_in(path):
    """Each as its fields. tshark must find no fault in the file, or in a packet."""
    command = [
        "tshark",
        "-n",
        "-r",
        path,
        *OPTIONS,
        "-Tfields",
        *(f"-e{each}" for each in FIELDS),
    ]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    frames = [line.split("\t") for line in output.splitlines()]
    assert not [each for each in frames if "Malformed" in each[3] or "Bad checksum" in each[3]]
    return frames


def comments(frames, protocol):
    return [each[1] for each in frames if f":{protocol}" in each[0]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.pcapng"


async def test_messages_are_http_and_json_with_no_secret(start_sim, path):
    sim = await start_sim(pcap=str(path))
    await sim.fault("dropConnection", operation="read", count=1)
    location = await sim.create(notifUri=f"{sim.af.url}/a?token=s3cr3t")
    await sim.patch(location, qosReference="silver")
    await sim.request("GET", location)
    await sim.request("POST", SESSIONS, {"afId": "x" * 60_000})
    await sim.request(
        "POST", camara.SESSIONS, camara.session(sink=sim.af.url, sinkCredential=camara.CREDENTIAL)
    )
    async with sim.http.post(
        f"{sim.url}/oauth2/token",
        data={"grant_type": "client_credentials", "client_id": "a", "client_secret": "s3cr3t"},
    ) as answer:
        token = (await answer.json())["access_token"]
    await sim.calls()
    kinds = ("request", "answer", "delivery", "pcf")
    with_body = [each for each in await sim.journal() if each["kind"] in kinds and "body" in each]
    await sim.stop()
    frames = await asyncio.to_thread(frames_in, path)
    assert len(comments(frames, "http:json")) == len(with_body)
    senders = {(each[4], each[2].split(" HTTP")[0]) for each in frames if ":http" in each[0]}
    assert senders >= {
        ("127.1.0.1", f"POST {SESSIONS}"),
        ("127.1.0.2", "POST /npcf-policyauthorization/v1/app-sessions"),
        ("127.1.0.3", "POST /npcf-callback/v1/notify"),
        ("127.1.0.2", "POST /events/notify"),
    }
    assert any("no answer" in each[1] and "RST" in each[2] for each in frames)
    assert (b"s3cr3t" in path.read_bytes(), token.encode() in path.read_bytes()) == (False, False)
    assert path.stat().st_mode & 0o077 == 0


async def test_a_real_pcfs_messages(start_sim, lab, path):
    sim = await start_sim(pcap=str(path), core={"pcf": lab.pcf.url})
    await sim.delete(await sim.create())
    await sim.stop()
    infos = [each[2] for each in await asyncio.to_thread(frames_in, path) if each[4] == "127.1.0.3"]
    assert [each.split()[1] for each in infos if each.startswith("HTTP")] == ["201", "204"]


async def test_each_packet_of_a_host_says_what_became_of_it(start_sim, path):
    require_hosts()
    sim = await start_sim(pcap=str(path))
    session = (await sim.create()).rpartition("/")[2]
    async with Hosts(sim.url) as hosts:
        ue, server, device = await hosts.attach(
            f"--ue {UE}", f"--server {SERVER}", "--ue 02-00-00-00-00-01"
        )
        sender, receiver = server.udp(5000), ue.udp(6000)
        sender.sendto(b"in the session", (UE, 6000))
        await take(receiver)
        receiver.sendto(b"back", (SERVER, 5000))
        await take(sender)
        receiver.sendto(b"to nobody", ("192.0.2.99", 9))
        device.raw("eth0").send(bytes.fromhex("020000000009 020000000001 88b5") + bytes(46))
        while (await sim.control("GET", f"/hosts/{UE}"))["downlink"]["packets"] < 2:
            pass
        await sim.set_ue(packetErrorRate="1E-0")
        receiver.sendto(b"lost", (SERVER, 5000))
        while (await sim.control("GET", f"/hosts/{UE}"))["uplink"]["dropped"] < 2:
            pass
        await sim.set_ue(connected=False)
        sender.sendto(b"too late", (UE, 6000))
        await sim.stop()
    frames = await asyncio.to_thread(frames_in, path)
    datagrams = [each[1] for each in frames if ":udp" in each[0] and ":icmp" not in each[0]]
    assert [each.partition(", delay 1.0")[0] for each in datagrams] == [
        f"session {session}",
        "best effort",
        f"dropped: noHost, best effort; uplink of {UE}",
        f"dropped: errorRate, best effort; uplink of {UE}",
        f"dropped: disconnected, best effort; downlink of {UE}",
    ]
    assert [each[1] for each in frames if each[0].startswith("eth:")] == [
        "dropped: noHost, best effort; uplink of 02-00-00-00-00-01"
    ]


def test_a_run_has_all_its_scenarios_and_every_relayed_datagram(tmp_path, path):
    relay = f"addRelay: {{name: r, ue: {UE}, appId: motion}}"
    stream = (
        "send: {relay: r, direction: downlink, every: 5ms, for: 100ms, expect: {loss: {max: 1}}}"
    )
    write(tmp_path, relay, stream, name="1.yaml")
    lossy = "network: {packetErrorRate: 5E-1}\n" + OPENING
    write(tmp_path, relay, stream, name="2.yaml", opening=lossy)
    assert run("run", tmp_path, "--pcap", path).returncode == 0
    frames = frames_in(path)
    datagrams = [each for each in comments(frames, "udp") if f"downlink of {UE}, relayed" in each]
    assert len(datagrams) == 40
    assert 2 < sum(each.startswith("dropped: errorRate") for each in datagrams) < 18
    assert sum(each[2].startswith(f"POST {SESSIONS} ") for each in frames) == 2


async def test_it_stops_at_its_limit_and_says_so(start_sim, path, monkeypatch):
    monkeypatch.setattr(file, "MAX_BYTES", 20_000)
    sim = await start_sim(pcap=str(path))
    for _ in range(10):
        await sim.create()
    assert sum("has stopped" in each for each in await sim.summaries("decision")) == 1
    assert 10_000 < path.stat().st_size <= 20_000
    assert await asyncio.to_thread(frames_in, path)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
async def test_a_full_disk_harms_no_run(start_sim):
    sim = await start_sim(pcap="/dev/full")
    await sim.create()
    assert "No space left" in json.dumps(await sim.summaries("decision"))


def test_a_write_that_is_cut_short_leaves_whole_blocks(path, monkeypatch):
    file.create_empty(str(path))
    capture = file.CaptureFile(str(path))
    capture.begin_section()
    whole, write_ = path.read_bytes(), os.write
    capture.add(file.Interface.PACKETS, bytes(100))
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", lambda descriptor, data: write_(descriptor, data[:50]))
        capture.close()
    assert (path.read_bytes(), capture.failure) == (whole, "there is no room for more")


async def test_it_replaces_no_other_file(start_sim, path, tmp_path):
    path.write_text("my notes")
    with pytest.raises(UserError, match="is no pcapng file"):
        await start_sim(pcap=str(path))
    with pytest.raises(UserError, match="cannot be written"):
        await start_sim(pcap=str(tmp_path / "no/folder.pcapng"))
    assert path.read_text() == "my notes"
