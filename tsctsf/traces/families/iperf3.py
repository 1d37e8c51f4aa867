"""The rates that iperf3 measured, from the file of either end. The client is the UE.

Only the receiver knows what a link carried: a UDP sender reports 12 Mbps on a link of 8. So each
direction is read from the report of the end that received it, wherever the file has that report.
With --bidir and --get-server-output, the downlink is the client's and the uplink the server's.
Failing that, the sender's figures are used, and a note says so. `iperf3_output.py` parses the file.
"""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from tsctsf.base.clock import SECOND
from tsctsf.traces.families.iperf3_output import IperfReport, StreamFigures, reports_in
from tsctsf.traces.fields import Field, assemble
from tsctsf.traces.layout import Layout
from tsctsf.traces.source import Source, Unreadable
from tsctsf.traces.trace import Trace, UnusedLines

_DIRECTIONS = {"to_server": "uplink", "to_client": "downlink"}
# A last interval under this share of the one before is too short for its rate to mean much.
_SLIVER = 0.2
# The intervals of the two ends are the same one if they start within so many seconds.
_SAME_START = 0.04
# From this loss on, the test itself has probably overloaded the link.
_OVERLOAD = 0.05
# Each of many tests in a file may have a figure of its own to tell.
_MOST_DOUBTS = 4
_LONGEST_TEST_SECONDS = 10**9


class _DirectionInterval(NamedTuple):
    """The streams of one direction, over one interval."""

    start: float
    end: float
    streams: list[StreamFigures]

    @property
    def rate(self) -> float:
        return sum(each.bits_per_second for each in self.streams)


def matches(source: Source, layout: Layout) -> bool:
    head = source.head
    is_text = re.search(r"\[ ID\](?:\[Role\])? Interval", head) and not source.columns
    return bool(is_text) or ('"start"' in head and ('"iperf ' in head or '"intervals"' in head))


def read(source: Source, layout: Layout) -> Trace:
    if '"start"' not in source.head:
        raise Unreadable("is iperf3's text, which is rounded; run iperf3 with -J")
    unused = UnusedLines()
    reports = reports_in(source, unused)
    times: list[int] = []
    samples: list[dict[str, float]] = []
    tests = [_IperfTest(report) for report in reports]
    for test in tests:
        origin = max([test.started_at, *times[-1:]])
        for seconds, sample in test.samples():
            times.append(origin + round(seconds * SECOND))
            samples.append(sample)
    errors = [report.error[:200] for report in reports if report.error]
    if not samples:
        raise Unreadable(": ".join(["is iperf3's output, but has no interval", *errors[:1]]))

    def values(name: str) -> list[float | None]:
        return [sample.get(name) for sample in samples]

    fields = {
        "to_server": Field("rate", values("to_server"), "capacityUl", "bits_per_second"),
        "to_client": Field("rate", values("to_client"), "capacityDl", "bits_per_second"),
        "lost_percent": Field("share", values("lost_percent"), "packetErrorRate", "%"),
        "jitter_ms": Field("delay", values("jitter_ms"), None, "ms"),
        # It includes the queue that the test itself builds.
        "rtt": Field("delay", values("rtt"), None, "us"),
    }
    trace = assemble(source, "iperf3", sum(map(bool, samples)), times, fields)
    trace.unused = unused
    trace.notes = [
        "the client is the UE, so what it sends is uplink; omitted intervals are left out",
        "the rate is what was transferred, which is a lower bound on capacity",
        *dict.fromkeys(note for test in tests for note in test.notes),
    ]
    trace.doubts = list(dict.fromkeys(doubt for test in tests for doubt in test.doubts))
    del trace.doubts[_MOST_DOUBTS:]
    trace.doubts += _doubts_about_loss(trace)
    trace.doubts += [f"iperf3 reported an error: {error}" for error in errors[:1]]
    return trace


class _IperfTest:
    """Chooses, for each direction of one test, the report to believe."""

    def __init__(self, report: IperfReport) -> None:
        self.started_at = report.start.timestamp.timesecs * SECOND
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self._report = report
        self._chosen: dict[str, list[_DirectionInterval]] = {}
        # The share of a direction's rate that arrived, where the rate is the sender's.
        self._arrived = dict.fromkeys(_DIRECTIONS, 1.0)
        # Only a TCP sender knows the round trip.
        self._sent: list[_DirectionInterval] = []

        own = _by_direction(report)
        server = report.of_the_server()
        servers = _by_direction(server) if server else {}
        received_here = "to_server" if report.is_the_servers else "to_client"
        for direction, intervals in own.items():
            self._chosen[direction] = intervals
            name = _DIRECTIONS[direction]
            if direction == received_here:
                self.notes.append(f"the {name} is as its receiver measured it")
            elif direction in servers:
                self._chosen[direction] = _aligned(servers[direction], intervals)
                self._sent = intervals
                self.notes.append(f"the {name} is as its receiver measured it: the server")
            else:
                self._use_the_senders(direction)

    def samples(self) -> Iterator[tuple[float, dict[str, float]]]:
        """By seconds since the test began. The last marks its end, and sets nothing."""
        rates: dict[float, dict[str, float]] = defaultdict(dict)
        streams: dict[float, list[StreamFigures]] = defaultdict(list)
        for direction, intervals in self._chosen.items():
            for interval in intervals:
                rates[interval.start][direction] = interval.rate * self._arrived[direction]
                streams[interval.start] += interval.streams
        for interval in self._sent:
            streams[interval.start] += interval.streams
        for start in sorted(rates):
            yield start, rates[start] | _quality(streams[start])
        if rates:
            yield max(intervals[-1].end for intervals in self._chosen.values()), {}

    def _use_the_senders(self, direction: str) -> None:
        report, name = self._report, _DIRECTIONS[direction]
        remedy = "use the client's file" if report.is_the_servers else "add --get-server-output"
        if report.start.test_start.protocol != "UDP":
            self.doubts.append(
                f"the {name} is as its sender measured it, which counts what still waits in its"
                f" buffer; for the receiver's rate, {remedy}"
            )
            return
        used = f"the {name} is the rate that was sent"
        # A client's totals have the server's count of what arrived. A server's lack the client's.
        total = report.end.sum_received or report.end.sum
        if total and total.lost_percent and not report.is_the_servers:
            sent = fmean(each.rate for each in self._chosen[direction])
            if report.end.sum_received and sent:
                self._arrived[direction] = min(1, total.bits_per_second / sent)
            else:
                self._arrived[direction] = 1 - total.lost_percent / 100
            share = self._arrived[direction]
            used = f"the {name} is scaled to the {share:.0%} that arrived over the whole test"
        self.doubts.append(
            f"a UDP sender knows only what it sent, so {used}; for the receiver's rate in each"
            f" interval, {remedy}"
        )


def _by_direction(report: IperfReport) -> dict[str, list[_DirectionInterval]]:
    found = defaultdict(list)
    usual = "to_client" if report.start.test_start.reverse else "to_server"
    for interval in report.intervals:
        start, end = interval.sum.start, interval.sum.end
        if not (abs(start) < _LONGEST_TEST_SECONDS and abs(end) < _LONGEST_TEST_SECONDS):
            raise Unreadable("has an interval whose time is out of range")
        if interval.sum.omitted:
            continue
        # With --bidir, only the streams tell the directions apart in every version.
        if len({each.sender for each in interval.streams}) > 1:
            for direction in _DIRECTIONS:
                is_sender = report.is_the_servers == (direction == "to_client")
                streams = [each for each in interval.streams if each.sender == is_sender]
                found[direction].append(_DirectionInterval(start, end, streams))
        else:
            found[usual].append(_DirectionInterval(start, end, interval.streams or [interval.sum]))
    duration = report.start.test_start.duration
    return {direction: _without_tail(each, duration) for direction, each in found.items()}


def _without_tail(intervals: list[_DirectionInterval], duration: float) -> list[_DirectionInterval]:
    """A server's last interval lasts until it hears of the end, and is idle for most of that."""
    if len(intervals) < 2:
        return intervals
    before, last = intervals[-2:]
    span, usual = last.end - last.start, before.end - before.start
    is_after_the_end = 0 < duration < last.start + _SAME_START and span < usual - _SAME_START
    return intervals[:-1] if is_after_the_end or span < _SLIVER * usual else intervals


def _aligned(
    intervals: list[_DirectionInterval], own: list[_DirectionInterval]
) -> list[_DirectionInterval]:
    """The server's intervals, starting with the client's where they nearly do."""
    starts = [each.start for each in own]
    aligned = []
    for interval in intervals:
        index = bisect_left(starts, interval.start - _SAME_START)
        is_near = index < len(starts) and starts[index] < interval.start + _SAME_START
        aligned.append(interval._replace(start=starts[index]) if is_near else interval)
    return aligned


def _quality(streams: list[StreamFigures]) -> dict[str, float]:
    """The loss as a share, and the jitter and round trip in milliseconds, where they are known."""
    quality = {}
    losses = [each.lost_percent for each in streams if each.lost_percent is not None]
    packets = [max(1, each.packets or 1) for each in streams if each.lost_percent is not None]
    if losses:
        # Late datagrams are taken off the count of lost ones, which can then be negative.
        quality["lost_percent"] = min(1, max(0, fmean(losses, packets) / 100))
    if jitters := [each.jitter_ms for each in streams if each.jitter_ms is not None]:
        quality["jitter_ms"] = fmean(jitters)
    if round_trips := [each.rtt for each in streams if each.rtt is not None]:
        quality["rtt"] = max(0, fmean(round_trips)) / 1000
    return quality


def _doubts_about_loss(trace: Trace) -> Iterator[str]:
    losses = [each for each in trace.series.get("packetErrorRate", ()) if each is not None]
    if losses and fmean(losses) >= _OVERLOAD:
        yield (
            f"{fmean(losses):.0%} of the datagrams were lost, perhaps because the test sent more"
            " than the link carries; --column packetErrorRate= leaves the loss out"
        )
