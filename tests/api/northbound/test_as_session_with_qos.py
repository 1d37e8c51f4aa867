import json

import pytest

from tests.support import official
from tests.support.northbound import GPSI, NEF
from tests.support.sim import ALLOCATED, GUARANTEED, MAC, NOT_GUARANTEED, UE, event

ETHERNET = {"ueIpv4Addr": None, "flowInfo": None, "macAddr": MAC}
RANGE = {"ethType": "88F7", "sourceMacAddr": MAC, "srcMacAddrEnd": "02-00-00-00-00-09"}
INDIVIDUAL = {"qosReference": None, "tscQosReq": {"reqGbrDl": "20 Mbps", "req5Gsdelay": 10}}
SETS = [{"altQosParamSetRef": "slow", "pdb": 20}]
MONITORING = {"reqQosMonParams": ["DOWNLINK"], "repFreqs": ["PERIODIC"], "repPeriod": 5}


@pytest.fixture
def only_release_19(monkeypatch):
    check = official.check_at
    monkeypatch.setattr(official, "check_at", lambda *given: check(*given[:3]))


async def test_with_no_list_every_event_comes_and_names_the_subscription(sim):
    location = await NEF.create(sim, altQoSReferences=["silver"], qosMonInfo=MONITORING)
    await sim.set_ue(capacityDl="8 Mbps")
    await sim.set_ue(capacityDl="1 Gbps")
    await sim.advance(5)
    await sim.set_ue(connected=False)
    assert await sim.events() == [
        event(ALLOCATED),
        event(NOT_GUARANTEED, "silver"),
        event(GUARANTEED),
        event("QOS_MONITORING", qosMonReports=[{"dlDelays": [1]}]),
        event("SESSION_TERMINATION"),
    ]
    assert {call.body["transaction"] for call in sim.af.calls} == {location}
    assert await sim.findings() == []


async def test_a_list_narrows_the_events_but_not_termination(sim):
    await NEF.create(sim, events=["LOSS_OF_BEARER"])
    await sim.set_ue(capacityDl="8 Mbps")
    await sim.set_ue(connected=False)
    assert (await sim.events(), await sim.findings()) == ([event("SESSION_TERMINATION")], [])


async def test_individual_parameters_lose_the_residence_time_on_the_way(sim):
    location = await NEF.established(
        sim, **INDIVIDUAL, altQosReqs=SETS, exterAppId="app", flowInfo=None
    )
    view = await sim.view(location)
    assert (view["requestedPdbMs"], view["pcfRequest"]["ascReqData"]["afAppId"]) == (9, "app")
    await sim.set_ue(delayDlMs=19)
    await sim.set_ue(delayDlMs=19.5)
    assert await sim.events() == [event(NOT_GUARANTEED, "slow"), event(NOT_GUARANTEED)]
    too_tight = await sim.patch(location, tscQosReq={"req5Gsdelay": 1})
    assert too_tight.refusal == (403, "REQUESTED_SERVICE_NOT_AUTHORIZED", "/tscQosReq/req5Gsdelay")


@pytest.mark.parametrize(
    "flows",
    [{"ethFlowInfo": [RANGE]}, {"enEthFlowInfo": [{"flowId": 1, "ethFlowDescriptions": [RANGE]}]}],
)
async def test_both_kinds_of_ethernet_flows_reach_the_pcf(sim, flows):
    location = await NEF.create(sim, **ETHERNET, **flows, disUeNotif=True, directNotifInd=True)
    assert (await sim.component(location))["medSubComps"] == {
        "1": {"fNum": 1, "ethfDescs": [RANGE]}
    }
    assert await sim.findings() == []


async def test_usage_is_reported_and_comes_with_the_delete(start_sim):
    sim = await start_sim(network={"trafficDl": "8 Kbps"}, policy={"allowedSponsors": ["acme"]})
    sponsor = {"sponsorId": "acme", "aspId": "shop"}
    location = await NEF.established(
        sim, usageThreshold={"totalVolume": 5000}, sponsorInfo=sponsor, events=[ALLOCATED]
    )
    await sim.advance(6)
    usage = {"duration": 5, "totalVolume": 5000, "downlinkVolume": 5000, "uplinkVolume": 0}
    assert await sim.events() == [event("USAGE_REPORT", accumulatedUsage=usage)]
    await sim.patch(location, usageThreshold={"totalVolume": 9000})
    await sim.advance(5)
    reply = await sim.request("DELETE", location)
    assert (reply.status, reply.body["transaction"]) == (200, location)
    assert reply.body["eventReports"] == [event("USAGE_REPORT", accumulatedUsage=usage)]
    stranger = await NEF.post(sim, sponsorInfo=sponsor | {"sponsorId": "other"})
    assert stranger.refusal[:2] == (403, "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY")


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"notificationDestination": None}, "/notificationDestination"),
        ({"ueIpv4Addr": None}, "/ueIpv4Addr"),
        ({"macAddr": MAC}, "/macAddr"),
        ({"ueIpv4Addr": None, "ueIpv6Addr": "1::2::3"}, "/ueIpv6Addr"),
        ({"ueIpv4Addr": None, "ueIpv6Addr": "::1", "ipDomain": "a"}, "/ipDomain"),
        ({"qosReference": None}, "/qosReference"),
        ({"tscQosReq": {"req5Gsdelay": 10}}, "/tscQosReq"),
        ({"altQosReqs": SETS}, "/altQosReqs"),
        ({**INDIVIDUAL, "altQosReqs": SETS, "altQoSReferences": ["silver"]}, "/altQosReqs"),
        ({**ETHERNET, "ethFlowInfo": [RANGE], "enEthFlowInfo": [{"flowId": 1}]}, "/enEthFlowInfo"),
        (
            {"flowInfo": [{"flowId": 1, "flowDescriptions": ["permit in"]}]},
            "/flowInfo/0/flowDescriptions/0",
        ),
        ({"qosMonInfo": MONITORING | {"repPeriod": None}}, "/qosMonInfo/repPeriod"),
        ({"sponsorInfo": {"sponsorId": "acme"}}, "/sponsorInfo/aspId"),
    ],
)
async def test_a_broken_table_rule_is_blamed_in_the_nefs_own_names(sim, changes, pointer):
    reply = await NEF.post(sim, **changes)
    assert (reply.refusal[::2], reply.body["detail"].startswith(pointer)) == ((400, pointer), True)
    assert await sim.items("/sessions") == []


async def test_a_real_clients_habits_are_accepted_with_findings(sim):
    joined = f"permit in any from {UE} 0-65535 to 192.0.2.1 0-65535, permit out ip from any to {UE}"
    flows = [{"flowId": 1, "flowDescriptions": [joined]}]
    reply = await NEF.post(
        sim, supportedFeatures=None, flowInfo=flows, usageThreshold={"duration": 60}, own="x"
    )
    assert (reply.body["flowInfo"], reply.body["usageThreshold"]) == (flows, {"duration": 60})
    assert await sim.events() == [event(ALLOCATED)]
    assert {name for name, _ in await sim.findings()} == {
        *("no-supp-feat", "unknown-attribute", "joined-filters"),
        *("protocol-name", "source-port-range"),
    }


async def test_features_are_negotiated(sim):
    assert (await NEF.post(sim, supportedFeatures="F" * 9)).body["supportedFeatures"] == "CA597DFFF"
    await sim.events()
    reply = await NEF.post(
        sim, supportedFeatures="0", requestTestNotification=True, altQoSReferences=["nothing"]
    )
    assert ("requestTestNotification" in reply.body, await sim.events()) == (
        False,
        [event(ALLOCATED)],
    )
    assert await sim.findings() == [
        ("feature-not-negotiated", "/requestTestNotification"),
        ("feature-not-negotiated", "/altQoSReferences"),
        ("unknown-qos-reference", "/altQoSReferences/0"),
    ]


@pytest.mark.usefixtures("only_release_19")
@pytest.mark.parametrize(("features", "told"), [("20010", {"altQosNotSuppInd": True}), ("10", {})])
async def test_a_release_18_report_needs_its_feature(sim, features, told):
    await NEF.established(sim, supportedFeatures=features, altQoSReferences=["silver"])
    await sim.set_ue(capacityDl="8 Mbps", altQosSupported=False)
    assert await sim.events() == [event(NOT_GUARANTEED, **told)]


@pytest.mark.parametrize("target", [{"gpsi": GPSI}, {"extGroupId": "line1@example.com"}])
async def test_a_ue_may_be_named_by_identity(sim, target):
    await NEF.create(sim, ueIpv4Addr=None, **target)
    await sim.set_ue(gpsi=GPSI, groups=["extgroupid-line1@example.com"])
    assert await sim.events() == [event(ALLOCATED)]


async def test_bearer_and_access_events_can_be_forced(sim):
    path = f"/sessions/{(await NEF.established(sim)).rpartition('/')[2]}"
    forced = [
        event("LOSS_OF_BEARER", flowIds=[1]),
        event("RECOVERY_OF_BEARER"),
        event("RELEASE_OF_BEARER"),
        event("ACCESS_TYPE_CHANGE", ratType="WLAN"),
        event("PLMN_CHG", plmnId={"mcc": "001", "mnc": "01"}),
    ]
    for each in forced:
        await sim.control("POST", f"{path}/events", each)
    await sim.control("POST", f"{path}/events", event(ALLOCATED, ratType="NR"), status=400)
    await sim.control("POST", f"{path}/terminate")
    assert await sim.events() == [*forced, event("SESSION_TERMINATION")]


async def test_the_list_filters(sim):
    plain, in_domain = await NEF.create(sim), await NEF.create(sim, ipDomain="north")
    six = await NEF.create(sim, ueIpv4Addr=None, ueIpv6Addr="2001:db8::5")
    ethernet = await NEF.create(sim, **ETHERNET, ethFlowInfo=[RANGE])
    ipv4 = json.dumps([{"ipv4Addr": UE}])
    for query, expected in [
        ({}, [plain, in_domain, six, ethernet]),
        ({"ip-addrs": ipv4}, [plain, in_domain]),
        ({"ip-addrs": ipv4, "ip-domain": "north"}, [in_domain]),
        ({"ip-addrs": '[{"ipv6Prefix": "2001:db8::/64"}]'}, [six]),
        ({"ip-addrs": "10.0.0.1,2001:db8::5"}, [six]),
        ([("mac-addrs", "02-00-00-00-00-0F"), ("mac-addrs", MAC)], [ethernet]),
        ({"mac-addrs": "02-00-00-00-00-0F"}, []),
    ]:
        listed = (await sim.request("GET", NEF.collection(), params=query)).body
        assert [each["self"] for each in listed] == expected, query
    for query, blamed in [
        ({"ip-domain": "north"}, "ip-domain"),
        ({"ip-addrs": "[{"}, "ip-addrs"),
        ({"ip-addrs": "[]"}, "ip-addrs"),
        ({"ip-addrs": '[{"ipv4Addr": 7}]'}, "ip-addrs"),
        ({"mac-addrs": UE}, "mac-addrs"),
        ({"ip-addrs": ipv4, "mac-addrs": MAC}, "mac-addrs"),
    ]:
        reply = await sim.request("GET", NEF.collection(), params=query)
        assert reply.refusal == (400, "OPTIONAL_QUERY_PARAM_INCORRECT", f"query {blamed}")


async def test_another_spelling_of_the_same_ue_is_no_change(sim):
    upper = {"macAddr": "02-00-00-00-00-0A", "snssai": {"sst": 1, "sd": "00000A"}}
    lower = {"macAddr": "02-00-00-00-00-0a", "snssai": {"sd": "00000a", "sst": 1}}
    location = await NEF.create(sim, **ETHERNET | upper)
    assert (await sim.request("PUT", location, NEF.body(sim, **ETHERNET | lower))).status == 200
    assert (await sim.patch(location, **upper)).status == 200


async def test_a_fault_can_name_the_termination_event(sim):
    await NEF.create(sim)
    await sim.fault("notificationLoss", event="SESSION_TERMINATION")
    await sim.set_ue(connected=False)
    assert await sim.events() == [event(ALLOCATED)]


async def test_gmec_alone_unlocks_its_attributes(start_sim):
    sim = await start_sim(strict=True)
    pause = {"startTime": "2030-01-01T00:00:10Z", "stopTime": "2030-01-01T00:00:20Z"}
    qos = {"req5Gsdelay": 10, "capBatAdaptation": True}
    asked = {"supportedFeatures": "800000", "qosReference": None, "tscQosReq": qos}
    location = await NEF.create(sim, **asked, tempInValidity=pause)
    assert (await sim.component(location))["capBatAdaptation"] is True
    await sim.advance(10)
    assert (await sim.view(location))["state"] == "paused"
    assert (await sim.post(suppFeat="20", tscQosReq=qos)).body["tscQosReq"] == qos


@pytest.mark.parametrize(
    ("named", "agreed"), [("1", "0"), ("10801", "0"), ("800831", "800830"), (None, "0")]
)
async def test_a_feature_without_its_prerequisites_works_but_is_not_agreed(sim, named, agreed):
    socket = {"requestWebsocketUri": True}
    created = await NEF.post(sim, supportedFeatures=named, websockNotifConfig=socket)
    findings = await sim.items("/findings")
    await sim.restart()
    for reply in (
        created,
        await sim.request("PUT", created.location, created.body),
        await sim.patch(created.location, qosReference="silver"),
    ):
        assert reply.body["supportedFeatures"] == agreed
        assert reply.body["websockNotifConfig"] == created.body["websockNotifConfig"]
    assert (bool(findings), await sim.findings()) == (named is None, [])


async def test_link_repeats_self_behind_a_setting(start_sim):
    sim = await start_sim(apis={"nefLink": True}, strict=True)
    async with sim.http.post(sim.url + NEF.collection(), json=NEF.body(sim)) as created:
        body = await created.json()
    assert body["link"] == body["self"] == created.headers["Location"]
    for method, sent in (("PUT", body), ("PATCH", {"qosReference": "silver"})):
        headers = {"Content-Type": "application/merge-patch+json"} if method == "PATCH" else {}
        async with sim.http.request(method, body["link"], json=sent, headers=headers) as changed:
            assert (await changed.json())["link"] == body["self"]
