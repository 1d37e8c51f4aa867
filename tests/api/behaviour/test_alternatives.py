"""Entries of altQosReqs, in a cell of 100 Mbps where the network takes 1 ms.

The main profile's 25,000 bytes every 10 ms take 2 ms on the air, and are never in time.
"""

import pytest

from tests.support.northbound import NEF
from tests.support.sim import ALLOCATED, FAILED, NOT_GUARANTEED, START, event

PATTERN = {"periodicity": 10_000, "burstArrivalTime": START}
LATE = {"maxTscBurstSize": 25_000, "req5Gsdelay": 3, "tscaiInputDl": PATTERN}
LOST = [event(FAILED), "ALL_SDF_DEACTIVATION"]
LARGE = {"reqGbrDl": "200 Mbps", "req5Gsdelay": 10}


@pytest.fixture
async def sim(start_sim):
    return await start_sim(cells={"hall": {"capacityDl": "100 Mbps"}}, network={"cell": "hall"})


def pdu_set(hundredths, error_rate="1E-1"):
    return {"pduSetDelayBudget": hundredths, "pduSetErrRate": error_rate}


def asking(main=LATE, **values):
    return {"tscQosReq": main, "altQosReqs": [{"altQosParamSetRef": "less", **values}]}


@pytest.mark.parametrize(
    ("values", "air_ms"),
    [
        ({"maxDataBurstVol": 2500}, 0.2),
        ({"maxDataBurstVol": 12_500}, 1),
        # The rate alone would shrink it to 1,250 bytes.
        ({"maxDataBurstVol": 2500, "gbrDl": "1 Mbps"}, 0.2),
        ({"averWindow": 2, "gbrDl": "20 Mbps"}, 0.4),
        ({"averWindow": 2000, "gbrDl": "4 Mbps"}, 0.4),
    ],
)
async def test_its_burst_is_its_own_volume_within_what_a_window_carries(sim, values, air_ms):
    location = await sim.create(**asking(pdb=3, **values))
    assert await sim.events() == [event(ALLOCATED, "less")]
    assert (await sim.view(location))["delayBudgets"][0]["airMs"] == air_ms
    assert (await sim.component(location))["altSerReqsData"][0].items() >= values.items()


@pytest.mark.parametrize(("hundredths", "told"), [(300, [event(ALLOCATED, "less")]), (299, LOST)])
async def test_a_pdu_sets_budget_takes_the_place_of_the_pdb(sim, hundredths, told):
    await sim.create(**asking(pdb=3, pduSetQosDl=pdu_set(hundredths)))
    assert await sim.events() == told


async def test_that_holds_in_its_own_direction_only(sim):
    location = await sim.established(**asking(pdb=3, pduSetQosDl=pdu_set(550)))
    budgets = (await sim.view(location))["delayBudgets"]
    assert [(each["budgetMs"], each["slackMs"]) for each in budgets] == [(6.5, 2.5), (3, 1)]
    await sim.set_ue(delayDlMs=3.6)
    assert await sim.events() == [event(NOT_GUARANTEED)]
    assert "less allows 5.5 ms for a PDU set, but" in (await sim.summaries("decision"))[-1]


async def test_a_pdu_set_is_lost_if_any_of_its_packets_is(sim):
    await sim.set_ue(packetErrorRate="5E-5")
    await sim.established(**asking(pdb=10, pduSetQosDl=pdu_set(1000, "1E-3")))
    await sim.set_ue(packetErrorRate="6E-5")
    assert await sim.events() == [event(NOT_GUARANTEED)]
    assert "of 1E-3, it is 1.02E-3 for 17 packets" in (await sim.summaries("decision"))[-1]


@pytest.mark.parametrize("half", [{"pduSetDelayBudget": 1}, {"pduSetErrRate": "1E-9"}])
async def test_half_of_a_pdu_sets_qos_has_no_effect_and_is_remarked_on(sim, half):
    await sim.create(**asking(pdb=10, pduSetQosDl=half))
    assert await sim.events() == [event(ALLOCATED, "less")]
    await sim.journalled(f"the {next(iter(half))} in pduSetQosDl")


async def test_an_omitted_window_gives_the_verdict_of_its_default(sim):
    air_ms = []
    for window in ({}, {"averWindow": 2000}):
        less = {"maxDataBurstVol": 2_000_000, "gbrDl": "10 Kbps", "pdb": 30} | window
        location = await sim.create(**asking(**less))
        air_ms.append((await sim.view(location))["delayBudgets"][0]["airMs"])
    assert air_ms == [0.2, 0.2]


async def test_the_policy_holds_for_a_pdu_sets_budget_too(sim):
    await sim.control("PATCH", "/policy", {"minPdbMs": 2})
    reply = await sim.post(**asking(pduSetQosUl=pdu_set(150)))
    assert (reply.status, reply.body["detail"][-10:]) == (403, "not 1.5 ms")


async def test_the_nef_names_the_feature(sim):
    handled = {"pduSetDelayBudget": 900, "pduSetHandlingInfo": "ALL_PDUS_NEEDED"}
    asked = asking(maxDataBurstVol=100, pduSetQosDl=handled) | {"qosReference": None}
    reply = await NEF.post(sim, **asked, supportedFeatures="800000890")
    assert (reply.body["supportedFeatures"], await sim.events()) == (
        "800000890",
        [event(ALLOCATED, "less")],
    )
    idle = ("idle-attribute", "/altQosReqs/0/pduSetQosDl/pduSetHandlingInfo")
    assert await sim.findings() == [idle]
    await NEF.post(sim, **asked, supportedFeatures="890")
    assert ("feature-not-negotiated", "/altQosReqs/0/maxDataBurstVol") in await sim.findings()


async def test_an_omitted_value_sets_no_condition_and_the_journal_says_so(sim):
    await sim.create(**asking(LARGE, pdb=50))
    assert await sim.events() == [event(ALLOCATED, "less")]
    (entry,) = [e for e in await sim.journal(kind="decision") if "details" in e]
    assert entry["summary"].startswith("less leaves out gbrDl, which is then no condition")
    assert (entry["details"], await sim.findings()) == ({"ignored": True}, [])


async def test_or_else_it_is_the_main_profiles(sim):
    location = await sim.established(**asking(LARGE, pdb=50))
    await sim.established(**asking(LARGE, pdb=50, gbrDl="0 bps"))
    await sim.set_ue(altQosInherits=True)
    assert await sim.events() == [event(NOT_GUARANTEED)]
    assert (await sim.view(location))["profiles"][1]["gbrDl"] == "200 Mbps"
    await sim.patch(location, **asking(LARGE, gbrDl="1 Mbps", gbrUl="0 bps"))
    assert "less leaves out pdb, and has the main profile's instead" in await sim.summaries(
        "decision"
    )
