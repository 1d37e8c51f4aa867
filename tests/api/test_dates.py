"""Every date that RFC 3339 allows is taken."""

from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsctsf.base.clock import SECOND, parse_time

NEVER = [
    "9999-12-31T23:59:59.9999999Z",
    "9999-12-31T23:59:60Z",
    "9999-12-31t23:59:59.99999999999999999999999999-23:59",
]


@given(st.datetimes(), st.integers(-1439, 1439))
def test_dates_are_read_as_the_standard_library_reads_them(naive, minutes):
    moment = naive.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    since_epoch = moment - datetime(1970, 1, 1, tzinfo=UTC)
    assert parse_time(moment.isoformat()) == since_epoch // timedelta(microseconds=1) * 1000


def test_the_ends_of_the_calendar_are_exact():
    assert parse_time(NEVER[0]) == parse_time(NEVER[1]) == 253_402_300_800 * SECOND
    assert parse_time(NEVER[2]) == parse_time(NEVER[0]) + 1439 * 60 * SECOND
    assert parse_time("0000-01-01T00:00:00Z") == -62_167_219_200 * SECOND


@pytest.mark.parametrize(
    "text",
    [
        "2100-02-29T00:00:00Z",
        "2030-01-01T24:00:00Z",
        "2030-01-01T12:00:60Z",
        "2030-01-01T00:00:00+24:00",
    ],
)
def test_a_time_that_does_not_exist_is_refused(text):
    with pytest.raises(ValueError, match="exists"):
        parse_time(text)


@pytest.mark.parametrize("clock", ["manual", "real"])
@pytest.mark.parametrize("stop", [NEVER[0], NEVER[2].upper()])
async def test_the_qos_api_takes_them_and_keeps_them_over_a_restart(start_sim, clock, stop):
    sim = await start_sim(clock=clock, cells={"hall": {}}, network={"cell": "hall"})
    always = {"startTime": "0001-01-01T00:00:00+23:59", "stopTime": stop}
    pattern = {"periodicity": 4000, "burstArrivalTime": stop, "burstArrivalTimeWnd": always}
    qos = {"req5Gsdelay": 9, "maxTscBurstSize": 5000, "tscaiInputDl": pattern}
    bursty, paused = await sim.create(tscQosReq=qos), await sim.create(tempInValidity=always)
    await sim.control("GET", "/clock")
    await sim.restart()
    states = [(await sim.view(each))["state"] for each in (bursty, paused)]
    assert states == ["guaranteed", "paused"]


async def test_the_time_services_take_them(sim):
    await sim.set_ue(supi="imsi-001010000000001")
    validity = {"startTime": "0001-01-01T00:00:00+23:59", "stopTime": NEVER[0]}
    target = {"supis": ["imsi-001010000000001"]}
    asti = target | {"asTimeDisParam": {"asTimeDisEnabled": True, "tempValidity": validity}}
    subscription = target | {"dnn": "a", "snssai": {"sst": 1}, "expiry": NEVER[0]}
    subscription |= {"subsNotifUri": sim.af.url, "subsNotifId": "1"}
    subscription |= {"subscribedEvents": ["AVAILABILITY_FOR_TIME_SYNC_SERVICE"]}
    for path, body in [
        ("asti/v1/configurations", asti),
        ("time-sync/v1/subscriptions", subscription),
    ]:
        assert (await sim.request("POST", f"/ntsctsf-{path}", body)).status == 201
    await sim.restart()
    await sim.advance(3600)
    assert [each["state"] for each in await sim.items("/sessions")] == ["active", "reporting"]
