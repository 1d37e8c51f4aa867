"""`expectTraffic`, and the counters of a host that has ended."""

import asyncio

import pytest

from tests.support.hosts import SERVER, Hosts, require_hosts
from tests.support.scenarios import OPENING, load, play, write
from tests.support.sim import UE
from tsctsf.base.errors import UserError
from tsctsf.scenario.runner import Venue, run_scenario
from tsctsf.traffic import relays

RELAY = f"addRelay: {{name: r, ue: {UE}, appId: motion}}"
STREAM = "send: {relay: r, direction: downlink, rate: 2 Mbps, for: 100ms}"
SLOWER = f"setUe: {{ue: {UE}, delayDlMs: 30}}"


def check(keys, direction="downlink"):
    return f"expectTraffic: {{ue: {UE}, direction: {direction}, {keys}}}"


@pytest.mark.parametrize("is_shared", [False, True])
async def test_it_counts_from_an_earlier_step(sim, tmp_path, is_shared):
    steps = (
        *(RELAY, STREAM, check("session: arm, loss: {max: 0}, p99DelayMs: {max: 2}")),
        *(SLOWER, check("rate: {max: 0 bps}"), STREAM, check("medianDelayMs: {min: 29, max: 32}")),
        *(STREAM, check("since: 3, medianDelayMs: {min: 29}, rate: {min: 1 Kbps}")),
        *("delete: {session: arm}", STREAM, check("session: null")),
        check("since: arm, session: arm, p99DelayMs: {max: 2}"),
    )
    result = await play(write(tmp_path, *steps), sim.url if is_shared else None)
    assert len(result.played) == len(steps) + 1, result.failure
    assert result.failure.expected == (
        "a 99th percentile of delay of at most 2 ms and every packet to be carried by arm"
    )
    assert "bytes) and best effort (" in result.failure.came


@pytest.mark.parametrize("keys", ["session: arm", "loss: {max: 1}", "medianDelayMs: {max: 9}"])
async def test_with_no_packet_it_fails(tmp_path, keys):
    assert (await play(write(tmp_path, check(keys)))).failure.came == "no packet"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("rate: {}", "checks nothing"),
        ("since: arms, session: arm", "did you mean arm"),
        ("since: 2, session: arm", "no earlier step"),
        ("session: leg", "no earlier step creates"),
    ],
)
def test_a_check_that_makes_no_sense(tmp_path, keys, words):
    with pytest.raises(UserError, match=words):
        load(write(tmp_path, check(keys)))


async def test_commands_that_have_ended_count_and_are_in_the_report(tmp_path):
    require_hosts("ping")
    ping = f"exec: {{ue: {UE}, command: [ping, -c, 2, -i, 0.01, {SERVER}]}}"
    steps = (
        f"exec: {{server: {SERVER}, command: [sleep, infinity], as: server}}",
        *(ping, ping, check("since: server, session: arm, loss: {max: 0}", "uplink")),
    )
    result = await run_scenario(
        load(write(tmp_path, *steps, opening=OPENING)), Venue(allow_exec=True)
    )
    assert (result.verdict, "arm (336 bytes)" in result.notes[0]) == ("passed", True)
    assert "2 packets transmitted" in dict(result.outputs)[f"ping on {UE}: ended with status 0"]
    assert result.traffic.ues[0].flows[0].description.startswith("icmp from")


async def test_a_hosts_last_counters(sim, monkeypatch):
    require_hosts("ping")
    monkeypatch.setattr(relays, "MOST_ENDED_HOSTS", 1)
    await sim.control("GET", f"/hosts/{UE}?ended=true", status=404)
    await sim.set_ue(delayUlMs=100)
    async with Hosts(sim.url) as hosts:
        await hosts.attach(f"--server {SERVER}")
        # It ends with its packet still on the uplink.
        await hosts.run(f"--ue {UE}", "ping", "-c1", "-W0.001", SERVER)
        views = await asyncio.gather(*(sim.control("GET", f"/hosts/{UE}?ended=true") for _ in "ab"))
        for view in views:
            assert (view["uplink"]["packets"], view["flows"][0]["protocol"]) == (1, "icmp")
        assert "ended=true" in (await sim.control("GET", f"/hosts/{UE}", status=404)).body["detail"]
        await hosts.run("--ue 10.45.0.3", "true")
        await sim.control("GET", "/hosts/10.45.0.3?ended=true")
        await sim.control("GET", f"/hosts/{UE}?ended=true", status=404)
