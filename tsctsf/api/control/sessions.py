"""Looking at sessions, and forcing events on them."""

from collections.abc import Iterator
from operator import attrgetter

from aiohttp import web

from tsctsf.api.control.call import Call, ControlRoute, Limit, Page, Position
from tsctsf.api.control.session_views import SessionDetail, SessionView, detail, view
from tsctsf.api.http import json_response
from tsctsf.api.routes import Route
from tsctsf.base.errors import Problem, incorrect
from tsctsf.core.qos.session import Event, Session, State
from tsctsf.documents.shape import suggestion
from tsctsf.models.base import Model, Text
from tsctsf.models.ts29122_common import AccumulatedUsage
from tsctsf.models.ts29122_qos import QosMonitoringReport
from tsctsf.models.ts29514 import TERMINATION_CAUSES, BatOffsetInfo
from tsctsf.models.ts29522 import NOT_DELIVERED, EventInfo
from tsctsf.network.addresses import canonical_or_same
from tsctsf.network.conditions import Radio
from tsctsf.network.monitoring import whole_ms


class Termination(Model):
    term_cause: Text = "PDU_SESSION_TERMINATION"


class SessionPage(Page[SessionView]):
    total: int


async def list_sessions(call: Call) -> web.Response:
    matching = list(_matching(call))
    after = call.query.get("after", 0)
    # Creates can finish out of order when the PCF is remote.
    later = sorted((each for each in matching if each.number > after), key=attrgetter("number"))
    page = call.page(later, attrgetter("number"), lambda each: view(each, call.services))
    return json_response({"items": page.items, "next": page.next, "total": len(matching)})


def _matching(call: Call) -> Iterator[Session]:
    query = call.query
    af_id, api, state = query.get("afId"), query.get("api"), query.get("state")
    ue, text = canonical_or_same(query.get("ue")), query.get("search", "").lower()
    for each in call.services.core.sessions:
        if (
            af_id in (None, each.af_id)
            and api in (None, each.api)
            and (ue in (None, each.ue) or any(link.ue == ue for link in each.links))
            and (state is None or state == each.state)
            and (not text or text in _searchable(each))
        ):
            yield each


def _searchable(session: Session) -> str:
    members = "\n".join([f"{link.ue}\n{link.applied_ref or ''}" for link in session.links])
    return f"{session.af_id}\n{session.ue}\n{session.session_id}\n{members}".lower()


async def get_session(call: Call) -> web.Response:
    session = call.services.core.sessions.get(call.path("id"))
    return json_response(detail(session, call.services, canonical_or_same(call.query.get("ue"))))


async def delete_session(call: Call) -> web.Response:
    core = call.services.core
    session = core.sessions.get(call.path("id"))
    call.record("the session is removed, without a word to its AF", session)
    await core.discard([session])
    await call.services.store.commit()
    call.services.notifier.discard(session.af_id, session.session_id)
    return web.Response(status=204)


async def force_event(call: Call) -> web.Response:
    """Sent even if it is not subscribed to. The network model, and so the state, is untouched."""
    core = call.services.core
    event: Event = await call.read(Event)
    session = core.sessions.get(call.path("id"))
    _require_one_of(event.event, core.dialects[session.api].events, "/event")
    for pointer, given, belongs in (
        ("/ratType", event.rat_type, event.event == "ACCESS_TYPE_CHANGE"),
        ("/plmnId", event.plmn_id, event.event == "PLMN_CHG"),
        ("/gpsis", event.gpsis, not session.has_qos),
        ("/eventInfo", event.event_info, event.event == NOT_DELIVERED),
    ):
        if given is not None and not belongs:
            raise incorrect(pointer, f"does not go with {event.event}")
    subscription = session.decode_context().ev_subsc if session.has_qos else None
    if core.dialects[session.api].notify(session, subscription, [event]) is None:
        raise Problem(409, "NO_CALLBACK", "the session has no callback for events")
    call.record(f"{event.event} is forced", session, event)
    ue = session.links[0].ue if session.links else session.ue
    _complete(event, call.services.admin.network.radio(ue))
    core.relay.notify(session, subscription, [event], session)
    return web.Response(status=204)


async def terminate(call: Call) -> web.Response:
    core = call.services.core
    body: Termination = await call.read(Termination)
    _require_one_of(body.term_cause, TERMINATION_CAUSES, "/termCause")
    async with core.turn(call.path("id")):
        session = core.sessions.get(call.path("id"))
        if not session.has_qos:
            detail = "service parameters have no termination request; force AUTH_REVOKED"
            raise Problem(409, "NO_TERMINATION", detail)
        if session.term_cause:
            detail = f"termination has been requested already ({session.term_cause})"
            raise Problem(409, "ALREADY_TERMINATING", detail)
        cause = body.term_cause
        call.record(f"termination is forced: {cause}", session, {"termCause": cause})
        core.relay.request_termination(session, cause)
    return web.Response(status=204)


def _require_one_of(value: str, known: tuple[str, ...], pointer: str) -> None:
    if value not in known:
        reason = f"must be one of {', '.join(known)}{suggestion(value, known)}"
        raise incorrect(pointer, reason, mandatory=True)


def _complete(event: Event, radio: Radio) -> None:
    """Fill in the data without which the event would break the API's rules."""
    if event.event == "QOS_MONITORING" and not event.qos_mon_reports:
        delays = (radio.delay_ul, radio.delay_dl, radio.delay_ul + radio.delay_dl)
        uplink, downlink, round_trip = ([whole_ms(each)] for each in delays)
        event.qos_mon_reports = [QosMonitoringReport(uplink, downlink, round_trip)]
    elif event.event == "USAGE_REPORT" and not event.usg_rep:
        event.usg_rep = AccumulatedUsage(duration=0, total_volume=0)
    elif event.event == "BAT_OFFSET_INFO" and not event.bat_offset_info:
        event.bat_offset_info = BatOffsetInfo(radio.bat_offset)
    elif event.event == NOT_DELIVERED and not event.event_info:
        event.event_info = EventInfo("UNSPECIFIED")


_FILTERS = {"afId": Text, "ue": Text, "api": Text, "state": State, "search": Text}

ROUTES: list[ControlRoute] = [
    Route(
        "GET",
        "/sessions",
        "listSessions",
        "The sessions, oldest first",
        list_sessions,
        {200: SessionPage},
        query={**_FILTERS, "after": Position, "limit": Limit},
    ),
    Route(
        "GET",
        "/sessions/{id}",
        "getSession",
        "One session",
        get_session,
        {200: SessionDetail},
        query={"ue": Text},
    ),
    Route("DELETE", "/sessions/{id}", "deleteSession", "Remove it", delete_session, {204: None}),
    Route(
        "POST",
        "/sessions/{id}/events",
        "forceEvent",
        "Send an event to the session's AF",
        force_event,
        {204: None},
        Event,
    ),
    Route(
        "POST",
        "/sessions/{id}/terminate",
        "terminate",
        "Ask the session's AF to delete it",
        terminate,
        {204: None},
        Termination,
        body_is_optional=True,
    ),
]
