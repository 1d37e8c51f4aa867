"""A flow's bursts in one direction, and the delay that they get.

Times are whole ticks, rounded down. A tick is so short that rounding decides only whether an exact
fit counts as a fit, and it does.

Two quantities are easily confused. A burst's sending time is a duration, in ticks. Air time is a
share of the cell, and is counted like a rate: a flow's `cost`, and what is `left` behind it.
"""

from typing import Literal

import msgspec

from tsctsf.base.clock import MILLISECOND

TICKS_PER_NS = 2**32
TICKS_PER_MS = TICKS_PER_NS * MILLISECOND
# Longer than any time, and more than any cost.
NEVER = 2**200

# Why a delay is only an upper bound: an arrival time is not stated, or the periods are such that
# the pattern takes too long to repeat.
Inexact = Literal["unstated arrival", "long cycle"]


class Burst(msgspec.Struct, frozen=True, gc=False):
    # The time that one burst takes if it has the cell to itself.
    sending_time: int
    # With 0, the burst comes once.
    period: int
    # When one of them arrives, if the AF has said so.
    arrival: int | None
    # What the PDB leaves for waiting and for sending, after the network's own delay.
    budget: int
    # The share of the cell that the flow reserves, in the units of `Candidate.costs`.
    cost: int

    def moved(self, shift_ms: int) -> "Burst":
        if self.arrival is None or not shift_ms:
            return self
        arrival = self.arrival + shift_ms * TICKS_PER_MS
        return Burst(self.sending_time, self.period, arrival, self.budget, self.cost)


class ResponseTime(msgspec.Struct, frozen=True, gc=False):
    """The longest time from a burst's arrival until it has been sent."""

    ticks: int
    inexact: Inexact | None = None
    # The busy period in which that happens, as far as it is known: for these periods only.
    known_periods: tuple[int, ...] = ()
    busy_from: int = 0
    busy_until: int = 0

    def may_wait_for(self, other: Burst) -> bool:
        if other.arrival is None or other.period not in self.known_periods:
            return True
        return (other.arrival - self.busy_from) % other.period < self.busy_until - self.busy_from
