import pytest

REFUSED = (403, "REQUESTED_SERVICE_NOT_AUTHORIZED", None)


@pytest.mark.parametrize(
    "asked",
    [
        {"qosReference": "gold"},
        {"tscQosReq": {"reqGbrUl": "11 Mbps"}},
        {"tscQosReq": {"reqGbrUl": "1 Mbps", "reqMbrDl": "11 Mbps"}},
        {"qosReference": "silver", "altQosReferences": ["gold"]},
    ],
)
async def test_a_bit_rate_above_the_policy_is_refused_with_what_is_acceptable(start_sim, asked):
    sim = await start_sim(policy={"maxBitRate": "10 Mbps"})
    location = await sim.create(tscQosReq=None, qosReference="silver")
    for reply in (await sim.post(**asked), await sim.patch(location, **asked)):
        assert reply.refusal == REFUSED
        assert reply.body["acceptableServInfo"] == {"marBwUl": "10 Mbps", "marBwDl": "10 Mbps"}
    assert [each["qosReference"] for each in await sim.items("/sessions")] == ["silver"]


async def test_the_acceptable_delay_includes_the_residence_time(start_sim):
    policy = {"minPdbMs": 5, "maxBitRate": "10 Mbps"}
    sim = await start_sim(policy=policy, network={"residenceTimeMs": 1.3})
    location = await sim.create(tscQosReq={"req5Gsdelay": 7})
    asked = {"tscQosReq": {"req5Gsdelay": 6}}
    rates = {"marBwDl": "10 Mbps", "marBwUl": "10 Mbps"}
    component = {"medCompN": 1, **rates, "tsnQos": {"tscPackDelay": 7}}
    for reply in (await sim.post(**asked), await sim.patch(location, **asked)):
        assert reply.refusal == REFUSED
        assert reply.body["acceptableServInfo"] == {"accBwMedComps": {"1": component}}


async def test_only_the_listed_afs_and_sponsors_are_served(start_sim):
    sim = await start_sim(policy={"allowedAfs": ["plc"], "allowedSponsors": ["acme"]})
    assert (await sim.post(afId="stranger")).refusal == REFUSED
    assert (await sim.post(sponId="acme", aspId="a")).status == 201
    location = await sim.create(sponId="other", aspId="a", sponStatus="SPONSOR_DISABLED")
    for reply in (
        await sim.post(sponId="other", aspId="a"),
        await sim.patch(location, sponStatus="SPONSOR_ENABLED"),
    ):
        assert reply.refusal == (403, "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY", None)


async def test_a_stricter_policy_leaves_running_sessions_free_to_unsubscribe(sim):
    location = await sim.create()
    await sim.control("PATCH", "/policy", {"maxBitRate": "1 Mbps"})
    assert (await sim.post()).refusal == REFUSED
    assert (await sim.request("DELETE", f"{location}/events-subscription")).status == 204
