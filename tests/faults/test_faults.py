import asyncio

import aiohttp
import pytest
from aiohttp import web

from tests.support.http2 import H2Client
from tests.support.sim import ALLOCATED, GUARANTEED, NOT_GUARANTEED, SESSIONS, event


async def test_an_error_strikes_as_often_as_its_count(sim):
    fault = await sim.fault("error", status=503, retryAfter=7, count=2)
    reply = await sim.post()
    assert (reply.refusal[:2], reply.headers["Retry-After"]) == ((503, "NF_CONGESTION"), "7")
    assert await sim.items("/faults") == [fault | {"count": 1}]
    assert [(await sim.post()).status for _ in range(2)] == [503, 201]
    assert (await sim.items("/faults"), len(await sim.items("/sessions"))) == ([], 1)


async def test_a_fault_keeps_to_its_scope_until_it_is_removed(sim):
    mine, other_af = await sim.create(), await sim.create(afId="other")
    other_ue = await sim.create(ueIpAddr={"ipv4Addr": "10.45.0.3"})
    scope = {"afId": "plc", "ue": "10.45.0.2", "operation": "update"}
    fault = await sim.fault("error", status=403, cause="MY_CAUSE", **scope)
    assert (await sim.patch(mine)).refusal[:2] == (403, "MY_CAUSE")
    assert [(await sim.patch(each)).status for each in (other_af, other_ue)] == [200, 200]
    assert (await sim.request("GET", mine)).status == 200
    await sim.control("DELETE", f"/faults/{fault['id']}")
    assert (await sim.patch(mine)).status == 200


async def test_a_seeded_probability_repeats_whatever_others_do(sim):
    mine, theirs = await sim.create(), await sim.create(afId="other")

    async def statuses(seed, *noise):
        fault = await sim.fault("error", status=500, afId="plc", probability=0.5, seed=seed)
        seen = []
        for _ in range(16):
            seen.append((await sim.request("GET", mine)).status)
            for location in noise:
                await sim.request("GET", location)
        await sim.control("DELETE", f"/faults/{fault['id']}")
        return seen

    first = await statuses(1)
    assert set(first) == {200, 500}
    assert await statuses(1, theirs) == first != await statuses(2)


async def test_latency_holds_up_only_its_own_request(sim):
    await sim.fault("latency", delayMs=600_000, afId="slow")
    async with sim.http.get(f"{sim.url}/sim/v1/journal/stream?kind=fault") as stream:
        slow = asyncio.create_task(sim.post(afId="slow"))
        await stream.content.readuntil(b"waits 600000 ms")
    assert (await sim.post()).status == 201
    assert not slow.done()
    await sim.control("POST", "/reset")
    assert (await slow).status == 503


@pytest.mark.parametrize("status", [307, 308])
async def test_a_redirect_can_be_followed(sim, status):
    await sim.fault("redirect", status=status)
    reply = await sim.post()
    assert (reply.status, await sim.items("/sessions")) == (status, [])
    assert (await sim.request("POST", reply.location, sim.context())).status == 201
    await sim.fault("redirect", apiRoot="https://other.example/")
    assert (await sim.post()).location == f"https://other.example{SESSIONS}"


@pytest.mark.parametrize(("when", "made"), [("before", 0), ("after", 1)])
async def test_a_connection_is_dropped_before_or_after_the_change(sim, when, made):
    await sim.fault("dropConnection", when=when, count=2)
    with pytest.raises(aiohttp.ClientConnectionError):
        await sim.post()
    async with await H2Client.connect(sim.url) as client:
        assert (await client.request("POST", SESSIONS, sim.context())).reset
        assert (await client.request("GET", "/healthz")).status == 200
    assert len(await sim.items("/sessions")) == len(await sim.events()) == 2 * made


async def test_the_pcf_refuses_or_times_out_and_nothing_changes(sim):
    location = await sim.established()
    cause = "REQUESTED_SERVICE_TEMPORARILY_NOT_AUTHORIZED"
    await sim.fault("pcfRefusal", cause=cause, retryAfter=30, count=1)
    reply = await sim.patch(location, qosReference="silver")
    assert (reply.refusal[:2], reply.headers["Retry-After"]) == ((403, cause), "30")
    await sim.fault("pcfRefusal", cause="PDU_SESSION_NOT_AVAILABLE", count=1)
    assert (await sim.post()).status == 500
    await sim.fault("pcfTimeout", operation="create")
    assert (await sim.post()).refusal[:2] == (504, "TIMED_OUT_REQUEST")
    assert [each["context"] for each in await sim.items("/sessions")] == [sim.context()]
    assert await sim.events() == []


async def flap(sim):
    await sim.set_ue(capacityDl="1 Mbps")
    await sim.set_ue(capacityDl="1 Gbps")


async def test_a_delay_runs_on_the_simulated_clock_and_keeps_the_order(sim):
    await sim.established()
    await sim.fault("notificationDelay", seconds=30, count=1)
    await flap(sim)
    await sim.advance(29)
    assert await sim.events() == []
    await sim.advance(1)
    assert await sim.events() == [event(NOT_GUARANTEED), event(GUARANTEED)]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("notificationLoss", [GUARANTEED]),
        ("notificationDuplicate", [NOT_GUARANTEED, NOT_GUARANTEED, GUARANTEED]),
        ("notificationReorder", [GUARANTEED, NOT_GUARANTEED]),
    ],
)
async def test_one_event_is_lost_doubled_or_overtaken(sim, kind, expected):
    await sim.fault(kind, event=NOT_GUARANTEED)
    await sim.create()
    await flap(sim)
    assert await sim.events() == [event(name) for name in (ALLOCATED, *expected)]


async def test_a_notification_that_nothing_overtakes_arrives_in_the_end(sim):
    await sim.fault("notificationReorder")
    await sim.create()
    assert await sim.events() == []
    await sim.advance(10)
    assert await sim.events() == [event(ALLOCATED)]


async def test_a_notification_can_arrive_before_the_201(sim):
    await sim.fault("earlyNotification")
    answers_so_far = []

    async def look(request):
        answers_so_far.append(await sim.journal(kind="answer"))
        return web.Response(status=204)

    sim.af.usual = look
    await sim.create()
    assert answers_so_far == [[]]
