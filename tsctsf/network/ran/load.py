"""How busy the air is, and what each flow gets through, for QoS monitoring (TS 23.501 5.45).

A flow offers its UE's `trafficDl` and `trafficUl`, up to its MBR and its link's rate. What its
guarantee does not cover is its excess. The excess of all flows shares the air time that no
guarantee holds, each getting the same fraction of what it offers. A cell's busy UEs compete for
that air time too, each counting as much as one flow with an excess.

Example. In a cell of 100 Mbps, two flows are guaranteed 20 Mbps each, and offer 60 and 100. Their
excess is 40 + 80 and 60 are spare, so half of it passes: they get 40 and 60 Mbps.

The sums are kept up to date flow by flow, so a measurement does not grow with the cell. Every pair
is the downlink's and then the uplink's.
"""

import bisect
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from tsctsf.base.clock import MILLISECOND
from tsctsf.network.conditions import DOWNLINK, UPLINK
from tsctsf.network.ran.candidates import PARTS
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow

NO_EXCESS = (0, 0)
# Of the averaging of a data rate (AverWindow, TS 29.571).
_LONGEST_WINDOW = 4095 * MILLISECOND
# Shares are rounded down, so their sum may lack a trifle of the whole percent that it is.
_ROUNDING = PARTS // 10**12


class AirLoad(NamedTuple):
    """Of one direction."""

    # The percentage of the air time that is guaranteed or in use, rounded down.
    congestion: int
    # The fraction of each flow's excess that gets through, where PARTS is all.
    passing: int


Loads = tuple[AirLoad, AirLoad]


class _Entry(NamedTuple):
    since: int
    passing: tuple[int, int]
    # Of `passing`, over each nanosecond before it.
    sums: tuple[int, int]


class Excess:
    """Of all the flows that share some air time."""

    def __init__(self) -> None:
        # The air time that it would take, where PARTS is all; and how many flows have any.
        self.shares, self.flows = [0, 0], [0, 0]

    def count(self, shares: tuple[int, int], sign: int) -> None:
        for direction, share in enumerate(shares):
            self.shares[direction] += sign * share
            if share:
                self.flows[direction] += sign

    def load(self, pool: AirTimePool, busy_ues: int, direction: int) -> AirLoad:
        total, flows, wanted = pool.totals[direction], self.flows[direction], self.shares[direction]
        spare = max(0, pool.left[direction]) * PARTS // total if total else 0
        passing = PARTS
        if flows:
            passing = min(PARTS, spare * flows * PARTS // ((flows + busy_ues) * wanted))
        idle = 0 if busy_ues else max(0, spare - wanted)
        return AirLoad((PARTS - idle + _ROUNDING) * 100 // PARTS, passing)


class LoadHistory:
    """The load of some air time now, and the fraction that has passed over the last seconds.

    The flows that share the air time share this too, so a change costs nothing for each of them.
    """

    def __init__(self, now: int, loads: Loads) -> None:
        self.loads = loads
        self._entries = [_Entry(now, (loads[DOWNLINK].passing, loads[UPLINK].passing), (0, 0))]
        self.last_rise = 0
        # Each is called at the next rise, and then forgotten.
        self.awaiting_rise: dict[Callable[[int], None], None] = {}

    def note_rise(self, now: int) -> None:
        """A larger fraction of the excess passes now."""
        self.last_rise, awaiting, self.awaiting_rise = now, self.awaiting_rise, {}
        for tell in awaiting:
            tell(now)

    def record(self, now: int, loads: Loads) -> None:
        self.loads, passing = loads, (loads[DOWNLINK].passing, loads[UPLINK].passing)
        entries = self._entries
        if passing == entries[-1].passing:
            return
        entry = _Entry(now, passing, (self._sum_at(now, DOWNLINK), self._sum_at(now, UPLINK)))
        if entries[-1].since == now:
            entries.pop()
        entries.append(entry)
        if (outdated := self._index_at(now - _LONGEST_WINDOW)) > len(entries) // 2:
            del entries[:outdated]

    def passed(self, start: int, end: int, direction: int) -> int:
        """The fraction, in PARTS, summed over each nanosecond of that time."""
        return self._sum_at(end, direction) - self._sum_at(start, direction)

    def _sum_at(self, instant: int, direction: int) -> int:
        entry = self._entries[self._index_at(instant)]
        return entry.sums[direction] + entry.passing[direction] * (instant - entry.since)

    def _index_at(self, instant: int) -> int:
        return max(0, bisect.bisect(self._entries, instant, key=attrgetter("since")) - 1)


def excess_shares(flow: QosFlow) -> tuple[int, int]:
    if not flow.active:
        return NO_EXCESS
    radio = flow.candidates.radio
    if not (radio.traffic_dl or radio.traffic_ul):
        return NO_EXCESS
    down, up = (
        offered_rates(flow, way)[1] * PARTS // max(1, radio.link_rates[way])
        for way in (DOWNLINK, UPLINK)
    )
    return down, up


def offered_rates(flow: QosFlow, direction: int) -> tuple[int, int]:
    """In bits per second: what its guarantee covers, and its excess."""
    radio = flow.candidates.radio
    limits = (
        (radio.traffic_dl, radio.traffic_ul)[direction],
        radio.link_rates[direction],
        flow.mbr(direction),
    )
    offered = min(each for each in limits if each is not None)
    covered = min(offered, flow.granted.rates[direction])
    return covered, offered - covered
