"""The journal, as pages and as a stream, and the findings."""

import asyncio
import contextlib
import itertools
from collections import OrderedDict
from collections.abc import Iterator
from functools import partial
from operator import attrgetter, itemgetter

from aiohttp import web
from msgspec import Struct

from tsctsf.api.control.call import Call, Page
from tsctsf.api.control.operation import Limit, Position, operation
from tsctsf.api.http import json_response
from tsctsf.api.openapi import EventStream
from tsctsf.base.pacing import pace
from tsctsf.journal.entries import Entry, Journal, JournalEntry, Kind, present
from tsctsf.journal.findings import Findings, FindingTally
from tsctsf.models.base import Text
from tsctsf.network.addresses import canonical_or_same

_KEEP_ALIVE_SECONDS = 15
_MOST_KEPT_FRAMES = 10_000
# A stream that has caught up lets entries gather, so that a request does not pay for every stream.
_GATHERING_SECONDS = 0.02
_ENTRIES_PER_WRITE = 100

_FILTERS = {"since": Position, "session": Text, "afId": Text, "ue": Text, "kind": Kind}


class JournalPage(Page[JournalEntry]):
    # The range of `seq` that is held, whatever the filter.
    first: int
    last: int
    run: str


class StreamFrames:
    """Each entry's server-sent event, made once for all the streams that are open."""

    def __init__(self) -> None:
        self._frames: OrderedDict[int, bytes] = OrderedDict()
        self._streams = 0

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        self._streams += 1
        try:
            yield
        finally:
            self._streams -= 1
            if not self._streams:
                self._frames.clear()

    def of(self, entry: Entry) -> bytes:
        frame = self._frames.get(entry.seq)
        if frame is None:
            frame = b"id: %d\ndata: %b\n\n" % (entry.seq, bytes(present(entry)))
            if self._streams > 1:
                self._frames[entry.seq] = frame
                if len(self._frames) > _MOST_KEPT_FRAMES:
                    self._frames.popitem(last=False)
        return frame


class JournalControl(Struct):
    journal: Journal
    frames: StreamFrames
    findings: Findings

    @operation(
        "listJournal",
        "GET",
        "/journal",
        "What happened, and why",
        answers={200: JournalPage},
        query={**_FILTERS, "limit": Limit, "elapsed": bool},
    )
    async def list_entries(self, call: Call) -> web.Response:
        journal = self.journal
        entries = _matching(call, journal.since(call.query.get("since", 0)))
        show = partial(present, with_elapsed=call.query.get("elapsed", False))
        page = call.page(entries, attrgetter("seq"), show, "since")
        held = {"first": journal.first_seq, "last": journal.last_seq, "run": journal.run}
        return json_response({"items": page.items, "next": page.next, **held})

    @operation(
        "streamJournal",
        "GET",
        "/journal/stream",
        "The journal as server-sent events",
        answers={200: EventStream},
        query=_FILTERS,
    )
    async def stream_entries(self, call: Call) -> web.StreamResponse:
        """With no `since` and no Last-Event-ID, the stream starts with the next entry."""
        journal, request = self.journal, call.request
        resumed = request.headers.get("Last-Event-ID", "")
        if resumed.isascii() and resumed.isdigit() and len(resumed) < 20:
            seq = int(resumed)
        else:
            seq = call.query.get("since", journal.last_seq)
        # A position beyond the end is from before a restart.
        seq = seq if seq <= journal.last_seq else 0
        headers = {"Content-Type": "text/event-stream", "Cache-Control": "no-store"}
        # Without this, nginx holds the stream back.
        response = web.StreamResponse(headers=headers | {"X-Accel-Buffering": "no"})
        with contextlib.suppress(ConnectionError), self.frames.in_use():
            await response.prepare(request)
            await response.write(b": connected\n\n")
            while not journal.closed:
                try:
                    async with asyncio.timeout(_KEEP_ALIVE_SECONDS):
                        await journal.wait_beyond(seq)
                except TimeoutError:
                    await response.write(b": still here\n\n")
                    continue
                frames = []
                if (missed := journal.first_seq - 1 - seq) > 0:
                    frames.append(b'event: gap\ndata: {"missed":%d}\n\n' % missed)
                    seq += missed
                entries = list(itertools.islice(journal.since(seq), _ENTRIES_PER_WRITE))
                seq += len(entries)
                for each in _matching(call, iter(entries)):
                    frames.append(self.frames.of(each))
                    await pace()
                if frames:
                    await response.write(b"".join(frames))
                is_behind = len(entries) == _ENTRIES_PER_WRITE
                await asyncio.sleep(0 if is_behind else _GATHERING_SECONDS)
        return response

    @operation(
        "listFindings",
        "GET",
        "/findings",
        "What a stricter core would refuse, tallied by AF",
        answers={200: Page[FindingTally]},
        query={"afId": Text, "after": Position, "limit": Limit},
    )
    async def list_findings(self, call: Call) -> web.Response:
        tallies = self.findings.tallies(call.query.get("afId"))
        if len(tallies) == len(self.findings.tallies()):
            self.journal.unread.were_read("finding")
        numbered = list(enumerate(tallies, 1))[call.query.get("after", 0) :]
        return json_response(call.page(numbered, itemgetter(0), itemgetter(1)))


def _matching(call: Call, entries: Iterator[Entry]) -> Iterator[Entry]:
    session, af_id, kind = (call.query.get(name) for name in ("session", "afId", "kind"))
    ue = canonical_or_same(call.query.get("ue"))
    return (
        each
        for each in entries
        if session in (None, each.session)
        and af_id in (None, each.af_id)
        and ue in (None, each.ue)
        and kind in (None, each.kind)
    )
