import asyncio

import aiohttp
import pytest
from aiohttp import web

from tests.support.lab_core import APP_SESSIONS, SUPI, Gate, Scp, problem
from tests.support.sim import (
    ALLOCATED,
    MAC,
    NOT_GUARANTEED,
    OUTCOMES,
    SESSIONS,
    UE,
    event,
)

NOT_AUTHORIZED = "REQUESTED_SERVICE_NOT_AUTHORIZED"
NOT_NOW = "REQUESTED_SERVICE_TEMPORARILY_NOT_AUTHORIZED"
NO_PDU_SESSION = (500, "PDU_SESSION_NOT_AVAILABLE")
SCALED_MS = 65_536_000_000
DELAY = {"tscQosReq": {"req5Gsdelay": 10}}


@pytest.fixture
def usual_settings(lab):
    return {"core": {"pcf": lab.pcf.url}}


def component(lab):
    return lab.pcf.only["medComponents"]["1"]


async def test_create_update_and_delete_reach_the_pcf(lab, sim):
    location = await sim.create(**DELAY)
    assert (await sim.view(location))["pcfRequest"] == {"ascReqData": lab.pcf.only}
    assert (component(lab)["tsnQos"], (await sim.view(location))["state"]) == (
        {"tscPackDelay": 9},
        "pending",
    )
    flow = {"flowId": 7, "flowDescriptions": ["permit out ip from any to 10.45.0.2"]}
    await sim.patch(location, flowInfo=[flow], tscQosReq=None)
    assert component(lab) == await sim.component(location)
    assert (list(component(lab)["medSubComps"]), "tsnQos" in component(lab)) == (["7"], False)
    assert ((await sim.delete(location)).status, lab.pcf.sessions) == (204, {})


@pytest.mark.parametrize("suffix", ["/notify", ""])
async def test_the_pcfs_events_reach_the_af(lab, sim, suffix):
    location = await sim.create(altQosReferences=["silver"])
    await sim.restart()
    report = {"notifType": "NOT_GUARANTEED", "altSerReq": "silver", "unheardOf": 1}
    assert await lab.pcf.notify(ALLOCATED, suffix) == 204
    assert await lab.pcf.notify("QOS_NOTIF", suffix, qncReports=[report]) == 204
    assert await lab.pcf.notify("QOS_NOTIF", suffix) == 204
    assert await lab.pcf.notify("PLMN_CHG", suffix) == 204
    assert await sim.events() == [event(ALLOCATED), event(NOT_GUARANTEED, "silver")]
    assert (await sim.view(location))["appliedQosRef"] == "silver"


async def test_an_event_that_overtakes_the_pcfs_answer_is_kept(lab, sim):
    async def notify_first(usual):
        answer = await usual()
        await lab.pcf.notify(ALLOCATED)
        return answer

    lab.pcf.script = [notify_first]
    await sim.create()
    assert await sim.events() == [event(ALLOCATED)]


@pytest.mark.parametrize(
    ("suffix", "body", "cause"),
    [
        ("/terminate", {"termCause": "PS_TO_CS_HO", "resUri": "x"}, "PS_TO_CS_HO"),
        ("/terminate", None, "PDU_SESSION_TERMINATION"),
        ("", {"termCause": "ALL_SDF_DEACTIVATION"}, "ALL_SDF_DEACTIVATION"),
    ],
)
async def test_termination_is_passed_on_and_a_404_ends_the_delete(lab, sim, suffix, body, cause):
    location = await sim.create()
    assert await lab.pcf.post(lab.pcf.only["notifUri"] + suffix, body) == 204
    lab.pcf.sessions.clear()
    assert await sim.events() == [cause]
    assert (await sim.delete(location)).status == 204


async def test_the_final_usage_comes_from_the_pcf(lab, sim):
    location = await sim.create()
    final = {"evSubsUri": "x", "evNotifs": [{"event": "USAGE_REPORT"}], "usgRep": {"duration": 5}}
    lab.pcf.script = [web.json_response({"evsNotif": final})]
    asked = {"events": ["USAGE_REPORT"], "notifUri": sim.af.url, "notifCorreId": "1"}
    reply = await sim.delete(location, asked)
    assert reply.body["events"] == [event("USAGE_REPORT", usgRep={"duration": 5})]
    assert lab.pcf.seen[-1].body == {"events": [{"event": "USAGE_REPORT"}]}


async def test_callback_uris_cannot_be_guessed_or_read_from_the_journal(lab, sim):
    await sim.create()
    await sim.create()
    uris = [each["notifUri"] for each in lab.pcf.sessions.values()]
    tokens = {uri.split("/")[-2] for uri in uris}
    assert [len(token) for token in tokens] == [32, 32]
    journal = str(await sim.journal())
    assert not any(token in journal for token in tokens)
    guess = f"{sim.url}/npcf-callback/v1/{'0' * 32}"
    assert await lab.pcf.post(f"{guess}/termination/terminate") == 204
    assert await lab.pcf.post(f"{guess}/new-bridge", {"tsnBridgeInfo": {}}) == 404
    assert await lab.pcf.post(uris[0], {"termCause": 7}) == 400
    assert await sim.events() == []


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ((403, {"cause": NOT_AUTHORIZED}), (403, NOT_AUTHORIZED)),
        ((403, {"title": "No PCC rule"}), (403, NOT_AUTHORIZED)),
        ((403, {"cause": "TEMPORARY_NETWORK_FAILURE"}), (403, NOT_NOW)),
        ((400, {"cause": "INVALID_SERVICE_INFORMATION"}), (403, NOT_AUTHORIZED)),
        ((400, {"cause": "FILTER_RESTRICTIONS"}), (400, "FILTER_RESTRICTIONS")),
        ((500, {"cause": "PDU_SESSION_NOT_AVAILABLE"}), NO_PDU_SESSION),
        ((404, {"title": "Not found"}), NO_PDU_SESSION),
        ((429, {}), (503, "NF_CONGESTION")),
        ((500, {"cause": ["odd"]}), (502, "INBOUND_SERVER_ERROR")),
        ((401, {}), (502, "INBOUND_SERVER_ERROR")),
        ((404, {"cause": "INVALID_API"}), (502, "INBOUND_SERVER_ERROR")),
        ((404, None), (502, "INBOUND_SERVER_ERROR")),
        ((200, None), (502, "INBOUND_SERVER_ERROR")),
    ],
)
async def test_a_refusal_gets_the_right_cause(lab, sim, answer, expected):
    status, members = answer
    text = web.Response(status=status, text="no such route")
    lab.pcf.script = [text if members is None else problem(status, **members)]
    reply = await sim.post()
    assert reply.refusal[:2] == expected
    assert f"the PCF at {lab.pcf.url} answers {status}" in reply.body["detail"]
    assert await sim.items("/sessions") == []


async def test_what_the_pcf_would_accept_and_when_is_passed_on(lab, sim):
    location = await sim.create()
    acceptable = {"marBwDl": "5 Mbps"}
    refusal = problem(403, {"Retry-After": "7"}, cause=NOT_NOW, acceptableServInfo=acceptable)
    lab.pcf.script = [refusal]
    reply = await sim.patch(location, qosReference="silver")
    assert (reply.headers["Retry-After"], reply.body["acceptableServInfo"]) == ("7", acceptable)
    assert (await sim.request("GET", location)).body["qosReference"] == "gold"


async def test_an_absent_pcf_is_named_and_the_session_stays_for_another_delete(lab, sim):
    location = await sim.create()
    await lab.pcf.stop()
    assert (await sim.post()).refusal[:2] == (504, "TARGET_NF_NOT_REACHABLE")
    assert (await sim.delete(location)).status == 504
    await lab.pcf.start()
    assert ((await sim.delete(location)).status, lab.pcf.sessions) == (204, {})


async def test_a_session_that_the_pcf_has_lost_is_terminated(lab, sim):
    location = await sim.create()
    lab.pcf.sessions.clear()
    assert (await sim.patch(location, qosReference="silver")).refusal[:2] == NO_PDU_SESSION
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]


async def test_a_redirect_is_followed(lab, sim):
    lab.pcf.script = [web.Response(status=307, headers={"Location": APP_SESSIONS})]
    await sim.create()
    assert (len(lab.pcf.seen), len(lab.pcf.sessions)) == (2, 1)


async def test_a_create_that_succeeds_too_late_is_deleted(lab, start_sim):
    sim = await start_sim(core={"timeoutSeconds": 0.3})
    lab.pcf.script = [gate := Gate()]
    assert (await sim.post()).refusal[:2] == (504, "TIMED_OUT_REQUEST")
    gate.opened.set()
    await lab.pcf.until(lambda: lab.pcf.calls("POST", "/1/delete") and not lab.pcf.sessions)


async def test_an_update_that_succeeds_too_late_is_undone(lab, sim):
    location = await sim.create()
    await sim.restart(core={"timeoutSeconds": 0.5})
    lab.pcf.script = [gate := Gate(), problem(503)]
    assert (await sim.patch(location, qosReference="silver")).status == 504
    gate.opened.set()
    await sim.journalled("204 No Content", 2)
    assert component(lab)["qosReference"] == "gold"


async def test_a_create_whose_af_has_left_is_deleted_even_at_the_second_attempt(lab, sim):
    lab.pcf.script = [gate := Gate(), problem(503)]
    async with aiohttp.ClientSession() as leaver:
        create = asyncio.ensure_future(leaver.post(sim.url + SESSIONS, json=sim.context()))
        await gate.reached.wait()
        create.cancel()
    await sim.control("GET", "/clock")
    gate.opened.set()
    await lab.pcf.until(lambda: len(lab.pcf.seen) == 3 and not lab.pcf.sessions)
    assert await sim.items("/sessions") == []


@pytest.mark.parametrize(
    ("named", "target"),
    [
        ({"ueIpv4Addr": UE}, {}),
        (
            {"ueIpv6AddrPrefix": "2001:db8::/64"},
            {"ueIpAddr": {"ipv4Addr": None, "ipv6Addr": "2001:db8::5"}},
        ),
        ({"tsnBridgeInfo": {"dsttAddr": MAC}}, {"ueIpAddr": None, "flowInfo": None, "ueMac": MAC}),
    ],
)
async def test_new_bridge_supplies_the_residence_time(lab, sim, named, target):
    async def pdb():
        return (await sim.view(await sim.create(**DELAY, **target)))["requestedPdbMs"]

    async def report(**info):
        uri = (await sim.control("GET", "/core"))["newBridgeUri"]
        body = named | {"tsnBridgeInfo": named.get("tsnBridgeInfo", {}) | info}
        assert await lab.pcf.post(f"{uri}/new-bridge", body) == 204

    await report(dsttResidTime=3 * SCALED_MS)
    assert await pdb() == 7
    await report(dsttResidTime=3 * SCALED_MS + 1)
    await sim.restart()
    assert await pdb() == 6
    await report()
    assert await pdb() == 9


async def test_the_residence_time_may_be_plain_ns_and_ends_with_the_pdu_session(lab, start_sim):
    sim = await start_sim(core={"residenceTimeUnit": "ns"})
    location = await sim.create(**DELAY)
    bridge = {"ueIpv4Addr": UE, "tsnBridgeInfo": {"dsttResidTime": 2_500_000}}
    await lab.pcf.post(lab.pcf.only["evSubsc"]["notifUri"] + "/new-bridge", bridge)
    await sim.patch(location, tscQosReq={"req5Gsdelay": 20})
    assert (await sim.view(location))["pdbArithmetic"] == [
        "20 ms requested - 2.5 ms residence time = 17.5 ms, rounded down to a PDB of 17 ms"
    ]
    await lab.pcf.post(lab.pcf.only["notifUri"])
    assert (await sim.view(await sim.create(**DELAY)))["requestedPdbMs"] == 9


async def test_residence_times_are_kept_apart_by_domain_dnn_and_slice(lab, sim):
    async def pdb(**scope):
        return (await sim.view(await sim.create(**DELAY, **scope)))["requestedPdbMs"]

    uri = (await sim.control("GET", "/core"))["newBridgeUri"]
    for ms, scope in [
        (2, {"ipDomain": "a"}),
        (7, {"ipDomain": "b"}),
        (3, {"ipDomain": "c", "dnn": "Plant.mnc070.mcc999.gprs", "snssai": {"sst": 1}}),
        (4, {"ipDomain": "c", "dnn": "office", "snssai": {"sst": 1}}),
        (5, {"ipDomain": "c", "dnn": "plant", "snssai": {"sst": 1, "sd": "00000A"}}),
    ]:
        bridge = {"ueIpv4Addr": UE, "tsnBridgeInfo": {"dsttResidTime": ms * SCALED_MS}}
        assert await lab.pcf.post(f"{uri}/new-bridge", bridge | scope) == 204
    await sim.restart()
    assert [await pdb(ipDomain=name) for name in "abcd"] == [8, 3, 5, 9]
    assert await pdb(ipDomain="c", dnn="plant", snssai={"sst": 1, "sd": "FFFFFF"}) == 7
    assert await pdb(ipDomain="c", dnn="office") == 6
    await lab.pcf.post(lab.pcf.sessions["1"]["notifUri"])
    assert [await pdb(ipDomain=name) for name in "ab"] == [9, 3]


@pytest.mark.parametrize("location", [None, "target", "scp"])
async def test_a_redirect_to_another_scp_keeps_the_target(lab, start_sim, location):
    sim = await start_sim(core={"scp": lab.scp.url})
    other = await Scp(lab.pcf).start()
    root = {"target": lab.pcf.url, "scp": lab.scp.url}.get(location)
    headers = {"Location": root + APP_SESSIONS} if root else {}
    lab.scp.script = [web.json_response({"targetScp": other.url}, status=307, headers=headers)]
    await sim.create()
    await other.stop()
    assert (len(lab.scp.seen), len(other.seen), len(lab.pcf.sessions)) == (1, 1, 1)


async def test_the_bsf_names_the_pcf_and_the_supi(lab, start_sim):
    sim = await start_sim(core={"pcf": None, "bsf": lab.bsf.url})
    lab.bsf.binding["supi"] = SUPI
    await sim.create(dnn="a b&c", snssai={"sst": 1})
    assert lab.bsf.seen[0].query == {"ipv4Addr": UE, "dnn": "a b&c", "snssai": '{"sst":1}'}
    assert lab.pcf.only["supi"] == SUPI
    lab.bsf.binding, lab.bsf.script = None, [problem(404, title="Not found")]
    assert [(await sim.post()).refusal[:2] for _ in range(2)] == [NO_PDU_SESSION] * 2


async def test_everything_can_go_through_an_scp(lab, start_sim):
    sim = await start_sim(core={"pcf": None, "bsf": lab.bsf.url, "scp": lab.scp.url})
    location = await sim.create()
    await sim.patch(location, qosReference="silver")
    assert component(lab)["qosReference"] == "silver"
    await sim.delete(location)
    assert [each.method for each in lab.scp.seen] == ["GET", "POST", "PATCH", "POST"]
    assert (lab.bsf.seen, lab.pcf.seen, lab.pcf.sessions) == ([], [], {})


async def test_a_simulated_radio_supplies_the_events_and_heeds_termination(lab, start_sim):
    sim = await start_sim(core={"radio": "simulated"}, network={"capacityDl": "20 Mbps"})
    await sim.established()
    await lab.pcf.notify("FAILED_RESOURCES_ALLOCATION")
    first = lab.pcf.only["notifUri"]
    await sim.create(altQosReferences=["5qi-1"], evSubsc={"events": OUTCOMES})
    assert await sim.events() == [event(ALLOCATED, "5qi-1")]
    await lab.pcf.post(first)
    assert sorted(map(str, await sim.events())) == [
        "PDU_SESSION_TERMINATION",
        str(event("QOS_GUARANTEED")),
    ]


async def test_a_ue_that_leaves_while_the_pcf_is_asked_ends_the_session(lab, start_sim):
    sim = await start_sim(core={"radio": "simulated"})
    lab.pcf.script = [gate := Gate()]
    create = asyncio.ensure_future(sim.create())
    await gate.reached.wait()
    await sim.set_ue(connected=False)
    gate.opened.set()
    await create
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]


async def test_a_404_for_the_route_is_not_taken_for_a_lost_session(lab, sim):
    location = await sim.create()
    lab.pcf.script = [web.Response(status=404, text="no route") for _ in range(2)]
    assert (await sim.patch(location, qosReference="silver")).status == 502
    assert ((await sim.delete(location)).status, await sim.events()) == (502, [])


@pytest.mark.parametrize("status", [200, 504])
async def test_a_session_that_may_exist_without_a_uri_is_journalled(lab, sim, status):
    lab.pcf.script = [web.Response(status=status)]
    assert (await sim.post()).status >= 500
    assert "the PCF may still hold a session whose URI it never gave" in await sim.summaries(
        "decision"
    )


async def test_a_restarted_pcf_that_reuses_an_id_costs_nobody_else_a_session(lab, start_sim):
    sim = await start_sim(core={"flavour": "open5gs"})
    stale = await sim.established()
    lab.pcf.forget()
    fresh = await sim.create(evSubsc=None)
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]
    assert ((await sim.delete(stale)).status, list(lab.pcf.sessions)) == (204, ["1"])
    lab.pcf.forget()
    await sim.patch(fresh, qosReference="silver")
    assert component(lab)["qosReference"] == "silver"

    await sim.patch(fresh, qosReference="bronze")
    about_the_replaced = {"termCause": "PS_TO_CS_HO", "resUri": f"{lab.pcf.url}{APP_SESSIONS}/1"}
    await lab.pcf.post(lab.pcf.only["notifUri"], about_the_replaced)
    assert (await sim.view(fresh))["state"] == "guaranteed"


async def test_a_pending_threshold_is_not_sent_again(lab, sim):
    location = await sim.create(evSubsc={"events": ["USAGE_REPORT"], "usgThres": {"duration": 9}})
    await sim.patch(location, qosReference="silver")
    await sim.patch(location, evSubsc={"usgThres": {"duration": 5}})
    sent = [each.body["ascReqData"]["evSubsc"].get("usgThres") for each in lab.pcf.calls("PATCH")]
    assert sent == [None, {"duration": 5}]


async def test_a_groups_delete_that_fails_halfway_is_carried_through(lab, start_sim):
    sim = await start_sim(ues={ue: {"gpsi": "msisdn-1"} for ue in (UE, "10.45.0.3")})
    location = await sim.create(ueIpAddr=None, ueId="msisdn-1")
    lab.pcf.script = [None, problem(503)]
    assert (await sim.delete(location)).status == 204
    await lab.pcf.until(lambda: not lab.pcf.sessions)
