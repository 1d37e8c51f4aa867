import asyncio
import socket
import time
from email.utils import formatdate

import pytest
from aiohttp import web

from tests.support.af import Af
from tests.support.http2 import H2Client, H2OnlyAf
from tests.support.sim import ALLOCATED, GUARANTEED, NOT_GUARANTEED, SESSIONS, context, event
from tsctsf.base.uris import canonical_origin


def redirect(status, location):
    async def answer(request):
        return web.Response(status=status, headers={"Location": location})

    return answer


async def attempts(sim):
    entries = await sim.journal(kind="delivery")
    return [(each["time"][14:19], each["details"]["outcome"]) for each in entries]


@pytest.fixture
def dead_port():
    """Bound but not listening, so that nothing else can answer there."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


async def test_a_notification_follows_the_answer_to_its_request(sim):
    await asyncio.gather(*(sim.create() for _ in range(20)))
    await sim.events()
    order = {}
    for entry in await sim.journal():
        if entry["kind"] in ("answer", "delivery"):
            order.setdefault(entry["session"], []).append(entry["kind"])
    assert list(order.values()) == [["answer", "delivery"]] * 20


@pytest.mark.parametrize("status", [429, 500, 503])
async def test_retries_back_off_and_keep_the_order(sim, status):
    sim.af.script = [status] * 3
    await sim.create()
    await sim.set_ue(capacityDl="1 Mbps")
    await sim.advance(60)
    assert await sim.events() == [event(ALLOCATED)] * 4 + [event(NOT_GUARANTEED)]
    assert [at for at, _ in await attempts(sim)] == [
        "00:00",
        "00:01",
        "00:03",
        "00:07",
        "00:07",
    ]


@pytest.mark.parametrize(
    ("retry_after", "retried"),
    [
        ("45", "00:45"),
        ("000000000045", "00:45"),
        ("Tue, 03 Mar 2020 10:00:45 GMT", "00:45"),
        ("Tuesday, 03-Mar-20 10:00:45 GMT", "00:45"),
        ("Tue Mar  3 10:00:45 2020", "00:45"),
        ("Tue, 03 Mar 2020 09:00:00 GMT", "00:01"),
        ("Tue, 03 Mar 99999 09:00:00 GMT", "00:01"),
        ("soon", "00:01"),
    ],
)
async def test_retry_after_is_obeyed(sim, retry_after, retried):
    headers = {"Retry-After": retry_after, "Date": "Tue, 03 Mar 2020 10:00:00 GMT"}
    sim.af.script = [web.Response(status=503, headers=headers)]
    await sim.create()
    await sim.advance(100)
    assert await attempts(sim) == [("00:00", "failed"), (retried, "delivered")]


async def test_without_a_date_retry_after_counts_from_the_real_time(sim):
    headers = {"Retry-After": formatdate(time.time() + 239, usegmt=True), "Date": ""}
    sim.af.script = [web.Response(status=503, headers=headers)]
    await sim.create()
    await sim.advance(300)
    assert (await attempts(sim))[1][0].startswith("03:")


@pytest.mark.parametrize(
    ("status", "body", "reason"),
    [
        (
            422,
            '{\n "detail": "no\x1b", "token": "x"}',
            r'422 ({ "detail": "no\x1b", "token": "REDACTED"})',
        ),
        (400, "a" * 5000, f"400 ({'a' * 200}...)"),
        (404, "", "404; /notify is appended to the notifUri, so the AF must serve POST there"),
    ],
    ids=["text", "long", "404"],
)
async def test_a_refusal_is_explained(sim, status, body, reason):
    sim.af.script = [web.Response(status=status, text=body)]
    await sim.established()
    assert (await sim.journal(kind="delivery"))[0]["details"]["reason"] == reason


async def test_nothing_is_said_to_be_appended_on_the_nef(sim):
    sim.af.usual = 404
    body = {"notificationDestination": sim.af.url, "ueIpv4Addr": "10.45.0.2", "exterAppId": "a"}
    await sim.request(
        "POST",
        "/3gpp-as-session-with-qos/v1/plc/subscriptions",
        body | {"qosReference": "gold", "supportedFeatures": "FF"},
    )
    await sim.set_ue(connected=False)
    await sim.advance(0)
    assert {each["details"]["reason"] for each in await sim.journal(kind="delivery")} == {"404"}


@pytest.mark.parametrize(
    "spellings",
    [
        ("http://af.example/a", "HTTP://AF.Example:80?b", "http://af.example.:080"),
        ("https://[::1]", "https://[0:0::0001]:443/a"),
    ],
)
def test_a_server_is_one_however_it_is_spelled(spellings):
    assert len({canonical_origin(each) for each in spellings}) == 1
    assert canonical_origin(spellings[0]) != canonical_origin("http://af.example:443")


@pytest.mark.parametrize("status", [302, 400, 404])
async def test_a_refusal_is_final_and_lets_the_next_one_through(sim, status):
    sim.af.script = [status]
    await sim.create()
    await sim.set_ue(capacityDl="1 Mbps")
    await sim.advance(100)
    assert await attempts(sim) == [("00:00", "given up"), ("00:00", "delivered")]


async def test_an_unreachable_af_is_given_up_in_bounded_time_with_a_hint(sim, dead_port):
    await sim.create(evSubsc={"notifUri": f"http://127.0.0.1:{dead_port}"})
    assert (await sim.advance(3600))["timers"] == 0
    assert (await attempts(sim))[-1] == ("04:31", "given up")
    reason = (await sim.summaries("delivery"))[0]
    assert "Connection refused" in reason
    assert "localhost is that container" in reason


@pytest.mark.parametrize(("status", "again"), [(307, ["/events/notify", "/new"]), (308, ["/new"])])
async def test_redirects_are_followed_and_only_308_is_remembered(sim, status, again):
    sim.af.script = [redirect(status, "/new")]
    await sim.create()
    first, second = await sim.calls()
    assert (second.path, second.body) == ("/new", first.body)
    sim.af.script = [redirect(status, "/new")] * (status == 307)
    await sim.set_ue(capacityDl="1 Mbps")
    assert [call.path for call in await sim.calls()] == again


@pytest.mark.parametrize("location", ["file:///etc/passwd", "http://[", "http://a@127.0.0.1/"])
async def test_a_redirect_to_no_http_uri_is_given_up(sim, location):
    sim.af.script = [redirect(307, location)]
    await sim.established()
    assert await attempts(sim) == [("00:00", "given up")]


async def hang(request):
    await asyncio.Event().wait()


async def never_end(request):
    response = web.StreamResponse()
    await response.prepare(request)
    for _ in range(100_000):
        await response.write(b"x" * 65536)
    return response


@pytest.mark.parametrize(
    ("misbehave", "journalled"),
    [
        (503, "failed: 503"),
        (redirect(307, "/loop"), "given up: more than 5 redirects"),
        (never_end, "delivered: 200"),
    ],
)
async def test_a_bad_af_leaves_a_healthy_one_alone(sim, aiohttp_server, misbehave, journalled):
    bad = await Af().start(aiohttp_server)
    bad.usual = misbehave
    await sim.request("POST", SESSIONS, context(bad.url, afId="bad"))
    await sim.create()
    assert await sim.events() == [event(ALLOCATED)]
    assert journalled in (await sim.journal(kind="delivery", afId="bad"))[0]["summary"]


async def test_an_af_that_hangs_delays_no_other(start_sim, aiohttp_server):
    sim = await start_sim(notifications={"timeoutSeconds": 600})
    stuck, released = await Af().start(aiohttp_server), asyncio.Event()

    async def wait(request):
        await released.wait()
        return web.Response(status=204)

    stuck.usual = wait
    for _ in range(40):
        await sim.request("POST", SESSIONS, context(stuck.url, afId="stuck"))
    await stuck.wait_for(32)
    await sim.create()
    await sim.af.wait_for(1)
    assert len(stuck.calls) == 32
    released.set()
    await stuck.wait_for(40)


async def test_a_time_out_is_retried(start_sim):
    sim = await start_sim(notifications={"timeoutSeconds": 0.2})
    sim.af.script = [hang]
    await sim.create()
    await sim.advance(100)
    summaries = await sim.summaries("delivery")
    assert "no answer within 0.2 s" in summaries[0]
    assert "delivered" in summaries[-1]


async def test_a_full_backlog_gives_up_the_oldest_and_keeps_the_last_word(start_sim):
    sim = await start_sim(limits={"backlog": 2})
    sim.af.usual = 503
    await sim.established()
    for capacity in ("1 Mbps", "1 Gbps") * 2:
        await sim.set_ue(capacityDl=capacity)
    sim.af.usual = 204
    await sim.advance(10)
    assert await sim.events() == [event(NOT_GUARANTEED), event(GUARANTEED)]
    assert sum("backlog is at its limit" in s for s in await sim.summaries("delivery")) == 3


async def test_what_is_owed_arrives_even_after_the_delete(sim):
    sim.af.script = [503]
    await sim.delete(await sim.established())
    await sim.advance(1)
    assert await sim.events() == [event(ALLOCATED)]


@pytest.mark.parametrize(("calls_with_http2", "refusals"), [(True, 0), (False, 1)])
async def test_an_http2_only_af_is_reached_however_it_called(sim, calls_with_http2, refusals):
    async with H2OnlyAf() as af, await H2Client.connect(sim.url) as client:
        send = client.request if calls_with_http2 else sim.request
        await send("POST", SESSIONS, context(af.url))
        await sim.set_ue(capacityDl="1 Mbps")
        await sim.advance(0)
        assert [body["events"] for body in af.bodies] == [
            [event(ALLOCATED)],
            [event(NOT_GUARANTEED)],
        ]
        assert af.refused == refusals


async def test_an_http1_only_af_is_reached_though_it_called_with_http2(sim):
    async with await H2Client.connect(sim.url) as client:
        await client.request("POST", SESSIONS, sim.context())
    assert await sim.events() == [event(ALLOCATED)]


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
async def test_proxy_variables_are_ignored(start_sim, monkeypatch, dead_port, host):
    for name in ("HTTP_PROXY", "http_proxy", "ALL_PROXY"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{dead_port}")
    sim = await start_sim()
    await sim.create(evSubsc={"notifUri": sim.af.url.replace("127.0.0.1", host)})
    assert await sim.events() == [event(ALLOCATED)]
