"""When the air is busy, over one cycle of periodic bursts whose arrival times are known.

The problem: a burst is sent only while no flow ahead of it has anything to send. When is it done?

The method is a simulation over the hyperperiod, the least common multiple of the periods, after
which everything repeats. The air is never left idle while a burst waits, so the order among the
flows ahead does not matter, only when the air is busy with any of them. A burst fills idle time
from its arrival on, until it has been sent whole. What runs over the cycle's end goes on at its
start.

Invariant: the busy intervals are sorted, do not touch, and lie within [0, length]. They are the
same in whatever order the bursts were added.

Example, with a cycle of 10 ms. A burst of 4 ms arrives at 0, so the air is busy in [0, 4). Another
of 1 ms arrives at 3.9, fills [4, 5), and is done 1.1 ms after it came. Had a third of 2 ms arrived
at 9, it would have filled [9, 10) and then [5, 6) of the next cycle.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from tsctsf.network.ran.bursts import NEVER


class BusyCycle:
    """Instants are absolute, in ticks; the cycle repeats from 0 in both directions."""

    def __init__(self, length: int) -> None:
        self.length = length
        self._starts: list[int] = []
        self._ends: list[int] = []
        self.idle = length

    def finish(self, start: int, work: int) -> int:
        """The instant by which the idle time since `start` adds up to `work`."""
        if self.idle <= 0:
            return start + NEVER
        starts, ends, length = self._starts, self._ends, self.length
        whole_cycles = max(0, work - 1) // self.idle
        work -= whole_cycles * self.idle
        at = start % length
        origin = start - at + whole_cycles * length
        index = bisect_right(ends, at)
        while True:
            is_last_gap = index == len(starts)
            gap = (length if is_last_gap else starts[index]) - at
            if work <= gap:
                return origin + at + work
            if gap > 0:
                work -= gap
            if is_last_gap:
                origin, at, index = origin + length, 0, 0
            else:
                at, index = ends[index], index + 1

    def occupy(self, arrival: int, work: int) -> None:
        start = arrival % self.length
        end = min(self.finish(start, work), start + self.length)
        self.idle -= work
        self._mark_busy(start, min(end, self.length))
        if end > self.length:
            self._mark_busy(0, end - self.length)

    def busy_since(self, instant: int) -> int:
        """The start of the busy period that this instant lies in; the instant itself if none."""
        since = instant
        for start, idle in self.starts_before(instant):
            if idle or instant - start >= self.length:
                break
            since = start
        return since

    def starts_before(self, instant: int) -> Iterator[tuple[int, int]]:
        """Going back without end: each busy interval's start, and the idle time since then."""
        origin = instant - instant % self.length
        index, idle = bisect_right(self._starts, instant - origin), 0
        while self._starts:
            if index == 0:
                origin, index = origin - self.length, len(self._starts)
            index -= 1
            idle += max(0, instant - origin - self._ends[index])
            instant = origin + self._starts[index]
            yield instant, idle

    def longest_busy_period(self) -> int:
        if self.idle <= 0:
            return NEVER
        spans = [end - start for start, end in zip(self._starts, self._ends, strict=True)]
        if spans and self._starts[0] == 0 and self._ends[-1] == self.length:
            spans.append(spans[0] + spans[-1])
        return max(spans, default=0)

    def _mark_busy(self, start: int, end: int) -> None:
        """Merges it with the intervals that it touches."""
        first, after = bisect_left(self._ends, start), bisect_right(self._starts, end)
        if first < after:
            start, end = min(start, self._starts[first]), max(end, self._ends[after - 1])
        self._starts[first:after], self._ends[first:after] = [start], [end]
