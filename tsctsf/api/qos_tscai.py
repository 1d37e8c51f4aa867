"""Ntsctsf_QoSandTSCAssistance (TS 29.565 6.2)."""

from collections.abc import Sequence
from typing import Any

import msgspec

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.lookup import Lookup
from tsctsf.api.patching import apply_patch, new_findings
from tsctsf.api.routes import Route
from tsctsf.base.errors import Problem
from tsctsf.base.uris import append_segment
from tsctsf.core.outgoing import Callback
from tsctsf.core.qos.rules import check_context
from tsctsf.core.qos.service import QosService
from tsctsf.core.qos.session import Session
from tsctsf.core.rules.traffic import target_of
from tsctsf.declarations.catalogue import TSCTSF
from tsctsf.documents import json_body
from tsctsf.documents.pointers import Renaming
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29514 import TerminationInfo
from tsctsf.models.ts29565 import (
    FIXED_FOR_LIFE,
    TSC_EVENTS,
    EventNotification,
    EventsNotification,
    EventsSubscReqData,
    TscAppSessionContextData,
)

_DATA_OF_EVENT = {
    "QOS_MONITORING": "qosMon",
    "USAGE_REPORT": "usgThres",
    "QOS_MON_CAP_REPO": "capTypes",
}
_SUBSCRIPTION_AS_BODY = Renaming({"/evSubsc": ""})


class QosTscaiDialect:
    events = TSC_EVENTS

    def has_callback(self, session: Session) -> bool:
        return session.decode_subscription() is not None

    def forget(self, session: Session) -> None:
        pass

    def notify(
        self,
        session: Session,
        subscription: EventsSubscReqData | None,
        events: Sequence[EventNotification],
    ) -> Callback | None:
        if subscription is None:
            return None
        uri = append_segment(subscription.notif_uri, "notify")
        body = EventsNotification(subscription.notif_corre_id, list(events))
        return Callback(uri, body, "Ntsctsf_QoSandTSCAssistance_eventNotification")

    def terminate(self, session: Session, cause: str) -> Callback:
        uri = append_segment(session.decode_context().notif_uri, "terminate")
        body = TerminationInfo(cause, session.location)
        return Callback(uri, body, "Ntsctsf_QoSandTSCAssistance_terminationRequest")


def build(parts: ApiParts) -> list[Api]:
    parts.qos.add_dialect(TSCTSF.name, QosTscaiDialect())
    return [Api(TSCTSF, QosTscai(parts.qos).routes)]


class QosTscai:
    def __init__(self, qos: QosService) -> None:
        self.qos = qos
        self.lookup = Lookup(qos, "appSessionId")

    def routes(self) -> list[Route[Exchange, Answer]]:
        return [
            Route(
                "POST",
                "/tsc-app-sessions",
                "create",
                "Create a TSC application session",
                self.create,
                {201: _CONTEXT},
                _CONTEXT,
            ),
            Route("GET", _SESSION, "read", "Read a session", self.read, {200: _CONTEXT}),
            Route(
                "PATCH",
                _SESSION,
                "update",
                "Change a session",
                self.update,
                {200: _CONTEXT},
                _CONTEXT,
            ),
            Route(
                "POST",
                f"{_SESSION}/delete",
                "delete",
                "Delete a session, and collect its final reports",
                self.delete,
                {200: EventsNotification, 204: None},
                EventsSubscReqData,
                body_is_optional=True,
            ),
            Route(
                "PUT",
                f"{_SESSION}/events-subscription",
                "subscribe",
                "Create or replace the events subscription",
                self.subscribe,
                {200: EventsSubscReqData, 201: EventsSubscReqData},
                EventsSubscReqData,
            ),
            Route(
                "DELETE",
                f"{_SESSION}/events-subscription",
                "unsubscribe",
                "Remove the events subscription",
                self.unsubscribe,
                {204: None},
            ),
        ]

    async def create(self, exchange: Exchange) -> Answer:
        context, found = await exchange.read(TscAppSessionContextData)
        exchange.af_id = context.af_id
        found += self._check(exchange, context)
        session_id, ue = exchange.new_id(), target_of(context)
        if context.ue_ip_addr and (prefix := context.ue_ip_addr.ipv6_prefix):
            ue = self.qos.network.address_within(prefix) or ue
        exchange.about(session_id, context.af_id, ue)
        await exchange.begin()
        exchange.report(found)
        body = msgspec.json.encode(context)
        location = f"{exchange.api_root}{TSCTSF.root}/tsc-app-sessions/{session_id}"
        session = Session(
            session_id=session_id,
            api=TSCTSF.name,
            af_id=context.af_id,
            ue=ue,
            location=location,
            context=msgspec.Raw(body),
            http2=exchange.http2,
            creator=exchange.token_holder,
        )
        await self.qos.create(session, context, exchange.abandoned)
        return Answer(201, body, location)

    async def read(self, exchange: Exchange) -> Answer:
        resource = await self.lookup.for_reading(exchange)
        return Answer(200, bytes(resource.context))

    async def update(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        patch = await exchange.read_object()
        async with self.lookup.for_change(exchange) as session:
            current = msgspec.json.decode(session.context)
            merged, found = apply_patch(current, patch, FIXED_FOR_LIFE)
            _drop_data_of_dropped_events(merged, current, patch)
            context, unknown = json_body.convert(merged, TscAppSessionContextData)
            found += unknown + self._check_change(exchange, session, context)
            exchange.report([each for each in found if not _is_silenced_event(each, patch)])
            new_threshold = (patch.get("evSubsc") or {}).get("usgThres") is not None
            await self.qos.update(session, context, recalculate=True, new_threshold=new_threshold)
            return Answer(200, bytes(session.context))

    async def delete(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        asked, found = await exchange.read_optional(EventsSubscReqData)
        async with self.lookup.for_change(exchange) as session:
            exchange.report(found)
            ask_usage = asked is not None and "USAGE_REPORT" in asked.events
            final = await self.qos.delete(session, ask_usage=ask_usage)
        if final and (subscription := asked or session.decode_subscription()):
            return Answer(200, EventsNotification(subscription.notif_corre_id, final))
        return Answer(204)

    async def subscribe(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        subscription, found = await exchange.read(EventsSubscReqData)
        async with self.lookup.for_change(exchange) as session:
            context = session.decode_context()
            replaced, context.ev_subsc = context.ev_subsc, subscription
            with _SUBSCRIPTION_AS_BODY:
                found += _SUBSCRIPTION_AS_BODY.findings(
                    self._check_change(exchange, session, context)
                )
            exchange.report(found)
            await self.qos.update(session, context, recalculate=False, new_threshold=True)
        if replaced:
            return Answer(200, subscription)
        return Answer(201, subscription, f"{session.location}/events-subscription")

    async def unsubscribe(self, exchange: Exchange) -> Answer:
        async with self.lookup.for_change(exchange) as session:
            context = session.decode_context()
            if context.ev_subsc is None:
                raise Problem(
                    404, "SUBSCRIPTION_NOT_FOUND", "the session has no events subscription"
                )
            context.ev_subsc = None
            await self.qos.update(session, context, recalculate=False, new_threshold=False)
        return Answer(204)

    def _check(self, exchange: Exchange, context: TscAppSessionContextData) -> list[Finding]:
        found = check_context(context, self.qos.is_known_reference)
        exchange.require_allowed(context.notif_uri, "/notifUri")
        if context.ev_subsc:
            exchange.require_allowed(context.ev_subsc.notif_uri, "/evSubsc/notifUri")
        return found

    def _check_change(
        self, exchange: Exchange, session: Session, context: TscAppSessionContextData
    ) -> list[Finding]:
        found = self._check(exchange, context)
        if not found:
            return found
        before = check_context(session.decode_context(), self.qos.is_known_reference)
        return new_findings(found, before)


def _drop_data_of_dropped_events(merged: Any, current: Any, patch: Any) -> None:
    """5.3.2.3.2 NOTE 4."""
    subscription = merged.get("evSubsc")
    if not isinstance(subscription, dict) or not isinstance(subscription.get("events"), list):
        return
    for event, data in _DATA_OF_EVENT.items():
        dropped = event in current.get("evSubsc", {}).get("events", ())
        dropped &= event not in subscription["events"]
        if dropped and data not in patch["evSubsc"]:
            subscription.pop(data, None)


def _is_silenced_event(finding: Finding, patch: Any) -> bool:
    """A patch may keep an event and null its data (5.3.2.3.2 NOTE 3)."""
    name = finding.pointer.removeprefix("/evSubsc/")
    if finding.rule is not findings.EVENT_WITHOUT_DATA:
        return False
    return name in patch["evSubsc"] and patch["evSubsc"][name] is None


_SESSION = "/tsc-app-sessions/{appSessionId}"
_CONTEXT = TscAppSessionContextData
