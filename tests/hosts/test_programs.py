"""ping and iperf3, as they are."""

import asyncio
import json
import re

import pytest

from tests.support.hosts import SERVER, SERVER6, UE6, host_when, read_until, require_hosts
from tests.support.sim import UE


@pytest.fixture
def usual_settings():
    return {"cells": {"hall": {"capacityDl": "100 Mbps", "busyUes": 99}}}


async def test_ping_gets_the_models_delay_or_unreachable_over_both_ip_versions(sim, hosts):
    require_hosts("ping")
    await sim.control("PATCH", "/network", {"delayDlMs": 7, "delayUlMs": 3})
    await hosts.attach(f"--server {SERVER}", f"--server {SERVER6}")
    # Without a deadline, ping gives its last answer only two round trips to come.
    script = 'ping -c5 -w20 -i0.01 -s2000 "$0" && ping -c1 "$1"'
    for status, output in await asyncio.gather(
        hosts.run(f"--ue {UE}", "sh", "-c", script, SERVER, "192.0.2.99"),
        hosts.run(f"--ue {UE6}", "sh", "-c", script, SERVER6, "2001:db8:1::99"),
    ):
        times = [float(each) for each in re.findall(r"time=([0-9.]+)", output)]
        assert (status, len(times) >= 5, "unreachable" in output.lower()) == (1, True, True), output
        assert min(times) >= 10


async def test_iperf3_gets_the_gbr_only_with_the_right_port_though_it_is_fragmented(sim, hosts):
    require_hosts("iperf3")
    await sim.set_ue(cell="hall")
    server = await hosts.start(f"--server {SERVER}", "iperf3", "--server", "--forceflush")
    await hosts.attach(f"--ue {UE}")

    def from_port(port):
        return [{"flowId": 1, "flowDescriptions": [f"permit out 17 from {SERVER} {port} to {UE}"]}]

    download = "iperf3", "-c", SERVER, "--udp", "--reverse", "--bitrate", "10M", "--length", 4000
    location = await sim.create(flowInfo=from_port(5201))
    session = location.rpartition("/")[2]
    await read_until(server, "Server listening")
    _, output = await hosts.run(f"--ue {UE}", *download, "--bytes", "100K", "--json")
    result = json.loads(output[output.index("{") :])["end"]["sum"]
    flows = (await sim.control("GET", f"/hosts/{UE}"))["flows"]
    assert (result["lost_packets"], result["packets"] >= 25) == (0, True)
    assert (flows[0]["session"], flows[0]["gbr"], flows[0]["dropped"]) == (session, "20 Mbps", 0)
    # Three fragments each, and 68 bytes of headers.
    assert flows[0]["packets"] >= 75
    assert flows[0]["bytes"] >= 25 * 4068

    await sim.patch(location, flowInfo=from_port(5202))
    await read_until(server, "Server listening")
    await hosts.start(f"--ue {UE}", *download)
    view = await host_when(sim, UE, lambda view: view["flows"][0]["dropped"] > 100)
    flow = view["flows"][0]
    assert (flow["session"], flow["gbr"], flow["serverPort"]) == (None, None, 5201)
    assert flow["dropped"] > 2 * flow["packets"]
    assert flow["reason"] == (
        f'not of session {session}: "permit out 17 from {SERVER} 5202 to {UE}" has the source port'
        " 5202, and the server's is 5201"
    )
