"""Simulated time, real or manual, with one heap for every timer.

Instants and spans are whole nanoseconds, so sums of them are exact.
"""

import asyncio
import heapq
import itertools
import re
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from tsctsf.base import real_time
from tsctsf.base.pacing import pace

SECOND = 1_000_000_000
MILLISECOND = 1_000_000
# The start of the year 9000, which leaves room for every span that is added to an instant.
END_OF_TIME = 221_845_392_000 * SECOND
# freezegun puts a subclass of its own in every module's place of `datetime`.
_EPOCH: datetime = next(each for each in datetime.__mro__ if each.__module__ == "datetime")(
    1970, 1, 1, tzinfo=UTC
)
_DAY = 86_400 * SECOND
_DAYS_IN_400_YEARS = 146_097
_RFC_3339 = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[Tt ](\d\d):(\d\d):(\d\d)(?:\.(?P<fraction>\d+))?"
    r"(?:[Zz]|(?P<sign>[-+])(?P<hours>[01]\d|2[0-3]):(?P<minutes>[0-5]\d))",
    re.ASCII,
)
_NO_SUCH_TIME = "is not a date and time that exists"
_MICROSECOND = timedelta(microseconds=1)
# Overdue timers get this long, and then everything else does, so that requests go ahead of them.
_TURN = MILLISECOND


@lru_cache(maxsize=64)
def from_seconds(seconds: float) -> int:
    return int(Decimal(str(seconds)) * SECOND)


@lru_cache(maxsize=64)
def parse_time(text: str) -> int:
    """Read an RFC 3339 timestamp, to the microsecond. Raises ValueError if there is no such time.

    `datetime` alone would not do: it lacks the year 0 and leap seconds, and overflows where a
    fraction or an offset carries the year 9999 over its end.
    """
    match = _RFC_3339.fullmatch(text)
    if match is None:
        raise ValueError(_NO_SUCH_TIME)
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    # The calendar repeats every 400 years, so any year can be worked out in a cycle that exists.
    cycles, year_in_cycle = divmod(year - _EPOCH.year, 400)
    try:
        moment = _EPOCH.replace(_EPOCH.year + year_in_cycle, month, day, hour, minute)
    except ValueError:
        raise ValueError(_NO_SUCH_TIME) from None
    offset = int(match["hours"] or 0) * 3600 + int(match["minutes"] or 0) * 60
    seconds = int((moment - _EPOCH).total_seconds()) + cycles * _DAYS_IN_400_YEARS * 86_400 + second
    instant = (seconds + offset if match["sign"] == "-" else seconds - offset) * SECOND
    # A leap second ends a UTC day, and counts as the start of the next, as in POSIX.
    if second > 60 or (second == 60 and instant % _DAY):
        raise ValueError(_NO_SUCH_TIME)
    tenths_of_microseconds = int((match["fraction"] or "")[:7].ljust(7, "0"))
    return instant + (tenths_of_microseconds + 5) // 10 * 1000


def format_time(instant: int) -> str:
    moment = _EPOCH + instant // 1000 * _MICROSECOND
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class TooManyTimers(Exception):
    pass


class Timer:
    def __init__(
        self, action: Callable[[], object], period: int, keeps_on: Callable[[], bool] | None
    ) -> None:
        self.action: Callable[[], object] | None = action
        self.period = period
        self.keeps_on = keeps_on


class Clock:
    """The timer heap. Subclasses say what time it is and when timers fire."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Timer]] = []
        self._order = itertools.count()
        self._live = 0

    def now(self) -> int:
        raise NotImplementedError

    def call_at(
        self,
        due: int,
        action: Callable[[], object],
        *,
        period: int = 0,
        keeps_on: Callable[[], bool] | None = None,
    ) -> Timer:
        """Run `action` once.

        `period` declares that it may set the next timer that much later, and `keeps_on` tells
        whether, as things stand, it is sure to do so every time.
        """
        timer = Timer(action, period, keeps_on)
        heapq.heappush(self._heap, (due, next(self._order), timer))
        self._live += 1
        return timer

    def cancel(self, timer: Timer | None) -> None:
        if timer is None or timer.action is None:
            return
        timer.action = None
        self._live -= 1
        # Cancelled timers are dropped in bulk, or a create-and-delete loop would grow the heap.
        if len(self._heap) > 2 * self._live + 64:
            self._heap = [entry for entry in self._heap if entry[2].action]
            heapq.heapify(self._heap)

    @property
    def timers(self) -> int:
        return self._live

    def next_due(self) -> int | None:
        while self._heap and self._heap[0][2].action is None:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def pause(self, paused: bool) -> None:
        """Keep timers from firing of their own accord."""

    def _fire_one(self, until: int) -> Timer | None:
        due = self.next_due()
        if due is None or due > until:
            return None
        timer = heapq.heappop(self._heap)[2]
        action, timer.action = timer.action, None
        self._live -= 1
        assert action is not None
        action()
        return timer


class RealClock(Clock):
    def __init__(self) -> None:
        super().__init__()
        # Anchored once, so that a step of the system's clock moves no timer.
        self._offset = time.time_ns() - real_time.monotonic_ns()
        self._alarm: asyncio.TimerHandle | None = None
        self._paused = False

    def now(self) -> int:
        return real_time.monotonic_ns() + self._offset

    def call_at(
        self,
        due: int,
        action: Callable[[], object],
        *,
        period: int = 0,
        keeps_on: Callable[[], bool] | None = None,
    ) -> Timer:
        timer = super().call_at(due, action, period=period, keeps_on=keeps_on)
        if self._heap[0][2] is timer:
            self._set_alarm()
        return timer

    def pause(self, paused: bool) -> None:
        self._paused = paused
        self._set_alarm()

    def _set_alarm(self, at_least: int = 0) -> None:
        if self._alarm:
            self._alarm.cancel()
        due = self.next_due()
        if due is not None and not self._paused:
            delay = max(due - self.now(), at_least) / SECOND
            self._alarm = asyncio.get_running_loop().call_later(delay, self._ring)

    def _ring(self) -> None:
        start = now = self.now()
        try:
            while now - start < _TURN and self._fire_one(now):
                now = self.now()
        finally:
            self._set_alarm(at_least=min(now - start, _TURN))


class ManualClock(Clock):
    def __init__(self, start: int, on_move: Callable[[int], object]) -> None:
        super().__init__()
        self._now = start
        self._on_move = on_move
        self.advancing = asyncio.Lock()

    def now(self) -> int:
        return self._now

    def restore(self, instant: int) -> None:
        self._now = instant

    def skip(self, span: int) -> bool:
        """Move at once, if nothing else is moving it and nothing is due. Returns whether it did."""
        until, due = self._now + span, self.next_due()
        if self.advancing.locked() or until > END_OF_TIME or (due is not None and due <= until):
            return False
        self._move(until)
        return True

    def firings_within(self, span: int) -> int:
        """How many timers an advance by `span` is sure to fire, repeats included."""
        until = self._now + span
        return sum(
            1 + ((until - due) // timer.period if timer.keeps_on and timer.keeps_on() else 0)
            for due, _, timer in self._heap
            if timer.action and due <= until
        )

    async def advance(
        self, span: int, settle: Callable[[], Awaitable[None]], most_repeats: int
    ) -> int:
        """Stop at every instant with something due, and let its effects settle before going on.

        So an AF that reacts within its callback does so at the simulated time of the event.
        Raises TooManyTimers, part of the way, for repeats that could not be foreseen.
        """
        until = self._now + span
        fired = repeats = 0
        await settle()
        while (due := self.next_due()) is not None and due <= until:
            if repeats > most_repeats:
                raise TooManyTimers
            self._move(max(due, self._now))
            while timer := self._fire_one(self._now):
                fired += 1
                repeats += bool(timer.period)
                await pace()
            await settle()
        self._move(until)
        return fired

    def _move(self, instant: int) -> None:
        self._now = instant
        self._on_move(instant)
