"""Which profile applies, and what the AF hears of it."""

import pytest

from tests.support.sim import ALLOCATED, FAILED, GUARANTEED, NOT_GUARANTEED, event

FALLBACKS = {"altQosReferences": ["silver", "bronze"]}


async def heard(sim):
    """What each session's AF has heard, by correlation id."""
    by_session = {}
    for call in await sim.calls():
        by_session.setdefault(call.body["notifCorreId"], []).extend(call.body["events"])
    return by_session


async def test_every_move_is_reported_and_nothing_else(sim):
    location = await sim.established(**FALLBACKS)
    for capacity, expected in [
        ("20 Mbps", []),
        ("19.999999 Mbps", [event(NOT_GUARANTEED, "silver")]),
        ("5 Mbps", []),
        ("1 Mbps", [event(NOT_GUARANTEED, "bronze")]),
        ("999 Kbps", [event(NOT_GUARANTEED)]),
        ("0 bps", []),
        ("6 Mbps", [event(NOT_GUARANTEED, "silver")]),
        ("0.02 Gbps", [event(GUARANTEED)]),
    ]:
        await sim.set_ue(capacityDl=capacity)
        assert await sim.events() == expected, capacity
        if expected:
            view = await sim.view(location)
            assert view["appliedQosRef"] == expected[0].get("appliedQosRef")


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({"delayDlMs": 10, "packetErrorRate": "1E-5"}, []),
        ({"delayDlMs": 10.001}, [event(NOT_GUARANTEED, "silver")]),
        ({"delayUlMs": 21}, [event(NOT_GUARANTEED, "bronze")]),
        ({"packetErrorRate": "2E-5"}, [event(NOT_GUARANTEED, "silver")]),
        ({"packetErrorRate": 0.5}, [event(NOT_GUARANTEED, "silver")]),
        ({"capacityUl": "0 bps"}, []),
    ],
)
async def test_delay_and_error_rate_count_and_omitted_values_do_not(sim, conditions, expected):
    await sim.established(**FALLBACKS)
    await sim.control("PATCH", "/network", conditions)
    assert await sim.events() == expected


async def test_parameter_sets_are_judged_after_the_residence_time_is_taken_off(sim):
    await sim.set_ue(residenceTimeMs=2)
    sets = [{"altQosParamSetRef": "a", "pdb": 20}, {"altQosParamSetRef": "b", "pdb": 40}]
    await sim.established(tscQosReq={"req5Gsdelay": 10}, altQosReqs=sets)
    for delay, expected in [(8, []), (9, ["a"]), (18, []), (19, ["b"]), (39, [None])]:
        await sim.set_ue(delayDlMs=delay)
        assert await sim.events() == [event(NOT_GUARANTEED, each) for each in expected]


async def test_a_set_up_on_an_alternative_counts_as_not_guaranteed(sim):
    await sim.set_ue(capacityDl="8 Mbps")
    location = await sim.create(**FALLBACKS)
    assert await sim.events() == [event(ALLOCATED, "silver")]
    assert (await sim.view(location))["state"] == "notGuaranteed"
    await sim.set_ue(capacityDl=None)
    assert await sim.events() == [event(GUARANTEED)]


async def test_nothing_met_at_set_up_is_a_failure_and_then_a_termination(sim):
    await sim.set_ue(capacityDl="100 Kbps")
    await sim.create(**FALLBACKS)
    assert await sim.events() == [event(FAILED), "ALL_SDF_DEACTIVATION"]
    await sim.set_ue(capacityDl="1 Gbps")
    assert await sim.events() == []


async def test_nothing_met_after_a_patch_keeps_the_session(sim):
    await sim.set_ue(capacityDl="8 Mbps")
    location = await sim.established(qosReference="silver")
    assert (await sim.patch(location, qosReference="gold")).status == 200
    assert await sim.events() == [event(FAILED)]
    assert (await sim.view(location))["state"] == "notGuaranteed"
    await sim.set_ue(capacityDl="1 Gbps")
    assert await sim.events() == [event(GUARANTEED)]


async def test_sessions_share_a_ue_by_priority_and_then_age(sim):
    await sim.set_ue(capacityDl="45 Mbps")
    old = await sim.create(evSubsc={"notifCorreId": "old"}, **FALLBACKS)
    await sim.create(evSubsc={"notifCorreId": "young"}, **FALLBACKS)
    assert await heard(sim) == {"old": [event(ALLOCATED)], "young": [event(ALLOCATED)]}

    urgent = {"reqGbrDl": "20 Mbps", "priority": 1}
    await sim.create(evSubsc={"notifCorreId": "urgent"}, tscQosReq=urgent)
    assert await heard(sim) == {
        "urgent": [event(ALLOCATED)],
        "young": [event(NOT_GUARANTEED, "silver")],
    }
    await sim.delete(old)
    assert await heard(sim) == {"young": [event(GUARANTEED)]}


async def test_patching_down_gives_capacity_to_the_next_session(sim):
    await sim.set_ue(capacityDl="25 Mbps")
    first = await sim.established(evSubsc={"notifCorreId": "first"})
    await sim.established(evSubsc={"notifCorreId": "second"}, **FALLBACKS)
    await sim.patch(first, qosReference="bronze")
    assert await heard(sim) == {"first": [event(ALLOCATED)], "second": [event(GUARANTEED)]}


async def test_a_disconnect_ends_every_session_without_a_last_upgrade(sim):
    await sim.set_ue(capacityDl="25 Mbps")
    for _ in range(2):
        await sim.established(**FALLBACKS)
    await sim.set_ue(connected=False, capacityDl="45 Mbps")
    assert await sim.events() == ["PDU_SESSION_TERMINATION"] * 2


async def test_a_ues_own_conditions_shield_it_from_the_networks(sim):
    await sim.set_ue(capacityDl="50 Mbps")
    await sim.established()
    await sim.control("PATCH", "/network", {"capacityDl": "1 Mbps"})
    assert await sim.events() == []
    await sim.control("DELETE", "/ues/10.45.0.2")
    assert await sim.events() == [event(NOT_GUARANTEED)]


async def test_a_change_of_the_catalogue_reaches_running_sessions(sim):
    await sim.established(**FALLBACKS)
    await sim.control("PUT", "/qos-profiles/gold", {"gbrDl": "2 Gbps"})
    assert await sim.events() == [event(NOT_GUARANTEED, "silver")]


async def test_standard_5qis_are_built_in(sim):
    await sim.established(qosReference="5qi-85", altQosReferences=["5qi-82"])
    await sim.set_ue(delayUlMs=6)
    assert await sim.events() == [event(NOT_GUARANTEED, "5qi-82")]


@pytest.mark.parametrize(("features", "more"), [("10", {"altQosNotSuppInd": True}), ("0", {})])
async def test_a_ran_without_alternatives_says_so_if_that_is_negotiated(sim, features, more):
    await sim.established(suppFeat=features, **FALLBACKS)
    await sim.set_ue(altQosSupported=False, capacityDl="8 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED, **more)]


async def test_single_flows_are_lost_and_regained(sim):
    location = await sim.established(flowInfo=[{"flowId": n} for n in (4, 5, 6)], **FALLBACKS)
    await sim.set_ue(lostFlowIds=[5, 9])
    assert await sim.events() == [event(FAILED, flowIds=[5])]
    assert (await sim.view(location))["state"] == "guaranteed"
    await sim.set_ue(capacityDl="8 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED, "silver", flowIds=[4, 6])]
    await sim.set_ue(lostFlowIds=[])
    assert await sim.events() == [event(ALLOCATED, "silver", flowIds=[5])]
    await sim.set_ue(lostFlowIds=[4, 5, 6])
    assert await sim.events() == [event(FAILED), "ALL_SDF_DEACTIVATION"]


async def test_a_set_up_on_a_lost_flow_reports_each_part(sim):
    await sim.set_ue(lostFlowIds=[2])
    await sim.create(flowInfo=[{"flowId": 1}, {"flowId": 2}])
    assert await sim.events() == [event(ALLOCATED, flowIds=[1]), event(FAILED, flowIds=[2])]
