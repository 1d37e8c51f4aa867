"""Against a real Open5GS NRF, BSF and PCF. docs/lab.md says how to run it."""

import json
import os
import uuid

import pytest

from tests.support.sim import ALLOCATED, NOT_GUARANTEED, UE, event
from tsctsf.sbi.client import Client

pytestmark = pytest.mark.open5gs

NRF, PCF, SMF, SCP = (os.environ.get(f"OPEN5GS_{name}") for name in ("NRF", "PCF", "SMF", "SCP"))
REFERENCE = os.environ.get("OPEN5GS_QOS_REFERENCE", "tsc-82")
ROUTES = {"discovered": {"pcf": "discover"}, "fixed": {"pcf": PCF}}
ROUTES |= {"scp": {"pcf": "discover", "scp": SCP}} if SCP else {}


@pytest.fixture
async def call():
    assert NRF and PCF and SMF, "set OPEN5GS_NRF, OPEN5GS_PCF and OPEN5GS_SMF"  # noqa: PT018
    client = Client("SMF")

    async def call(method, url, body=None):
        headers = {} if body is None else {"content-type": "application/json"}
        content = None if body is None else json.dumps(body).encode()
        return await client.request(method, url, headers, content, http2=True, timeout=10)

    yield call
    await client.close()


@pytest.fixture
async def end_pdu_session(call):
    """An SM policy stands in for a UE."""
    policy = {
        "supi": "imsi-001010000000001",
        "pduSessionId": 1,
        "pduSessionType": "IPV4",
        "dnn": "internet",
        "sliceInfo": {"sst": 1},
        "servingNetwork": {"mcc": "999", "mnc": "70"},
        "ipv4Address": UE,
        "notificationUri": f"{SMF}/nsmf-callback/v1/sm-policy-notify/1",
        "suppFeat": "4000000",
    }
    created = await call("POST", f"{PCF}/npcf-smpolicycontrol/v1/sm-policies", policy)
    assert created.status == 201, created.body

    async def end():
        return (await call("POST", f"{created.location}/delete", {})).status

    yield end
    await end()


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
