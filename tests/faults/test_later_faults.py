"""The faults that `explore` has too, armed by hand."""

import pytest

from tests.support import official
from tests.support.sim import ALLOCATED, NOT_GUARANTEED, OFFICIAL_APIS, SESSIONS, event
from tsctsf.declarations.catalogue import APIS
from tsctsf.faults.unknown_attribute import ADDED_ATTRIBUTE


async def test_a_fault_can_skip_its_first_matches(sim):
    await sim.fault("error", status=503, operation="create", skip=2, count=1)
    assert [(await sim.post()).status for _ in range(4)] == [201, 201, 503, 201]


async def test_an_injected_401_says_how_to_authenticate(sim):
    await sim.fault("error", status=401)
    assert (await sim.post()).headers["WWW-Authenticate"] == 'Bearer error="invalid_token"'


async def test_a_change_can_be_answered_204(sim):
    await sim.fault("otherSuccessStatus", count=1)
    location = await sim.create()
    reply = await sim.patch(location, qosReference="silver")
    assert (reply.status, reply.body) == (204, None)
    assert (await sim.request("GET", location)).body["qosReference"] == "silver"


async def test_an_answer_can_have_an_unknown_attribute(sim):
    await sim.fault("unknownAttribute", count=1)
    async with sim.http.post(sim.url + SESSIONS, json=sim.context()) as answer:
        body = await answer.json()
    assert body.pop(ADDED_ATTRIBUTE)
    assert body == (await sim.request("GET", answer.headers["Location"])).body


async def test_a_notification_can_have_an_unknown_attribute(sim):
    await sim.fault("notificationUnknownAttribute")
    await sim.create()
    (call,) = await sim.calls()
    assert call.body.pop(ADDED_ATTRIBUTE)
    assert call.body["events"][0].pop(ADDED_ATTRIBUTE)
    assert call.body["events"] == [event(ALLOCATED)]


async def test_an_unreachable_callback_server_gets_the_retry(sim):
    await sim.fault("callbackUnreachable", seconds=2, count=1)
    await sim.create()
    await sim.set_ue(capacityDl="1 Mbps")
    await sim.advance(2.9)
    assert await sim.events() == []
    await sim.advance(0.1)
    assert await sim.events() == [event(ALLOCATED), event(NOT_GUARANTEED)]


async def test_a_late_duplicate_outlasts_its_session_but_not_a_reset(sim):
    await sim.fault("notificationDuplicate", operation="terminate", seconds=10)
    location = await sim.established()
    await sim.set_ue(connected=False)
    (first,) = await sim.calls()
    await sim.delete(location)
    await sim.advance(9)
    assert await sim.calls() == []
    await sim.advance(1)
    assert [call.body for call in await sim.calls()] == [first.body]

    await sim.set_ue(connected=True)
    await sim.established()
    await sim.set_ue(connected=False)
    await sim.calls()
    await sim.control("POST", "/reset")
    await sim.advance(20)
    assert await sim.calls() == []


@pytest.mark.skipif(not official.AT_HAND, reason=official.WHY_NOT)
async def test_redirects_and_204_are_tried_only_where_the_official_files_list_them(sim):
    checked = 0
    for api in sim.app.core.apis:
        if api.root in OFFICIAL_APIS:
            name, _, templates = OFFICIAL_APIS[api.root]
            paths = official.document(official.NEWEST, name)["paths"]
            for route in api.routes():
                parts = route.path.split("/")
                template = next(
                    each
                    for each in templates
                    if ["{" in p or p for p in each.split("/")] == ["{" in p or p for p in parts]
                )
                listed = paths[template][route.method.lower()]["responses"]
                assert APIS[api.name].lists_redirects(route.operation) == ("307" in listed)
                assert "204" in listed or route.operation not in ("update", "subscribe")
                checked += 1
    assert checked > 30
