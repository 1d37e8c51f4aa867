"""Callback servers that are simple, hang, fall silent, or do not speak what their URI says."""

import asyncio
import contextlib
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme
from aiohttp import web

from tests.support.af import Af
from tests.support.http2 import H2Client, H2OnlyAf
from tests.support.sim import ALLOCATED, SESSIONS, context, event
from tsctsf.notify.quota import Quota
from tsctsf.sbi.client import Client
from tsctsf.sbi.transport import NoAnswer

ACKNOWLEDGED = b"HTTP/1.1 204 No Content\r\n\r\n"


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


def tls_for(authority, name="127.0.0.1"):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(tls)
    return tls


def trusting(authority, tmp_path):
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return {"ca": str(tmp_path / "ca.pem")}


async def deliveries(sim):
    await sim.advance(0)
    return [each["details"] for each in await sim.journal(kind="delivery")]


@contextlib.asynccontextmanager
async def one_at_a_time(version, tls=None):
    class Handler(BaseHTTPRequestHandler):
        protocol_version = version

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            time.sleep(0.001)
            self.send_response(204)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            # Returns only once the simulator has let go of its idle connection.
            await asyncio.to_thread(server.shutdown)


@pytest.mark.parametrize(
    ("version", "sessions", "secure"),
    [
        ("HTTP/1.1", 2, False),
        ("HTTP/1.1", 60, False),
        ("HTTP/1.0", 60, False),
        ("HTTP/1.1", 6, True),
    ],
)
async def test_a_server_of_one_connection_at_a_time_gets_everything(
    start_sim, authority, tmp_path, version, sessions, secure
):
    sim = await start_sim(tls=trusting(authority, tmp_path))
    async with one_at_a_time(version, tls_for(authority) if secure else None) as url:
        for number in range(sessions):
            body = context(url, afId=f"af-{number % 3}", qosReference="bronze")
            await sim.request("POST", SESSIONS, body)
        await sim.control("PATCH", "/network", {"delayDlMs": 500})
        outcomes = [each["outcome"] for each in await deliveries(sim)]
        if secure:
            await sim.stop()
    assert outcomes == ["delivered"] * 2 * sessions


@contextlib.asynccontextmanager
async def closing_on_reuse():
    seen = []

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(EOFError):
            for answer in (ACKNOWLEDGED, b""):
                await reader.readuntil(b"\r\n\r\n")
                await reader.read(65536)
                seen.append(bool(answer))
                writer.write(answer)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", seen


@pytest.fixture
def long_idle(monkeypatch):
    monkeypatch.setattr("tsctsf.sbi.connections._IDLE_SECONDS", 60)


async def test_a_connection_that_closes_as_it_is_reused_costs_no_attempt(sim, long_idle):
    async with closing_on_reuse() as (url, seen):
        await sim.request("POST", SESSIONS, context(url))
        await sim.set_ue(capacityDl="1 Mbps")
        assert [each["outcome"] for each in await deliveries(sim)] == ["delivered"] * 2
        assert seen == [True, False, True]
        await sim.stop()


async def test_a_create_at_a_peer_is_never_sent_twice(long_idle):
    client = Client("test")
    async with closing_on_reuse() as (url, seen):
        await client.request("POST", url, {}, b"{}", http2=False, timeout=5)
        with pytest.raises(NoAnswer):
            await client.request("POST", url, {}, b"{}", http2=False, timeout=5)
    assert seen == [True, False]


async def test_notifications_leave_an_http2_connection_that_has_fallen_silent(start_sim):
    sim = await start_sim(notifications={"timeoutSeconds": 0.3})
    async with H2OnlyAf() as af, await H2Client.connect(sim.url) as client:
        await client.request("POST", SESSIONS, context(af.url))
        await sim.advance(60)
        (silent,) = af.fall_silent()
        await sim.set_ue(capacityDl="1 Mbps")
        await sim.advance(60)
        assert len(af.bodies) == 2
        await silent.wait_closed()


async def test_a_request_does_not_join_another_on_a_silent_connection(monkeypatch):
    monkeypatch.setattr("tsctsf.sbi.connections._SILENCE_SECONDS", 0)
    client = Client("test")
    async with H2OnlyAf() as af:

        def post():
            return client.request("POST", af.url, {}, b"{}", http2=True, timeout=30)

        await post()
        af.fall_silent()
        stuck = asyncio.create_task(post())
        await af.ignored.wait()
        assert (await post()).status == 204
        assert not stuck.done()
        stuck.cancel()
        await client.close()


async def test_a_hung_server_leaves_room_for_others_and_fails_its_queue_at_once():
    quota = Quota(16)
    entering = {
        server: [asyncio.create_task(quota.enter(server)) for _ in range(20)] for server in "abc"
    }
    await asyncio.sleep(0)
    assert [sum(each.done() for each in entering[server]) for server in "abc"] == [8, 4, 2]
    await quota.enter("healthy")
    quota.answered("b")
    for server in "abc":
        quota.timed_out(server, 5)
    failures = await asyncio.gather(*entering["a"][8:], *entering["c"][2:], return_exceptions=True)
    assert {str(each) for each in failures} == {
        "not sent, since the server has answered nothing for 5 s"
    }
    for turn in entering["b"]:
        await turn
        quota.leave("b")


@pytest.mark.parametrize(
    ("served", "called", "trusted", "cause"),
    [
        (None, "https", True, "if it serves plain HTTP, use http://"),
        ("127.0.0.1", "http", True, "if the server speaks TLS, use https://"),
        ("127.0.0.1", "https", False, "not signed by a trusted CA; tls.ca"),
        ("af.example", "https", True, 'not valid for name "127.0.0.1"'),
    ],
)
async def test_a_failure_of_tls_names_its_cause(
    start_sim, aiohttp_server, authority, tmp_path, served, called, trusted, cause
):
    af = await Af().start(aiohttp_server, ssl=served and tls_for(authority, served))
    sim = await start_sim(tls=trusting(authority, tmp_path) if trusted else None)
    await sim.request("POST", SESSIONS, context(f"{called}://127.0.0.1:{af.server.port}"))
    (attempt,) = await deliveries(sim)
    assert cause in attempt["reason"]
    assert "container" not in attempt["reason"]


@pytest.mark.parametrize("sequel", [307, 308, 505])
async def test_a_reset_calls_off_the_attempt_under_way(sim, sequel):
    answer, ended = asyncio.Event(), asyncio.Event()

    async def late(request):
        try:
            await answer.wait()
            return web.Response(status=sequel, headers={"Location": "/moved"})
        finally:
            ended.set()

    sim.af.script = [late]
    await sim.create()
    await sim.af.wait_for(1)
    await sim.control("POST", "/reset?afId=plc")
    await sim.advance(0)
    answer.set()
    await ended.wait()
    await sim.create()
    assert [call.path for call in await sim.calls()] == ["/events/notify"] * 2


async def test_a_reset_sends_nothing_that_waited_for_a_name(sim, monkeypatch):
    asked, known = asyncio.Event(), asyncio.Event()

    async def slowly(host):
        asked.set()
        await known.wait()
        return ("127.0.0.1",)

    monkeypatch.setattr("tsctsf.sbi.destinations._addresses_of", slowly)
    named = sim.af.url.replace("127.0.0.1", "localhost")
    await sim.request("POST", SESSIONS, context(f"{named}/cleared", afId="cleared"))
    await sim.request("POST", SESSIONS, context(named))
    await asked.wait()
    await sim.control("POST", "/reset?afId=cleared")
    known.set()
    assert await sim.events() == [event(ALLOCATED)]


async def test_a_reset_sends_nothing_that_waited_for_a_connection(start_sim, monkeypatch):
    monkeypatch.setattr("tsctsf.notify.http_sender.descriptors_for_callbacks", lambda: 2)
    sim, answer = await start_sim(), asyncio.Event()

    async def late(request):
        await answer.wait()
        return web.Response(status=204)

    sim.af.script = [late]
    for af_id in ("first", "cleared", "last"):
        await sim.request("POST", SESSIONS, context(f"{sim.af.url}/{af_id}", afId=af_id))
    await sim.control("POST", "/reset?afId=cleared")
    answer.set()
    assert [call.path.split("/")[1] for call in await sim.calls()] == ["first", "last"]
