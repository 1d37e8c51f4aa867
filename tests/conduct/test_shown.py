"""Conduct is shown wherever findings are."""

import requests

from tests.support.scenarios import play, verdict, write
from tests.support.sim import context
from tsctsf import Simulator

TERMINATED = ("terminate: {session: arm}", "expectTermination: {session: arm}")


def conduct_in(result):
    return [each for each in result.warnings if each.startswith("conduct: ")]


async def test_a_scenario_can_demand_good_conduct(tmp_path):
    steps = ("expectGoodConduct:", "expectGoodConduct: {ended: true}")
    result = await play(write(tmp_path, *steps))
    assert (result.verdict, len(result.played)) == ("failed", len(result.scenario.steps))
    assert "never tried to delete it (leaked-session, error)" in result.failure.came
    tidy = await play(write(tmp_path, "delete: {session: arm}", *steps))
    assert (verdict(tidy), conduct_in(tidy)) == (("passed", None), [])


async def test_a_scenario_warns_unasked_of_all_but_what_needs_ended(tmp_path):
    assert conduct_in(await play(write(tmp_path, *TERMINATED))) == []
    (warning,) = conduct_in(await play(write(tmp_path, *TERMINATED, "advance: 30s")))
    assert "ignored-termination" in warning


async def test_on_a_shared_simulator_other_afs_are_not_judged(sim, tmp_path):
    await sim.create(afId="another", ueIpAddr={"ipv4Addr": "10.45.0.9"})
    story = write(tmp_path, "delete: {session: arm}", "expectGoodConduct: {ended: true}")
    assert verdict(await play(story, sim.url)) == ("passed", None)


def test_the_summary_gets_what_a_test_has_not_asked_for():
    def remarks(*, asks):
        with Simulator(qosProfiles={"gold": {"gbrDl": "1 Mbps"}}) as simulator:
            simulator.inject_fault("error", status=503, retryAfter=60, count=1)
            for _ in range(2):
                url = f"{simulator.api_url}/tsc-app-sessions"
                answer = requests.post(url, json=context(simulator.callback_url))
            simulator.terminate(answer.headers["Location"])
            simulator.advance(60)
            if asks:
                ids = [each["id"] for each in simulator.conduct()]
                assert ids == ["early-retry", "ignored-termination"]
        return [kind for kind, _ in simulator._thread.app.journal.unread.take()]

    assert remarks(asks=False) == ["conduct", "conduct"]
    assert remarks(asks=True) == []
