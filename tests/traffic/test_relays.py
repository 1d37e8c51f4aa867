"""Relays in the whole simulator. Nothing here asserts a time."""

import asyncio
import os
import signal
import socket
import time

import aiohttp
import pytest

from tests.support import camara
from tests.support.process import Served
from tests.support.sim import FILTER, UE
from tests.support.traffic import Datagrams, serving
from tsctsf.base.errors import UserError
from tsctsf.network.packets.config import Treatment

HALL = {"cells": {"hall": {"capacityDl": "100 Mbps", "busyUes": 49}}, "network": {"cell": "hall"}}


@pytest.fixture
def ends():
    with Datagrams() as client, Datagrams() as target:
        yield client, target


async def add(sim, to, name="a", **keys):
    return await sim.control("PUT", f"/relays/{name}", {"ue": UE, "to": to, **keys})


async def passes(port, ends, count=1):
    client, target = ends
    client.send(("127.0.0.1", port), *[bytes(100)] * count)
    return await target.take(count) == [bytes(100)] * count


async def until(sim, condition):
    async with asyncio.timeout(20):
        while not condition(view := await sim.control("GET", "/relays/a")):
            await asyncio.sleep(0.005)
    return view


def child_of(sim):
    return sim.app.relays.supervisor.process


def flows(*descriptions):
    return [{"flowId": 1, "flowDescriptions": list(descriptions)}]


async def test_packets_get_what_the_session_has_at_each_moment(start_sim, ends):
    sim = await start_sim(**HALL)
    assert child_of(sim) is None
    await add(sim, ends[1].to, client="server")

    def configured():
        """Without a request, which would bring the relay up to date."""
        config = sim.app.relays.supervisor.config
        (gbr,) = (
            r.treatment.gbr for key, r in config.routes.items() if key.endswith("udp/downlink")
        )
        link = config.links[f"{UE}/downlink"]
        air = config.airs[link.air]
        return gbr / 1e6, pytest.approx(link.rate * air.left / (air.busy_ues + 1) / 1e6)

    assert configured() == (0, 2)
    location = await sim.create(altQosReferences=["silver"])
    assert configured() == (20, 1.6)
    await sim.control("PATCH", "/cells/hall", {"capacityDl": "10 Mbps"})
    assert configured() == (5, 0.1)
    view = await sim.control("GET", "/relays/a")
    session = location.rpartition("/")[2]
    assert view["downlink"]["udp"] == {
        "session": session,
        "gbr": "5 Mbps",
        "mbr": None,
        "pdbMs": 20,
        "mismatches": {},
        "unchecked": ["serverAddress", "serverPort", "uePort"],
    }
    assert "is for protocol 17, and TCP is 6" in view["downlink"]["tcp"]["mismatches"][session]
    await sim.patch(location, flowInfo=flows(f"permit out 17 from {UE} to any"))
    assert configured() == (0, 0.2)
    view = await sim.control("GET", "/relays/a")
    assert "is the wrong way round" in view["downlink"]["udp"]["mismatches"][session]
    await sim.delete(location)
    assert configured() == (0, 0.2)

    pid = child_of(sim).pid
    await sim.control("DELETE", "/relays/a")
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


async def test_every_condition_and_parameter_reaches_the_configuration(start_sim, ends):
    yard = {"capacityUl": "50 Mbps", "bufferMs": 30, "handoverGapMs": 60_000, "jitterMs": 4}
    sim = await start_sim(cells={"yard": yard}, qosProfiles={"gold": {"mbrUl": "3 Mbps"}})
    await add(sim, ends[1].to, appId="loop")

    def uplink():
        config = sim.app.relays.supervisor.config
        (route,) = (route for key, route in config.routes.items() if key.endswith("tcp/uplink"))
        return config.links[route.link], route.treatment

    assert uplink()[0].held_until == 0
    await sim.set_ue(cell="yard", capacityUl="10 Mbps", delayUlMs=2, packetErrorRate="1E-6")
    link, _ = uplink()
    assert (link.rate, link.buffer, link.packet_error_rate) == (10e6, 0.03, 1e-6)
    assert link.delay_ms == ((0, 0), (0.25, 0), (1, 6))
    assert link.held_until > time.perf_counter()

    await sim.create(flowInfo=None, appId="other")
    qos = {"reqMbrUl": "8 Mbps", "req5Gsdelay": 31, "maxTscBurstSize": 5000}
    qos["tscaiInputUl"] = {"periodicity": 20_000, "surTimeInNumMsg": 2}
    location = await sim.create(flowInfo=None, appId="loop", qosReference=None, tscQosReq=qos)
    session = location.rpartition("/")[2]
    assert uplink()[1] == Treatment(session, 2e6, 8e6, 5000, pdb=0.03, survival=0.04, period=0.02)
    await sim.delete(location)
    await sim.create(flowInfo=None, appId="loop")
    assert uplink()[1].mbr == 3e6


async def test_an_alternatives_own_burst_size_and_what_is_not_compared_reach_the_relay(sim, ends):
    await add(sim, ends[1].to, client="server")
    alternative = {"altQosParamSetRef": "small", "gbrDl": "1 Mbps", "gbrUl": "1 Mbps", "pdb": 40}
    await sim.set_ue(capacityDl="8 Mbps")
    await sim.create(
        qosReference=None,
        tscQosReq={"reqGbrDl": "20 Mbps", "req5Gsdelay": 30, "maxTscBurstSize": 5000},
        altQosReqs=[alternative | {"maxDataBurstVol": 700}],
        flowInfo=[flows(FILTER)[0] | {"mpxMediaDlInfos": [{"ssrcId": 7}]}],
    )
    view = await sim.control("GET", "/relays/a")
    assert "mpxMediaDlInfos" in view["downlink"]["udp"]["unchecked"]
    routes = sim.app.relays.supervisor.config.routes
    (treatment,) = (each.treatment for key, each in routes.items() if key.endswith("udp/downlink"))
    assert (treatment.burst_bytes, treatment.pdb) == (700, 0.039)


async def test_counters_metrics_and_usage_have_the_relayed_bytes(sim, ends):
    port = (await add(sim, ends[1].to, client="server"))["port"]
    usage = {"events": ["USAGE_REPORT"], "usgThres": {"downlinkVolume": 1000}}
    sponsored = {"sponId": "s", "aspId": "a", "sponStatus": "SPONSOR_ENABLED"}
    first = await sim.established(evSubsc=usage, **sponsored)
    await passes(port, ends, 3)
    final = await sim.delete(first)
    assert final.body["events"][0]["usgRep"]["downlinkVolume"] == 300

    await sim.established(evSubsc=usage, **sponsored)
    await passes(port, ends, 10)
    await sim.journalled("a usage threshold is reached")
    assert [each["usgRep"]["totalVolume"] for each in await sim.events()] == [1000]

    await sim.set_ue(connected=False)
    ends[0].send(("127.0.0.1", port), b"lost")
    downlink = (await until(sim, lambda view: view["downlink"]["dropped"]))["downlink"]
    assert (downlink["bytes"], downlink["packets"]) == (1300, 13)
    assert downlink["droppedBy"] == {"disconnected": 1}
    metrics = await (await sim.http.get(f"{sim.url}/metrics")).text()
    assert 'tsctsf_relay_bytes_total{direction="downlink",relay="a"} 1300.0' in metrics


async def test_relays_come_back_after_a_restart_and_a_reset_keeps_the_configured(start_sim, ends):
    sim = await start_sim(relays={name: {"ue": UE, "to": ends[1].to} for name in ("c", "d")})
    port = (await add(sim, ends[1].to))["port"]
    await sim.control("DELETE", "/relays/d")
    await sim.restart()
    before = {each["name"]: each["port"] for each in await sim.items("/relays")}
    assert (list(before), before["a"]) == (["a", "c"], port)
    assert await passes(port, ends)
    assert await passes(before["c"], ends)

    await sim.control("POST", "/reset")
    c, d = await sim.items("/relays")
    assert (c["port"], c["uplink"]["packets"], d["name"]) == (before["c"], 0, "d")
    with Datagrams(port=port):
        assert await passes(c["port"], ends)


async def test_a_stored_relay_waits_for_its_port_and_a_configured_one_stops_the_start(
    start_sim, ends
):
    sim = await start_sim()
    port = (await add(sim, ends[1].to))["port"]
    await sim.stop()
    with Datagrams(port=port):
        with pytest.raises(UserError, match=f"relay b: cannot listen on 127.0.0.1 port {port}: "):
            await start_sim(relays={"b": {"ue": UE, "to": ends[1].to, "port": port}})
        await sim.start()
        assert (await sim.control("GET", "/relays/a"))["state"] == "failed"
    await until(sim, lambda view: view["state"] == "listening")
    assert await passes(port, ends)


async def test_a_process_that_dies_is_started_again_and_the_counts_go_on(sim, ends):
    port = (await add(sim, ends[1].to))["port"]
    await passes(port, ends)
    await sim.control("GET", "/relays/a")
    os.kill(child_of(sim).pid, signal.SIGKILL)
    await sim.journalled("the relays' process was ended by signal 9")
    assert (await sim.control("GET", "/relays/a"))["port"] == port
    assert await passes(port, ends)
    assert (await sim.control("GET", "/relays/a"))["uplink"]["packets"] == 2


async def test_the_process_ends_with_a_simulator_that_is_killed(ends):
    flag = f"{UE}:0:{ends[1].to}"
    async with Served("--db", ":memory:", "--relay", flag) as served:
        async with aiohttp.ClientSession(served.url) as http:
            (relay,) = (await (await http.get("/sim/v1/relays")).json())["items"]
        assert await passes(relay["port"], ends)
    async with asyncio.timeout(20):
        while True:
            try:
                with Datagrams(port=relay["port"]):
                    break
            except OSError:
                await asyncio.sleep(0.005)


async def test_what_is_refused_names_its_cause_and_changes_nothing(start_sim, ends, monkeypatch):
    sim = await start_sim(limits={"relays": 2}, notifications={"allow": ["127.0.0.1", "*.test"]})
    client, target = ends
    good = await add(sim, target.to)
    port, own = good["port"], sim.url.removeprefix("http://")

    def no_such_host(*arguments, **options):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_host)
    for name, keys, status, words in (
        ("a", {"port": client.address[1]}, 409, "Address already in use"),
        ("b", {"port": port}, 409, "is in use by the relay a"),
        ("a", {"to": "nowhere.test:9"}, 400, "cannot resolve nowhere.test"),
        ("a", {"to": own}, 400, "is the simulator's own port"),
        ("a", {"to": f"[::ffff:127.0.0.1]:{port}"}, 400, "is the relay's own port"),
        ("b", {"to": f"127.0.0.1:{port}"}, 400, "is the port of the relay a"),
        ("b", {"to": client.to, "port": target.address[1]}, 400, "is where the relay a leads"),
        ("a", {"to": "127.0.0.2:9"}, 400, "127.0.0.2 is not in notifications.allow"),
        ("a", {"to": "127.0.0.1"}, 400, "a host and a port"),
        ("a", {"to": "127.0.0.1:70000"}, 400, "a port from 1 to 65535"),
        ("a", {"ue": "camera"}, 400, "is not an IPv4, IPv6 or MAC address"),
        ("a", {"serverAddress": "::1"}, 400, "the same IP version"),
        ("a", {"serverport": 1}, 400, "serverPort"),
        ("a%20b", {}, 400, "a name of up to 64"),
    ):
        body = {"ue": UE, "to": target.to} | keys
        reply = await sim.control("PUT", f"/relays/{name}", body, status=status)
        assert words in reply.body["detail"]
    assert await sim.items("/relays") == [good]
    assert await passes(port, ends)
    assert (await sim.control("PUT", "/relays/a", good, status=200)).body["port"] == port

    await add(sim, target.to, "b")
    reply = await sim.control("PUT", "/relays/c", {"ue": UE, "to": target.to}, status=409)
    assert "limits.relays" in reply.body["detail"]


async def test_a_target_that_is_down_is_journalled(sim, ends):
    with Datagrams() as gone:
        port = (await add(sim, gone.to))["port"]
    ends[0].send(("127.0.0.1", port), b"anyone?")
    await sim.journalled("relay a: the target cannot be reached over UDP: Connection refused")


async def test_a_match_lists_what_it_did_not_compare(sim, ends):
    async def unchecked(**keys):
        view = await add(sim, ends[1].to, **keys)
        assert view["downlink"]["udp"]["session"]
        assert view["downlink"]["tcp"]["unchecked"] == []
        return view["downlink"]["udp"]["unchecked"]

    location = await sim.create()
    assert await unchecked() == ["serverAddress", "serverPort", "uePort"]
    assert await unchecked(serverPort=5000) == ["serverAddress", "uePort"]
    stated = {"serverAddress": "192.0.2.10", "serverPort": 5000, "uePort": 6000}
    assert await unchecked(**stated) == []
    await sim.delete(location)
    await sim.create(flowInfo=[{"flowId": 1, "flowDescriptions": [FILTER], "tosTC": "B8FC"}])
    assert await unchecked(**stated) == ["tosTC"]


async def test_of_an_ethernet_flow_all_but_the_direction_is_unchecked(sim, ends):
    mac = "02-00-00-00-00-01"
    flow = {"ethType": "88F7", "destMacAddr": mac, "vlanTags": ["0064"], "fDir": "DOWNLINK"}
    await sim.create(ueIpAddr=None, ueMac=mac, flowInfo=None, ethFlowInfo=[flow])
    view = await add(sim, ends[1].to, ue=mac)
    assert view["downlink"]["tcp"]["unchecked"] == ["destMacAddr", "ethType", "vlanTags"]
    assert view["uplink"]["tcp"]["session"] is None


@pytest.mark.parametrize(
    "outage", [{"connected": False}, {"capacityDl": "0 bps"}, {"packetErrorRate": 1}]
)
async def test_a_command_from_a_client_that_left_during_an_outage_is_counted_and_lost(sim, outage):
    async with serving() as (target, accepted):
        address = "127.0.0.1", (await add(sim, f"127.0.0.1:{target[1]}"))["port"]
        await sim.set_ue(**outage)
        with socket.create_connection(address) as sock:
            sock.sendall(b"write 99")
        with socket.create_connection(address) as sock:
            sock.sendall(b"write 1")
            await until(sim, lambda view: view["uplink"]["heldBackMs"] > 0)
            await sim.set_ue(connected=True, capacityDl="1 Gbps", packetErrorRate=0)
            reader, _ = await accepted.get()
            assert await reader.read(100) == b"write 1"
    view = await sim.control("GET", "/relays/a")
    assert (view["resetBy"], view["downlink"]["heldBackMs"]) == ({"outage": 1}, 0)
    metrics = await (await sim.http.get(f"{sim.url}/metrics")).text()
    assert 'tsctsf_relay_resets_total{cause="outage",relay="a"} 1.0' in metrics
    held = 'tsctsf_relay_held_back_seconds_total{direction="uplink",relay="a"} '
    seconds = float(metrics.partition(held)[2].split()[0])
    assert 1000 * seconds == pytest.approx(view["uplink"]["heldBackMs"], abs=0.001)


@pytest.mark.parametrize("relay_first", [True, False])
@pytest.mark.parametrize("api", ["camara", "tsctsf"])
async def test_a_session_for_a_prefix_covers_a_running_ue_in_it(sim, ends, api, relay_first):
    async def session_of(name):
        return (await sim.control("GET", f"/relays/{name}"))["downlink"]["udp"].get("session")

    async def add_relays():
        await add(sim, ends[1].to, "inside", ue="2001:db8:b::2")
        await add(sim, ends[1].to, "outside", ue="2001:db8:c::2")

    if relay_first:
        await add_relays()
    if api == "camara":
        body = camara.session(device=None, applicationServer=None)
        body |= {
            "device": {"ipv6Address": "2001:db8:b::"},
            "applicationServer": {"ipv6Address": "::/0"},
        }
        location = (await sim.request("POST", camara.SESSIONS, body)).location
    else:
        prefix = {"ipv4Addr": None, "ipv6Prefix": "2001:db8:b::/64"}
        location = await sim.create(ueIpAddr=prefix, flowInfo=None, appId="video")
    if not relay_first:
        await add_relays()
    assert [await session_of("inside"), await session_of("outside")] == [
        location.rpartition("/")[2],
        None,
    ]
    await (sim.request("DELETE", location) if api == "camara" else sim.delete(location))
    assert await session_of("inside") is None


async def test_a_session_that_catches_the_rest_is_matched_last(sim, ends):
    body = {"device": {"ipv4Address": {"publicAddress": UE, "privateAddress": UE}}}
    path = "/qos-provisioning/v0.3/qos-assignments"
    reply = await sim.request("POST", path, body | {"qosProfile": "gold"})
    assert reply.status == 201, reply.body
    await sim.create(qosReference="bronze")
    for port, gbr in ((5000, "1 Mbps"), (5001, "20 Mbps")):
        view = await add(sim, ends[1].to, serverPort=port)
        assert view["downlink"]["udp"]["gbr"] == gbr
