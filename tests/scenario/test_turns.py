"""Runs that overlap on one simulator."""

import asyncio

from tests.support.scenarios import OPENING, SHIPPED, play, verdict, write
from tsctsf.api.control import runs

PASSED = ("passed", None)


async def test_overlapping_runs_leave_no_policy_and_keep_their_profiles(start_sim, tmp_path):
    sim = await start_sim(qosProfiles=None)
    steps = (
        "pause: 20ms",
        "expectSession: {session: arm, state: guaranteed}",
        "patch: {session: arm, body: {qosReference: silver}}",
    )
    with_policy = write(tmp_path, *steps, opening="policy: {maxBitRate: 50 Mbps}\n" + OPENING)
    without = write(tmp_path, *steps, name="plain.yaml")
    results = await asyncio.gather(*(play(path, sim.url) for path in [with_policy, without] * 3))
    assert [verdict(each) for each in results] == [PASSED] * 6
    assert "maxBitRate" not in await sim.control("GET", "/policy")
    await sim.control("GET", "/qos-profiles/gold", status=404)


async def test_three_runs_of_our_scenarios_at_once(start_sim):
    sim = await start_sim(qosProfiles=None)

    async def run(paths):
        return [(path.name, verdict(await play(path, sim.url))) for path in paths]

    paths = [each for each in SHIPPED if "Relay" not in each.read_text()]
    for results in await asyncio.gather(run(paths), run(paths), run(paths[::-1])):
        assert [each for each in results if each[1][0] == "failed"] == []
        assert sum(each[1] == PASSED for each in results) > len(paths) * 3 // 4


async def test_runs_that_need_neither_play_side_by_side_under_other_names(sim):
    first = await sim.control("PUT", "/runs/a", {"names": ["af plc"]})
    second = await sim.control("PUT", "/runs/b", {"names": ["af plc", "cell hall"]})
    assert (first, second) == (
        {"mayPlay": True, "taken": []},
        {"mayPlay": True, "taken": ["af plc"]},
    )


async def test_a_run_that_was_killed_loses_its_turn_and_its_policy(sim, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(runs, "LEASE_SECONDS", 0.3)
        await sim.control("PUT", "/runs/killed", {"alone": True})
    await sim.control("PATCH", "/policy", {"maxBitRate": "1 Kbps"})
    result = await play(
        write(tmp_path, "expectSession: {session: arm, state: guaranteed}"), sim.url
    )
    assert verdict(result) == PASSED
