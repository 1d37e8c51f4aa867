"""The bursts of the flows ahead, summed up by period and by phase for `response_time.py`.

Only sums matter to a flow behind them, so 300 flows at 10 different phases cost as much as 10. The
class also has the two quick tests that spare most flows a full analysis.
"""

import math
from bisect import bisect_left, insort
from typing import NamedTuple, Self, TypeVar

from tsctsf.network.ran.bursts import NEVER, Burst
from tsctsf.network.ran.busy_cycle import BusyCycle

K = TypeVar("K")

# These bound the work of one analysis. Past them the result is an upper bound, and says so.
_MOST_BURSTS_IN_A_CYCLE = 8000
# How many of a flow's own bursts are played; see `share_of`.
_MOST_OWN_BURSTS = 40_000
_MOST_FLOWS_TO_FOLD = 64
_MOST_PERIODS_IN_A_CYCLE = 16
_MOST_TERMS = 4096
_FEWEST_ROUNDS = 6
_MOST_CACHED_CYCLES = 8


class CriticalInstant(NamedTuple):
    """The outcome if all bursts arrive together."""

    response_time: int
    # How long the air then stays busy; NEVER if the analysis gave up.
    busy_period: int


class _CachedCycle(NamedTuple):
    cycle: BusyCycle
    # The bursts that were added to the timetable since the cycle was last used.
    missing: list[Burst]


class Timetable:
    """In one direction. `left` is always the air time that its flows, and steady ones, leave."""

    def __init__(self, total: int) -> None:
        """`total` is all of the cell's air time, in the units of `Burst.cost`."""
        self.total = total
        self.flows = 0
        # What the periodic bursts reserve, and the sending time of one burst of every flow.
        self._reserved = 0
        self._all_sending = 0
        # Sending time by period, where 0 is for bursts that come once; and the others, rising.
        self._sending_by_period: dict[int, int] = {}
        self._periods: list[int] = []
        # For each period, sending time by phase. None is the phase of an unstated arrival time.
        self._sending_by_phase: dict[int, dict[int | None, int]] = {}
        self._flows_by_arrival: dict[int | None, int] = {}
        self._flows_by_budget: dict[int, int] = {}
        self._cycles: dict[tuple[tuple[int, ...], int], _CachedCycle] = {}

    def copy(self) -> Self:
        other = type(self)(self.total)
        other.flows, other._reserved = self.flows, self._reserved
        other._all_sending, other._periods = self._all_sending, self._periods.copy()
        other._sending_by_period = self._sending_by_period.copy()
        other._sending_by_phase = {
            period: sending.copy() for period, sending in self._sending_by_phase.items()
        }
        other._flows_by_arrival = self._flows_by_arrival.copy()
        other._flows_by_budget = self._flows_by_budget.copy()
        return other

    def add(self, burst: Burst) -> None:
        if burst.period and burst.period not in self._sending_by_period:
            insort(self._periods, burst.period)
        self._count(burst, 1)
        for cached in self._cycles.values():
            cached.missing.append(burst)

    def remove(self, burst: Burst) -> None:
        self._count(burst, -1)
        self._cycles.clear()
        if burst.period not in self._sending_by_period:
            del self._sending_by_phase[burst.period]
            if burst.period:
                self._periods.remove(burst.period)

    def is_surely_in_time(self, burst: Burst, left: int) -> bool:
        """A quick test: so it is if one burst of each flow fits its budget at the rate left."""
        return (self._all_sending + burst.sending_time) * self.total <= burst.budget * left

    def are_all_in_time(self, left: int) -> bool:
        """A quick test for the table's own flows: no burst outlasts its busy period."""
        if not self.flows:
            return True
        tightest = min(self._flows_by_budget)
        if self.critical_instant(_NO_BURST, left).busy_period <= tightest:
            return True
        if None in self._flows_by_arrival:
            return False
        periods = self.periods_for_a_cycle(self._periods[0])
        is_whole = len(periods) == len(self._periods)
        return is_whole and self.cycle(periods, left).longest_busy_period() <= tightest

    def slowed(self, sending: int, left: int) -> int:
        """How long so much sending takes, beside the flows that send steadily.

        Only those slow it down. The flows with bursts have reserved air time too, but they are
        counted burst by burst, so their share is added back to what is left.
        """
        free = left + self._reserved
        return sending * self.total // free if free else NEVER

    def critical_instant(self, burst: Burst, left: int) -> CriticalInstant:
        """Each round adds the bursts that arrive before the end that the last round found."""
        end = self.slowed(self._all_sending + burst.sending_time, left)
        own_bursts, worst = 1, 0
        for _ in range(max(_FEWEST_ROUNDS, _MOST_TERMS // (len(self._periods) + 1))):
            if end >= NEVER:
                break
            repeating = self._periods[: bisect_left(self._periods, end)]
            repeats = sum([(end - 1) // each * self._sending_by_period[each] for each in repeating])
            later = self.slowed(self._all_sending + repeats + own_bursts * burst.sending_time, left)
            if later == end:
                worst = max(worst, end - (own_bursts - 1) * burst.period)
                if end <= own_bursts * burst.period or not burst.period:
                    return CriticalInstant(worst, end)
                # Its next burst arrives before this one is done, and may fare worse.
                own_bursts += 1
            end = later
        linear_bound = (
            (self._all_sending + burst.sending_time) * self.total // left if left else NEVER
        )
        return CriticalInstant(linear_bound, NEVER)

    def all_arrive_at(self, arrival: int | None) -> bool:
        return self._flows_by_arrival.get(arrival) == self.flows

    def periods_for_a_cycle(self, own_period: int) -> tuple[int, ...]:
        """As many as keep the cycle short, beginning with those most akin to the flow's own."""
        periods = self._periods
        if len(periods) > _MOST_PERIODS_IN_A_CYCLE:
            periods = [own_period] if own_period in self._sending_by_period else []
        most_own = self.share_of(_MOST_OWN_BURSTS)
        chosen: list[int] = []
        length, bursts = 1, 0
        for period in sorted(periods, key=lambda each: each // math.gcd(each, own_period)):
            phases = len(self._sending_by_phase[period]) - (None in self._sending_by_phase[period])
            longer = math.lcm(length, period)
            more = bursts * (longer // length) + phases * (longer // period)
            own = longer // math.gcd(longer, own_period)
            if phases and more <= _MOST_BURSTS_IN_A_CYCLE and own <= most_own:
                chosen.append(period)
                length, bursts = longer, more
        return tuple(sorted(chosen))

    def cycle(self, periods: tuple[int, ...], left: int) -> BusyCycle:
        """Of the bursts that have one of these periods, and a stated arrival time."""
        key = (periods, left + self._reserved)
        if key not in self._cycles:
            if len(self._cycles) >= _MOST_CACHED_CYCLES:
                self._cycles.clear()
            summed = [
                Burst(sending, period, phase, 0, 0)
                for period in periods
                for phase, sending in self._sending_by_phase[period].items()
            ]
            self._cycles[key] = _CachedCycle(BusyCycle(math.lcm(*periods)), summed)
        cycle, missing = self._cycles[key]
        for burst in missing:
            if burst.arrival is not None and burst.period in periods:
                work, phase = self.slowed(burst.sending_time, left), burst.arrival % burst.period
                for arrival in range(phase, cycle.length, burst.period):
                    cycle.occupy(arrival, work)
        missing.clear()
        return cycle

    def folded_cycle(self, own_period: int, left: int) -> BusyCycle | None:
        """Over one period of the flow's own, with every burst at each place where it can fall.

        Bursts with periods of 7 and of 11 ms keep their distance modulo 1 ms, the greatest common
        divisor. None if some arrival time is not stated, or the air could not carry all that.
        """
        if None in self._flows_by_arrival or self.flows > _MOST_FLOWS_TO_FOLD:
            return None
        steps = {period: math.gcd(period, own_period) for period in self._periods}
        sending = sum(
            own_period // step * self._sending_by_period[each] for each, step in steps.items()
        )
        bursts = sum(
            own_period // step * len(self._sending_by_phase[p]) for p, step in steps.items()
        )
        if self.slowed(sending, left) >= own_period or bursts > _MOST_BURSTS_IN_A_CYCLE:
            return None
        cycle = BusyCycle(own_period)
        for period, step in steps.items():
            for phase, summed in self._sending_by_phase[period].items():
                for arrival in range((phase or 0) % step, own_period, step):
                    cycle.occupy(arrival, self.slowed(summed, left))
        return cycle

    def sending_outside(self, periods: tuple[int, ...]) -> dict[int, int]:
        """By period, the sending time of the bursts that a cycle of these periods leaves out."""
        outside = self._sending_by_period.copy()
        for period in periods:
            del outside[period]
            if unstated := self._sending_by_phase[period].get(None):
                outside[period] = unstated
        return outside

    @property
    def period_count(self) -> int:
        return len(self._periods)

    def share_of(self, limit: int) -> int:
        """One flow's part of a limit on steps. It falls as the cell fills, to keep a pass short."""
        return limit // max(self.flows, 1)

    def has_unstated_arrivals(self) -> bool:
        return None in self._flows_by_arrival

    def _count(self, burst: Burst, sign: int) -> None:
        period, sending = burst.period, sign * burst.sending_time
        phase = None if burst.arrival is None else burst.arrival % period
        self.flows += sign
        self._all_sending += sending
        if period:
            self._reserved += sign * burst.cost
        _change(self._sending_by_period, period, sending)
        _change(self._sending_by_phase.setdefault(period, {}), phase, sending)
        _change(self._flows_by_arrival, burst.arrival, sign)
        _change(self._flows_by_budget, burst.budget, sign)


_NO_BURST = Burst(sending_time=0, period=0, arrival=None, budget=0, cost=0)


def _change(sums: dict[K, int], key: K, amount: int) -> None:
    if total := sums.get(key, 0) + amount:
        sums[key] = total
    else:
        del sums[key]
