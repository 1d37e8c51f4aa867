"""Waiting for an event, so that a test in any language needs no polling.

A wait reads the journal's deliveries, from `since` on. It takes nothing away, so any number of
callers may wait for the same event.
"""

import asyncio
import contextlib
from collections import deque
from typing import Annotated, Any, get_args

import msgspec
from aiohttp import web
from msgspec import Meta, Struct

from tsctsf.api.control.call import Call
from tsctsf.api.control.operation import Position, operation
from tsctsf.api.http import client_has_left, json_response
from tsctsf.api.resets import Resets
from tsctsf.base.clock import Clock
from tsctsf.base.errors import Problem, incorrect
from tsctsf.config.settings import Settings
from tsctsf.core.qos.session import Session
from tsctsf.core.resources import Registry
from tsctsf.declarations.catalogue import event_names
from tsctsf.declarations.declaration import TERMINATION
from tsctsf.documents.shape import quote, suggestion
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Entry, Journal, redact
from tsctsf.models.base import Model, Text
from tsctsf.models.camara import StatusInfo
from tsctsf.models.ts29514 import TERMINATION_CAUSES
from tsctsf.notify.reports import (
    AcknowledgedEvent,
    acknowledged_events,
    describe_report,
    is_about,
    is_named,
    manual_clock_hint,
    reports_for_tests,
    session_id_in,
)

MOST_WAITS = 200
_LONGEST_SECONDS = 300
_SHOWN_EVENTS = 10
# How soon a wait notices that its caller has gone.
_LOOK_UP_SECONDS = 1
_ANY_TERMINATION = ("TERMINATION", "SESSION_TERMINATION", TERMINATION)
_NAMES = (*event_names(), *_ANY_TERMINATION, *TERMINATION_CAUSES, *get_args(StatusInfo))


class EventQuery(Model):
    """A key that is left out matches everything."""

    # An event's name, TERMINATION, the cause of a termination, or CAMARA's statusInfo.
    event: Text | None = None
    ue: Text | None = None
    # Its id or its Location.
    session: Text | None = None
    # In real seconds.
    timeout: Annotated[float, Meta(ge=0, le=_LONGEST_SECONDS)] = 5
    since: Position = 0


class FoundEvent(Struct):
    seq: int
    ue: str | None
    session: str
    event: dict[str, Any]


class _Wait:
    """One caller's search, with what it has passed over. A reset overtakes it."""

    def __init__(self, query: EventQuery, journal: Journal, af_id: str | None) -> None:
        self.af_id = af_id
        self.was_reset = False
        self._query = query
        self._journal = journal
        self._read_to = query.since
        self._others: deque[str] = deque(maxlen=_SHOWN_EVENTS)
        self._last_failure: str | None = None
        self._last_fault: str | None = None
        self._unseen = 0
        # A case of `explore` has lost the event, so there is no use in waiting for it.
        self.is_lost = False

    def overtake(self) -> None:
        self.was_reset = True

    def search(self) -> FoundEvent | None:
        """In the entries that have come since the last search."""
        journal = self._journal
        self._unseen += max(0, journal.first_seq - 1 - max(self._read_to, journal.cleared_to))
        for entry in journal.since(self._read_to):
            if entry.kind == "delivery" and (found := self._search_delivery(entry)):
                return found
            if entry.kind == "fault" and self._is_about_ours(entry):
                self._last_fault = entry.summary
                self.is_lost |= any(map(self._has_the_name, _events_in(entry)))
        self._read_to = max(self._read_to, journal.last_seq)
        return None

    async def more_entries(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._journal.wait_beyond(self._journal.last_seq)

    def explain_absence(self) -> list[str]:
        query = self._query
        when = "will come: explore has lost it" if self.is_lost else f"within {query.timeout:g} s"
        words = [
            f"no {query.event or 'event'} {when}",
            f"Instead: {'; '.join(self._others) or 'nothing'}",
        ]
        if seq := self._last_match_up_to_since():
            words.append(f"One came at seq {seq}, which is not after since")
        if query.since > self._journal.last_seq:
            words.append(f"The journal ends at seq {self._journal.last_seq}, before since")
        if self._last_failure:
            words.append(f"Last failure: {self._last_failure}")
        if self._last_fault:
            words.append(f"Last fault: {self._last_fault}")
        if query.ue and not any(map(self._is_about_ours, self._journal.since(0))):
            whom = f"UE {query.ue}{' with this session' if query.session else ''}"
            words.append(f"The journal has nothing about {whom}")
        if self._unseen:
            words.append(f"{self._unseen} entries were dropped or too large to be searched")
        return words

    def _is_about_ours(self, entry: Entry) -> bool:
        return is_about(entry, self._query.session, self._query.ue)

    def _search_delivery(self, entry: Entry) -> FoundEvent | None:
        if entry.body is None:
            self._unseen += 1
        is_ours = self._is_about_ours(entry)
        for event in _events_in(entry):
            if entry.failed:
                self._last_failure = redact(entry.summary) if is_ours else self._last_failure
            elif is_ours and self._has_the_name(event):
                return FoundEvent(entry.seq, event.ue, event.session, dict(event))
            elif is_ours or (self._query.event and self._has_the_name(event)):
                self._others.append(f"{describe_report(event)} (seq {entry.seq}, UE {event.ue})")
        return None

    def _has_the_name(self, event: AcknowledgedEvent) -> bool:
        name = self._query.event
        if name in _ANY_TERMINATION:
            return is_named(event, TERMINATION)
        causes = (event.get("termCause"), event.get("statusInfo"))
        return name is None or is_named(event, name) or name in causes

    def _last_match_up_to_since(self) -> int | None:
        query = self._query
        earlier = [
            entry
            for entry in self._journal.since(0)
            if entry.seq <= query.since and entry.kind == "delivery" and not entry.failed
        ]
        for entry in reversed(earlier[-100:]):
            if self._is_about_ours(entry) and any(map(self._has_the_name, _events_in(entry))):
                return entry.seq
        return None


class EventControl(Struct):
    journal: Journal
    registry: Registry
    settings: Settings
    clock: Clock
    resets: Resets
    faults: Injector

    @operation(
        "waitForEvent",
        "POST",
        "/events/wait",
        "Wait until an AF has acknowledged an event or a termination request",
        answers={200: FoundEvent},
        body=EventQuery,
        body_is_optional=True,
    )
    async def wait_for_event(self, call: Call) -> web.Response:
        query: EventQuery = await call.read(EventQuery)
        if query.event not in (None, *_NAMES):
            raise incorrect("/event", f"is not known{suggestion(query.event or '', _NAMES)}")
        wait = _Wait(query, self.journal, self._owner(query.session))
        if sum(isinstance(each, _Wait) for each in self.resets.requests) >= MOST_WAITS:
            raise Problem(429, "TOO_MANY_WAITS", f"{MOST_WAITS} callers are waiting already")
        await self.resets.enter(wait)
        try:
            return json_response(await self._first_match(call, wait, query))
        finally:
            self.resets.requests.discard(wait)

    async def _first_match(self, call: Call, wait: _Wait, query: EventQuery) -> FoundEvent:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + query.timeout
        while True:
            if wait.was_reset:
                raise Problem(503, "SIMULATOR_RESET", "the simulator was reset during the wait")
            if found := wait.search():
                await self.faults.let_aftermath_finish()
                return found
            if self.journal.closed:
                raise Problem(503, "SIMULATOR_STOPPING", "the simulator stopped during the wait")
            if wait.is_lost or loop.time() >= deadline or client_has_left(call.request):
                words = [
                    *wait.explain_absence(),
                    *self._lack_of_a_sink(query.session),
                    *self._what_waits_for_the_clock(),
                ]
                raise Problem(404, "NO_SUCH_EVENT", ". ".join(words))
            await wait.more_entries(min(deadline - loop.time(), _LOOK_UP_SECONDS))

    def _owner(self, session: str | None) -> str | None:
        """The session's AF. One that has been deleted is still known to the journal."""
        if session is None:
            return None
        session_id = session_id_in(session)
        if not session_id:
            raise incorrect("/session", f"must be an id or a Location, not {quote(session)}")
        if self.registry.find(session_id) is None:
            for entry in self.journal.since(0):
                if entry.session == session_id:
                    return entry.af_id
        return self.registry.get(session_id).af_id

    def _lack_of_a_sink(self, session: str | None) -> list[str]:
        found = self.registry.find(session_id_in(session)) if session else None
        if isinstance(found, Session) and found.camara and found.camara.subscriber is None:
            return ["The session was created with no sink or webhook, so it gets no events"]
        return []

    def _what_waits_for_the_clock(self) -> list[str]:
        if self.settings.clock != "manual" or (due := self.clock.next_due()) is None:
            return []
        return [manual_clock_hint(due - self.clock.now())]


def _events_in(entry: Entry) -> list[AcknowledgedEvent]:
    body = msgspec.json.decode(entry.body) if entry.body else None
    reports = reports_for_tests(entry.details or {}, body)
    return acknowledged_events(reports, entry.session or "", entry.ue)
