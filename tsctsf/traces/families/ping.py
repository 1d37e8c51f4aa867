"""The output of ping on Linux, BusyBox, macOS and BSD, in any language. The pinging host is the UE.

Lines are known by their shape, since their words follow the locale. Each request has a number, so
one that was lost needs no line: between the replies 4 and 7, the requests 5 and 6 were lost. The
summary shows those that were lost at the end. `ping_requests.py` gives each request its time.
"""

import re
from dataclasses import dataclass, field

from tsctsf.base.clock import MILLISECOND, SECOND
from tsctsf.documents.shape import quote
from tsctsf.traces.families.ping_requests import (
    ADDRESS,
    EchoRequest,
    PingCall,
    PingLog,
    first_lines,
)
from tsctsf.traces.layout import Layout
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import MAX_ROWS, Trace
from tsctsf.traces.units import scale_of

_START = re.compile(r"\b(?:PING6?|ПІНГ) ?([^\s(]+) ?\(")
# Where its name is translated, the number is the one before the TTL.
_SEQUENCE = re.compile(
    r"(?:\bicmp?_(?:[rs]eq|sql)(?: ?=| )|\bseq=|=(?=[0-9]+ (?i:ttl)=[0-9]+ \S+[=<]))([0-9]{1,9})\b",
    re.ASCII,
)
_HOP_LIMIT = re.compile(r"(?i)\b(?:ttl|hlim) ?=")
# "time=20.1 ms", "時間=20.1 ミリ秒": the one value that has a unit after it.
_ROUND_TRIP = re.compile(
    r"(?P<mark>[=<])(?P<number>[0-9]{1,9}(?:[.,][0-9]{1,9})?) ?(?P<unit>[^\s0-9=<(.,][^\s=<,;]*)"
    r"(?![^\s,;])",
    re.ASCII,
)
# "(DUP!)", in any language.
_DUPLICATE = re.compile(r"!\)")
_STATISTICS = re.compile(r"--- .+ ---")
_ENGLISH_COUNTS = re.compile(r"[0-9]+ packets transmitted")
# "4 packets transmitted, 4 received, 0% packet loss, time 609ms"
_COUNTS = re.compile(
    r"[^0-9]*(?P<sent>[0-9]{1,9})[^%]*%(?:[^,]*, ?[^0-9,]*(?P<ms>[0-9]{1,12})[^0-9,]*$)?"
)
# "rtt min/avg/max/mdev = 0.046/0.060/0.076/0.014 ms"
_ROUND_TRIP_FIGURES = re.compile(r"= ?[0-9.,]+/[0-9.,]+/[0-9.,]+")
# The number of a request has 16 bits.
_WRAP = 65_536


@dataclass
class _NumberedCall:
    """One call of ping, while it is read. Requests are known by their number, past the wrap."""

    # Whether its first line is there, so that the first request is known.
    has_first_line: bool
    started_at: int | None = None
    replies: dict[int, EchoRequest] = field(default_factory=dict)
    lowest: int | None = None
    highest: int = 0
    # From the summary. The duration is in nanoseconds.
    transmitted: int = 0
    duration: int = 0

    def unwrapped(self, number: int) -> int:
        if self.lowest is None:
            return number
        return number + round((self.highest - number) / _WRAP) * _WRAP

    def note_request(self, number: int) -> None:
        self.lowest = number if self.lowest is None else min(self.lowest, number)
        self.highest = max(self.highest, number)

    def numbers(self) -> range:
        """Linux counts from 1, and the others from 0."""
        lowest = 1 if self.lowest is None else self.lowest
        first = min(lowest, 1) if self.has_first_line else lowest
        return range(first, max(self.highest + 1, self.transmitted + min(first, 1)))

    def finished(self) -> PingCall:
        requests = [self.replies.get(number) or EchoRequest() for number in self.numbers()]
        if all(each.logged_at is None for each in requests):
            requests[0].logged_at, requests[0].is_logged_before = self.started_at, True
        return PingCall(requests, self._interval(), duration=self.duration)

    def _interval(self) -> int:
        pace = self.duration // (self.transmitted - 1) if self.transmitted > 1 else 0
        # At its default of a second, ping drifts by some percent.
        return SECOND if not pace or 0.9 < pace / SECOND < 1.1 else round(pace, -4)


def matches(source: Source, layout: Layout) -> bool:
    lines = first_lines(source)
    return any(map(_is_reply, lines)) or any(map(_START.search, lines[:20]))


def read(source: Source, layout: Layout) -> Trace:
    log = PingLog(source, _is_reply)
    reader = _CallReader(log)
    for number, time, text in log.lines():
        reader.take(number, time, text)
    numbered = [
        call
        for call in reader.calls
        if call.lowest is not None or (call.has_first_line and call.transmitted)
    ]
    if sum(len(call.numbers()) for call in numbered) > MAX_ROWS:
        raise too_long("requests")
    calls = [call.finished() for call in numbered]
    trace = log.trace("ping", calls, loss_column="icmp_seq")
    if not log.has_times:
        pace = f"requests are taken to be {calls[0].interval / SECOND:g} s apart"
        if calls[0].duration:
            trace.notes.append(f"{pace}, as its summary says")
        else:
            trace.doubts.append(f"{pace}, which is ping's default; ping -D writes the times")
    lost = len(trace) - trace.rows
    trace.notes.append(
        f"{lost} of {len(trace)} requests were lost; each is an outage until the next reply"
    )
    if len(reader.responders) > 1:
        one, other = list(reader.responders)[:2]
        trace.doubts.append(f"it has replies from {one} and from {other}, and plays them as one")
    return trace


class _CallReader:
    """Sorts the lines into calls of ping, and counts those that are none of its own."""

    def __init__(self, log: PingLog) -> None:
        self.calls = [_NumberedCall(has_first_line=False)]
        self.responders: dict[str, None] = {}
        self._unused = log.unused
        self._target: str | None = None
        self._requests = 0
        # Just after the heading of the statistics: what a logger put before that heading.
        self._before_heading: str | None = None

    def take(self, line: int, time: int | None, text: str) -> None:
        before_heading, self._before_heading = self._before_heading, None
        if sequence := _SEQUENCE.search(text):
            self._take_request(line, time, text, sequence)
        elif start := _START.search(text):
            self._target = self._target or start[1]
            if start[1] != self._target:
                cause = f"pings {quote(start[1])} after {quote(self._target)}"
                raise Unreadable(f"{cause}; a trace has one target", line)
            self._begin(_NumberedCall(has_first_line=True, started_at=time))
        elif heading := _STATISTICS.search(text):
            self._before_heading = text[: heading.start()]
        elif counts := _counts(text, before_heading):
            self.calls[-1].transmitted = int(counts["sent"])
            self.calls[-1].duration = int(counts["ms"] or 0) * MILLISECOND
        elif text != "^C" and not _ROUND_TRIP_FIGURES.search(text):
            self._unused.add(line, text)

    def _take_request(
        self, line: int, time: int | None, text: str, sequence: re.Match[str]
    ) -> None:
        self._requests += 1
        if self._requests > 2 * MAX_ROWS:
            raise too_long("requests")
        round_trip = _round_trip(text, sequence.end())
        # With under 16 bytes of data, a reply has no time.
        is_reply = round_trip is not None or bool(_HOP_LIMIT.search(text, sequence.end()))
        call = self.calls[-1]
        is_repeated = is_reply and call.unwrapped(int(sequence[1])) in call.replies
        if is_repeated and _DUPLICATE.search(text):
            self._unused.add(line, text)
            return
        # A log that was filtered has no first lines, so the numbers just start again.
        if is_repeated or call.transmitted:
            call = self._begin(_NumberedCall(has_first_line=False))
        number = call.unwrapped(int(sequence[1]))
        call.note_request(number)
        if is_reply:
            call.replies[number] = EchoRequest(is_lost=False, round_trip=round_trip, logged_at=time)
            if len(self.responders) < 2 and (address := ADDRESS.search(text)):
                self.responders[address[0]] = None

    def _begin(self, call: _NumberedCall) -> _NumberedCall:
        if len(self.calls) > MAX_ROWS:
            raise too_long("requests")
        self.calls.append(call)
        return call


def _is_reply(line: str) -> bool:
    return "=" in line and bool(_HOP_LIMIT.search(line) and _SEQUENCE.search(line))


def _round_trip(text: str, start: int) -> float | None:
    """In milliseconds, which is also the unit that a translation stands for."""
    match = _ROUND_TRIP.search(text, start)
    if match is None:
        return None
    milliseconds = float(match["number"].replace(",", "."))
    milliseconds *= float(scale_of(match["unit"], "delay") or 1)
    return milliseconds / 2 if match["mark"] == "<" else milliseconds


def _counts(text: str, before_heading: str | None) -> re.Match[str] | None:
    """In a language other than English, only the heading above it marks the line of counts."""
    if english := _ENGLISH_COUNTS.search(text):
        return _COUNTS.match(text, english.start())
    if before_heading is None:
        return None
    return _COUNTS.match(text.removeprefix(before_heading))
