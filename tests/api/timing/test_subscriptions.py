"""Capability reports."""

from tests.support import timing as t
from tests.support.sim import UE
from tests.support.timing import GPSI, OTHER_GPSI, OTHER_SUPI, OTHER_UE, SUPI, subscription

BOTH = {"supis": [SUPI, OTHER_SUPI]}
BOUNDARY_CLOCK = {"instanceTypes": ["BOUNDARY_CLOCK"], "transProtocols": ["IPV4", "IPV6"]}


async def test_a_ue_needs_only_its_supi(start_sim):
    sim = await start_sim(cells=None, network=None, ues=None)
    time = t.TimeAf(sim)
    await sim.set_ue(supi=SUPI)
    reply = await time.post(subscription, suppFeat=None)
    assert reply.body == subscription(time.url, suppFeat=None)
    assert (await sim.request("GET", reply.location)).body == reply.body
    (call,) = await sim.calls()
    caps = {
        "instanceTypes": ["P2P_RELAY_INSTANCE"],
        "transProtocols": ["ETH"],
        "ptpProfiles": ["00-80-C2-00-01-00"],
    }
    node = {"upNodeId": 1, "gmCapables": ["GPTP"]}
    node["ptpCapForUes"] = {SUPI: {"supi": SUPI, "ptpCaps": [caps]}}
    assert call.path == "/capabilities"
    assert call.body == {
        "subsNotifId": "s1",
        "eventNotifs": [{"event": t.AVAILABILITY, "timeSyncCapas": [node]}],
    }
    assert await sim.findings() == []
    assert (await sim.request("DELETE", reply.location)).status == 204
    await sim.set_ue(upNode=2)
    assert (await sim.calls(), (await sim.request("GET", reply.location)).status) == ([], 404)


async def test_ues_are_named_as_the_request_named_them(time):
    for target, names in (
        ({"gpsis": [GPSI]}, [GPSI]),
        ({"gpsis": [GPSI], "anyUeInd": False}, [GPSI]),
        ({"interGrpId": t.INTERNAL_GROUP.upper()}, [SUPI, OTHER_SUPI]),
        ({"exterGrpId": t.EXTERNAL_GROUP}, [GPSI, OTHER_GPSI]),
        ({"anyUeInd": True}, [SUPI, OTHER_SUPI]),
        ({"gpsis": [SUPI]}, []),
    ):
        await time.create(subscription, supis=None, **target)
        assert await time.available() == [dict.fromkeys(names, 1)] * bool(names)


async def test_later_reports_list_only_what_has_changed(sim, time):
    await sim.set_ue(OTHER_UE, connected=False)
    await time.create(subscription, supis=None, interGrpId=t.INTERNAL_GROUP)
    assert await time.available() == [{SUPI: 1}]
    await sim.set_ue(OTHER_UE, connected=True)
    await sim.set_ue(capacityDl="1 Mbps", cell="yard")
    await sim.set_ue(upNode=2**64 - 1)
    await sim.set_ue(connected=False)
    await sim.control("DELETE", f"/ues/{OTHER_UE}")
    await sim.set_ue("10.45.0.9", supi="imsi-9", groups=[t.INTERNAL_GROUP])
    assert await time.available() == [
        {OTHER_SUPI: 1},
        {SUPI: 2**64 - 1},
        {SUPI: "ended"},
        {OTHER_SUPI: "ended"},
        {"imsi-9": 1},
    ]


async def test_an_end_is_told_only_with_support_report(sim, time):
    await time.subscribe(suppFeat="7")
    await sim.set_ue(connected=False)
    assert await time.available() == []
    await sim.set_ue(connected=True)
    assert await time.available() == [{SUPI: 1}]


async def test_the_journal_says_why_a_ue_is_left_out(sim, time):
    for own, words in (
        ({"dnn": "office"}, "no PDU session on the DNN plant"),
        ({"snssai": {"sst": 1}}, "no PDU session on the DNN plant"),
        ({"ptpCaps": []}, "it has no DS-TT"),
        ({"ptpAllowed": False}, "does not allow PTP"),
        ({"supi": None}, "no supi to be named by"),
    ):
        await sim.control("POST", "/reset")
        await sim.set_ue(**own)
        await time.create(subscription, supis=None, interGrpId=t.INTERNAL_GROUP)
        assert await time.available() == [{OTHER_SUPI: 1}]
        assert any(words in line for line in await sim.summaries("decision"))


async def test_filters_drop_ds_tts_and_nw_tts(sim, time):
    await sim.set_ue(OTHER_UE, ptpCaps=[BOUNDARY_CLOCK], upNode=2)
    over_ipv6 = {"instanceTypes": ["BOUNDARY_CLOCK"], "transProtocols": ["IPV6"]}
    for filters, found in (
        ([over_ipv6], [{OTHER_SUPI: 2}]),
        ([over_ipv6 | {"transProtocols": ["ETH"]}], []),
        ([over_ipv6, {"ptpProfiles": ["00-80-c2-00-01-00"]}], [{SUPI: 1, OTHER_SUPI: 2}]),
    ):
        await time.create(subscription, **BOTH, eventFilters=filters)
        assert await time.available() == found
    await time.set_node(2, ptpCaps=[{"transProtocols": ["ETH"]}])
    await time.create(subscription, **BOTH, eventFilters=[over_ipv6])
    assert await time.available() == []


async def test_a_node_that_cannot_be_grandmaster_lists_no_ues(time):
    await time.subscribe()
    await time.set_node(gmCapables=[], asTimeRes="ATOMIC_CLOCK")
    (body,) = await time.bodies("/capabilities")
    assert body["eventNotifs"][0]["timeSyncCapas"] == [{"upNodeId": 1, "asTimeRes": "ATOMIC_CLOCK"}]


async def test_it_is_refused_only_if_every_ue_is_barred(sim, time):
    await sim.set_ue(ptpAllowed=False)
    refused = await time.post(subscription)
    assert refused.refusal == (403, "UE_SERVICE_NOT_AUTHORIZED", "/supis")
    refused = await time.post(subscription, suppFeat="7")
    assert refused.refusal == (403, "REQUESTED_SERVICE_NOT_AUTHORIZED", "/supis")
    await time.create(subscription, **BOTH)
    assert await time.available() == [{OTHER_SUPI: 1}]


async def test_reporting_ends_and_the_subscription_stays(sim, time):
    for limit, count in (
        ({"notifMethod": "ONE_TIME"}, 1),
        ({"maxReportNbr": 0}, 0),
        ({"maxReportNbr": 2}, 2),
        ({"expiry": "2030-01-01T00:10:00Z"}, 4),
    ):
        await sim.set_ue(upNode=1)
        location = await time.create(subscription, **limit)
        for node in range(2, 7):
            await sim.set_ue(upNode=node)
            await sim.advance(200 * ("expiry" in limit))
        assert await time.available() == [{SUPI: node + 1} for node in range(count)]
        assert (await sim.view(location))["state"] == "ended"
    assert (await sim.control("GET", "/clock"))["timers"] == 0


async def test_periodic_reports_list_everything_and_keep_their_beat_across_a_restart(sim, time):
    await time.create(subscription, **BOTH, notifMethod="PERIODIC", repPeriod=60, maxReportNbr=3)
    await sim.set_ue(connected=False)
    await sim.advance(59)
    assert await time.available() == [{SUPI: 1, OTHER_SUPI: 1}]
    await sim.restart()
    await sim.advance(1)
    assert await time.available() == [{SUPI: "ended", OTHER_SUPI: 1}]
    await sim.advance(600)
    assert await time.available() == [{OTHER_SUPI: 1}]


async def test_an_advance_over_too_many_reports_is_refused_before_it_begins(sim, time):
    await time.subscribe(notifMethod="PERIODIC", repPeriod=1)
    refused = await sim.control("POST", "/clock/advance", {"seconds": 10**6}, status=400)
    assert "would fire 1000000 timers" in refused.body["detail"]


async def test_a_session_that_moves_to_another_dnn_has_ended(sim, time):
    location = await time.subscribe(**BOTH)
    await sim.set_ue(dnn="office")
    await sim.set_ue(OTHER_UE, dnn="plant")
    await time.put(subscription, location, **BOTH, dnn="office")
    assert await time.available() == [{SUPI: "ended"}, {SUPI: 1}]


async def test_a_put_reports_the_ues_that_it_adds_and_keeps_the_features(sim, time):
    location = await time.subscribe()
    reply = await time.put(subscription, location, **BOTH, suppFeat="0")
    assert (reply.status, reply.body["suppFeat"]) == (200, "F")
    assert await time.available() == [{OTHER_SUPI: 1}]
    await time.put(subscription, location, supis=[OTHER_SUPI])
    await sim.set_ue(UE, connected=False)
    assert await time.available() == []


async def test_a_subscriber_is_reported_while_any_of_its_sessions_fits(sim, time):
    await sim.set_ue("10.45.1.2", supi=SUPI, upNode=2)
    await time.subscribe()
    await sim.set_ue(UE, connected=False)
    await sim.set_ue("10.45.1.2", connected=False)
    assert await time.available() == [{SUPI: 2}, {SUPI: "ended"}]


async def test_periods_with_nothing_to_report_cost_nothing_and_keep_the_beat(start_sim):
    sim = await start_sim(limits={"timersPerAdvance": 5})
    time = t.TimeAf(sim)
    await time.subscribe(supis=["imsi-9"], notifMethod="PERIODIC", repPeriod=60, maxReportNbr=2)
    await sim.advance(6010)
    await sim.set_ue("10.45.0.9", supi="imsi-9")
    await sim.advance(49)
    assert await time.available() == []
    await sim.advance(1)
    assert await time.available() == [{"imsi-9": 1}]


async def test_a_node_that_lists_no_ues_is_not_reported_again_for_each(sim, time):
    await time.set_node(gmCapables=[])
    await time.subscribe(supis=None, anyUeInd=True)
    await sim.set_ue("10.45.0.9", supi="imsi-9")
    assert await sim.calls() == []
    await time.set_node(asTimeRes="NTP")
    (body,) = await time.bodies("/capabilities")
    assert body["eventNotifs"][0]["timeSyncCapas"] == [{"upNodeId": 1, "asTimeRes": "NTP"}]
