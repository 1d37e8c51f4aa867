import asyncio

import pytest

from tests.support.process import run
from tests.support.scenarios import SHIPPED, load, play, verdict, write
from tests.support.sim import OUTCOMES, SESSIONS, UE
from tsctsf.client.control import Address, Control
from tsctsf.scenario.recording.recorder import record
from tsctsf.scenario.reports.html import html_page


async def recorded(sim, tmp_path, af_id=None):
    control = Control(Address(sim.url))
    try:
        recording = await record(control, af_id)
    finally:
        await control.close()
    (tmp_path / "r.yaml").write_text(recording.text, "utf-8")
    assert verdict(await play(tmp_path / "r.yaml")) == ("passed", None), recording.text
    return load(tmp_path / "r.yaml"), recording.warnings


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
async def test_a_shipped_scenario_repeats_itself_and_can_be_recorded(sim, tmp_path, path):
    def deliveries(result):
        by_session = {}
        for _, entries in result.played:
            for entry in entries:
                if entry["kind"] == "delivery":
                    told = by_session.setdefault(result.session_names[entry["session"]], [])
                    told.append((entry["time"], entry["details"]["label"]))
        return by_session

    alone, shared = await play(path), await play(path, sim.url)
    assert verdict(alone) == ("passed", None)
    assert deliveries(alone) == deliveries(shared)
    assert html_page([alone]).count('class="arrow') >= 2
    scenario, warnings = await recorded(sim, tmp_path)
    assert warnings == []
    assert sum(step.checks for step in scenario.steps) >= 2


async def test_a_recording_starts_from_the_state_that_the_journal_began_in(start_sim, tmp_path):
    sim = await start_sim(clock="real", network={"capacityDl": "8 Mbps"}, ues={UE: {"dnn": "010"}})
    location = await sim.established(afId="no", altQosReferences=["silver"], vendor="1e3")
    await sim.create(afId="other")
    await sim.set_ue(capacityDl="1 Gbps", dnn=None)
    await sim.control("PUT", "/qos-profiles/gold", {"gbrDl": "2 Gbps"})
    await sim.events()
    await sim.request("POST", SESSIONS, {"afId": "no"})
    await sim.request("PATCH", location, data="{")
    await sim.delete(location)
    await sim.delete(location)
    scenario, warnings = await recorded(sim, tmp_path, "no")
    assert scenario.settings["ues"] == {UE: {"dnn": "010"}}
    events = [step.args for step in scenario.steps if step.kind == "expectEvent"]
    assert [each.get("appliedQosRef") for each in events] == ["silver", None, "silver"]
    statuses = [step.args["expect"]["status"] for step in scenario.steps if "expect" in step.args]
    assert statuses == [201, 400, 204, 404]
    assert ["no JSON body" in each for each in warnings] == [True]


async def test_an_af_that_reacts_during_an_advance_is_replayed_at_that_time(sim, tmp_path):
    await sim.set_ue(trafficDl="7 Mbps")
    threshold = {"usgThres": {"totalVolume": 1_000_000}}
    location = await sim.established(evSubsc={"events": [*OUTCOMES, "USAGE_REPORT"], **threshold})

    async def rearm(request):
        await sim.patch(location, evSubsc=threshold)
        return await sim.af.acknowledge(request)

    sim.af.script = [rearm, 503]
    await sim.advance(60)
    scenario, _ = await recorded(sim, tmp_path)
    assert [step.args["event"] for step in scenario.steps if step.kind == "expectEvent"][1:] == [
        "USAGE_REPORT"
    ] * 2


async def test_the_command_replays_what_it_wrote_and_replaces_no_file(sim, tmp_path):
    arguments = ("record", "--url", sim.url, "-o", tmp_path / "r.yaml")
    empty = await asyncio.to_thread(run, *arguments)
    assert (empty.returncode, "holds no create" in empty.stderr) == (2, True)
    await sim.established()
    first, second = [await asyncio.to_thread(run, *arguments) for _ in range(2)]
    assert (first.returncode, "2 steps; it replays green" in first.stderr) == (0, True)
    assert (second.returncode, "--force replaces it" in second.stderr) == (2, True)


@pytest.mark.parametrize("strict", [False, True])
async def test_a_simulator_with_nothing_configured_can_be_recorded(sim, tmp_path, strict):
    await sim.restart(qosProfiles=None, strict=strict)
    await sim.established(qosReference="5qi-82")
    scenario, _ = await recorded(sim, tmp_path)
    assert scenario.settings == ({"strict": True} if strict else {})


async def test_a_long_trace_is_recorded_by_the_rows_that_mattered(sim, tmp_path):
    rows = "".join(f"{n / 10},{8 if n % 1000 == 700 else 30 + n % 9}M\n" for n in range(3000))
    (tmp_path / "t.csv").write_text(f"time,capacityDl\n{rows}")
    await play(write(tmp_path, "trace: {file: t.csv}"), sim.url)
    scenario, warnings = await recorded(sim, tmp_path)
    assert [step.kind for step in scenario.steps].count("expectEvent") == 6
    assert (warnings, len(scenario.steps) < 50) == ([], True)
