from tests.support.northbound import NEF
from tests.support.sim import UE, event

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
