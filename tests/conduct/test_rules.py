import asyncio
import uuid

import aiohttp
import pytest

from tests.support import camara
from tests.support.sim import SESSIONS, UE
from tsctsf.conduct import judge

NEF = "/3gpp-as-session-with-qos/v1/plc/subscriptions"
QOD = "/quality-on-demand/v1/sessions"
EXTENSION = {"requestedAdditionalDuration": 60}


async def conduct(sim, **query):
    await sim.advance(0)
    return [(each["id"], each["level"]) for each in await sim.items("/conduct", **query)]


async def post(sim, api, callback=""):
    """None if no answer came."""
    url = sim.af.url + callback
    flow = {"flowId": 1, "flowDescriptions": [f"permit out ip from 192.0.2.10 to {UE}"]}
    path, body = {
        "tsctsf": (SESSIONS, sim.context(notifUri=f"{url}/session")),
        "nef": (
            NEF,
            {"ueIpv4Addr": UE, "flowInfo": [flow], "qosReference": "gold"}
            | {"notificationDestination": url},
        ),
        "qod": (QOD, camara.session(sink=url)),
        "asti": (
            "/ntsctsf-asti/v1/configurations",
            {"supis": ["imsi-001010000000001"], "asTimeDisParam": {"asTimeDisEnabled": True}},
        ),
    }[api]
    return await attempt(sim, "POST", path, body)


async def attempt(sim, method, url, body=None):
    try:
        return await sim.request(method, url, body)
    except aiohttp.ClientError:
        return None


async def delete(sim, location):
    is_tsctsf = SESSIONS in location
    return await attempt(
        sim, *(("POST", f"{location}/delete") if is_tsctsf else ("DELETE", location))
    )


async def terminate(sim, location):
    await sim.control("POST", f"/sessions/{location.rpartition('/')[2]}/terminate")
    await sim.advance(0)


async def lose_next_answer(sim):
    await sim.fault("dropConnection", when="after", count=1)


@pytest.mark.parametrize("api", ["tsctsf", "nef", "asti"])
async def test_a_session_is_leaked_only_once_the_af_has_ended(sim, api):
    location = (await post(sim, api)).location
    assert await conduct(sim) == []
    (item,) = await sim.items("/conduct", ended="true")
    assert (item["id"], item["level"], item["count"]) == ("leaked-session", "error", 1)
    assert location.endswith(item["session"])
    kinds = {entry["seq"]: entry["kind"] for entry in await sim.journal()}
    assert [kinds[seq] for seq in item["evidence"]] == ["request", "answer"]
    assert await conduct(sim, ended="true", afId="another") == []
    await delete(sim, location)
    assert await conduct(sim, ended="true") == []


async def test_a_camara_session_may_be_left_to_expire_unless_its_delete_was_tried(sim):
    location = (await post(sim, "qod")).location
    assert await conduct(sim, ended="true") == []
    await sim.fault("error", status=503, count=1)
    await delete(sim, location)
    assert await conduct(sim, ended="true") == [("leaked-session", "error")]


async def test_a_delete_that_could_never_succeed_is_no_error(sim):
    location = await sim.create()
    await sim.fault("error", status=503)
    await delete(sim, location)
    assert await conduct(sim, ended="true") == [("leaked-session", "warning")]


async def test_after_a_restart_nobody_knows_whether_the_af_knew(start_sim, tmp_path):
    sim = await start_sim(db=str(tmp_path / "kept.db"))
    await sim.create()
    await sim.restart()
    assert await conduct(sim, ended="true") == [("leaked-session", "warning")]


async def test_a_leak_outlasts_the_journal(start_sim):
    sim = await start_sim(limits={"journalEntries": 5})
    await sim.create()
    for _ in range(5):
        await sim.delete(await sim.create())
    assert await conduct(sim, ended="true") == [("leaked-session", "error")]


@pytest.mark.parametrize(("api", "level"), [("nef", "error"), ("tsctsf", "warning")])
async def test_a_create_that_is_repeated_blindly_makes_a_duplicate(sim, api, level):
    await lose_next_answer(sim)
    assert await post(sim, api) is None
    assert await conduct(sim, ended="true") == [("leaked-session", level)]
    second = await post(sim, api, callback="/second-attempt")
    assert await conduct(sim) == [("duplicate-session", level)]
    await delete(sim, second.location)
    assert await conduct(sim) == []


async def test_two_sessions_are_no_duplicates_if_they_differ_or_no_answer_was_lost(sim):
    await sim.create()
    await sim.create()
    await lose_next_answer(sim)
    await post(sim, "tsctsf")
    await sim.create(qosReference="silver")
    assert await conduct(sim) == []


async def test_an_acknowledged_termination_must_be_followed_by_a_delete(sim):
    location = await sim.established()
    await terminate(sim, location)
    await sim.advance(29)
    assert await conduct(sim) == []
    assert await conduct(sim, ended="true") == [("ignored-termination", "error")]
    await sim.advance(1)
    assert await conduct(sim) == [("ignored-termination", "error")]
    await sim.delete(location)
    assert await conduct(sim, ended="true") == []


async def test_a_termination_that_never_arrived_is_not_ignored(sim):
    location = await sim.established()
    await sim.fault("notificationLoss")
    await terminate(sim, location)
    assert await conduct(sim, ended="true") == []


@pytest.mark.parametrize("api", ["nef", "qod"])
async def test_elsewhere_it_is_an_error_only_to_go_on_changing(sim, api):
    location = (await post(sim, api)).location
    await terminate(sim, location)
    await sim.request("GET", location)
    assert await conduct(sim, ended="true") == []
    if api == "nef":
        await sim.patch(location, qosReference="silver")
    else:
        await sim.request("POST", f"{location}/extend", EXTENSION)
    assert await conduct(sim) == [("ignored-termination", "error")]


async def test_only_a_session_that_was_never_issued_is_unknown(sim):
    location = await sim.create()
    await sim.delete(location)
    await sim.control("POST", "/reset")
    assert (await sim.delete(location)).status == 404
    assert await conduct(sim) == []
    await sim.delete(f"{SESSIONS}/{uuid.uuid4()}")
    await sim.request("GET", f"{QOD}/None")
    assert await conduct(sim) == [("unknown-session", "warning")] * 2


async def test_a_retry_must_wait_for_its_retry_after(sim):
    await sim.fault("error", status=503, retryAfter=60, count=3)
    await sim.post()
    await sim.advance(60)
    await sim.post()
    await sim.post(qosReference="silver")
    assert await conduct(sim) == []
    await sim.advance(59)
    await sim.post(evSubsc={"notifCorreId": "a new one for each attempt"})
    assert await conduct(sim) == [("early-retry", "error")]
    assert 'tsctsf_conduct{id="early-retry",level="error"} 1' in await metrics(sim)
    await sim.control("POST", "/reset?afId=plc")
    assert await conduct(sim) == []


async def metrics(sim):
    async with sim.http.get(f"{sim.url}/metrics") as answer:
        return await answer.text()


async def test_requests_that_were_under_way_are_no_retries(sim):
    await sim.fault("latency", delayMs=300)
    await sim.fault("error", status=503, retryAfter=60)
    await asyncio.gather(*(sim.post() for _ in range(12)))
    assert await conduct(sim) == []


@pytest.fixture
def still_time(monkeypatch):
    """For the rules, real time moves by a microsecond at each look, on any machine."""
    ticks = iter(range(10**6))

    class RealTime:
        monotonic = staticmethod(lambda: next(ticks) / 1e6)

    for module in ("conduct.judge", "api.exchange"):
        monkeypatch.setattr(f"tsctsf.{module}.real_time", RealTime)


async def test_ten_failures_of_one_request_in_a_second_are_a_storm(sim, still_time):
    await sim.fault("error", status=503)
    for number in range(12):
        await sim.post(ueIpAddr={"ipv4Addr": f"10.45.1.{number}"})
    for _ in range(9):
        await sim.post()
    assert await conduct(sim) == []
    await sim.post()
    assert await conduct(sim) == [("retry-storm", "error")]


async def test_backing_off_by_the_simulated_clock_is_no_storm(sim, still_time):
    await sim.fault("error", status=503)
    for _ in range(12):
        await sim.post()
        await sim.advance(0.2)
    assert await conduct(sim) == []


async def test_many_ues_that_each_lack_a_token_are_no_storm(start_sim, still_time):
    sim = await start_sim(camara={"requireToken": True})
    for number in range(12):
        body = camara.session(device=camara.device(f"10.45.1.{number}"))
        assert (await sim.request("POST", QOD, body)).status == 401
    assert await conduct(sim) == []


@pytest.mark.parametrize("reads_first", [False, True])
async def test_a_lost_extension_must_not_be_repeated_blindly(sim, reads_first):
    location = (await post(sim, "qod")).location
    await sim.request("POST", f"{location}/extend", EXTENSION)
    await lose_next_answer(sim)
    await attempt(sim, "POST", f"{location}/extend", EXTENSION)
    if reads_first:
        await sim.request("GET", location)
    await sim.request("POST", f"{location}/extend", EXTENSION)
    assert await conduct(sim) == ([] if reads_first else [("repeated-extension", "error")])


@pytest.mark.parametrize(
    ("status", "is_error"), [(400, True), (404, True), (500, True), (429, False), (503, False)]
)
async def test_a_callback_may_only_be_put_off(sim, status, is_error):
    sim.af.script = [status]
    await sim.create()
    await sim.advance(5)
    assert await conduct(sim) == ([("rejected-callback", "error")] if is_error else [])


async def test_a_callback_that_is_given_up_is_an_error_unless_a_fault_kept_it(sim):
    await sim.fault("callbackUnreachable", seconds=1000, count=1)
    await sim.create()
    await sim.advance(1000)
    assert (await conduct(sim), sim.af.calls) == ([], [])
    assert sim.app.journal.unread.take()[-1][0] == "given up"
    sim.af.usual = 503
    await sim.create()
    await sim.advance(1000)
    assert await conduct(sim) == [("rejected-callback", "error")]


async def test_an_af_may_refuse_callbacks_of_a_session_that_it_does_not_hold(sim):
    location = await sim.established()
    deleted = (await post(sim, "qod")).location
    await sim.advance(0)
    sim.af.usual = 404
    await delete(sim, deleted)
    await sim.fault("error", status=503, count=1)
    await delete(sim, location)
    await terminate(sim, location)
    await lose_next_answer(sim)
    await post(sim, "nef")
    await sim.advance(0)
    assert len(sim.af.calls) == 5
    assert await conduct(sim) == []


async def test_a_long_list_is_cut_and_says_so(sim, monkeypatch):
    monkeypatch.setattr(judge, "MOST_LISTED", 2)
    for _ in range(5):
        await sim.create()
    items = await sim.items("/conduct", ended="true")
    assert [each["count"] for each in items] == [1, 1, 3]
    assert "more places than the 2 that are listed" in items[-1]["summary"]
