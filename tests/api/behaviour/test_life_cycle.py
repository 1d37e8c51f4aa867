"""The six operations and both callbacks of Ntsctsf_QoSandTSCAssistance."""

import asyncio
import uuid

import pytest

from tests.support.sim import (
    ALLOCATED,
    FILTER,
    GUARANTEED,
    MAC,
    NOT_GUARANTEED,
    OUTCOMES,
    SESSIONS,
    event,
)


async def test_the_main_story(sim):
    await sim.create(altQosReferences=["silver", "bronze"])
    assert await sim.events() == [event(ALLOCATED)]
    await sim.set_ue(capacityDl="8 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED, "silver")]
    await sim.set_ue(capacityDl="1 Gbps")
    assert await sim.events() == [event(GUARANTEED)]


async def test_create_repeats_the_request_under_an_absolute_uuid_location(sim):
    reply = await sim.post()
    assert (reply.status, reply.body) == (201, sim.context())
    base, _, session_id = reply.location.rpartition("/")
    assert (base, uuid.UUID(session_id).version) == (sim.url + SESSIONS, 4)
    assert (await sim.request("GET", reply.location)).body == sim.context()
    assert await sim.findings() == []


async def test_location_follows_the_api_root_or_else_a_sane_host(start_sim):
    sim = await start_sim(apiRoot="https://tsctsf.example/lab/")
    assert (await sim.create()).startswith(f"https://tsctsf.example/lab{SESSIONS}/")
    sim = await start_sim()
    for host, root in [("core.example:81", "http://core.example:81"), ("a/b c", sim.url)]:
        reply = await sim.request("POST", SESSIONS, sim.context(), headers={"Host": host})
        assert reply.location.startswith(f"{root}{SESSIONS}/")


async def test_each_callback_goes_to_its_own_uri(sim):
    location = await sim.create()
    await sim.calls()
    await sim.set_ue(connected=False)
    await sim.calls()
    notify, terminate = sim.af.calls
    assert notify.path == "/events/notify"
    assert notify.body == {"notifCorreId": "c1", "events": [event(ALLOCATED)]}
    assert notify.headers["3gpp-Sbi-Callback"] == "Ntsctsf_QoSandTSCAssistance_eventNotification"
    assert notify.headers["User-Agent"].startswith("TSCTSF-")
    assert terminate.path == "/session/terminate"
    assert terminate.body == {"termCause": "PDU_SESSION_TERMINATION", "resUri": location}


async def test_a_termination_request_deletes_nothing(sim):
    location = await sim.established()
    await sim.set_ue(connected=False)
    assert (await sim.view(location))["state"] == "terminating"
    assert (await sim.request("GET", location)).status == 200
    assert (await sim.patch(location, qosReference="silver")).status == 403
    assert (await sim.post()).refusal == (500, "PDU_SESSION_NOT_AVAILABLE", None)
    assert (await sim.delete(location)).status == 204
    assert (await sim.request("GET", location)).status == 404
    assert (await sim.delete(location)).status == 404


ETHERNET = {"ethType": "8892", "fDir": "DOWNLINK", "destMacAddr": MAC, "vlanTags": ["0064"]}
BY_MAC = {"ueIpAddr": None, "flowInfo": None, "ueMac": MAC}


@pytest.mark.parametrize(
    ("changes", "at_pcf", "flows"),
    [
        ({}, {"ueIpv4": "10.45.0.2"}, {"1": {"fNum": 1, "fDescs": [FILTER]}}),
        (
            {"ueIpAddr": {"ipv4Addr": None, "ipv6Addr": "2001:db8:0:0::1"}, "flowInfo": None},
            {"ueIpv6": "2001:db8::1"},
            None,
        ),
        (
            {"ueIpAddr": {"ipv4Addr": None, "ipv6Prefix": "2001:db8:1::/64"}, "flowInfo": None},
            {"ueIpv6": "2001:db8:1::"},
            None,
        ),
        (
            {**BY_MAC, "ethFlowInfo": [ETHERNET, ETHERNET]},
            {"ueMac": MAC},
            {str(n): {"fNum": n, "ethfDescs": [ETHERNET]} for n in (1, 2)},
        ),
        (
            {**BY_MAC, "enEthFlowInfo": [{"flowId": 7, "ethFlowDescriptions": [ETHERNET] * 2}]},
            {"ueMac": MAC},
            {"7": {"fNum": 7, "ethfDescs": [ETHERNET] * 2}},
        ),
        (
            {"flowInfo": None, "appId": "motion", "dnn": "plant", "snssai": {"sst": 2}},
            {"afAppId": "motion", "dnn": "plant", "sliceInfo": {"sst": 2}},
            None,
        ),
        (
            {"flowInfo": [{"flowId": 3, "tosTC": "B8FC"}], "ipDomain": "east"},
            {"ipDomain": "east"},
            {"3": {"fNum": 3, "tosTrCl": "B8FC"}},
        ),
    ],
)
async def test_targets_and_flows_reach_the_pcf(sim, changes, at_pcf, flows):
    request = (await sim.view(await sim.create(**changes)))["pcfRequest"]["ascReqData"]
    assert request.items() >= at_pcf.items()
    assert request["medComponents"]["1"].get("medSubComps") == flows
    assert await sim.events() == [event(ALLOCATED)]


async def test_individual_parameters_replace_the_reference(sim):
    pattern = {"periodicity": 2000, "burstArrivalTime": "2030-01-01T00:00:00.0005Z"}
    location = await sim.create(
        flowInfo=None,
        appId="motion",
        tscQosReq={
            "reqGbrDl": "2 Mbps",
            "reqGbrUl": "1 Mbps",
            "reqMbrDl": "4 Mbps",
            "reqMbrUl": "3 Mbps",
            "maxTscBurstSize": 4096,
            "req5Gsdelay": 10,
            "reqPer": "1E-6",
            "priority": 2,
            "tscaiTimeDom": 7,
            "tscaiInputDl": pattern,
        },
        altQosReqs=[{"altQosParamSetRef": "slow", "pdb": 30}],
    )
    assert await sim.component(location) == {
        "medCompN": 1,
        "fStatus": "ENABLED",
        "mirBwDl": "2 Mbps",
        "mirBwUl": "1 Mbps",
        "marBwDl": "4 Mbps",
        "marBwUl": "3 Mbps",
        "tsnQos": {"maxTscBurstSize": 4096, "tscPackDelay": 9, "maxPer": "1E-6", "tscPrioLevel": 2},
        "altSerReqsData": [{"altQosParamSetRef": "slow", "pdb": 29}],
        "tscaiInputDl": pattern,
        "tscaiTimeDom": 7,
    }


async def test_a_traffic_pattern_goes_with_a_reference_and_gets_the_5gs_time_domain(start_sim):
    sim = await start_sim(tscaiTimeDom=256)
    component = await sim.component(
        await sim.create(tscQosReq={"tscaiInputUl": {"periodicity": 5}})
    )
    assert (component["qosReference"], component["tscaiTimeDom"]) == ("gold", 256)
    assert "tsnQos" not in component


async def test_the_pdb_is_per_ue_and_worked_out_again_on_every_update(sim):
    await sim.set_ue(residenceTimeMs=0.3)
    asked = {
        "tscQosReq": {"req5Gsdelay": 10},
        "altQosReqs": [{"altQosParamSetRef": "a", "pdb": 20}],
    }
    location = await sim.create(qosReference=None, **asked)
    await sim.set_ue("10.45.0.3", residenceTimeMs=4)
    other = await sim.create(ueIpAddr={"ipv4Addr": "10.45.0.3"}, **asked)
    assert [(await sim.view(each))["requestedPdbMs"] for each in (location, other)] == [9, 6]

    await sim.set_ue(residenceTimeMs=2.001)
    assert (await sim.view(location))["requestedPdbMs"] == 9
    assert (await sim.patch(location)).body["tscQosReq"] == {"req5Gsdelay": 10}
    component = await sim.component(location)
    assert (component["tsnQos"]["tscPackDelay"], component["altSerReqsData"][0]["pdb"]) == (7, 17)


@pytest.mark.parametrize(
    ("asked", "pointer"),
    [
        ({"tscQosReq": {"req5Gsdelay": 2}}, "/tscQosReq/req5Gsdelay"),
        (
            {"tscQosReq": {"req5Gsdelay": 9}, "altQosReqs": [{"altQosParamSetRef": "a", "pdb": 2}]},
            "/altQosReqs/0/pdb",
        ),
    ],
)
async def test_a_budget_below_one_millisecond_is_refused(sim, asked, pointer):
    await sim.set_ue(residenceTimeMs=1.1)
    location = await sim.create()
    for reply in (await sim.post(**asked), await sim.patch(location, **asked)):
        assert reply.refusal == (403, "REQUESTED_SERVICE_NOT_AUTHORIZED", pointer)
        assert "2 ms requested - 1.1 ms residence time = 0.9 ms" in reply.body["detail"]
    assert [each["context"] for each in await sim.items("/sessions")] == [sim.context()]


@pytest.mark.parametrize(
    ("offered", "agreed"), [("fff", "1FF"), ("0005", "5"), ("200", "0"), ("", "0"), (None, "0")]
)
async def test_features_are_the_intersection(sim, offered, agreed):
    assert (await sim.post(suppFeat=offered)).body.get("suppFeat") == agreed


async def test_attributes_of_a_feature_that_was_not_agreed_are_ignored(sim):
    reply = await sim.post(suppFeat="0", tscQosReq={"req5Gsdelay": 10, "reqPer": "1E-6"})
    assert reply.body["tscQosReq"] == {"req5Gsdelay": 10}
    assert (await sim.component(reply.location))["tsnQos"] == {"tscPackDelay": 9}


async def test_a_patch_merges_objects_replaces_arrays_and_removes_nulls(sim):
    location = await sim.established(
        tscQosReq={"req5Gsdelay": 10, "priority": 3, "reqGbrDl": "1 Mbps"},
        flowInfo=[{"flowId": 1}, {"flowId": 2}],
    )
    reply = await sim.patch(
        location, tscQosReq={"req5Gsdelay": 20, "priority": None}, flowInfo=[{"flowId": 3}]
    )
    assert reply.body == sim.context(
        tscQosReq={"req5Gsdelay": 20, "reqGbrDl": "1 Mbps"}, flowInfo=[{"flowId": 3}]
    )
    update = [e for e in await sim.journal(kind="pcf") if e["summary"].startswith("update")][-1]
    sent = update["body"]["ascReqData"]["medComponents"]["1"]
    assert sent["medSubComps"] == {"1": None, "2": None, "3": {"fNum": 3}}
    assert sent["tsnQos"] == {"tscPackDelay": 19, "tscPrioLevel": None}
    assert await sim.events() == [event(ALLOCATED)]


async def test_a_patch_is_checked_on_the_merged_result(sim):
    location = await sim.create(altQosReferences=["silver"])
    sets = {"altQosReqs": [{"altQosParamSetRef": "a", "pdb": 20}], "tscQosReq": {"req5Gsdelay": 9}}
    assert (await sim.patch(location, **sets)).refusal[::2] == (400, "/altQosReqs")
    assert (await sim.patch(location, qosReference=None)).refusal[::2] == (400, "/qosReference")
    assert (await sim.patch(location, notifUri=None)).refusal[::2] == (400, "/notifUri")
    assert (await sim.request("GET", location)).body == sim.context(altQosReferences=["silver"])
    assert (await sim.patch(location, altQosReferences=None, **sets)).status == 200


async def test_the_identity_of_a_session_is_fixed_for_life(sim):
    location = await sim.create()
    reply = await sim.patch(location, ueIpAddr={"ipv4Addr": "10.45.0.9"}, qosReference="silver")
    assert reply.refusal == (403, "MODIFICATION_NOT_ALLOWED", "/ueIpAddr")
    assert (await sim.patch(location, afId="plc", suppFeat="0")).body == sim.context()


async def test_concurrent_patches_take_turns(sim):
    location = await sim.create(tscQosReq={"req5Gsdelay": 10})
    fields = {"reqGbrDl": "1 Mbps", "reqGbrUl": "2 Mbps", "reqMbrDl": "3 Mbps", "priority": 4}
    await sim.fault("pcfTimeout", delayMs=20, count=1)
    replies = await asyncio.gather(
        *(sim.patch(location, tscQosReq={name: value}) for name, value in fields.items())
    )
    kept = {k: v for (k, v), r in zip(fields.items(), replies, strict=True) if r.status == 200}
    assert len(kept) == 3
    assert (await sim.request("GET", location)).body["tscQosReq"] == {"req5Gsdelay": 10, **kept}


async def test_the_subscription_is_one_whether_made_by_post_put_or_patch(sim):
    location = await sim.create(evSubsc=None)
    assert await sim.events() == []
    resource = f"{location}/events-subscription"
    assert (await sim.request("DELETE", resource)).refusal[:2] == (404, "SUBSCRIPTION_NOT_FOUND")

    first = {"events": OUTCOMES, "notifUri": f"{sim.af.url}/a", "notifCorreId": "a"}
    reply = await sim.request("PUT", resource, first)
    assert (reply.status, reply.location, reply.body) == (201, resource, first)
    second = first | {"notifUri": f"{sim.af.url}/b", "events": [GUARANTEED, NOT_GUARANTEED]}
    assert (await sim.request("PUT", resource, second)).status == 200
    await sim.patch(location, evSubsc={"notifCorreId": "c"})
    await sim.set_ue(capacityDl="1 Mbps")
    (call,) = await sim.calls()
    assert (call.path, call.body["notifCorreId"]) == ("/b/notify", "c")

    assert (await sim.request("DELETE", resource)).status == 204
    assert "evSubsc" not in (await sim.request("GET", location)).body
    await sim.set_ue(capacityDl="1 Gbps")
    assert await sim.events() == []
    assert (await sim.view(location))["state"] == "guaranteed"


async def test_a_patch_moves_the_termination_callback_and_drops_the_subscription(sim):
    location = await sim.established()
    await sim.patch(location, evSubsc=None, notifUri=f"{sim.af.url}/moved")
    await sim.set_ue(capacityDl="1 Mbps")
    await sim.set_ue(connected=False)
    assert [call.path for call in await sim.calls()] == ["/moved/terminate"]


@pytest.mark.parametrize("body", [None, {}])
async def test_delete_needs_no_body(sim, body):
    assert (await sim.delete(await sim.create(), body)).status == 204


async def test_unknown_ues_can_be_rejected_and_a_dnn_must_match(start_sim):
    sim = await start_sim(unknownUes="reject", ues={"10.45.0.3": {"dnn": "plant"}})
    known = {"ueIpAddr": {"ipv4Addr": "10.45.0.3"}}
    assert (await sim.post()).refusal == (500, "PDU_SESSION_NOT_AVAILABLE", None)
    assert (await sim.post(dnn="internet", **known)).status == 500
    assert (await sim.post(dnn="Plant", **known)).status == 201
