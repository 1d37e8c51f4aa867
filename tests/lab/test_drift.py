"""The PCF restarts or forgets, or the simulator dies, and neither side is left with a falsehood."""

import asyncio
import copy
import shutil

import pytest

from tests.support.lab_core import problem
from tests.support.sim import UE
from tsctsf.pcf.remote.restart_detector import RestartDetectors
from tsctsf.sbi.settings import TlsSettings

ENDED = ["PDU_SESSION_TERMINATION"]
OTHER_UE = "10.45.0.3"
FASTER = {"tscQosReq": {"reqGbrDl": "9 Mbps", "req5Gsdelay": 20}}
SLOW = {"tscQosReq": {"reqGbrDl": "1 Mbps", "req5Gsdelay": 20}}
LOST = "nothing more is sent"


@pytest.fixture
def usual_settings(lab):
    return {"core": {"pcf": lab.pcf.url, "flavour": "open5gs"}}


@pytest.fixture
def join(lab, start_sim):
    """Starts a simulator that has only this evidence of whose a session is."""

    async def join(evidence, **core):
        lab.pcf.offers_get, lab.pcf.names_owner = evidence == "get", evidence == "owner"
        if evidence == "nrf":
            lab.nrf.producers, core["nrf"] = {"PCF": (lab.pcf, ["AF"])}, lab.nrf.url
        return await start_sim(core=core)

    return join


async def create(sim, **changes):
    return (await sim.established(**changes)).removeprefix(sim.url)


def strangers_session(lab, ue=UE):
    """Another consumer gets the first number."""
    number = str(next(lab.pcf.numbers))
    lab.pcf.sessions[number] = {"ueIpv4": ue, "notifUri": "http://stranger.example/1"}
    return copy.deepcopy(lab.pcf.sessions)


@pytest.mark.parametrize(
    ("evidence", "stopped", "ue", "first"),
    [
        *[(each, False, UE, "patch") for each in ("get", "nrf", "owner", "connection")],
        *[(each, False, UE, "delete") for each in ("get", "owner")],
        *[(each, True, UE, "delete") for each in ("get", "nrf", "connection")],
        ("owner", True, OTHER_UE, "patch"),
    ],
)
async def test_nothing_is_written_to_a_uri_given_to_another(
    lab, join, evidence, stopped, ue, first
):
    sim = await join(evidence)
    stale = await create(sim, **SLOW)
    if stopped:
        await sim.stop()
    await lab.pcf.restart()
    theirs = strangers_session(lab, ue)
    if stopped:
        await sim.start()
    if first == "patch":
        assert (await sim.patch(stale, **FASTER)).status in (403, 500)
        assert await sim.events() == ENDED
    assert ((await sim.delete(stale)).status, lab.pcf.sessions) == (204, theirs)


@pytest.mark.parametrize("evidence", ["get", "nrf", "owner"])
async def test_a_restart_behind_an_scp_is_found_out(lab, join, evidence):
    sim = await join(evidence, scp=lab.scp.url)
    stale = await create(sim)
    await lab.pcf.restart(recoveryTime="2030-01-01T00:00:00Z")
    theirs = strangers_session(lab, OTHER_UE)
    assert ((await sim.delete(stale)).status, lab.pcf.sessions) == (204, theirs)


async def test_a_ue_that_is_back_at_another_address_is_not_taken_for_the_same(lab, join):
    lab.pcf.supis = {UE: "imsi-1"}
    sim = await join("owner")
    stale = await create(sim)
    await sim.stop()
    await lab.pcf.restart()
    lab.pcf.supis, theirs = {OTHER_UE: "imsi-1"}, strangers_session(lab, OTHER_UE)
    await sim.start()
    assert ((await sim.delete(stale)).status, lab.pcf.sessions) == (204, theirs)


@pytest.mark.parametrize("evidence", ["get", "connection"])
async def test_a_restart_ends_every_session_unasked(lab, join, evidence):
    sim = await join(evidence)
    for _ in range(3):
        await create(sim, qosReference="bronze")
    await lab.pcf.restart()
    await sim.journalled(LOST, 3)
    assert await sim.events() == ENDED * 3


@pytest.mark.parametrize("evidence", ["get", "nrf", "owner"])
async def test_a_start_keeps_what_the_pcf_has_and_ends_the_rest(lab, join, evidence):
    sim = await join(evidence)
    kept = await create(sim, **SLOW)
    released = await create(sim, ueIpAddr={"ipv4Addr": OTHER_UE})
    await sim.stop()
    del lab.pcf.sessions["2"]
    await sim.start()
    await sim.journalled("sessions checked")
    assert (await sim.events(), (await sim.view(released))["state"]) == (ENDED, "terminating")
    assert (await sim.patch(kept, **FASTER)).status == 200
    assert ((await sim.delete(kept)).status, lab.pcf.sessions) == (204, {})
    guessed = any("is taken to be ours" in each for each in await sim.summaries("decision"))
    assert guessed == (evidence == "owner")


async def test_what_cannot_be_known_is_left_alone_and_journalled(lab, join):
    sim = await join("connection")
    await create(sim)
    await sim.restart()
    await sim.journalled("where the PCF may still hold the session")
    assert (await sim.events(), len(lab.pcf.sessions)) == (ENDED, 1)


async def test_the_nrf_vouches_for_a_pcf_whose_connection_ended(lab, join):
    sim = await join("nrf")
    location = await create(sim, **SLOW)
    await lab.nrf.stop()
    assert (await sim.patch(location, **FASTER)).status == 200
    await lab.pcf.stop()
    await lab.pcf.start()
    assert (await sim.delete(location)).refusal[:2] == (504, "TARGET_NF_NOT_REACHABLE")
    await lab.nrf.start()
    assert ((await sim.delete(location)).status, lab.pcf.sessions) == (204, {})


@pytest.mark.parametrize("restarts", [False, True])
async def test_the_nrf_vouches_for_sessions_created_while_it_was_down(lab, join, restarts):
    await lab.nrf.stop()
    sim = await join("nrf", heartbeatSeconds=1, maxQosFlows=4)
    locations = [await create(sim, **SLOW) for _ in range(4)]
    await lab.nrf.start()
    # Any one request shows the NRF's listing beside the open connection.
    assert (await sim.patch(locations[0], **FASTER)).status == 200
    await sim.events()
    if restarts:
        await lab.pcf.restart()
        await sim.journalled(LOST, 4)
    else:
        await lab.pcf.stop()
        await lab.pcf.start()
        assert [(await sim.delete(each)).status for each in locations] == [204] * 4
    assert (await sim.events(), lab.pcf.sessions) == (ENDED * 4 if restarts else [], {})


async def test_what_the_nrf_shows_later_is_stored_with_no_request(lab, join):
    await lab.nrf.stop()
    sim = await join("nrf", heartbeatSeconds=1, maxQosFlows=4)
    locations = [await create(sim, **SLOW) for _ in range(4)]
    await lab.nrf.start()
    await lab.nrf.until(lambda: len(lab.nrf.calls("GET")) >= 4)
    await sim.restart()
    assert [(await sim.delete(each)).status for each in locations] == [204] * 4
    assert (await sim.events(), lab.pcf.sessions) == ([], {})


async def test_a_pcf_that_keeps_closing_idle_connections_is_not_polled(lab):
    prompts = []
    detectors = RestartDetectors(TlsSettings(), 5, lambda: prompts.append("check"))
    for _ in range(5):
        name = await detectors.confirm(lab.pcf.url)
        for connection in list(lab.pcf.connections):
            connection.close()
        while name not in detectors.ended:
            await asyncio.sleep(0)
    assert len(prompts) == 2


async def test_a_patch_whose_answer_an_scp_lost_is_undone(lab, sim):
    async def lose_the_answer(usual):
        await usual()
        return problem(504)

    location = await sim.create(**SLOW)
    before, lab.pcf.script = copy.deepcopy(lab.pcf.sessions), [lose_the_answer]
    assert (await sim.patch(location, **FASTER)).status == 504
    await lab.pcf.until(lambda: lab.pcf.sessions == before)


@pytest.fixture
def killed_during(lab, sim, start_sim, tmp_path):
    """Starts a simulator from the moment when the PCF has done a write, but not answered it."""
    left, at_pcf = str(tmp_path / "killed.db"), {}

    async def freeze(usual):
        answer = await usual()
        for suffix in ("", "-wal"):
            shutil.copy(sim.settings["db"] + suffix, left + suffix)
        at_pcf.update(copy.deepcopy(lab.pcf.sessions))
        return answer

    async def killed_during(request, write=1, **settings):
        lab.pcf.script = [*[None] * (write - 1), freeze]
        await request
        await sim.stop()
        lab.pcf.sessions = at_pcf
        return await start_sim(db=left, **settings)

    return killed_during


async def test_a_create_that_was_cut_short_is_journalled(sim, killed_during):
    sim = await killed_during(sim.post())
    await sim.journalled(f"the PCF may still hold a session for UE {UE}")
    await sim.restart()
    assert not any("may still hold" in each for each in await sim.summaries("decision"))


async def test_a_patch_that_was_cut_short_is_undone(lab, sim, killed_during):
    location = await create(sim, **SLOW)
    before = copy.deepcopy(lab.pcf.sessions)
    await killed_during(sim.patch(location, **FASTER))
    await lab.pcf.until(lambda: lab.pcf.sessions == before)


async def test_a_replacement_that_was_cut_short_is_undone(lab, sim, killed_during):
    def references():
        return [each["medComponents"]["1"]["qosReference"] for each in lab.pcf.sessions.values()]

    location = await create(sim)
    sim = await killed_during(sim.patch(location, qosReference="silver"), write=2)
    await lab.pcf.until(lambda: references() == ["gold"])
    assert ((await sim.delete(location)).status, lab.pcf.sessions) == (204, {})


async def test_a_kill_between_delete_and_create_ends_the_session(lab, sim, killed_during):
    core = {"pcf": lab.pcf.url, "flavour": "free5gc"}
    await sim.restart(core=core)
    location = await create(sim, **SLOW)
    sim = await killed_during(sim.patch(location, **FASTER), core=core)
    await sim.journalled(LOST)
    assert ((await sim.view(location))["state"], lab.pcf.sessions) == ("terminating", {})


@pytest.mark.parametrize("operation", ["create", "delete"])
async def test_a_group_that_was_cut_short_leaves_no_known_rule(lab, sim, killed_during, operation):
    for ue in (UE, OTHER_UE):
        await sim.set_ue(ue, gpsi="msisdn-1")
    group = {"ueIpAddr": None, "ueId": "msisdn-1"}
    if operation == "create":
        sim, unnamed = await killed_during(sim.post(**group), write=2), ["2"]
    else:
        sim, unnamed = await killed_during(sim.delete(await create(sim, **group))), []
    assert await sim.items("/sessions") == []
    await lab.pcf.until(lambda: list(lab.pcf.sessions) == unnamed)
