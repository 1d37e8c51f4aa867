import pytest

from tests.support.northbound import EES, GPSI
from tests.support.sim import ALLOCATED, FILTER, NOT_GUARANTEED, event

INTERNAL_GROUP = "0000000a-001-01-01"


async def test_events_name_the_session(sim):
    location = await EES.create(sim, altQosReference=["silver"], ipFlows=[FILTER, FILTER])
    await sim.set_ue(capacityDl="8 Mbps")
    await sim.set_ue(lostFlowIds=[2])
    await sim.set_ue(connected=False)
    assert await sim.events() == [
        event(ALLOCATED),
        event(NOT_GUARANTEED, "silver"),
        event("FAILED_RESOURCES_ALLOCATION", flowIds=[2]),
        event("SESSION_TERMINATION"),
    ]
    assert {call.body["sessionId"] for call in sim.af.calls} == {location.rpartition("/")[2]}


@pytest.mark.parametrize(
    "target", [{"ueId": GPSI}, {"intGrpId": INTERNAL_GROUP}, {"extGrpId": "extgroupid-a@b"}]
)
async def test_a_ue_by_identity_is_covered_once_it_attaches(sim, target):
    await EES.create(sim, ueIpv4Addr=None, **target)
    assert await sim.events() == []
    await sim.set_ue(gpsi=GPSI, groups=[INTERNAL_GROUP, "extgroupid-a@b"])
    assert (await sim.events(), await sim.findings()) == ([event(ALLOCATED)], [])


async def test_maximum_rates_take_the_place_of_a_reference_and_no_callback_is_needed(sim):
    location = await EES.create(sim, notificationDestination=None)
    await sim.patch(location, qosReference=None, maxbrDl="9 Mbps", maxbrUl="1 Mbps")
    component = await sim.component(location)
    assert (component["marBwDl"], component["marBwUl"]) == ("9 Mbps", "1 Mbps")
    assert ("qosReference" in component, await sim.journal(kind="delivery")) == (False, [])


async def test_the_drafts_spellings_work_with_a_finding(sim):
    location = await EES.established(sim, altQoSReferences=["silver"])
    await sim.set_ue(capacityDl="8 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED, "silver")]
    (listed,) = (await sim.request("GET", f"{EES.collection()}?easId=plc")).body
    assert listed["altQoSReferences"] == ["silver"]
    assert "altQoSReferences" not in (await sim.patch(location, altQosReference=["bronze"])).body
    assert await sim.findings() == [
        ("draft-spelling", "/altQoSReferences"),
        ("draft-spelling", "query easId"),
    ]


async def test_a_list_needs_its_eas(sim):
    unnamed = await sim.request("GET", EES.collection())
    assert unnamed.refusal == (400, "MANDATORY_QUERY_PARAM_MISSING", "query eas-id")
    assert (await sim.request("GET", f"{EES.listing()}&easId=other")).status == 400
    assert (await sim.request("GET", EES.listing())).status == 404


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"easId": None}, "/easId"),
        ({"ipFlows": None}, "/ipFlows"),
        ({"ipFlows": [FILTER, "permit in"]}, "/ipFlows/1"),
        ({"ueId": GPSI}, "/ueId"),
        ({"ueIpv4Addr": None, "ueId": GPSI, "ipDomain": "a"}, "/ipDomain"),
        ({"qosReference": None}, "/qosReference"),
        ({"maxbrUl": "1 Mbps"}, "/maxbrUl"),
        ({"altQosReference": [], "altQoSReferences": []}, "/altQoSReferences"),
        ({"events": [ALLOCATED], "notificationDestination": None}, "/notificationDestination"),
    ],
)
async def test_a_broken_table_rule_is_refused(sim, changes, pointer):
    assert (await EES.post(sim, **changes)).refusal[::2] == (400, pointer)
