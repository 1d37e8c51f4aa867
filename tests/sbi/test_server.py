"""Both HTTP versions on one port, and clients that misbehave."""

import asyncio
import json

import pytest
from yarl import URL

from tests.support.http2 import H2Client
from tests.support.sim import SESSIONS

CANCEL = 8


async def raw_connection(sim):
    return await asyncio.open_connection("127.0.0.1", URL(sim.url).port)


async def until_journalled(sim, words):
    async with sim.http.get(f"{sim.url}/sim/v1/journal/stream?since=0") as stream:
        async for line in stream.content:
            if words.encode() in line:
                return


async def test_the_life_cycle_over_http2(sim):
    async with await H2Client.connect(sim.url) as client:
        created = await client.request("POST", SESSIONS, sim.context())
        assert (created.status, created.json()) == (201, sim.context())
        path = created.headers["location"].removeprefix(sim.url)
        patch = {"qosReference": "silver"}
        patched = await client.request("PATCH", path, patch, "application/merge-patch+json")
        assert patched.json()["qosReference"] == "silver"
        assert (await client.request("POST", f"{path}/delete")).status == 204
        gone = await client.request("GET", path)
        assert (gone.status, gone.headers["content-type"]) == (404, "application/problem+json")
        assert (await client.request("HEAD", "/healthz")).data == b""


async def test_many_streams_share_a_connection(sim):
    async with await H2Client.connect(sim.url) as client:
        sent = [await client.send("POST", SESSIONS, sim.context(afId=str(n))) for n in range(100)]
        answers = [(await stream.finished()).json()["afId"] for stream in sent]
    assert answers == [str(n) for n in range(100)]


async def test_a_preface_may_arrive_in_pieces(sim):
    reader, writer = await raw_connection(sim)
    for piece in (b"P", b"RI * HTTP/2.0\r\n", b"\r\nSM\r\n\r\n"):
        writer.write(piece)
        await sim.request("GET", "/healthz")
    assert (await reader.readexactly(9))[3] == 4  # SETTINGS
    writer.close()


async def test_the_body_limit_over_http2(sim):
    body = json.dumps(sim.context()).encode().ljust(2**20)
    async with await H2Client.connect(sim.url) as client:
        assert (await client.request("POST", SESSIONS, body)).status == 201
        assert (await client.request("POST", SESSIONS, body * 3)).status == 413
        assert (await client.request("GET", "/healthz")).status == 200


async def test_a_small_window_gets_the_whole_answer(sim):
    async with await H2Client.connect(sim.url, window=100) as client:
        answer = await client.request("GET", "/openapi.json")
    assert answer.json() == (await sim.request("GET", "/openapi.json")).body


async def test_a_stream_that_is_never_read_holds_up_nothing_and_is_reset(start_sim):
    sim = await start_sim(limits={"stallSeconds": 0.3})
    async with await H2Client.connect(sim.url, window=0, opens_window=False) as client:
        stream = await client.send("GET", "/sim/v1/journal/stream")
        await stream.started.wait()
        for _ in range(3):
            await sim.create(padding="x" * 40_000)
        assert (await stream.finished()).reset == CANCEL


async def test_a_create_whose_client_leaves_makes_no_session(sim):
    await sim.fault("latency", delayMs=200)
    async with await H2Client.connect(sim.url) as client:
        stream = await client.send("POST", SESSIONS, sim.context())
        await until_journalled(sim, "waits 200 ms")
        client.h2.reset_stream(stream.id, CANCEL)
        client.flush()
        await until_journalled(sim, "the AF left")
        assert (await client.request("GET", "/healthz")).status == 200
    assert (await sim.items("/sessions"), await sim.events()) == ([], [])


async def test_streams_reset_as_soon_as_they_open_leave_the_server_well(sim):
    async with await H2Client.connect(sim.url) as client:
        for _ in range(300):
            client.h2.reset_stream(client.open("GET", "/healthz", end=True).id, CANCEL)
        assert (await client.request("GET", "/healthz")).status == 200


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (b"", b""),
        (b"PRI * HT", b""),
        (b"GET /healthz HTTP/1.1\r\nHost: loc", b""),
        (b"POST %b HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\n{" % SESSIONS.encode(), b"408"),
    ],
)
async def test_a_slow_client_is_let_go(start_sim, sent, expected):
    sim = await start_sim(limits={"stallSeconds": 0.1, "idleSeconds": 0.3})
    reader, writer = await raw_connection(sim)
    writer.write(sent)
    assert (await reader.read(12))[9:] == expected
    writer.close()


async def test_an_unfinished_stream_is_reset_and_an_idle_connection_closed(start_sim):
    sim = await start_sim(limits={"stallSeconds": 0.1, "idleSeconds": 0.3})
    async with await H2Client.connect(sim.url) as client:
        assert (await client.open("POST", SESSIONS).finished()).reset == CANCEL
        await client.closed.wait()
        assert client.goaway == 0


async def test_the_connection_limit_is_a_clear_refusal(start_sim):
    sim = await start_sim(limits={"connections": 1})
    await sim.request("GET", "/healthz")
    reader, writer = await raw_connection(sim)
    writer.write(b"GET /healthz HTTP/1.1\r\n\r\n")
    answer = await reader.read()
    writer.close()
    assert answer.startswith(b"HTTP/1.1 503")
    assert b"limits.connections" in answer
    async with await H2Client.connect(sim.url) as client:
        await client.closed.wait()
        assert client.goaway == 11


async def test_shutdown_finishes_the_requests_in_flight(sim):
    await sim.fault("latency", delayMs=300)
    async with await H2Client.connect(sim.url) as client:
        stream = await client.send("POST", SESSIONS, sim.context())
        body = json.dumps(sim.context(afId="one")).encode()
        reader, writer = await raw_connection(sim)
        writer.write(
            b"POST %b HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\n"
            b"Content-Length: %d\r\n\r\n%b" % (SESSIONS.encode(), len(body), body)
        )
        await until_journalled(sim, '"afId":"one"')
        await sim.restart()
        assert ((await stream.finished()).status, client.goaway) == (201, 0)
        assert (await reader.read()).startswith(b"HTTP/1.1 201")
        writer.close()
    assert len(await sim.items("/sessions")) == len(await sim.events()) == 2


GET = b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"
POST = b"POST /sim/v1/reset HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\n"
HALF = b"GET /healthz HTTP/1.1\r\nHost: x\r\n"
HTTP2 = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes.fromhex("000000 04 00 00000000")


async def test_half_a_head_is_cut_as_a_stall_and_an_idle_connection_is_not(start_sim):
    async def send(*pieces):
        reader, writer = await raw_connection(sim)
        for piece in pieces:
            writer.write(piece)
            await sim.request("GET", "/healthz")
        return reader, writer

    sim = await start_sim(limits={"stallSeconds": 0.4, "idleSeconds": 3600})
    idle = [[GET], [GET, b"\r\n"], [POST + b"{}"], [POST, b"{}"], [GET[:-1], GET[-1:]], [HTTP2]]
    stalled = [
        [HALF],
        [GET, HALF],
        [GET + HALF],
        [POST + b"{}" + HALF],
        [POST, b"{}" + HALF],
        [HTTP2, bytes.fromhex("0000")],
        [HTTP2, bytes.fromhex("000009 01 05 00000001 82")],
        [HTTP2, bytes.fromhex("000001 01 01 00000001 82")],
    ]
    kept = [await send(*pieces) for pieces in idle]
    for reader, writer in [await send(*pieces) for pieces in stalled]:
        await asyncio.wait_for(reader.read(), 30)
        writer.close()
    for reader, writer in kept:
        await reader.read(65536)
        assert not reader.at_eof()
        writer.close()


@pytest.mark.parametrize("expectation", ["100-continue", "100-Continue", "x=1, 100-CONTINUE"])
async def test_an_expectation_is_met_in_any_case(sim, expectation):
    async with await H2Client.connect(sim.url) as client:
        headers = [("content-type", "application/json"), ("expect", expectation)]
        stream = client.open("POST", SESSIONS, headers)
        await asyncio.wait_for(stream.continued.wait(), 30)
        client.h2.send_data(stream.id, json.dumps(sim.context()).encode(), end_stream=True)
        client.flush()
        assert (await stream.finished()).status == 201
