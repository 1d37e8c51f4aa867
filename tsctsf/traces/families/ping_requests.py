"""Makes a trace of the requests in a ping log, whichever system's ping wrote it.

A sample belongs at the instant its request was sent, which no ping prints. For a reply on a line
with a time, that is the time less the round trip. The other requests are placed between those, at
the pace that the known ones show. With replies 1 and 4 sent at 10.0 s and 10.6 s, the lost
requests 2 and 3 are at 10.2 s and 10.4 s.

Of five replies that all say 10:00:07, only the first has a known time, and the other four are
placed in the same way. So a log with whole seconds keeps a faster pace.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

from tsctsf.base.clock import MILLISECOND, SECOND
from tsctsf.traces.families.line_times import LineTimes
from tsctsf.traces.fields import Field, assemble, outages
from tsctsf.traces.source import Source, Unreadable
from tsctsf.traces.trace import Trace, UnusedLines

ADDRESS = re.compile(
    r"(?<![0-9.])[0-9]{1,3}(?:\.[0-9]{1,3}){3}"
    r"|(?<![\w:])(?:(?:[0-9a-f]{1,4}:){7}[0-9a-f]{1,4}|[0-9a-f:]{0,35}::[0-9a-f:]{0,35}[0-9a-f])",
    re.ASCII,
)
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00\x07]")
_LONGEST_LINE = 500
_SAMPLED_LINES = 50
# A pause this long is a gap in the log, or a clock that was set forward.
_LONG_PAUSE = 600 * SECOND


@dataclass(slots=True)
class EchoRequest:
    is_lost: bool = True
    # Milliseconds.
    round_trip: float | None = None
    # The time on its line, in nanoseconds.
    logged_at: int | None = None
    # Whether that time is of ping's first line, and so from before the request was sent.
    is_logged_before: bool = False

    def sent_at(self, resolution: int = 1) -> int:
        """The round trip is rounded to the resolution of the line's time, in nanoseconds."""
        assert self.logged_at is not None
        if self.is_logged_before:
            return self.logged_at
        took = (self.round_trip or 0) * MILLISECOND
        return self.logged_at - round(took / resolution) * resolution


@dataclass
class PingCall:
    """The requests of one call of ping, in the order in which they were sent."""

    requests: list[EchoRequest] = field(default_factory=list)
    # The span between two requests, where the lines' times do not show it.
    interval: int = SECOND
    # How long a lost request holds up the next. Only Windows' ping waits for each reply.
    time_out: int | None = None
    # How long it ran by its own summary, or 0 if that does not say.
    duration: int = 0


class PingLog:
    """The lines of a log without their times, and the trace that its requests make."""

    def __init__(self, source: Source, is_reply: Callable[[str], object]) -> None:
        self._source = source
        head = first_lines(source)
        self._first_replies = [line for line in head if is_reply(line)][:_SAMPLED_LINES]
        self._clock = LineTimes(self._first_replies, head[:_SAMPLED_LINES])
        self.unused = UnusedLines()
        # Set by `trace`: whether the requests were placed by the lines' own times.
        self.has_times = False

    def lines(self) -> Iterator[tuple[int, int | None, str]]:
        """The number, time and text of each line. A time alone belongs to the line after it."""
        time_above = None
        for number, line in enumerate(self._source.lines(), 1):
            time, text = self._clock.split(_trimmed(line), number)
            if text:
                yield number, time_above if time is None else time, text
                time_above = None
            elif time is not None:
                time_above = time

    def trace(self, family: str, calls: list[PingCall], loss_column: str) -> Trace:
        requests = [request for call in calls for request in call.requests]
        round_trips = [request.round_trip for request in requests]
        lost = [request.is_lost for request in requests]
        is_outage = bool(lost) and all(lost)
        if all(each is None for each in round_trips) and not is_outage:
            raise Unreadable("is ping's output, but has no reply with a time")
        self.has_times = _times_advance(calls)
        times = self._times_of_all(calls)
        fields = {"time": Field("delay", round_trips, "rtt", "ms"), loss_column: outages(lost)}
        trace = assemble(self._source, family, lost.count(False), times, fields)
        trace.unused = self.unused
        if is_outage:
            trace.doubts.append("no request was answered, so all of it is an outage")
        if self.has_times:
            trace.notes.append("a row is at its request's time: its line's, less the round trip")
        trace.doubts += self._doubts_about_times(times)
        return trace

    def _times_of_all(self, calls: list[PingCall]) -> list[int]:
        """A call with no time of its own follows the one before."""
        times: list[int] = []
        # From the log's clock to the trace's, which the first call with a time settles.
        offset = None
        for call in calls:
            known = self._known_times(call) if self.has_times else {}
            # Whole seconds show a faster pace only roughly, and the summary shows it better.
            trusts_summary = call.duration and not self._clock.has_fractions
            own = _placed(call, known, call.interval if trusts_summary else _pace(call, known))
            to_follow = times[-1] + call.interval - own[0] if times else 0
            if known and offset is None:
                offset = to_follow
            shift = offset if known and offset is not None else to_follow
            times += [time + shift for time in own]
        return times

    def _known_times(self, call: PingCall) -> dict[int, int]:
        """When requests were sent, by their index in the call. These times rise."""
        resolution = 1 if self._clock.has_fractions else SECOND
        known: dict[int, int] = {}
        last = None
        for index, request in enumerate(call.requests):
            if request.logged_at is not None:
                sent_at = request.sent_at(resolution)
                if last is None or sent_at > last:
                    known[index] = last = sent_at
        # A log may begin late in a second, so its first line is not at that second's start.
        if resolution == SECOND and len(known) > 2:
            first, second = list(known)[:2]
            if known[second] - known[first] == SECOND and _has_several_a_second(known):
                del known[first]
        return known

    def _doubts_about_times(self, times: list[int]) -> Iterator[str]:
        if not self.has_times:
            if self._clock.are_present:
                yield "the times on its lines do not advance as they should, so they are not used"
            elif len({_text_before_address(line) for line in self._first_replies}) > 1:
                yield (
                    "its replies begin with something that changes, but is not read as a time;"
                    " write a time like 2030-01-01T08:00:00.000 there"
                )
            return
        yield from self._clock.zones.doubts
        if lines := self._clock.set_back_at:
            yield f"the time falls at line {lines[0]}; the trace runs on as if it had not"
        pauses = [later - earlier for earlier, later in pairwise(times)]
        longest = max(pauses)
        if longest > max(_LONG_PAUSE, 10 * median_low(pauses)):
            start = times[pauses.index(longest)] - times[0]
            yield (
                f"the time jumps by {longest / SECOND:.0f} s after {start / SECOND:.0f} s;"
                " the conditions hold through that gap"
            )


def first_lines(source: Source) -> list[str]:
    return [_trimmed(line) for line in source.head.split("\n")]


def _trimmed(line: str) -> str:
    """A terminal adds colours, and a spreadsheet quotes and separators."""
    return _TERMINAL_CODES.sub("", line[:_LONGEST_LINE]).strip(' \t\n",;')


def _text_before_address(reply: str) -> str:
    address = ADDRESS.search(reply)
    return reply[: address.start()].removeprefix("^C") if address else ""


def _times_advance(calls: list[PingCall]) -> bool:
    """They do not if they are spans since the line before, or a pipe held the lines back."""
    timed = [each for call in calls for each in call.requests if each.logged_at is not None]
    if len(timed) < 2:
        return False
    logged = [each.logged_at or 0 for each in timed]
    sent = [each.sent_at() for each in timed]
    # A late reply makes the first list fall, and a time in whole seconds the second.
    falls = min(sum(b < a for a, b in pairwise(times)) for times in (logged, sent))
    span = max(logged) - min(logged)
    requests = sum(len(call.requests) for call in calls)
    expected = sum(call.duration for call in calls) * (len(timed) - 1) // requests
    return span > 0 and falls <= len(timed) // 5 and span >= expected // 2 - SECOND


def _has_several_a_second(known: dict[int, int]) -> bool:
    """For times in whole seconds: whether there are more requests than seconds."""
    first, last = min(known), max(known)
    return (last - first) * SECOND > known[last] - known[first]


def _placed(call: PingCall, known: dict[int, int], pace: int) -> list[int]:
    """A time for each of the call's requests."""

    def span_after(index: int) -> int:
        return call.time_out if call.time_out and call.requests[index].is_lost else pace

    indexes = list(known) or [0]
    first = indexes[0]
    times = [known.get(first, 0) - sum(map(span_after, range(first)))]
    for index in range(first):
        times.append(times[-1] + span_after(index))
    for start, end in pairwise(indexes):
        step = min(pace, (known[end] - known[start]) // (end - start))
        times += [known[start] + step * count for count in range(1, end - start)]
        times.append(known[end])
    for index in range(indexes[-1], len(call.requests) - 1):
        times.append(times[-1] + span_after(index))
    return times


def _pace(call: PingCall, known: dict[int, int]) -> int:
    """The usual span between two requests. A median, since the clock may have jumped."""
    spans = []
    for start, end in pairwise(known):
        has_waited = call.time_out and any(each.is_lost for each in call.requests[start : end + 1])
        if not has_waited:
            spans.append((known[end] - known[start]) // (end - start))
    return median_low(spans) if spans else call.interval
