"""The journal's deliveries and faults, decoded once for all who wait for an event."""

import bisect
from operator import attrgetter
from typing import NamedTuple

import msgspec

from tsctsf.base.pacing import Steps
from tsctsf.journal.entries import Entry, Journal
from tsctsf.notify.reports import AcknowledgedEvent, acknowledged_events, reports_for_tests

KINDS = ("delivery", "fault")
_SEQ = attrgetter("seq")


class IndexedEntry(NamedTuple):
    seq: int
    entry: Entry
    events: list[AcknowledgedEvent]
    # The events' names and causes.
    names: frozenset[object]


class CallbackIndex:
    """It is filled only while somebody waits."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._entries: list[IndexedEntry] = []
        self._read_to = 0
        self._unread: list[Entry] = []

    def catch_up(self) -> Steps[None]:
        """Several callers may take these steps in turn."""
        journal = self._journal
        while self._unread or self._read_to < journal.last_seq:
            if not self._unread:
                fresh = [each for each in journal.since(self._read_to) if each.kind in KINDS]
                self._unread, self._read_to = fresh[::-1], journal.last_seq
                continue
            self._entries.append(_indexed(self._unread.pop()))
            yield
        del self._entries[: bisect.bisect_left(self._entries, journal.first_seq, key=_SEQ)]

    def since(self, seq: int) -> list[IndexedEntry]:
        return self._entries[bisect.bisect_right(self._entries, seq, key=_SEQ) :]


def _indexed(entry: Entry) -> IndexedEntry:
    body = msgspec.json.decode(entry.body) if entry.body else None
    reports = reports_for_tests(entry.details or {}, body)
    events = acknowledged_events(reports, entry.session or "", entry.ue)
    names = (name for e in events for name in (e.name, e.get("termCause"), e.get("statusInfo")))
    return IndexedEntry(entry.seq, entry, events, frozenset(names))
