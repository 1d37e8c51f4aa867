"""`tsctsf run --url`."""

import asyncio

import pytest

from tests.support.scenarios import OPENING, SHIPPED, play, verdict, write
from tests.support.sim import NOT_GUARANTEED, UE

LIVE = "steps:\n  - awaitSession: {as: arm, afId: plc, context: {qosReference: gold}}\n"


async def state_of(sim):
    lists = [
        await sim.items(path)
        for path in ("/cells", "/ues", "/qos-profiles", "/sessions", "/faults", "/relays")
    ]
    return [*lists, await sim.control("GET", "/network"), await sim.control("GET", "/policy")]


async def test_other_users_notice_nothing_even_with_the_same_names(sim):
    await sim.control("PATCH", "/cells/hall", {"capacityDl": "30 Mbps"})
    await sim.set_ue("10.45.0.200", cell="hall")
    await sim.set_ue(delayDlMs=2)
    await sim.established(altQosReferences=["silver"])
    await sim.fault("error", status=500, afId="plc")
    before = await state_of(sim)
    for path in SHIPPED:
        assert verdict(await play(path, sim.url)) == ("passed", None), path
        assert await state_of(sim) == before, path
    assert await sim.events() == []


async def test_a_failed_run_is_cleaned_up_too(sim, tmp_path):
    before = await state_of(sim)
    steps = [
        "setNetwork: {delayDlMs: 3}",
        "setQosProfile: {name: 5qi-1, pdbMs: 1}",
        "deleteQosProfile: {name: bronze}",
        "addFault: {fault: {type: dropConnection, when: after}}",
        "create: {body: {afId: plc, ueMac: 02-00-00-00-00-01, qosReference: gold}}",
    ]
    result = await play(write(tmp_path, *steps), sim.url)
    assert verdict(result) == ("failed", "expected success; came a dropped connection")
    assert await state_of(sim) == before


@pytest.mark.parametrize(
    ("header", "outcome", "note"),
    [
        ("", "passed", "nothing is due within 1h"),
        ("clock: manual\n", "skipped", "runs with clock: manual"),
        ("strict: true\n", "skipped", "runs with strict: true"),
    ],
)
async def test_what_a_real_clock_cannot_do_is_said(start_sim, tmp_path, header, outcome, note):
    sim = await start_sim(clock="real")
    path = write(tmp_path, "advance: 1h", "expectSilence: {session: arm}", opening=header + OPENING)
    result = await play(path, sim.url)
    assert (result.verdict, note in " ".join(result.notes)) == (outcome, True)


async def test_a_live_af_that_refuses_its_callback_fails_with_the_reason(sim, tmp_path):
    await sim.established()
    sim.af.usual = 400
    steps = [
        f"setUe: {{ue: {UE}, capacityDl: 1 Mbps}}",
        f"expectEvent: {{session: arm, event: {NOT_GUARANTEED}, within: 300ms}}",
    ]
    result = await play(write(tmp_path, *steps, opening=LIVE), sim.url)
    assert result.failure.came.startswith("nothing that the AF acknowledged in 0.3 s")
    assert result.reasons[-1].endswith("given up: 400")


@pytest.mark.parametrize(("reference", "outcome"), [("silver", "passed"), ("bronze", "failed")])
async def test_a_live_af_is_held_to_its_reaction(sim, tmp_path, reference, outcome):
    within = "20s" if outcome == "passed" else "500ms"
    steps = [
        "setNetwork: {capacityDl: 8 Mbps}",
        "expectRequest:\n    {session: arm, operation: update, body: {qosReference: silver},"
        f" within: {within}}}",
    ]
    playing = asyncio.create_task(play(write(tmp_path, *steps, opening=LIVE), sim.url))
    location = await sim.create()
    await sim.af.wait_for(2)
    await sim.patch(location, qosReference=reference)
    assert (await playing).verdict == outcome
    assert (await sim.view(location))["state"] == "guaranteed"


@pytest.mark.parametrize("shared", [False, True])
async def test_a_cell_lies_between_the_scenarios_network_and_its_ue(sim, tmp_path, shared):
    before = await state_of(sim)
    steps = [
        "setQosProfile: {name: gold, pdbMs: 10}",
        "setNetwork: {delayDlMs: 30}",
        "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED}",
        "setCell: {name: hall, preset: urllc}",
        "setUe: {ue: 10.45.0.2, cell: hall}",
        "expectEvent: {session: arm, event: QOS_GUARANTEED}",
        "setCell: {name: hall, preset: null}",
        "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED}",
        "setCell: {name: spare}",
        "deleteCell: {name: spare}",
    ]
    assert verdict(await play(write(tmp_path, *steps), sim.url if shared else None)) == (
        "passed",
        None,
    )
    assert await state_of(sim) == before
