import pytest

from tests.support.sim import NOT_GUARANTEED, OUTCOMES, SESSIONS

SPONSOR = {"sponId": "acme", "aspId": "asp"}
TRIGGERED = {"repFreqs": ["EVENT_TRIGGERED"], "waitTime": 1, "repThreshUl": 9}
AT_FILTER = "/flowInfo/0/flowDescriptions/0"


def flow(text):
    return {"flowInfo": [{"flowId": 1, "flowDescriptions": [text]}]}


def monitoring(features="0", **plan):
    data = {"reqQosMonParams": ["UPLINK"], **plan}
    return {"suppFeat": features, "evSubsc": {"events": ["QOS_MONITORING"], "qosMon": data}}


def usage(**threshold):
    return {"evSubsc": {"events": ["USAGE_REPORT"], "usgThres": threshold}}


CASES = [
    ({"suppFeat": None}, "no-supp-feat", "/suppFeat"),
    ({"flowInfo": None}, "no-flows", "/flowInfo"),
    ({"appId": "motion"}, "app-id-beside-flows", "/appId"),
    ({"evSubsc": {"notifCorrId": "x"}}, "unknown-attribute", "/evSubsc/notifCorrId"),
    ({"flowInfo": [{"flowId": 1, "tosTC": None}]}, "null-attribute", "/flowInfo/0/tosTC"),
    ({"evSubsc": {"events": [*OUTCOMES, "QOS_NOTIF"]}}, "unknown-value", "/evSubsc/events/4"),
    ({"qosReference": "platinum"}, "unknown-qos-reference", "/qosReference"),
    ({"altQosReferences": ["silver", "tin"]}, "unknown-qos-reference", "/altQosReferences/1"),
    ({"altQosReferences": ["silver"], "evSubsc": None}, "unheard-alternatives", "/evSubsc/events"),
    ({"evSubsc": {"events": [NOT_GUARANTEED]}}, "half-guaranteed-pair", "/evSubsc/events"),
    (
        flow("permit in ip from any to any, permit out ip from any to any"),
        "joined-filters",
        AT_FILTER,
    ),
    (flow("permit in any from any to any"), "protocol-name", AT_FILTER),
    (flow("permit in 6 from any 0-65535 to any"), "source-port-range", AT_FILTER),
    (
        {"suppFeat": "0", "ueIpAddr": None, "ueId": "msisdn-491700000001"},
        "feature-not-negotiated",
        "/ueId",
    ),
    (
        {"tscQosReq": {"reqGbrUl": "2 Mbps", "reqMbrUl": "1999 Kbps"}},
        "gbr-above-mbr",
        "/tscQosReq/reqGbrUl",
    ),
    (
        {"tscQosReq": {"priority": 1}, "altQosReferences": ["silver"]},
        "mismatched-alternatives",
        "/altQosReferences",
    ),
    (
        {
            "tscQosReq": {"priority": 1},
            "altQosReqs": [{"altQosParamSetRef": "a", "gbrDl": "1 bps"}],
        },
        "one-way-alternative",
        "/altQosReqs/0",
    ),
    ({"evSubsc": {"events": ["QOS_MONITORING"]}}, "event-without-data", "/evSubsc/qosMon"),
    (
        {"evSubsc": {"usgThres": {"duration": 1}}} | SPONSOR,
        "data-without-event",
        "/evSubsc/usgThres",
    ),
    (monitoring(repFreqs=["SESSION_RELEASE"]), "withdrawn-value", "/evSubsc/qosMon/repFreqs/0"),
    (monitoring(**TRIGGERED, repThreshDl=9), "idle-threshold", "/evSubsc/qosMon/repThreshDl"),
    (monitoring("2", **TRIGGERED), "no-failure-period", "/evSubsc/qosMon/repPeriod"),
    (usage(totalVolume=1, uplinkVolume=1) | SPONSOR, "several-volumes", "/evSubsc/usgThres"),
    (usage(duration=1), "usage-without-sponsor", "/evSubsc/usgThres"),
    ({"notifUri": "http://127.0.0.1/cb/"}, "callback-uri-ending", "/notifUri"),
]


@pytest.mark.parametrize("strict", [False, True])
async def test_each_finding_is_recorded_and_refused_when_strict(start_sim, strict):
    sim = await start_sim(strict=strict)
    assert (await sim.post()).status == 201
    for change, finding, pointer in CASES:
        await sim.control("POST", "/reset")
        reply = await sim.post(**change)
        assert await sim.findings() == [(finding, pointer)]
        if strict:
            assert reply.refusal[::2] == (400, pointer)
            assert finding in reply.body["detail"]
        assert len(await sim.items("/sessions")) == (not strict)


async def test_a_finding_says_where_by_which_clause_and_how_to_mend_it(sim):
    for _ in range(2):
        reply = await sim.post(altQoSReferences=["silver"])
    assert reply.body == sim.context()
    assert await sim.items("/findings", afId="plc") == [
        {
            "id": "unknown-attribute",
            "afId": "plc",
            "pointer": "/altQoSReferences",
            "detail": "is not known; did you mean altQosReferences?",
            "clause": "TS 29.501 4.6.1.1",
            "fix": "Correct its name or leave it out.",
            "count": 2,
            "session": reply.location.rpartition("/")[2],
        }
    ]
    assert await sim.items("/findings", afId="other") == []
    assert (await sim.journal(kind="finding"))[0]["details"]["id"] == "unknown-attribute"


async def test_joined_filters_reach_the_pcf_in_their_proper_form(sim):
    location = await sim.create(
        **flow("permit in any from any to any,permit out udp from any to any 9")
    )
    assert (await sim.component(location))["medSubComps"]["1"]["fDescs"] == [
        "permit in ip from any to any",
        "permit out 17 from any to any 9",
    ]


async def test_an_update_answers_only_for_what_it_brings(sim):
    location = await sim.create(suppFeat=None)
    await sim.patch(location, afId="plc", qosReference="tin")
    counts = {each["id"]: each["count"] for each in await sim.items("/findings")}
    assert counts == {"no-supp-feat": 1, "fixed-attribute": 1, "unknown-qos-reference": 1}


async def test_a_nullable_attribute_may_be_null(sim):
    body = sim.context() | {"tscQosReq": {"tscaiInputDl": None}}
    assert (await sim.request("POST", SESSIONS, body)).status == 201
    assert await sim.findings() == []


async def test_a_suffix_goes_on_the_path_whatever_ends_the_uri(sim):
    await sim.create(evSubsc={"notifUri": f"{sim.af.url}/cb/?a=b"})
    assert [call.path for call in await sim.calls()] == ["/cb/notify?a=b"]


async def test_the_features_that_a_finding_offers_mend_the_whole_request(sim):
    qos = {"req5Gsdelay": 5, "maxTscBurstSizeSmall": 1000, "reqPer": "1E-3"}
    await sim.create(tscQosReq=qos, suppFeat="2")
    nef = {"notificationDestination": sim.af.url, "ueIpv4Addr": "10.45.0.2", "tscQosReq": qos}
    nef |= {"flowInfo": sim.context()["flowInfo"], "supportedFeatures": "0"}
    path = "/3gpp-as-session-with-qos/v1/drone/subscriptions"
    await sim.request("POST", path, nef)
    assert {each["fix"] for each in await sim.items("/findings")} == {
        'Create it with suppFeat: "106".',
        'Create it with supportedFeatures: "2000040080".',
    }
    await sim.control("POST", "/reset")
    await sim.create(tscQosReq=qos, suppFeat="106")
    await sim.request("POST", path, nef | {"supportedFeatures": "2000040080"})
    assert await sim.findings() == []


async def test_a_burst_size_out_of_range_names_the_other_attribute(sim):
    small = (await sim.post(tscQosReq={"maxTscBurstSize": 1000})).body["detail"]
    assert "maxTscBurstSizeSmall, with the feature SmallBurstSizes: number 9" in small
    large = (await sim.post(tscQosReq={"maxTscBurstSizeSmall": 5000})).body["detail"]
    assert "a larger burst goes in maxTscBurstSize)" in large
