"""The output of ping, with or without -D. The pinging host is the UE."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from tsctsf.base.clock import MILLISECOND, SECOND
from tsctsf.documents.shape import quote
from tsctsf.traces.fields import Field, assemble, outages
from tsctsf.traces.layout import Layout
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import MAX_ROWS, Trace

_START = re.compile(r"\bPING6? ?([^\s(]+) ?\(")
_STAMP = re.compile(r"\s*\[([0-9]{1,12}[.,][0-9]{1,9})\]")
_SEQUENCE = re.compile(r"\b(?:icmp_[rs]eq[= ]|seq=)([0-9]{1,9})\b")
# The word for "time" follows the locale.
_ROUND_TRIP = re.compile(r"[=<]([0-9]{1,9}(?:[.,][0-9]{1,9})?) ?ms\b")
_SUMMARY = re.compile(r"\s*([0-9]{1,9}) packets transmitted(?:.* time ([0-9]{1,12}) ?ms)?")
_TIME_OF_DAY = re.compile(r"(?<![0-9a-f:])[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?![0-9a-f]|:\S)")
_WRAP = 65_536


@dataclass
class _Run:
    """One call of ping. Requests are known by their number, counted on past the wrap."""

    # Whether its first line is there, so that the first request is known.
    from_start: bool
    round_trips: dict[int, float] = field(default_factory=dict)
    sent_at: dict[int, int] = field(default_factory=dict)
    lowest: int | None = None
    highest: int = 0
    transmitted: int = 0
    lasted: int = 0

    def take(self, number: int, line: str) -> None:
        if self.lowest is not None:
            number += round((self.highest - number) / _WRAP) * _WRAP
        self.lowest = number if self.lowest is None else min(self.lowest, number)
        self.highest = max(self.highest, number)
        reply = _ROUND_TRIP.search(line)
        if reply and number not in self.round_trips:
            milliseconds = Decimal(reply[1].replace(",", "."))
            self.round_trips[number] = float(milliseconds)
            if stamp := _STAMP.match(line):
                arrived = Decimal(stamp[1].replace(",", ".")) * SECOND
                self.sent_at[number] = int(arrived - milliseconds * MILLISECOND)

    def requests(self) -> range:
        lowest = 1 if self.lowest is None else self.lowest
        first = min(lowest, 1) if self.from_start else lowest
        return range(first, max(self.highest + 1, self.transmitted + min(first, 1)))

    def interval(self) -> int:
        if len(self.sent_at) > 1:
            first, last = min(self.sent_at), max(self.sent_at)
            return max(0, self.sent_at[last] - self.sent_at[first]) // (last - first)
        pace = self.lasted // (self.transmitted - 1) if self.transmitted > 1 else 0
        # At its default of a second, ping drifts by some percent.
        return SECOND if not pace or 0.9 < pace / SECOND < 1.1 else round(pace, -4)


def matches(source: Source, layout: Layout) -> bool:
    lines = source.head.split("\n", 200)[:200]
    has_reply = any("ttl=" in line.lower() and _SEQUENCE.search(line) for line in lines)
    return has_reply or any(_START.search(line[:500]) for line in lines[:20])


def read(source: Source, layout: Layout) -> Trace:
    runs = _runs(source)
    times: list[int] = []
    round_trips: list[float | None] = []
    for run in runs:
        interval, requests = run.interval(), run.requests()
        if len(times) + len(requests) > MAX_ROWS:
            raise too_long("requests")
        # A request with no stamp of its own went an interval after the one before.
        at = times[-1] if times else 0
        if run.sent_at:
            first = min(run.sent_at)
            at = run.sent_at[first] - (first - requests[0] + 1) * interval
        for number in requests:
            times.append(at := run.sent_at.get(number, at + interval))
            round_trips.append(run.round_trips.get(number))
    lost = [each is None for each in round_trips]
    if all(lost):
        raise Unreadable("is ping's output, but has no reply with a time")
    fields = {"time": Field("delay", round_trips, "rtt", "ms"), "icmp_seq": outages(lost)}
    trace = assemble(source, "ping", lost.count(False), times, fields)
    pace = f"no -D, so requests are taken to be {runs[0].interval() / SECOND:g} s apart"
    trace.notes = [
        "a row is at its request's time: the stamp, less the round trip"
        if runs[0].sent_at
        else pace,
        f"{sum(lost)} of {len(lost)} requests were lost; each is an outage until the next reply",
    ]
    trace.doubts = [] if runs[0].sent_at else unused_stamps(source)
    return trace


def unused_stamps(source: Source) -> list[str]:
    """Those that a script has put before each line."""
    lines = source.head.split("\n", 20)[:20]
    is_stamped = any("ttl=" in line.lower() and _TIME_OF_DAY.search(line[:60]) for line in lines)
    return ["the times of day before its lines are not used"] * is_stamped


def _runs(source: Source) -> list[_Run]:
    runs, target, replies = [_Run(from_start=False)], None, 0
    for number, line in enumerate(source.lines(), 1):
        line = line[:500]
        if sequence := _SEQUENCE.search(line):
            if runs[-1].transmitted:
                runs.append(_Run(from_start=False))
            runs[-1].take(int(sequence[1]), line)
            if (replies := replies + 1) > 2 * MAX_ROWS:
                raise too_long("requests")
        elif start := _START.search(line):
            if start[1] != (target := target or start[1]):
                cause = f"pings {quote(start[1])} after {quote(target)}; a trace has one target"
                raise Unreadable(cause, number)
            if len(runs) > MAX_ROWS:
                raise too_long("requests")
            runs.append(_Run(from_start=True))
        elif summary := _SUMMARY.match(line):
            runs[-1].transmitted = int(summary[1])
            runs[-1].lasted = int(summary[2] or 0) * MILLISECOND
    return [run for run in runs if run.lowest is not None or (run.from_start and run.transmitted)]
