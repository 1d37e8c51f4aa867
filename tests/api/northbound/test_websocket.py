"""With the websockets library as the client; the server is aiohttp's."""

import json

import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.northbound import NEF
from tests.support.sim import ALLOCATED, NOT_GUARANTEED, check_callback, reports

ASK = {"requestWebsocketUri": True}


async def subscribe(sim, api=NEF, **changes):
    reply = await api.post(sim, websockNotifConfig=ASK, **changes)
    return reply.location, reply.body["websockNotifConfig"]["websocketUri"]


async def receive(socket):
    """The sequence number, and the first report."""
    head, _, body = (await socket.recv()).partition(b"\r\n\r\n")
    headers = dict(line.split(": ") for line in head.decode().split("\r\n"))
    sequence = int(headers.pop("3GPP-WS-Notif-Seq"))
    assert headers == {"Content-Type": "application/json", "Content-Length": str(len(body))}
    check_callback(json.loads(body))
    return sequence, reports(json.loads(body))[0]


async def acknowledge(socket, sequence, status="204 No Content"):
    await socket.send(f"3GPP-WS-Notif-Seq: {sequence}\r\n{status}\r\n\r\n".encode())


async def test_notifications_wait_for_the_client_and_come_in_order(sim, api):
    location, uri = await subscribe(sim, api, requestTestNotification=True)
    await sim.advance(100)
    async with connect(uri, proxy=None) as socket:
        assert await receive(socket) == (1, {"subscription": location})
        await acknowledge(socket, 1)
        assert (await receive(socket))[0] == 2
        await acknowledge(socket, 2)
        await sim.request("DELETE", location)
        await socket.wait_closed()
    assert (socket.close_code, socket.close_reason) == (1000, "the resource is deleted")
    attempts = [each["details"] for each in await sim.journal(kind="delivery")]
    assert [(each["outcome"], each["attempt"]) for each in attempts] == [("delivered", 1)] * 2
    assert (sim.af.calls, uri.split("/")[-2] in str(await sim.journal())) == ([], False)


async def test_what_is_unacknowledged_is_resent_with_its_number(sim):
    _, uri = await subscribe(sim)
    async with connect(uri, proxy=None) as socket:
        first = await receive(socket)
    async with connect(uri, proxy=None) as socket:
        assert await receive(socket) == first == (1, {"event": ALLOCATED})
        async with connect(uri, proxy=None) as successor:
            assert await receive(successor) == first
            await socket.wait_closed()
            await sim.restart()
            await successor.wait_closed()
    assert successor.close_code == 1001
    await sim.set_ue(capacityDl="1 Mbps")
    async with connect(uri, proxy=None) as socket:
        assert await receive(socket) == first
        await acknowledge(socket, 1)
        assert await receive(socket) == (2, {"event": NOT_GUARANTEED})


async def test_silence_and_errors_are_retried_and_nonsense_is_journalled(start_sim):
    sim = await start_sim(notifications={"timeoutSeconds": 0.5}, clock="real")
    _, uri = await subscribe(sim)
    async with connect(uri, proxy=None) as socket:
        await receive(socket)
        await socket.send("thanks")
        await acknowledge(socket, 9)
        assert (await receive(socket))[0] == 1
        await acknowledge(socket, 1, "404 Not Found")
        await sim.journalled("given up: 404")
    await sim.journalled("failed: no acknowledgement within 0.5 s")
    await sim.journalled("ignored: it must have one 3GPP-WS-Notif-Seq line")


async def test_with_no_client_it_is_given_up_in_the_end(sim):
    await subscribe(sim)
    await sim.advance(300)
    (attempt,) = await sim.summaries("delivery")
    assert attempt.endswith("given up: no client is connected to the WebSocket")


async def test_the_uri_stays_for_life_and_opens_only_its_own_resource(sim):
    location, uri = await subscribe(sim)
    again = await sim.request("PUT", location, NEF.body(sim, websockNotifConfig=ASK))
    assert again.refusal == (403, "MODIFICATION_NOT_ALLOWED", "/websockNotifConfig")
    for body in (NEF.body(sim), (await sim.request("GET", location)).body):
        kept = (await sim.request("PUT", location, body)).body["websockNotifConfig"]
        assert kept == ASK | {"websocketUri": uri}
    plain = (await NEF.create(sim)).rpartition("/")[2]
    for wrong in (uri.replace(uri.split("/")[-2], "0" * 32), f"{uri.rpartition('/')[0]}/{plain}"):
        with pytest.raises(InvalidStatus, match="404"):
            await connect(wrong, proxy=None)
    assert (await sim.request("GET", uri.replace("ws:", "http:"))).status == 400


async def test_a_put_can_ask_for_one_and_an_oversized_frame_ends_it(sim):
    location = await NEF.established(sim)
    body = NEF.body(sim, websockNotifConfig=ASK, qosReference="silver")
    uri = (await sim.request("PUT", location, body)).body["websockNotifConfig"]["websocketUri"]
    async with connect(uri, proxy=None) as socket:
        assert await receive(socket) == (1, {"event": ALLOCATED})
        await socket.send(b"x" * 70_000)
        with pytest.raises(ConnectionClosed):
            await socket.recv()
