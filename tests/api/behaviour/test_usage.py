import pytest

from tests.support.sim import event

SPONSOR = {"sponId": "acme", "aspId": "asp"}


async def metered(sim, threshold, **changes):
    """1,000 bytes a second down and 500 up."""
    await sim.set_ue(trafficDl="8 Kbps", trafficUl="4 Kbps")
    subscription = {"events": ["USAGE_REPORT"], "usgThres": threshold}
    return await sim.create(evSubsc=subscription, **SPONSOR | changes)


def usage(seconds, downlink, uplink):
    volumes = {"totalVolume": downlink + uplink, "downlinkVolume": downlink, "uplinkVolume": uplink}
    return event("USAGE_REPORT", usgRep={"duration": seconds, **volumes})


@pytest.mark.parametrize(
    ("threshold", "instant", "expected"),
    [
        ({"duration": 7}, "07.000", usage(7, 7000, 3500)),
        ({"totalVolume": 3750}, "02.500", usage(2, 2500, 1250)),
        ({"downlinkVolume": 1234}, "01.234", usage(1, 1234, 617)),
        ({"uplinkVolume": 5000, "duration": 30}, "10.000", usage(10, 10000, 5000)),
        ({"uplinkVolume": 5000, "duration": 3}, "03.000", usage(3, 3000, 1500)),
    ],
)
async def test_the_first_threshold_is_reported_once_at_its_instant(
    sim, threshold, instant, expected
):
    await metered(sim, threshold)
    await sim.advance(3600)
    assert await sim.events() == [expected]
    (entry,) = await sim.journal(kind="delivery")
    assert entry["time"] == f"2030-01-01T00:00:{instant}Z"


async def test_a_change_of_traffic_moves_the_instant(sim):
    await metered(sim, {"downlinkVolume": 10_000})
    await sim.advance(4)
    await sim.set_ue(trafficDl="24 Kbps", trafficUl="0 bps")
    await sim.advance(2)
    assert await sim.events() == [usage(6, 10_000, 2000)]


async def test_only_a_threshold_starts_the_count_again(sim):
    location = await metered(sim, {"duration": 5})
    await sim.advance(20)
    await sim.patch(location, qosReference="silver")
    await sim.advance(20)
    assert await sim.events() == [usage(5, 5000, 2500)]

    await sim.patch(location, evSubsc={"usgThres": {"duration": 5}})
    await sim.advance(20)
    assert await sim.events() == [usage(5, 5000, 2500)]

    subscription = (await sim.request("GET", location)).body["evSubsc"]
    await sim.request("PUT", f"{location}/events-subscription", subscription)
    await sim.advance(20)
    assert await sim.events() == [usage(5, 5000, 2500)]
    assert (await sim.delete(location)).status == 204


async def test_a_threshold_below_what_is_counted_is_reached_at_once(sim):
    location = await metered(sim, {"duration": 100})
    await sim.advance(8)
    await sim.patch(location, evSubsc={"usgThres": {"duration": 5}})
    assert await sim.events() == [usage(8, 8000, 4000)]


@pytest.mark.parametrize("sponsor", [SPONSOR, {"sponId": None, "aspId": None}])
async def test_delete_answers_with_the_final_usage(sim, sponsor):
    location = await metered(sim, {"duration": 100}, **sponsor)
    await sim.advance(3)
    reply = await sim.delete(location)
    assert (reply.status, reply.body) == (
        200,
        {"notifCorreId": "c1", "events": [usage(3, 3000, 1500)]},
    )


async def test_the_count_ends_with_the_pdu_session(sim):
    location = await metered(sim, {"duration": 100})
    await sim.advance(3)
    await sim.set_ue(connected=False)
    await sim.advance(500)
    assert await sim.events() == ["PDU_SESSION_TERMINATION"]
    assert (await sim.delete(location)).body["events"] == [usage(3, 3000, 1500)]


async def test_delete_can_ask_for_the_usage(sim):
    await sim.set_ue(trafficDl="8 Kbps")
    location = await sim.create()
    await sim.advance(2)
    asked = {"events": ["USAGE_REPORT"], "notifUri": sim.af.url, "notifCorreId": "end"}
    reply = await sim.delete(location, asked)
    assert reply.body == {"notifCorreId": "end", "events": [usage(2, 2000, 0)]}


async def test_disabling_the_sponsor_reports_and_enabling_counts_afresh(sim):
    location = await metered(sim, {"duration": 10})
    await sim.advance(4)
    await sim.patch(location, sponStatus="SPONSOR_DISABLED")
    await sim.advance(60)
    assert await sim.events() == [usage(4, 4000, 2000)]
    await sim.patch(location, sponStatus="SPONSOR_ENABLED", evSubsc={"usgThres": {"duration": 2}})
    await sim.advance(60)
    assert await sim.events() == [usage(2, 2000, 1000)]
