"""What whole packets and frames get, sent from sockets inside the hosts."""

import asyncio
import random
import socket
import time

import pytest

from tests.support.hosts import OTHER_UE, SERVER, SERVER6, UE6, host_when, take
from tests.support.sim import MAC, UE, event
from tests.support.traffic import Datagrams
from tsctsf.network.packets.flow_table import MAX_FLOWS

PLC, OTHER_MAC = "02-00-00-00-00-10", "02-00-00-00-00-02"
GROUP = "239.255.0.1"


@pytest.fixture
def usual_settings():
    return {
        "cells": {
            "yard": {"handoverGapMs": 100},
            "hall": {"capacityUl": "100 Mbps", "busyUes": 10**6, "bufferMs": 60_000},
        }
    }


def counts(view):
    return [(view[way]["packets"], view[way]["droppedBy"]) for way in ("uplink", "downlink")]


async def test_each_packet_takes_the_links_on_its_way_and_is_counted_once(sim, hosts):
    ue, other, server = await hosts.attach(f"--ue {UE}", f"--ue {OTHER_UE}", f"--server {SERVER}")
    at_ue, at_other, at_server = ue.udp(6000), other.udp(6000), server.udp(6000)
    for sock in (at_other, at_server):
        group = socket.inet_aton(GROUP) + bytes(4)
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
    at_ue.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    for address in (OTHER_UE, GROUP, "255.255.255.255"):
        at_ue.sendto(address.encode(), (address, 6000))
    assert await take(at_other, 3) == [OTHER_UE.encode(), GROUP.encode(), b"255.255.255.255"]
    assert await take(at_server, 2) == [GROUP.encode(), b"255.255.255.255"]
    # The kernels' own membership reports are not among them.
    views = {each["address"]: each for each in await sim.items("/hosts")}
    assert counts(views[UE]) == [(3, {}), (0, {})]
    assert counts(views[OTHER_UE]) == [(0, {}), (3, {})]
    assert views[UE]["uplink"]["bytes"] == 3 * 28 + 9 + 11 + 15
    assert views[UE]["flows"][0]["reason"] == "the UE has no session"
    assert (views[SERVER]["role"], views[SERVER]["uplink"]) == ("server", None)

    # A reset keeps the hosts, and starts their counters anew.
    await sim.control("POST", "/reset")
    view = await sim.control("GET", f"/hosts/{UE}")
    assert (counts(view), view["flows"]) == ([(0, {}), (0, {})], [])
    await sim.set_ue(OTHER_UE, connected=False)
    at_server.sendto(b"down", (OTHER_UE, 6000))
    at_other.sendto(b"up", (SERVER, 6000))
    at_server.sendto(b"nobody", ("192.0.2.99", 6000))
    await sim.set_ue(OTHER_UE, connected=True, cell="yard")
    view = await sim.control("GET", f"/hosts/{OTHER_UE}")
    assert counts(view) == [(0, {"disconnected": 1})] * 2
    assert (await sim.control("GET", f"/hosts/{SERVER}"))["droppedBy"] == {"noHost": 1}

    started = time.perf_counter()
    await sim.set_ue(cell="yard")
    at_server.sendto(b"held", (UE, 6000))
    await take(at_ue, 2)  # The first is its own broadcast.
    assert time.perf_counter() - started >= 0.1

    async with sim.http.get(f"{sim.url}/metrics") as answer:
        metrics = (await answer.text()).splitlines()
    labels = f'cause="disconnected",direction="uplink",host="{OTHER_UE}"'
    assert {
        'tsctsf_hosts{role="ue"} 2.0',
        f'tsctsf_host_bytes_total{{direction="downlink",host="{UE}"}} 32.0',
        f"tsctsf_host_dropped_total{{{labels}}} 1.0",
        f'tsctsf_server_dropped_total{{cause="noHost",host="{SERVER}"}} 1.0',
    } <= set(metrics)


async def test_waiting_packets_follow_their_session_and_share_the_link_with_a_relay(sim, hosts):
    ue, server = await hosts.attach(f"--ue {UE}", f"--server {SERVER}")
    sender, receiver = ue.udp(), server.udp(5000)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 0xB8)
    await sim.set_ue(cell="hall")
    with Datagrams() as client, Datagrams() as target:
        relay = await sim.control("PUT", "/relays/a", {"ue": UE, "to": target.to, "uePort": 9})
        # At 100 bps the first takes 40 s, and leaves no room in the queue for the relayed one.
        sender.sendto(bytes(472), (SERVER, 5000))
        await sim.control("GET", f"/hosts/{UE}")
        client.send(("127.0.0.1", relay["port"]), bytes(400))
        await host_when(sim, UE, lambda view: view["flows"])
        assert (await sim.control("GET", "/relays/a"))["uplink"]["dropped"] == 1

    text = f"permit in 17 from {UE} to {SERVER} 5000"
    usage = {"events": ["USAGE_REPORT"], "usgThres": {"uplinkVolume": 500}}
    location = await sim.create(
        flowInfo=[{"flowId": 1, "flowDescriptions": [text], "tosTC": "28FC"}],
        qosReference=None,
        tscQosReq={"reqGbrUl": "1 Mbps", "req5Gsdelay": 100},
        evSubsc=usage,
        sponId="s",
        aspId="a",
        sponStatus="SPONSOR_ENABLED",
    )
    (flow,) = (await sim.control("GET", f"/hosts/{UE}"))["flows"]
    assert flow["reason"].endswith("has the tosTC 28FC, and the packets' ToS is B8")
    await sim.patch(location, flowInfo=[{"flowId": 1, "flowDescriptions": [text], "tosTC": "B8FC"}])
    assert await take(receiver) == [bytes(472)]
    (flow,) = (await sim.control("GET", f"/hosts/{UE}"))["flows"]
    assert (flow["gbr"], flow["unchecked"], flow["bytes"]) == ("1 Mbps", [], 500)
    volumes = {"duration": 0, "totalVolume": 500, "downlinkVolume": 0, "uplinkVolume": 500}
    assert await sim.events() == [event("USAGE_REPORT", usgRep=volumes)]

    await sim.delete(location)
    sender.sendto(b"late", (SERVER, 5000))
    await sim.set_ue(connected=False)
    view = await sim.control("GET", f"/hosts/{UE}")
    assert counts(view)[0] == (1, {"disconnected": 1})


@pytest.mark.parametrize(
    ("family", "ue", "server"), [(socket.AF_INET, UE, SERVER), (socket.AF_INET6, UE6, SERVER6)]
)
async def test_a_fast_stream_arrives_whole_and_each_segment_counts(sim, hosts, family, ue, server):
    await sim.set_ue(ue, packetErrorRate="1E-2")
    near, far = await hosts.attach(f"--ue {ue}", f"--server {server}")
    client, listener = (each.make(family, socket.SOCK_STREAM) for each in (near, far))
    listener.bind(("", 5000))
    listener.listen()
    loop, sent, received = asyncio.get_running_loop(), random.Random(1).randbytes(10**6), b""
    await loop.sock_connect(client, (server, 5000))
    with (await loop.sock_accept(listener))[0] as connection:
        sending = asyncio.create_task(loop.sock_sendall(connection, sent))
        while len(received) < len(sent):
            received += (await take(client))[0]
        await sending
    assert received == sent
    downlink = (await sim.control("GET", f"/hosts/{ue}"))["downlink"]
    assert downlink["packets"] > len(sent) / 1448
    assert downlink["droppedBy"].keys() == {"errorRate"}


def frame(destination, source, kind, payload):
    return bytes.fromhex(f"{destination}{source}{kind}".replace("-", "")) + payload


async def test_raw_ethernet_frames_are_bridged_and_matched_by_type_address_and_tag(sim, hosts):
    ue, other, plc = await hosts.attach(f"--ue {MAC}", f"--ue {OTHER_MAC}", f"--server {PLC}")
    wanted = {"ethType": "8892", "fDir": "DOWNLINK", "sourceMacAddr": PLC, "vlanTags": ["C064"]}
    location = await sim.create(ueIpAddr=None, flowInfo=None, ueMac=MAC, ethFlowInfo=[wanted])
    at_ue, at_other, at_plc = (each.raw("eth0", 0x8892) for each in (ue, other, plc))
    assert at_ue.getsockname()[4].hex("-") == MAC
    for kind, size in (("8100C0648892", 300), ("8100C0658892", 200), ("8892", 100)):
        at_plc.send(frame(MAC, PLC, kind, bytes(size)))
    # The session has a queue of its own, so its frame may be overtaken.
    assert sorted(len(each) - 14 for each in await take(at_ue, 3)) == [100, 200, 300]
    flows = (await sim.control("GET", f"/hosts/{MAC}"))["flows"]
    assert [(each["session"], each["bytes"]) for each in flows] == [
        (location.rpartition("/")[2], 318),
        (None, 218),
        (None, 114),
    ]
    assert flows[0]["ethernet"] == {
        "sourceMacAddr": PLC,
        "destMacAddr": MAC,
        "ethType": "8892",
        "vlanTags": ["C064"],
    }
    assert flows[1]["reason"].endswith("has the customer VLAN tag C064, and the frames have C065")

    # A device behind the UE is found by what it has sent.
    behind = "02-00-00-00-99-01"
    at_plc.send(frame(behind, PLC, "8892", b"too early"))
    await host_when(sim, PLC, lambda view: view["droppedBy"] == {"noHost": 1})
    hello, answer = (
        frame("01-0e-cf-00-00-00", behind, "8892", b"hello"),
        frame(behind, PLC, "8892", b"hi"),
    )
    at_ue.send(hello)
    assert await take(at_plc) == await take(at_other) == [hello]
    at_plc.send(answer)
    assert await take(at_ue) == [answer]
    assert counts(await sim.control("GET", f"/hosts/{OTHER_MAC}")) == [(0, {}), (1, {})]


async def test_malformed_packets_and_a_scan_are_counted_and_harm_nobody(sim, hosts):
    ue, other, server = await hosts.attach(f"--ue {UE}", f"--ue {OTHER_UE}", f"--server {SERVER}")
    raw = ue.raw("tun0")
    for packet in (b"\x45", bytes(40), b"\x4f" + bytes(30), b"\x60" + b"\xff" * 45):
        raw.send(packet)
    view = await host_when(sim, UE, lambda view: view["uplink"]["dropped"] == 4)
    assert view["uplink"]["droppedBy"] == {"malformed": 4}

    await sim.set_ue(delayUlMs=200)
    scanner, receiver, ports = ue.udp(), server.udp(9), range(1, 3 * MAX_FLOWS)
    for port in ports:
        scanner.sendto(b"", (SERVER, port))
    other.udp().sendto(b"still here", (SERVER, 9))
    assert sorted(await take(receiver, 2)) == [b"", b"still here"]
    view = await host_when(sim, UE, lambda view: view["uplink"]["packets"] == len(ports))
    assert (view["trackedFlows"] <= 2 * MAX_FLOWS, len(view["flows"])) == (True, 20)
