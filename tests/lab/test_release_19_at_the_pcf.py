"""What a real PCF is offered and sent of Release 19, and what the AF hears of its answers."""

import pytest

from tests.support.lab_core import problem
from tests.support.northbound import NEF
from tests.support.sim import ALLOCATED, FAILED, FILTER, event
from tsctsf.models.ts29571 import feature_mask, parse_features

NEW_FEATURES = feature_mask(59, 61, 68, 78)
MEDIA = {
    "flowInfo": [{"flowId": 1, "flowDescriptions": [FILTER], "mpxMediaDlInfos": [{"ssrcId": 1}]}]
}
SMALL = {"altQosParamSetRef": "small", "pdb": 20, "maxDataBurstVol": 100}
EVERYTHING = {
    **MEDIA,
    "qosReference": None,
    "tscQosReq": {"req5Gsdelay": 10},
    "altQosReqs": [SMALL | {"pduSetQosDl": {"pduSetDelayBudget": 900, "pduSetErrRate": "1E-3"}}],
    "qosMonDatRate": {
        "reqQosMonParams": ["UPLINK_DATA_RATE"],
        "repFreqs": ["PERIODIC"],
        "repPeriod": 5,
    },
    "avrgWndw": 500,
    "qosMonConReq": {
        "reqQosMonParams": ["DOWNLINK_CONGESTION"],
        "repFreqs": ["EVENT_TRIGGERED"],
        "waitTime": 1,
        "conThreshDl": 80,
    },
}


@pytest.fixture
def usual_settings(lab):
    return {"core": {"pcf": lab.pcf.url}}


async def withheld(sim):
    return [each for each in await sim.summaries("decision") if "has not agreed" in each]


async def test_a_request_offers_the_features_that_it_uses(lab, sim):
    await sim.delete(await sim.create())
    await NEF.create(sim, **EVERYTHING)
    plain, full = (
        each.body["ascReqData"]
        for each in lab.pcf.seen
        if each.body and "ascReqData" in each.body and "medComponents" in each.body["ascReqData"]
    )
    assert [parse_features(each["suppFeat"]) & NEW_FEATURES for each in (plain, full)] == [
        0,
        NEW_FEATURES,
    ]
    subscription = full["evSubsc"]
    assert (subscription["congestMon"], subscription["avrgWndw"]) == ({"conThreshDl": 80}, 500)
    types = [
        (each.get("qosMonParamType"), each.get("notifMethod")) for each in subscription["events"]
    ]
    assert types[3:] == [("DATA_RATE", "PERIODIC"), ("CONGESTION", "EVENT_DETECTION")]


async def test_a_pcf_that_refuses_them_goes_without(lab, sim):
    lab.pcf.agreed = "84803C002"
    await sim.delete(await sim.create(tscQosReq={"req5Gsdelay": 10}))
    await sim.request("DELETE", await NEF.create(sim, **EVERYTHING))
    await NEF.create(sim, **EVERYTHING)
    component, subscription = lab.pcf.only["medComponents"]["1"], lab.pcf.only["evSubsc"]
    assert component["altSerReqsData"] == [{"altQosParamSetRef": "small", "pdb": 19}]
    assert (list(subscription), len(subscription["events"])) == (["events", "notifUri"], 3)
    assert "mpxMediaDlInfos" in (await withheld(sim))[-1]


async def test_a_patch_can_use_only_what_the_create_offered(lab, sim):
    late = await sim.create()
    await sim.patch(late, **MEDIA)
    assert "mpxMediaDlInfos" not in lab.pcf.only["medComponents"]["1"]["medSubComps"]["1"]
    await sim.delete(late)
    early = await sim.create(**MEDIA)
    await sim.patch(early, flowInfo=sim.context()["flowInfo"])
    await sim.patch(early, **MEDIA)
    assert "mpxMediaDlInfos" in lab.pcf.only["medComponents"]["1"]["medSubComps"]["1"]
    assert len(await withheld(sim)) == 1


async def test_its_reports_reach_the_af(lab, sim):
    await NEF.create(sim, **EVERYTHING)
    flows = [{"medCompN": 1, "fNums": [1]}]
    await lab.pcf.notify(
        "QOS_MONITORING",
        qosMonDatRateReps=[{"ulDataRate": "3 Mbps"}],
        congestReports=[{"dlConInfo": [0], "flows": flows}],
    )
    timing = {"ranBatOffsetNotif": 1, "flows": flows}
    await lab.pcf.notify("BAT_OFFSET_INFO", batOffsetInfo=timing)
    assert await sim.events() == [
        event("QOS_MONITORING", qosMonDatRateReps=[{"ulDataRate": "3 Mbps"}]),
        event("QOS_MONITORING", flowIds=[1], qosMonConInfoReps=[{"dlConInfo": 0}]),
        event("BAT_OFFSET_INFO", flowIds=[1], batOffsetInfo=timing),
    ]


async def test_a_failure_that_leaves_the_resources_active_leaves_the_guarantee(lab, sim):
    location = await sim.create()
    await lab.pcf.notify(ALLOCATED)
    await lab.pcf.notify(FAILED, failedResourcAllocReports=[{"mcResourcStatus": "ACTIVE"}])
    assert await sim.events() == [event(ALLOCATED), event(FAILED)]
    assert (await sim.view(location))["state"] == "guaranteed"


async def test_each_acceptable_combination_gets_the_residence_time_added(lab, sim):
    def combinations(*delays):
        first, second = ({"tsnQos": {"tscPackDelay": each}} for each in delays)
        return first | {"addAccQosCombs": [second]}

    cause = "REQUESTED_SERVICE_NOT_AUTHORIZED"
    lab.pcf.script.append(problem(403, cause=cause, acceptableServInfo=combinations(5, 20)))
    assert (await sim.post(suppFeat="80")).body["acceptableServInfo"] == combinations(6, 21)
