"""MonitoringEvent. Every answer and notification is also validated against 3GPP's file."""

import random

import pytest
import requests

from tests.support.northbound import GPSI, MONITORING
from tests.support.sim import UE
from tsctsf import Simulator
from tsctsf.base.clock import SECOND, format_time

LOSS, REACHABLE = "LOSS_OF_CONNECTIVITY", "UE_REACHABILITY"
LOCATION, PDN = "LOCATION_REPORTING", "PDN_CONNECTIVITY_STATUS"
NUMBER, SECOND_UE, IPV6 = GPSI.removeprefix("msisdn-"), "10.45.0.3", "2001:db8::2"
GROUP = {"msisdn": None, "externalGroupId": "line@factory.test"}
JSON_PATCH = {"Content-Type": "application/json-patch+json"}


@pytest.fixture
def usual_settings():
    hall = {"tac": "0000A1", "latitude": 48.1, "longitude": 11.5, "radiusMeters": 80}
    groups = ["extgroupid-line@factory.test"]
    return {
        "cells": {"hall": hall, "yard": {"tac": "0000A2"}, "gate": {"tac": "0000A2"}},
        "network": {"cell": "hall"},
        "ues": {
            UE: {"gpsi": GPSI, "groups": groups, "dnn": "factory"},
            SECOND_UE: {"gpsi": "extid-arm@factory.test", "groups": groups},
        },
    }


def asking(first, *others, **more):
    asked = {"ipv4Addr": None, "msisdn": NUMBER, "monitoringType": first}
    asked |= {"addnMonTypes": [*others]} if others else {}
    asked |= {"reachabilityType": "DATA"} if REACHABLE in (first, *others) else {}
    asked |= {"locationType": "CURRENT_LOCATION"} if LOCATION in (first, *others) else {}
    return asked | more


async def subscribe(sim, *types, **more):
    return await MONITORING.create(sim, **asking(*types, **more))


async def post(sim, *types, **more):
    return await MONITORING.post(sim, **asking(*types, **more))


async def reports(sim):
    return [r for call in await sim.calls() for r in call.body.get("monitoringEventReports", ())]


async def types(sim):
    return [each["monitoringType"] for each in await reports(sim)]


async def cells(sim):
    return [each["locationInfo"]["cellId"] for each in await reports(sim)]


async def exists(sim, location):
    return (await sim.request("GET", location)).status == 200


def in_seconds(sim, seconds):
    return format_time(sim.app.clock.now() + seconds * SECOND)


async def test_a_ue_is_lost_and_comes_back(sim):
    location = await subscribe(sim, LOSS, REACHABLE, PDN)
    await sim.set_ue(capacityDl="1 Mbps")
    assert await sim.calls() == []
    await sim.set_ue(connected=False)
    about = {"msisdn": NUMBER, "eventTime": in_seconds(sim, 0)}
    session = {"pdnType": "IPV4", "apn": "factory", "ipv4Addr": UE}
    (call,) = await sim.calls()
    assert call.body == {
        "subscription": location,
        "monitoringEventReports": [
            {"monitoringType": LOSS, **about},
            {"monitoringType": PDN, "pdnConnInfoList": [session | {"status": "RELEASED"}], **about},
        ],
    }
    await sim.set_ue(connected=True)
    assert await reports(sim) == [
        {"monitoringType": REACHABLE, "reachabilityType": "DATA", **about},
        {"monitoringType": PDN, "pdnConnInfoList": [session | {"status": "CREATED"}], **about},
    ]
    assert await sim.findings() == []


async def test_a_ue_with_two_sessions_is_lost_only_with_the_second(sim):
    await sim.set_ue(IPV6, gpsi=GPSI, dnn="internet")
    await subscribe(sim, LOSS, PDN, dnn="internet")
    await sim.set_ue(connected=False)
    assert await types(sim) == []
    await sim.control("DELETE", f"/ues/{IPV6}")
    lost, released = await reports(sim)
    assert (lost["monitoringType"], released["pdnConnInfoList"]) == (
        LOSS,
        [{"status": "RELEASED", "pdnType": "IPV6", "apn": "internet", "ipv6Addrs": [IPV6]}],
    )


async def test_the_location_follows_the_cell_however_it_is_changed(sim):
    await subscribe(sim, LOCATION)
    await sim.control("PATCH", "/network", {"cell": "yard"})
    assert (await reports(sim))[0]["locationInfo"] == {"cellId": "yard", "trackingAreaId": "0000A2"}
    await sim.control("PATCH", "/cells/yard", {"capacityDl": "5 Mbps"})
    await sim.set_ue(cell="hall")
    circle = {"shape": "POINT_UNCERTAINTY_CIRCLE", "point": {"lon": 11.5, "lat": 48.1}}
    assert [each["locationInfo"]["geographicArea"] for each in await reports(sim)] == [
        circle | {"uncertainty": 80}
    ]
    await sim.set_ue(connected=False)
    await sim.set_ue(cell="gate")
    assert await reports(sim) == []
    await sim.set_ue(connected=True)
    assert await cells(sim) == ["gate"]


@pytest.mark.parametrize(
    ("asked", "connected", "answered"),
    [
        (asking(LOCATION, locationType="LAST_KNOWN_LOCATION"), False, LOCATION),
        (asking(LOCATION), True, LOCATION),
        (asking(REACHABLE, LOSS), True, REACHABLE),
        (asking(REACHABLE, LOSS), False, LOSS),
        (asking(PDN), True, PDN),
    ],
)
async def test_a_one_time_request_is_answered_with_its_report(sim, asked, connected, answered):
    await sim.set_ue(connected=connected)
    reply = await MONITORING.post(sim, maximumNumberOfReports=1, **asked)
    assert (reply.status, reply.body["monitoringType"]) == (200, answered)
    assert (await sim.items("/sessions"), await sim.calls()) == ([], [])


async def test_a_one_time_request_with_two_reports(sim):
    reply = await post(sim, REACHABLE, LOCATION, maximumNumberOfReports=1)
    answered = [each["monitoringType"] for each in reply.body["monitoringEventReports"]]
    assert answered == [REACHABLE, LOCATION]


async def test_a_one_time_request_waits_for_its_event_and_is_then_cancelled(sim):
    await sim.set_ue(connected=False)
    location = await subscribe(sim, REACHABLE, maximumNumberOfReports=1)
    await sim.set_ue(connected=True)
    (call,) = await sim.calls()
    assert (call.body["cancelInd"], len(call.body["monitoringEventReports"])) == (True, 1)
    assert not await exists(sim, location)


async def test_an_immediate_report_is_in_the_answer_and_counts(sim):
    reply = await post(sim, LOCATION, REACHABLE, immediateRep=True, maximumNumberOfReports=2)
    assert reply.body["monitoringEventReport"]["locationInfo"]["cellId"] == "hall"
    assert reply.body["addnMonEventReports"][0]["monitoringType"] == REACHABLE
    assert "monitoringEventReport" not in (await sim.request("GET", reply.location)).body
    await sim.set_ue(cell="yard")
    assert (await cells(sim), await exists(sim, reply.location)) == (["yard"], False)


async def test_it_expires_with_no_notification(sim):
    until = {"maximumNumberOfReports": None, "monitorExpireTime": in_seconds(sim, 60)}
    location = await subscribe(sim, LOSS, **until)
    await sim.advance(59)
    assert await exists(sim, location)
    await sim.advance(1)
    await sim.set_ue(connected=False)
    assert (await exists(sim, location), await sim.calls()) == (False, [])


async def test_periodic_reports(sim):
    await subscribe(sim, LOCATION, repPeriod=10, maximumNumberOfReports=3)
    await sim.advance(25)
    assert await cells(sim) == ["hall"] * 2
    await sim.advance(100)
    assert await cells(sim) == ["hall"]


async def test_a_move_within_the_minimum_interval_is_reported_at_its_end(sim):
    await subscribe(sim, LOCATION, minimumReportInterval=10)
    for cell in ("yard", "hall", "gate"):
        await sim.set_ue(cell=cell)
    await sim.advance(9)
    assert await cells(sim) == ["yard"]
    await sim.advance(100)
    assert await cells(sim) == ["gate"]


async def test_each_member_of_a_group_has_its_number_of_reports(sim):
    location = await subscribe(sim, LOSS, REACHABLE, maximumNumberOfReports=2, **GROUP)
    for connected in (False, True, False):
        await sim.set_ue(connected=connected)
    assert (await types(sim), await exists(sim, location)) == ([LOSS, REACHABLE], True)
    for connected in (False, True):
        await sim.set_ue(SECOND_UE, connected=connected)
    assert [each["externalId"] for each in await reports(sim)] == ["arm@factory.test"] * 2
    assert not await exists(sim, location)


async def test_a_groups_one_time_reports_come_as_a_notification(sim):
    await subscribe(sim, LOCATION, maximumNumberOfReports=1, **GROUP)
    (call,) = await sim.calls()
    assert (len(call.body["monitoringEventReports"]), call.body["cancelInd"]) == (2, True)


async def test_a_groups_reports_are_gathered_for_its_guard_time(sim):
    await subscribe(sim, LOSS, groupReportGuardTime=5, **GROUP)
    await sim.set_ue(connected=False)
    await sim.advance(4)
    await sim.set_ue(SECOND_UE, connected=False)
    assert await sim.calls() == []
    await sim.restart()
    await sim.advance(1)
    assert [len(each.body["monitoringEventReports"]) for each in await sim.calls()] == [2]


async def test_joining_and_leaving_a_group_is_no_event(sim):
    await subscribe(sim, LOSS, REACHABLE, **GROUP)
    await sim.set_ue("10.45.0.4", gpsi="msisdn-4917", groups=["line@factory.test"])
    await sim.set_ue(groups=[])
    assert await reports(sim) == []
    await sim.set_ue(connected=False)
    await sim.set_ue("10.45.0.4", connected=False)
    assert [each["msisdn"] for each in await reports(sim)] == ["4917"]


async def test_a_restart_keeps_the_count_and_the_expiry(sim):
    counted = await subscribe(sim, LOSS, REACHABLE, maximumNumberOfReports=2)
    timed = await subscribe(sim, LOCATION, monitorExpireTime=in_seconds(sim, 60))
    await sim.set_ue(connected=False)
    assert await types(sim) == [LOSS]
    await sim.restart()
    await sim.set_ue(connected=True)
    assert sorted(await types(sim)) == [LOCATION, REACHABLE]
    await sim.advance(60)
    assert [await exists(sim, each) for each in (counted, timed)] == [False, False]


async def test_a_change_of_the_configuration_is_reported_at_the_next_start(sim):
    await subscribe(sim, LOCATION)
    await sim.restart(network={"cell": "yard"})
    assert await cells(sim) == ["yard"]


@pytest.mark.parametrize(
    ("changes", "refusal"),
    [
        ({"monitoringType": "ROAMING_STATUS"}, (500, "EVENT_UNSUPPORTED", None)),
        ({"addnMonTypes": ["UE_ENERGY"]}, (500, "EVENT_UNSUPPORTED", None)),
        ({"supportedFeatures": "4"}, (400, "EVENT_FEATURE_MISMATCH", "/supportedFeatures")),
        (
            {"maximumNumberOfReports": None},
            (400, "MANDATORY_IE_MISSING", "/maximumNumberOfReports"),
        ),
        (
            {"notificationDestination": None},
            (400, "MANDATORY_IE_MISSING", "/notificationDestination"),
        ),
        ({"msisdn": None}, (400, "MANDATORY_IE_MISSING", "/externalId")),
        ({"msisdn": "1"}, (404, "UE_NOT_FOUND", None)),
        (GROUP | {"externalGroupId": "no@one"}, (404, "UE_NOT_FOUND", None)),
        ({"externalGroupId": "a@b"}, (400, "OPTIONAL_IE_INCORRECT", "/externalGroupId")),
        (
            {"monitorExpireTime": "2001-01-01T00:00:00Z"},
            (403, "PARAMETER_OUT_OF_RANGE", "/monitorExpireTime"),
        ),
        ({"repPeriod": 0}, (403, "PARAMETER_OUT_OF_RANGE", "/repPeriod")),
        (
            {"repPeriod": 5, "maximumNumberOfReports": 1},
            (400, "OPTIONAL_IE_INCORRECT", "/repPeriod"),
        ),
        ({"idleStatusIndication": True}, (403, "IDLE_STATUS_UNSUPPORTED", "/idleStatusIndication")),
        (
            asking(LOCATION, locationType="LAST_KNOWN_LOCATION"),
            (400, "OPTIONAL_IE_INCORRECT", "/locationType"),
        ),
    ],
)
async def test_refusals(sim, changes, refusal):
    assert (await MONITORING.post(sim, **asking(LOSS) | changes)).refusal == refusal
    assert await sim.items("/sessions") == []


async def test_the_advice_for_missing_features_is_accepted(sim):
    await subscribe(sim, REACHABLE, LOSS, supportedFeatures=None, reachabilityType=None)
    found = {each["id"]: each for each in await sim.items("/findings")}
    assert found.keys() == {"no-supp-feat", "feature-not-negotiated", "no-monitoring-parameter"}
    assert '"800003"' in found["no-supp-feat"]["fix"]
    await sim.control("POST", "/reset")
    await subscribe(sim, REACHABLE, LOSS, supportedFeatures="800003")
    assert await sim.findings() == []


async def test_of_several_identifiers_the_known_one_counts(sim):
    await subscribe(sim, LOSS, externalId="nobody@x.test", msisdn=f"+{NUMBER}", ipv4Addr="10.9.9.9")
    assert [each["ue"] for each in await sim.items("/sessions")] == [GPSI]


async def test_a_json_patch_and_a_put(sim):
    location = await subscribe(sim, LOSS, monitorExpireTime=in_seconds(sim, 10))
    patch = [
        {"op": "replace", "path": "/monitorExpireTime", "value": in_seconds(sim, 100)},
        {"op": "replace", "path": "/notificationDestination", "value": f"{sim.af.url}/new"},
    ]
    assert (await sim.request("PATCH", location, patch, headers=JSON_PATCH)).status == 204
    await sim.advance(50)
    await sim.set_ue(connected=False)
    assert [each.path for each in await sim.calls()] == ["/new"]
    assert (
        await sim.request("PUT", location, MONITORING.body(sim, **asking(REACHABLE)))
    ).status == 200
    await sim.advance(100)
    await sim.set_ue(connected=True)
    assert (await types(sim), await sim.findings()) == ([REACHABLE], [])


@pytest.mark.parametrize(
    ("patch", "status"),
    [
        ({"maximumNumberOfReports": 5}, 400),
        ([], 400),
        ([{"op": "swap", "path": "/dnn"}], 400),
        ([{"op": "replace", "path": "/dnn", "value": "a"}], 400),
        ([{"op": "add", "path": "dnn", "value": "a"}], 400),
        ([{"op": "add", "path": "/dnn"}], 400),
        ([{"op": "add", "path": "/dnn", "value": 5}], 400),
        ([{"op": "add", "path": "/msisdn/a/b", "value": 5}], 400),
        ([{"op": "remove", "path": ""}], 400),
        ([{"op": "replace", "path": "", "value": 5}], 400),
        ([{"op": "copy", "path": "/dnn"}], 400),
        ([{"op": "remove", "path": "/maximumNumberOfReports"}], 400),
        (
            [
                {"op": "add", "path": "/dnn", "value": "a"},
                {"op": "test", "path": "/dnn", "value": 1},
            ],
            400,
        ),
        ([{"op": "copy", "from": "", "path": f"/a{n}"} for n in range(200)], 400),
        ([{"op": "replace", "path": "/msisdn", "value": "1"}], 403),
        ([{"op": "remove", "path": "/supportedFeatures"}], 403),
    ],
)
async def test_a_bad_patch_changes_nothing(sim, patch, status):
    location = await subscribe(sim, LOSS)
    before = (await sim.request("GET", location)).body
    assert (await sim.request("PATCH", location, patch, headers=JSON_PATCH)).status == status
    assert (await sim.request("GET", location)).body == before


async def test_a_patch_without_its_feature_or_its_media_type(sim):
    location = await subscribe(sim, LOSS, supportedFeatures="1")
    patch = [{"op": "replace", "path": "/maximumNumberOfReports", "value": 5}]
    merge = await sim.request("PATCH", location, patch)
    assert (merge.status, merge.headers["Accept-Patch"]) == (415, JSON_PATCH["Content-Type"])
    await sim.request("PATCH", location, patch, headers={"Content-Type": "application/json"})
    assert await sim.findings() == [
        ("patch-media-type", "header Content-Type"),
        ("feature-not-negotiated", "/supportedFeatures"),
    ]


async def test_forced_events_faults_and_conduct(sim):
    location = await subscribe(sim, LOSS)
    session = f"/sessions/{location.rpartition('/')[2]}"
    await sim.fault("notificationDuplicate", event=LOCATION, count=1)
    await sim.control("POST", f"{session}/events", {"event": LOCATION})
    assert await cells(sim) == ["hall"] * 2
    assert [each["id"] for each in await sim.items("/conduct", ended="true")] == ["leaked-session"]
    await sim.control("POST", f"{session}/terminate", {})
    assert [each.body for each in await sim.calls()] == [
        {"subscription": location, "cancelInd": True}
    ]
    assert await sim.items("/conduct", ended="true") == []


async def test_what_cannot_be_reported_is_said(sim):
    await sim.set_ue("10.45.0.4", groups=["line@factory.test"], cell="yard")
    await subscribe(sim, LOCATION, accuracy="GEO_AREA", **GROUP)
    said = " ".join(await sim.summaries("decision"))
    assert "cannot name 10.45.0.4" in said
    assert "no geographicArea" in said


@pytest.mark.parametrize("seed", range(3))
async def test_the_reports_retell_what_random_changes_did(sim, seed):
    """An AF that keeps only the last report of each kind knows what the control API knows."""
    choose, addresses = random.Random(seed), [UE, IPV6, "02-00-00-00-00-01"]
    await subscribe(sim, LOSS, REACHABLE, PDN, maximumNumberOfReports=1000)
    truth, believed_sessions, believed_reachable = {UE: (GPSI, True)}, {UE}, True
    for _ in range(40):
        address = choose.choice(addresses)
        truth[address] = gpsi, connected = (
            choose.choice([GPSI, GPSI, "msisdn-1"]),
            choose.random() < 0.6,
        )
        await sim.set_ue(address, gpsi=gpsi, connected=connected)
        for report in await reports(sim):
            if report["monitoringType"] != PDN:
                assert believed_reachable == (report["monitoringType"] == LOSS)
                believed_reachable = not believed_reachable
            for each in report.get("pdnConnInfoList", ()):
                named = each.get("ipv4Addr") or (each.get("ipv6Addrs") or each["macAddrs"])[0]
                assert (named in believed_sessions) == (each["status"] == "RELEASED")
                believed_sessions ^= {named}
        live = {each for each, state in truth.items() if state == (GPSI, True)}
        assert (believed_sessions, believed_reachable) == (live, bool(live))


async def test_a_wait_in_any_language(sim):
    await subscribe(sim, LOSS, maximumNumberOfReports=1)
    await sim.set_ue(connected=False)
    for event in (LOSS, "TERMINATION"):
        assert (await sim.control("POST", "/events/wait", {"event": event, "ue": UE}))["seq"]


def test_from_python():
    with Simulator(ues={UE: {"gpsi": GPSI}}) as simulator:
        body = MONITORING.usual | {"notificationDestination": simulator.callback_url}
        requests.post(f"{simulator.monitoring_event_url}/plc/subscriptions", json=body)
        simulator.set_ue(UE, connected=False)
        assert simulator.wait_for_event(LOSS, msisdn=NUMBER).ue == UE
