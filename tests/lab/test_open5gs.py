"""Against a real Open5GS NRF, BSF and PCF. docs/lab-reference.md says how to run it."""

import asyncio
import json
import os
import uuid

import pytest

from tests.support.kills import kill_and_compare
from tests.support.random_afs import REFERENCE
from tests.support.sim import ALLOCATED, NOT_GUARANTEED, UE, event
from tests.support.smf import Smf

pytestmark = pytest.mark.open5gs

NRF, PCF, SCP, RESTART = (
    os.environ.get(f"OPEN5GS_{name}") for name in ("NRF", "PCF", "SCP", "RESTART_PCF")
)
OTHER_UE, MBPS = "10.45.0.3", 1_000_000
ROUTES = {"discovered": {"pcf": "discover"}, "fixed": {"pcf": PCF}}
ROUTES |= {"scp": {"pcf": "discover", "scp": SCP}} if SCP else {}
WITHOUT_NRF = {"fixed, no NRF": {"pcf": PCF, "nrf": None}}
WITHOUT_NRF |= {"scp, no NRF": {"pcf": PCF, "scp": SCP, "nrf": None}} if SCP else {}
SET_UPS = ROUTES | WITHOUT_NRF


@pytest.fixture
async def smf():
    assert NRF and PCF, "set OPEN5GS_NRF and OPEN5GS_PCF"  # noqa: PT018
    async with Smf() as smf:
        yield smf


@pytest.fixture
def call(smf):
    return smf.call


@pytest.fixture
def attach(smf):
    async def attach(ue=UE, supi="imsi-001010000000001"):
        return await smf.attach(PCF, ue, supi)

    return attach


@pytest.fixture
async def end_pdu_session(attach):
    return await attach()


async def restart_pcf():
    assert RESTART, "set OPEN5GS_RESTART_PCF"
    assert await (await asyncio.create_subprocess_shell(RESTART)).wait() == 0


def asking(mbps, ue=UE, flows=1):
    down = f"permit out 17 from 192.0.2.10 {{}} to {ue}"
    return {
        "ueIpAddr": {"ipv4Addr": ue},
        "flowInfo": [{"flowId": n, "flowDescriptions": [down.format(n + 1)]} for n in range(flows)],
        "tscQosReq": {"reqGbrDl": f"{mbps} Mbps", "reqMbrDl": "50 Mbps", "req5Gsdelay": 20},
    }


@pytest.fixture
def usual_settings():
    profiles = {REFERENCE: {"gbrDl": "20 Mbps"}}
    return {"core": {"flavour": "open5gs", "nrf": NRF}, "qosProfiles": profiles}


async def test_two_instances_are_discovered_and_deregister(call, start_sim):
    async def discovered():
        query = "target-nf-type=TSCTSF&requester-nf-type=NEF&service-names=ntsctsf-qos-tscai"
        reply = await call("GET", f"{NRF}/nnrf-disc/v1/nf-instances?{query}")
        return {each["nfInstanceId"] for each in json.loads(reply.body).get("nfInstances", [])}

    ids = [str(uuid.uuid4()), str(uuid.uuid4())]
    roots = [None, "http://tsctsf-1.tsctsf.lab.svc:7777"]
    sims = [
        await start_sim(core={"instanceId": i}, apiRoot=r) for i, r in zip(ids, roots, strict=True)
    ]
    for sim in sims:
        await sim.journalled("registered with the NRF")
    assert await discovered() >= set(ids)
    await sims[0].stop()
    assert await discovered() & set(ids) == {ids[1]}


async def test_it_registers_again_when_the_nrf_has_forgotten_it(call, start_sim):
    sim = await start_sim(core={"heartbeatSeconds": 1})
    await sim.journalled("registered with the NRF")
    instance_id = (await sim.control("GET", "/core"))["instanceId"]
    assert (await call("DELETE", f"{NRF}/nnrf-nfm/v1/nf-instances/{instance_id}")).status == 204
    await sim.journalled("registered with the NRF", 2)


@pytest.mark.parametrize("route", ROUTES)
async def test_create_patch_terminate_and_delete(start_sim, end_pdu_session, route):
    sim = await start_sim(core=ROUTES[route])
    stranger = await sim.post(qosReference=REFERENCE, ueIpAddr={"ipv4Addr": "10.45.0.99"})
    assert stranger.refusal[:2] == (500, "PDU_SESSION_NOT_AVAILABLE")
    assert (await sim.post()).refusal[:2] == (403, "REQUESTED_SERVICE_NOT_AUTHORIZED")
    assert (await sim.delete(await sim.established(qosReference=REFERENCE))).status == 204

    location = await sim.create(qosReference=REFERENCE)
    await sim.set_ue(capacityDl="8 Mbps")
    assert await sim.events() == [event(ALLOCATED), event(NOT_GUARANTEED)]
    qos = {"reqGbrDl": "5 Mbps", "reqMbrDl": "6 Mbps", "req5Gsdelay": 10}
    flows = [{"flowId": 2, "flowDescriptions": [f"permit out 6 from 192.0.2.9 to {UE} 80"]}]
    assert (await sim.patch(location, tscQosReq=qos)).status == 200
    assert (await sim.patch(location, flowInfo=flows)).status == 200
    assert await sim.events() == [event(ALLOCATED)] * 2

    assert await end_pdu_session() == 204
    await sim.journalled("terminate PDU_SESSION_TERMINATION to")
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]
    assert (await sim.delete(location)).status == 204


async def test_the_smf_gets_the_rate_that_was_asked_for(start_sim, attach, smf):
    await attach()
    sim = await start_sim(core={"pcf": PCF})
    location = await sim.create(**asking(10, flows=2))
    await smf.holds(UE, 10 * MBPS)
    await sim.journalled("has not agreed to the features of tsnQos")
    await sim.patch(location, flowInfo=asking(10, flows=3)["flowInfo"])
    await smf.holds(UE, 10 * MBPS + 2)
    assert "tsnQos" not in await sim.component(location)


@pytest.mark.parametrize("set_up", SET_UPS)
@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("supi", ["imsi-001010000000001", "imsi-001010000000002"])
async def test_a_restart_costs_nobody_else_a_rule(start_sim, attach, smf, set_up, stopped, supi):
    await restart_pcf()
    await attach()
    sim = await start_sim(core=SET_UPS[set_up])
    other = await start_sim(core={"pcf": PCF, "nrf": None})
    stale = (await sim.established(**asking(1))).removeprefix(sim.url)
    if stopped:
        await sim.stop()
    await restart_pcf()
    await attach(OTHER_UE, supi)
    theirs = await other.create(**asking(2, OTHER_UE), evSubsc=None)
    if stopped:
        await sim.start()
    assert (await sim.patch(stale, tscQosReq={"reqGbrDl": "9 Mbps"})).status in (403, 500)
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]
    assert (await sim.delete(stale)).status == 204
    await smf.holds(OTHER_UE, 2 * MBPS)
    assert (await other.patch(theirs, tscQosReq={"reqGbrDl": "3 Mbps"})).status == 200


@pytest.mark.parametrize("set_up", SET_UPS)
async def test_a_restart_is_noticed_with_no_request(start_sim, attach, set_up):
    await attach()
    sim = await start_sim(core=SET_UPS[set_up] | {"heartbeatSeconds": 1})
    await sim.established(**asking(1))
    await restart_pcf()
    await sim.journalled("nothing more is sent")
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]


@pytest.mark.parametrize("set_up", SET_UPS)
async def test_a_start_keeps_what_lives_and_ends_what_was_released(start_sim, attach, smf, set_up):
    await attach()
    release = await attach(OTHER_UE, "imsi-001010000000002")
    sim = await start_sim(core=SET_UPS[set_up])
    kept = (await sim.established(**asking(1))).removeprefix(sim.url)
    await sim.established(**asking(2, OTHER_UE))
    sim.settings["port"] = int(sim.url.rpartition(":")[2])
    await sim.stop()
    await release()
    await sim.start()
    await sim.journalled("sessions checked")
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]
    assert (await sim.patch(kept, tscQosReq={"reqGbrDl": "3 Mbps"})).status == 200
    await smf.holds(UE, 3 * MBPS)
    assert (await sim.delete(kept)).status == 204
    await smf.holds(UE)


@pytest.mark.timeout(300)
@pytest.mark.parametrize("flags", [("--nrf", NRF), ()], ids=["NRF", "no NRF"])
async def test_kills_leave_the_smf_with_the_rules_of_the_sessions(af, attach, smf, tmp_path, flags):
    await attach()
    serve = ("--db", tmp_path / "s.db", "--flavour", "open5gs", "--pcf", PCF, *flags)
    await kill_and_compare(af, serve, 10, lambda: smf.downlink_gbrs(UE))
