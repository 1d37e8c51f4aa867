"""Data rate and congestion, in a cell of 100 Mbps. Gold is guaranteed 20 Mbps, and silver 5."""

import random
from fractions import Fraction

import pytest

from tests.support.northbound import EES, NEF
from tests.support.sim import UE, event
from tests.support.traffic import Datagrams
from tsctsf.models.ts29571 import parse_bit_rate

MONITORING = "QOS_MONITORING"
OTHER = "10.45.0.3"
RATE = {"reqQosMonParams": ["DOWNLINK_DATA_RATE"], "repFreqs": ["PERIODIC"], "repPeriod": 10}
AT_ONCE = {"repFreqs": ["EVENT_TRIGGERED"], "waitTime": 0}
CONGESTED = {"reqQosMonParams": ["DOWNLINK_CONGESTION"], "conThreshDl": 40, **AT_ONCE}
FAST = {"reqQosMonParams": ["DOWNLINK_DATA_RATE"], "repThreshDatRateDl": "10 Mbps", **AT_ONCE}
WITH_EN_QOS_MON = {"supportedFeatures": "2497DFFF"}


@pytest.fixture
async def sim(start_sim):
    cells = {name: {"capacityDl": "100 Mbps"} for name in ("hall", "yard")}
    return await start_sim(cells=cells, network={"cell": "hall"})


def watching(plan, ue=UE, **more):
    return {
        "evSubsc": {"events": [MONITORING], "qosMon": plan},
        "ueIpAddr": {"ipv4Addr": ue},
        **more,
    }


def silent(ue=OTHER, **more):
    return {"evSubsc": None, "ueIpAddr": {"ipv4Addr": ue}, **more}


async def reports(sim):
    return [report for each in await sim.events() for report in each["qosMonReports"]]


async def test_the_excess_shares_what_no_guarantee_holds(sim):
    await sim.set_ue(trafficDl="60 Mbps")
    await sim.create(**watching(RATE))
    await sim.advance(10)
    await sim.set_ue(OTHER, trafficDl="100 Mbps")
    other = await sim.create(**silent())
    await sim.advance(10)
    await sim.restart()
    await sim.advance(10)
    await sim.delete(other)
    await sim.control("PATCH", "/cells/hall", {"busyUes": 7})
    await sim.advance(10)
    rates = [each["dlDataRate"] for each in await reports(sim)]
    assert (rates, await sim.findings()) == (["60 Mbps", "40 Mbps", "40 Mbps", "30 Mbps"], [])


async def test_the_mbr_and_the_link_cap_the_rate(sim):
    await sim.set_ue(trafficDl="60 Mbps", trafficUl="9 Mbps", capacityUl="2 Mbps")
    both = RATE | {"reqQosMonParams": ["DOWNLINK_DATA_RATE", "UPLINK_DATA_RATE"]}
    await sim.create(**watching(both, tscQosReq={"reqMbrDl": "25 Mbps"}))
    await sim.advance(10)
    assert await reports(sim) == [{"dlDataRate": "25 Mbps", "ulDataRate": "2 Mbps"}]


async def test_the_rate_is_the_mean_over_the_averaging_window(sim):
    await NEF.established(sim, **WITH_EN_QOS_MON, qosMonDatRate=RATE, avrgWndw=4000)
    await sim.advance(9)
    await sim.set_ue(trafficDl="8 Mbps")
    await sim.advance(11)
    means = [event(MONITORING, qosMonDatRateReps=[{"dlDataRate": f"{n} Mbps"}]) for n in (2, 8)]
    assert (await sim.events(), await sim.findings()) == (means, [])


async def test_a_rate_reaches_its_threshold_when_the_mean_does(sim):
    await sim.create(**watching(FAST | {"waitTime": 5}))
    await sim.advance(10)
    await sim.set_ue(trafficDl="10 Mbps")
    await sim.advance(1.9)
    assert await reports(sim) == []
    await sim.advance(0.1)
    assert await reports(sim) == [{"dlDataRate": "10 Mbps"}]
    await sim.advance(5)
    await sim.set_ue(trafficDl="9 Mbps")
    await sim.advance(100)
    assert await reports(sim) == [{"dlDataRate": "10 Mbps"}]


async def test_the_mean_and_the_threshold_follow_a_neighbour_that_leaves(sim):
    await sim.set_ue(trafficDl="60 Mbps")
    await sim.set_ue(OTHER, trafficDl="100 Mbps")
    other = await sim.create(**silent())
    both = FAST | RATE | {"repFreqs": ["PERIODIC", "EVENT_TRIGGERED"], "waitTime": 60}
    await sim.create(**watching(both | {"repThreshDatRateDl": "60 Mbps"}))
    await sim.advance(9.5)
    await sim.delete(other)
    await sim.advance(2)
    assert [each["dlDataRate"] for each in await reports(sim)] == ["45 Mbps", "60 Mbps"]


async def test_congestion_follows_the_other_sessions_and_the_cell(sim):
    await sim.create(**watching(CONGESTED))
    other = await sim.create(**silent())
    await sim.set_ue(OTHER, trafficDl="55 Mbps")
    await sim.set_ue(OTHER, delayDlMs=2)
    await sim.control("PATCH", "/cells/hall", {"capacityDl": "150 Mbps"})
    await sim.delete(other)
    await sim.control("PATCH", "/cells/hall", {"busyUes": 1})
    assert [each["dlConInfo"] for each in await reports(sim)] == [40, 75, 50, 100]
    assert "the downlink congestion is 75%, the threshold is 40%" in await sim.summaries("decision")


async def test_a_handover_takes_its_load_and_its_monitor_along(sim):
    await sim.set_ue(OTHER, cell="yard", trafficDl="50 Mbps")
    await sim.create(**silent())
    await sim.create(**watching(CONGESTED | {"conThreshDl": 0}))
    for ue, cell in ((UE, "yard"), (OTHER, "hall"), (UE, "")):
        await sim.set_ue(ue, cell=cell)
    assert [each["dlConInfo"] for each in await reports(sim)] == [20, 70, 20, 2]


async def test_the_wait_outlasts_a_restart_and_a_pause_silences_it(sim):
    location = await sim.create(**watching(CONGESTED | {"conThreshDl": 20, "waitTime": 30}))
    await sim.advance(10)
    await sim.restart()
    await sim.advance(19)
    assert len(await reports(sim)) == 1
    await sim.advance(1)
    pause = {"startTime": "2030-01-01T00:00:31Z", "stopTime": "2030-01-02T00:00:00Z"}
    await sim.patch(location, tempInValidity=pause)
    await sim.advance(1000)
    assert len(await reports(sim)) == 1


async def test_each_type_keeps_its_own_frequency_on_the_nef(sim):
    delay = {"reqQosMonParams": ["UPLINK"], "repFreqs": ["PERIODIC"], "repPeriod": 7}
    asked = {"qosMonInfo": delay, "qosMonDatRate": RATE, "qosMonConReq": CONGESTED}
    location = await NEF.established(sim, **WITH_EN_QOS_MON, **asked)
    await sim.create(**silent())
    await sim.advance(5)
    await sim.patch(location, qosMonConReq=None)
    await sim.create(**silent())
    await sim.advance(5)
    assert await sim.events() == [
        event(MONITORING, qosMonConInfoReps=[{"dlConInfo": 40}]),
        event(MONITORING, qosMonReports=[{"ulDelays": [1]}]),
        event(MONITORING, qosMonDatRateReps=[{"dlDataRate": "0 bps"}]),
    ]
    assert await sim.findings() == []


async def test_the_journal_says_that_relayed_packets_are_not_in_the_rate(sim):
    await sim.create(**watching(RATE))
    with Datagrams() as server, Datagrams() as ue:
        relay = {"ue": UE, "to": ue.to, "client": "server"}
        port = (await sim.control("PUT", "/relays/a", relay))["port"]
        server.send(("127.0.0.1", port), b"frame")
        await ue.take(1)
        await sim.advance(10)
    assert await reports(sim) == [{"dlDataRate": "0 bps"}]
    await sim.journalled("without its real packets")


async def test_a_forced_report_of_all_types_is_sorted_into_the_nefs_arrays(sim):
    location = await NEF.established(sim)
    forced = event(
        MONITORING, qosMonReports=[{"dlDelays": [3], "ulDataRate": "1 bps", "dlConInfo": 0}]
    )
    await sim.control("POST", f"/sessions/{location.rpartition('/')[2]}/events", forced)
    assert await sim.events() == [
        event(
            MONITORING,
            qosMonReports=[{"dlDelays": [3]}],
            qosMonDatRateReps=[{"ulDataRate": "1 bps"}],
            qosMonConInfoReps=[{"dlConInfo": 0}],
        )
    ]


async def test_the_ees_asks_in_its_one_attribute(sim):
    await EES.established(sim, qosMonInfo=RATE)
    await sim.advance(10)
    assert await sim.events() == [event(MONITORING, qosMonDatRateReps=[{"dlDataRate": "0 bps"}])]


async def test_a_cell_that_cannot_monitor_reports_that_and_no_congestion(sim):
    asked = {"qosMonConReq": CONGESTED, "qosMonCapRepoTypes": ["CONGESTION"]}
    await NEF.established(sim, **WITH_EN_QOS_MON, **asked)
    await sim.set_ue(monitoringSupported=False)
    await sim.create(**silent())
    report = {"capType": "CONGESTION", "capReport": "NOT_SUPPORTED"}
    assert await sim.events() == [event("QOS_MON_CAP_REPO", qosMonCapRepos={"CONGESTION": report})]
    await sim.set_ue(monitoringSupported=True)
    assert (await sim.events())[1:] == [event(MONITORING, qosMonConInfoReps=[{"dlConInfo": 40}])]


@pytest.mark.parametrize(
    ("asked", "finding"),
    [
        (watching(RATE, suppFeat="0"), "feature-not-negotiated"),
        (watching(RATE | {"reqQosMonParams": ["UPLINK_CONGESTION"]}), "idle-attribute"),
        (watching(RATE | {"reqQosMonParams": ["UPLINK_AVAILABLE_BITRATE"]}), "unknown-value"),
    ],
)
async def test_what_will_never_be_reported_gets_a_finding(sim, asked, finding):
    await sim.create(**asked)
    await sim.advance(10)
    assert await sim.findings() == [(finding, "/evSubsc/qosMon/reqQosMonParams/0")]
    assert await sim.events() == []


async def test_the_nef_blames_its_own_attributes(sim):
    no_threshold = await NEF.post(sim, qosMonConReq=CONGESTED | {"conThreshDl": None})
    assert no_threshold.refusal == (400, "MANDATORY_IE_MISSING", "/qosMonConReq/conThreshDl")
    await NEF.create(sim, supportedFeatures="20", qosMonDatRate=RATE)
    await NEF.create(sim, **WITH_EN_QOS_MON, qosMonConReq=RATE, avrgWndw=100)
    assert set(await sim.findings()) == {
        ("feature-not-negotiated", "/qosMonDatRate"),
        ("unknown-value", "/qosMonConReq/reqQosMonParams/0"),
        ("idle-attribute", "/avrgWndw"),
    }


async def test_after_any_changes_the_rates_are_those_worked_out_afresh(sim):
    """The simulator keeps running sums. Here each cell is summed from the beginning."""
    dice, ues = random.Random(19), {}
    for number in range(4):
        ues[f"10.46.0.{number}"] = {"cell": "hall", "link": 100, "offered": 0}
        await sim.create(**watching(RATE, f"10.46.0.{number}", qosReference="silver"))

    def expected(ue):
        near = [each for each in ues.values() if each["cell"] == ue["cell"]]
        spare = 1 - sum(Fraction(5, each["link"]) for each in near)
        wanted = sum(Fraction(excess(each), each["link"]) for each in near)
        return min(ue["offered"], 5) + excess(ue) * min(1, spare / wanted if wanted else 1)

    def excess(ue):
        return max(0, min(ue["offered"], ue["link"]) - 5)

    for _ in range(12):
        address = dice.choice([*ues])
        cell, link = dice.choice(["hall", "yard"]), dice.choice([30, 100])
        ues[address] = {"cell": cell, "link": link, "offered": dice.randrange(90)}
        offered = f"{ues[address]['offered']} Mbps"
        await sim.set_ue(address, cell=cell, capacityDl=f"{link} Mbps", trafficDl=offered)
        await sim.advance(10)
        rates = sorted(parse_bit_rate(each["dlDataRate"]) for each in await reports(sim))
        assert rates == pytest.approx(
            sorted(expected(each) * 10**6 for each in ues.values()), abs=1
        )
