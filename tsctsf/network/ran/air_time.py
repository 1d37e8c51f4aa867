"""Shares the air time of a cell, or of one UE's own link, among its QoS flows.

The rule is greedy allocation by rank. Going through the flows in order, each is granted its first
candidate that fits in the air time that is left, and whose bursts are in time behind those granted
so far. On 100 Mbps, flows that each ask for 40 Mbps or else 10 get 40, 40, 10, 10 and nothing.

Invariant: after `reallocate`, no granted burst is late. Unless a search was put off, every grant is
what that pass over all the flows would give.

The problem is that a cell may hold 10,000 flows, and most changes move none of them. So the pass is
left out, or cut short, wherever its outcome is certain:

- A flow leaves, and no flow is degraded. Less load hurts nobody, and nobody can gain.
- One flow joins, its best candidate fits in the spare air time, and a quick test shows that all
  bursts are still in time. Only the newcomer is judged.
- Otherwise the pass runs, and takes time in proportion to the flows. Within it, bursts are analysed
  again only behind a change that can matter to them.

With bursts, a pass can still take seconds, so two things bound it:

- It runs in steps, between which others may work. Until it ends the pool `is_unsettled`, and its
  grants must not be shown. Whoever needs them helps the pass on. A change in between restarts it.
- Its searches have a budget of steps. Past that, a flow is only tried with the shift and period
  that it has, and its search is put off until `retry_searches`. A newcomer always gets its search.
"""

import bisect
from collections.abc import Iterator
from functools import cache, partial
from operator import attrgetter

from tsctsf.base.pacing import Steps
from tsctsf.network.conditions import DOWNLINK, UPLINK
from tsctsf.network.ran.bursts import NEVER
from tsctsf.network.ran.candidates import NOTHING_GRANTED, Candidate, in_parts
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.schedule import (
    BurstTiming,
    Failures,
    Schedule,
    Timetables,
    Trials,
    explain,
    is_in_time,
    schedule,
    schedule_without_search,
)
from tsctsf.network.ran.timetable import Timetable

_RANK = attrgetter("rank")
_BEFORE_ALL, _AFTER_ALL = (-1, -1), (NEVER, NEVER)
# A step is one shift that is tried, or 16 bursts that are played.
SEARCH_BUDGET = 10_000
_FLOWS_PER_YIELD = 64


class AirTime:
    """Changes take effect at `reallocate`. Amounts are in the units of `Candidate.costs`."""

    def __init__(self, cell: str, rates: tuple[int, int]) -> None:
        self.cell = cell
        self.totals = self.left = in_parts(*rates)
        # How many flows it has: in all, with bursts, and with periodic bursts.
        self.size = self._with_bursts = self.periodic = 0
        # By rank.
        self._flows: list[QosFlow] = []
        # Of all granted bursts. It is made when the first flow with bursts is judged.
        self._timetables: Timetables | None = None
        # Dicts serve as sets: each UE outside a cell has a pool, and an empty set is 216 bytes.
        self._degraded: dict[QosFlow, None] = {}
        # Rises with each change that can alter a response time.
        self._version = 0

        # Since the last `reallocate`: the flows that have joined, the first rank behind any
        # other change, and whether such a change can have made a burst later.
        self._joined: dict[QosFlow, None] = {}
        self._changed_from = _AFTER_ALL
        self._load_has_grown = False
        # The reallocation that is under way, and what it may still spend on searches.
        self._pass: Steps[None] | None = None
        self._steps_left = SEARCH_BUDGET
        # The flows that may have moved to another profile or timing, until they are taken.
        self._moved: list[QosFlow] = []
        self.put_off: dict[QosFlow, None] = {}

    def __iter__(self) -> Iterator[QosFlow]:
        return iter(self._flows)

    @property
    def is_unsettled(self) -> bool:
        return bool(self._joined or self._pass) or self._changed_from != _AFTER_ALL

    def holders(self, direction: int | None = None) -> Iterator[QosFlow]:
        """The flows with a profile or, for one direction, those with some of its air time."""
        if direction is None:
            return (each for each in self._flows if each.granted is not NOTHING_GRANTED)
        return (each for each in self._flows if each.granted.rates[direction])

    def left_for(self, flow: QosFlow) -> tuple[int, int]:
        """What the flows ahead of this one leave."""
        down, up = self.left
        for each in self._from_the_last_to(flow):
            down += each.granted.costs[DOWNLINK]
            up += each.granted.costs[UPLINK]
        return down, up

    def trials_of(self, flow: QosFlow) -> Steps[Trials]:
        """How its bursts fare now, in numbers. Admission itself seldom needs those."""
        if not flow.candidates.has_bursts:
            return {}
        version = self._version
        known = flow.trials[0] if flow.trials and flow.trials[1] == version else {}
        ahead = cache(partial(self._timetables_ahead_of, flow))
        trials = yield from explain(
            flow.candidates, flow.granted, flow.timing, ahead, self.left_for(flow), known
        )
        flow.trials = trials, version
        return trials

    def resize(self, rates: tuple[int, int]) -> None:
        totals = in_parts(*rates)
        if totals != self.totals:
            self._abandon_pass()
            self.totals, self._changed_from, self._load_has_grown = totals, _BEFORE_ALL, True
            self._version += 1

    def add(self, flow: QosFlow) -> None:
        """Its rank and its candidates are set."""
        self._abandon_pass()
        self._count(flow, 1)
        self._joined[flow] = None
        self._version += 1
        if self._flows and flow.rank < self._flows[-1].rank:
            bisect.insort(self._flows, flow, key=_RANK)
        else:
            self._flows.append(flow)

    def remove(self, flow: QosFlow) -> None:
        self._abandon_pass()
        index = self._index_of(flow)
        del self._flows[index]
        self._count(flow, -1)
        self._joined.pop(flow, None)
        self._degraded.pop(flow, None)
        self.put_off.pop(flow, None)
        if flow.granted is not NOTHING_GRANTED:
            self._version += 1
            costs = flow.granted.costs
            self.left = self.left[DOWNLINK] + costs[DOWNLINK], self.left[UPLINK] + costs[UPLINK]
            if self._timetables:
                _remove_bursts(self._timetables, flow)
            if self._degraded and index < len(self._flows):
                self._changed_from = min(self._changed_from, flow.rank)
        flow.granted, flow.bursts, flow.advice, flow.trials = NOTHING_GRANTED, (), 0, None

    def retry_searches(self) -> None:
        if self.put_off:
            self._abandon_pass()
            self._version += 1
            priority, seniority = min(map(_RANK, self.put_off))
            self._changed_from = min(self._changed_from, (priority, seniority - 1))

    def reallocate(self) -> Steps[None]:
        """Several callers may take these steps in turn. They end with the pool settled."""
        while self.is_unsettled:
            self._pass = self._pass or self._allocate()
            next(self._pass, None)
            if self._pass:
                yield

    def close_admission(self, flow: QosFlow) -> bool:
        """True if only this flow has moved and no work is left, so that no other needs a review."""
        if self._moved != [flow] or self.put_off or self.is_unsettled:
            return False
        self._moved = []
        return True

    def take_moved(self) -> list[QosFlow]:
        moved, self._moved = self._moved, []
        return moved

    def _abandon_pass(self) -> None:
        """What it has granted so far stays, and the next pass judges all that again."""
        if self._pass:
            self._pass, self._timetables, self._load_has_grown = None, None, True
            self._changed_from = min([self._changed_from, *map(_RANK, self._joined)])

    def _allocate(self) -> Steps[None]:
        self._steps_left = SEARCH_BUDGET
        if self._changed_from == _AFTER_ALL and len(self._joined) == 1:
            yield from self._admit_alone(next(iter(self._joined)))
        if self._changed_from != _AFTER_ALL or self._joined:
            yield from self._pass_over_all()
        self._joined, self._changed_from, self._load_has_grown = {}, _AFTER_ALL, False
        self._pass = None

    def _admit_alone(self, flow: QosFlow) -> Steps[None]:
        """Judges the only newcomer. What it cannot rule out for the others is left to the pass."""
        is_last = self._flows[-1] is flow
        in_order = flow.candidates.in_order
        if not (is_last or all(each.fits(self.left) for each in in_order)):
            return
        if flow.candidates.has_bursts:
            ahead = self._all_timetables() if is_last else self._timetables_ahead_of(flow)
            flow.left = self.left_for(flow)
            yield from self._judge_bursts(flow, ahead, set())
            _add_bursts(self._all_timetables(), flow)
        else:
            # To count what is left ahead of it takes long, and only a shortfall would show it.
            gets_main = bool(in_order) and in_order[0].index == 0
            flow.left = self.left if gets_main else self.left_for(flow)
            flow.granted = _first_that_fits(flow, self.left)
        self._joined.clear()
        self._note_grant(flow)
        self._moved.append(flow)
        self.left = _after(self.left, flow.granted)
        if not is_last and self._with_bursts and not self._bursts_are_unaffected():
            self._changed_from, self._load_has_grown = flow.rank, True

    def _bursts_are_unaffected(self) -> bool:
        # The advice to a flow that is late depends on all that is ahead of it.
        if any(each.candidates.qos.adapts for each in self._degraded):
            return False
        tables = zip(self._all_timetables(), self.left, strict=True)
        return all(table.are_all_in_time(left) for table, left in tables)

    def _pass_over_all(self) -> Steps[None]:
        self._timetables, left = None, self.totals
        failures: Failures = set()
        for number, flow in enumerate(self._flows, 1):
            granted, timing, advice = flow.granted, flow.timing, flow.advice
            flow.left = left
            if flow.candidates.has_bursts:
                # During the pass, these hold just the flows ahead.
                ahead = self._all_timetables()
                if not (yield from self._keeps_its_grant(flow, ahead)):
                    yield from self._judge_bursts(flow, ahead, failures)
                _add_bursts(ahead, flow)
            else:
                flow.granted = _first_that_fits(flow, left)
            if flow.granted is not granted or flow.timing != timing or flow in self._joined:
                self._changed_from, self._load_has_grown = min(self._changed_from, flow.rank), True
                self._note_grant(flow)
                self._moved.append(flow)
            elif flow.advice != advice:
                self._moved.append(flow)
            left = _after(left, flow.granted)
            if not number % _FLOWS_PER_YIELD:
                yield
        self.left = left

    def _keeps_its_grant(self, flow: QosFlow, ahead: Timetables) -> Steps[bool]:
        """For a flow with bursts. False means that it must be judged afresh."""
        if flow in self._joined:
            return False
        if flow.rank <= self._changed_from:
            return True
        if flow.is_degraded or flow in self.put_off:
            return False
        if not self._load_has_grown or flow.granted is NOTHING_GRANTED:
            return True
        return flow.granted.fits(flow.left) and (
            yield from is_in_time(flow.bursts, ahead, flow.left)
        )

    def _judge_bursts(self, flow: QosFlow, ahead: Timetables, failures: Failures) -> Steps[None]:
        candidates, timing = flow.candidates, flow.timing
        if self._steps_left > 0 or timing is None:
            search = schedule(candidates, timing, ahead, flow.left, failures)
            result = yield from self._counted(search)
            flow.advice, is_put_off = result.advice, False
        else:
            result = yield from schedule_without_search(candidates, timing, ahead, flow.left)
            is_put_off = any(
                result.candidate.index != best.index for best in candidates.in_order[:1]
            )
            flow.advice = flow.advice if is_put_off else 0
        self.put_off.pop(flow, None)
        if is_put_off:
            self.put_off[flow] = None
        flow.granted, flow.bursts = result.candidate, result.bursts
        flow.trials = result.trials, self._version
        if result.candidate is not NOTHING_GRANTED:
            flow.timing = BurstTiming(result.shift, result.candidate.period)

    def _counted(self, search: Steps[Schedule]) -> Steps[Schedule]:
        try:
            while True:
                next(search)
                self._steps_left -= 1
                yield
        except StopIteration as end:
            result: Schedule = end.value
            return result

    def _note_grant(self, flow: QosFlow) -> None:
        if flow.is_degraded:
            self._degraded[flow] = None
        else:
            self._degraded.pop(flow, None)

    def _all_timetables(self) -> Timetables:
        if self._timetables is None:
            self._timetables = Timetable(self.totals[DOWNLINK]), Timetable(self.totals[UPLINK])
        return self._timetables

    def _timetables_ahead_of(self, flow: QosFlow) -> Timetables:
        down, up = self._all_timetables()
        ahead = down.copy(), up.copy()
        for each in self._from_the_last_to(flow):
            _remove_bursts(ahead, each)
        return ahead

    def _from_the_last_to(self, flow: QosFlow) -> Iterator[QosFlow]:
        """The flows behind this one, and itself."""
        return reversed(self._flows[self._index_of(flow) :])

    def _count(self, flow: QosFlow, step: int) -> None:
        self.size += step
        if flow.candidates.has_bursts:
            self._with_bursts += step
        if flow.candidates.periodic:
            self.periodic += step

    def _index_of(self, flow: QosFlow) -> int:
        return bisect.bisect_left(self._flows, flow.rank, key=_RANK)


def _first_that_fits(flow: QosFlow, left: tuple[int, int]) -> Candidate:
    for candidate in flow.candidates.in_order:
        if candidate.fits(left):
            return candidate
    return NOTHING_GRANTED


def _after(left: tuple[int, int], granted: Candidate) -> tuple[int, int]:
    return left[DOWNLINK] - granted.costs[DOWNLINK], left[UPLINK] - granted.costs[UPLINK]


def _add_bursts(timetables: Timetables, flow: QosFlow) -> None:
    for direction, burst in enumerate(flow.bursts):
        if burst:
            timetables[direction].add(burst)


def _remove_bursts(timetables: Timetables, flow: QosFlow) -> None:
    for direction, burst in enumerate(flow.bursts):
        if burst:
            timetables[direction].remove(burst)
