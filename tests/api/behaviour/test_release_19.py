import pytest

from tests.support.northbound import NEF
from tests.support.sim import FILTER, UE, event

REPORT = "QOS_MON_CAP_REPO"
SMALL = {"maxTscBurstSizeSmall": 1250, "req5Gsdelay": 10}


def support(word):
    report = {"capType": "PACKET_DELAY", "capReport": word}
    return event(REPORT, qosMonCapRepos={"PACKET_DELAY": report})


async def test_a_change_of_the_monitoring_capability_is_reported(start_sim):
    sim = await start_sim(cells={"old": {"monitoringSupported": False}})
    await sim.established(evSubsc={"events": [REPORT], "capTypes": ["PACKET_DELAY"]}, suppFeat="40")
    await NEF.established(sim, qosMonCapRepoTypes=["PACKET_DELAY"], supportedFeatures="20000000")
    await sim.set_ue(cell="old")
    assert await sim.events() == [support("NOT_SUPPORTED")] * 2
    await sim.restart()
    await sim.set_ue(cell=None)
    assert (await sim.events(), await sim.findings()) == ([support("SUPPORTED")] * 2, [])


async def test_an_af_that_subscribes_late_learns_of_a_lack_at_once(sim):
    await sim.set_ue(monitoringSupported=False)
    location = await sim.established(suppFeat="40")
    await sim.patch(location, evSubsc={"events": [REPORT], "capTypes": ["PACKET_DELAY"]})
    assert await sim.events() == [support("NOT_SUPPORTED")]


async def test_small_bursts_need_their_feature(start_sim):
    sim = await start_sim(cells={"c": {"capacityDl": "10 Mbps"}}, ues={UE: {"cell": "c"}})
    location = await sim.create(tscQosReq=SMALL, suppFeat="100")
    assert (await sim.component(location))["tsnQos"]["maxTscBurstSizeSmall"] == 1250
    assert (await sim.view(location))["delayBudgets"][0]["airMs"] == 1
    assert (await sim.post(tscQosReq=SMALL)).body["tscQosReq"] == {"req5Gsdelay": 10}
    both = await sim.patch(location, tscQosReq={"maxTscBurstSize": 4096})
    assert both.refusal == (400, "OPTIONAL_IE_INCORRECT", "/tscQosReq/maxTscBurstSizeSmall")
    nef = await NEF.post(sim, qosReference=None, tscQosReq=SMALL, supportedFeatures="2000000080")
    assert (nef.body["tscQosReq"], nef.body["supportedFeatures"]) == (SMALL, "2000000080")


async def test_acceptable_details_name_the_guaranteed_rates(start_sim):
    sim = await start_sim(policy={"maxBitRate": "10 Mbps"})
    rates = dict.fromkeys(("marBwDl", "marBwUl", "mirBwDl", "mirBwUl"), "10 Mbps")
    for reply in (
        await sim.post(suppFeat="80"),
        await NEF.post(sim, supportedFeatures="400000000"),
    ):
        assert reply.body["acceptableServInfo"] == rates


async def test_a_refusal_lists_every_combination_that_the_policy_allows(start_sim):
    bulk = {"maxBitRate": "100 Mbps", "minPdbMs": 20}
    sim = await start_sim(policy={"maxBitRate": "10 Mbps", "qosCombinations": [bulk]})
    slow = [{"altQosParamSetRef": "slow", "gbrDl": "50 Mbps", "pdb": 21}]
    await sim.create(tscQosReq={"reqGbrDl": "10 Mbps", "req5Gsdelay": 3}, altQosReqs=slow)
    rates = dict.fromkeys(("marBwDl", "marBwUl", "mirBwDl", "mirBwUl"), "100 Mbps")
    other = {"accBwMedComps": {"1": {"medCompN": 1, **rates, "tsnQos": {"tscPackDelay": 21}}}}
    for reply in (
        await sim.post(suppFeat="80"),
        await NEF.post(sim, supportedFeatures="400000000"),
    ):
        assert reply.body["acceptableServInfo"]["addAccQosCombs"] == [other]
    plain = (await sim.post()).body
    assert plain["acceptableServInfo"] == {"marBwDl": "10 Mbps", "marBwUl": "10 Mbps"}
    assert plain["detail"].endswith("not 20 Mbps; or a PDB of 20 ms or more, not 10 ms")


def multiplexed(name, *streams):
    return {"flowInfo": [{"flowId": 1, "flowDescriptions": [FILTER], name: list(streams)}]}


async def test_multiplexed_media_reach_the_pcf_unless_the_ue_cannot_sort_them(sim):
    video = {"ssrcId": 0, "identificationTag": "v", "rtpSdesHdrExtId": 1}
    uplink, downlink = (multiplexed(f"mpxMedia{way}Infos", video) for way in ("Ul", "Dl"))
    reply = await NEF.post(sim, **uplink, supportedFeatures="80000000")
    assert (reply.body["flowInfo"], await sim.findings()) == (uplink["flowInfo"], [])
    assert (await sim.component(reply.location))["medSubComps"]["1"]["mpxMediaUlInfos"] == [video]
    await sim.set_ue(mpxMediaSupported=False)
    location = await sim.create(**downlink)
    for refused in (await NEF.post(sim, **uplink), await sim.patch(location, **uplink)):
        assert refused.refusal == (403, "MPX_MEDIA_NOT_SUPPORTED_IN_UE", None)


@pytest.mark.parametrize(
    ("stream", "blamed"),
    [
        ({}, "ssrcId"),
        ({"rtpSdesHdrExtId": 1}, "identificationTag"),
        ({"payloadType": 128}, "payloadType"),
    ],
)
async def test_a_stream_must_be_identified(sim, stream, blamed):
    status, _, pointer = (await sim.post(**multiplexed("mpxMediaDlInfos", stream))).refusal
    assert (status, pointer) == (400, f"/flowInfo/0/mpxMediaDlInfos/0/{blamed}")
