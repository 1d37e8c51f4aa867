"""Waiting for an event, so that a test in any language needs no polling.

A wait reads the journal's deliveries, from `since` on. It takes nothing away, so any number of
callers may wait for the same event.
"""

import asyncio
import contextlib
from collections import deque
from typing import Annotated, Any, get_args

from aiohttp import web
from msgspec import Meta, Struct

from tsctsf.api.control.call import Call
from tsctsf.api.control.callback_index import KINDS, CallbackIndex, IndexedEntry
from tsctsf.api.control.operation import Position, operation
from tsctsf.api.http import client_has_left, json_response
from tsctsf.api.resets import Resets
from tsctsf.base.clock import Clock
from tsctsf.base.errors import Problem, incorrect
from tsctsf.base.pacing import Steps, run_paced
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
from tsctsf.network.addresses import canonical_or_same
from tsctsf.notify.reports import (
    AcknowledgedEvent,
    describe_report,
    is_named,
    manual_clock_hint,
    session_id_in,
)

MOST_WAITS = 200
_LONGEST_SECONDS = 300
_SHOWN_EVENTS = 10
_ENTRIES_PER_STEP = 500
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
    """One caller's search. A reset overtakes it."""

    def __init__(
        self, query: EventQuery, journal: Journal, index: CallbackIndex, af_id: str | None
    ) -> None:
        self.af_id = af_id
        self.was_reset = False
        self._query = query
        self._journal = journal
        self._index = index
        self._read_to = query.since
        self._session = query.session and session_id_in(query.session)
        self._ue = canonical_or_same(query.ue)
        self._names = set(_ANY_TERMINATION) if query.event in _ANY_TERMINATION else {query.event}
        self._dropped = 0
        self._news = asyncio.Event()
        # A case of `explore` has lost the event, so there is no use in waiting for it.
        self.is_lost = False

    def overtake(self) -> None:
        self.was_reset = True
        self._news.set()

    def search(self) -> Steps[FoundEvent | None]:
        """In the entries that have come since the last search."""
        yield from self._index.catch_up()
        journal = self._journal
        self._dropped += max(0, journal.first_seq - 1 - max(self._read_to, journal.cleared_to))
        fresh, self._read_to = (
            self._index.since(self._read_to),
            max(self._read_to, journal.last_seq),
        )
        for start in range(0, len(fresh), _ENTRIES_PER_STEP):
            for seq, entry, events, _ in self._likely(fresh[start : start + _ENTRIES_PER_STEP]):
                for event in filter(self._has_the_name, events):
                    if entry.kind == "fault":
                        self.is_lost = True
                    elif not entry.failed:
                        return FoundEvent(seq, event.ue, event.session, dict(event))
            yield
        return None

    async def more_entries(self, seconds: float) -> None:
        """Returns early only for an entry that may end the wait."""
        self._news.clear()

        def look_at(entry: Entry | None) -> None:
            if entry is None or (self._is_about_ours(entry) and self._may_have_the_name(entry)):
                self._news.set()

        for entry in self._journal.since(self._read_to):
            if entry.kind in KINDS:
                look_at(entry)
        if self.was_reset or self._journal.closed:
            return
        with contextlib.suppress(TimeoutError), self._journal.watching(KINDS, look_at):
            async with asyncio.timeout(seconds):
                await self._news.wait()

    def explain_absence(self) -> Steps[list[str]]:
        query, journal = self._query, self._journal
        others: deque[str] = deque()
        last: dict[str, str] = {}
        unseen, earlier_match = self._dropped, None
        for number, (seq, entry, events, _) in enumerate(reversed(self._index.since(0)), 1):
            is_ours = self._is_about_ours(entry)
            if seq <= query.since:
                is_match = is_ours and entry.kind == "delivery" and not entry.failed
                if is_match and any(map(self._has_the_name, events)):
                    earlier_match = seq
                    break
            elif entry.kind == "fault" or entry.failed:
                if is_ours and (events or entry.kind == "fault"):
                    last.setdefault("fault" if entry.kind == "fault" else "failure", entry.summary)
            elif entry.body is None:
                unseen += 1
            elif len(others) < _SHOWN_EVENTS:
                shown = (e for e in events if is_ours or (query.event and self._has_the_name(e)))
                others.extendleft(
                    f"{describe_report(e)} (seq {seq}, UE {e.ue})" for e in [*shown][::-1]
                )
            if not number % _ENTRIES_PER_STEP:
                yield
        when = "will come: explore has lost it" if self.is_lost else f"within {query.timeout:g} s"
        instead = "; ".join([*others][-_SHOWN_EVENTS:]) or "nothing"
        words = [f"no {query.event or 'event'} {when}", f"Instead: {instead}"]
        if earlier_match:
            words.append(f"One came at seq {earlier_match}, which is not after since")
        if query.since > journal.last_seq:
            words.append(f"The journal ends at seq {journal.last_seq}, before since")
        words += [f"Last {kind}: {redact(last[kind])}" for kind in sorted(last)]
        yield
        if query.ue and not any(map(self._is_about_ours, journal.since(0))):
            whom = f"UE {query.ue}{' with this session' if query.session else ''}"
            words.append(f"The journal has nothing about {whom}")
        if unseen:
            words.append(f"{unseen} entries were dropped or too large to be searched")
        return words

    def _likely(self, entries: list[IndexedEntry]) -> list[IndexedEntry]:
        if self._query.event:
            entries = [each for each in entries if not self._names.isdisjoint(each.names)]
        return [each for each in entries if self._is_about_ours(each.entry)]

    def _may_have_the_name(self, entry: Entry) -> bool:
        """A quick test, which spares decoding it."""
        name = self._query.event
        return (
            name is None
            or name in _ANY_TERMINATION
            or name in entry.summary
            or name.encode() in bytes(entry.body or b"")
        )

    def _is_about_ours(self, entry: Entry) -> bool:
        return self._session in (None, entry.session) and self._ue in (None, entry.ue)

    def _has_the_name(self, event: AcknowledgedEvent) -> bool:
        name = self._query.event
        if name in _ANY_TERMINATION:
            return is_named(event, TERMINATION)
        causes = (event.get("termCause"), event.get("statusInfo"))
        return name is None or is_named(event, name) or name in causes


class EventControl(Struct):
    journal: Journal
    registry: Registry
    settings: Settings
    clock: Clock
    resets: Resets
    faults: Injector
    callbacks: CallbackIndex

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
        wait = _Wait(query, self.journal, self.callbacks, self._owner(query.session))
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
            if found := await run_paced(wait.search()):
                await self.faults.let_aftermath_finish()
                return found
            if self.journal.closed:
                raise Problem(503, "SIMULATOR_STOPPING", "the simulator stopped during the wait")
            if wait.is_lost or loop.time() >= deadline or client_has_left(call.request):
                words = [
                    *await run_paced(wait.explain_absence()),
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
