"""The ways in which a UE's radio could carry a request, best first, and what each would cost.

A flow's cost is its share of the cell's time, written as a rate at the cell's capacity. In a cell
of 100 Mbps, 20 Mbps to a UE that can take only 25 keep the air busy for 80% of the time, and cost
80 Mbps. Every pair is the downlink's and then the uplink's.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import msgspec

from tsctsf.network.conditions import DOWNLINK, UPLINK, Radio
from tsctsf.network.kind import UeKind
from tsctsf.network.profiles import NONE_MET, Profile
from tsctsf.network.ran.bursts import NEVER, TICKS_PER_MS, TICKS_PER_NS, Burst
from tsctsf.network.ran.flow_request import BurstPattern, RequestedQos
from tsctsf.network.ran.forced_timing import forced_period, forced_shift

# Costs are whole numbers of this many parts of a bit per second. They are rounded down, so that
# flows which fill a cell exactly all fit.
PARTS = 2**64
_NEAREST_PERIODS = 16


@lru_cache(maxsize=1024)
def in_parts(downlink: int, uplink: int) -> tuple[int, int]:
    """Sessions with equal rates share the pair, which saves each of them 270 bytes."""
    return downlink * PARTS, uplink * PARTS


class Candidate(msgspec.Struct, frozen=True, gc=False):
    """One profile, at one period."""

    # Of the profile: 0 for the main one, and NONE_MET for none.
    index: int
    costs: tuple[int, int]
    # In bits per second: the higher of the GBR and the bursts' mean rate.
    rates: tuple[int, int]
    bursts: tuple[Burst | None, Burst | None] = (None, None)
    # In milliseconds, if it is not the one that the AF asked for.
    period: int | None = None

    def fits(self, left: tuple[int, int]) -> bool:
        return self.costs[DOWNLINK] <= left[DOWNLINK] and self.costs[UPLINK] <= left[UPLINK]


NOTHING_GRANTED = Candidate(NONE_MET, (0, 0), (0, 0))


class _OneDirection(NamedTuple):
    cost: int
    rate: int
    burst: Burst | None


class Candidates:
    """Shared by all the flows that request the same under the same conditions."""

    def __init__(
        self, kind: UeKind, qos: RequestedQos, profiles: tuple[Profile, ...], radio: Radio
    ) -> None:
        """`profiles` are those of `qos`, with each reference looked up."""
        self.kind = kind
        self.qos = qos
        self.resolved = profiles
        if radio.alt_qos_inherits:
            profiles = tuple([each.completed_from(profiles[0]) for each in profiles])
        self.profiles = profiles
        self.radio = radio
        # How many flows share this object.
        self.users = 0
        # Worked out ahead of a change of the conditions, which must then be made in one go.
        self.successor: Candidates | None = None

        usable = profiles if radio.alt_qos_supported else profiles[:1]
        if not qos.enabled:
            # A paused flow keeps its rank, and takes nothing.
            usable = ()
        # Only a cell judges bursts.
        self.has_bursts = bool(radio.cell and usable) and qos.has_bursts(profiles)
        self.periodic = self.has_bursts and qos.is_periodic
        # The least and the most whole milliseconds by which the RAN may move the bursts.
        self.shifts = _shifts(qos, radio) if self.has_bursts else (0, 0)
        periods = _periods(qos, radio) if self.periodic else [None]
        self.in_order = tuple(
            [
                self.candidate(index, period)
                for index, profile in enumerate(usable)
                if profile.tolerates(radio)
                for period in periods
            ]
        )

    def under(self, kind: UeKind, profiles: tuple[Profile, ...], radio: Radio) -> "Candidates":
        """The same request's candidates under these conditions. They have no users yet."""
        known = self.successor
        is_known = (
            known and known.radio is radio and (known.kind, known.resolved) == (kind, profiles)
        )
        if not (known and is_known) or known.users:
            known = self.successor = Candidates(kind, self.qos, profiles, radio)
        return known

    def compete_like(self, other: "Candidates") -> bool:
        """Whether a flow would be granted the same with either."""
        return (
            self.in_order == other.in_order
            and self.profiles[0].priority == other.profiles[0].priority
            and (self.has_bursts, self.shifts) == (other.has_bursts, other.shifts)
        )

    def allows_shift(self, shift: int) -> bool:
        return self.shifts[0] <= shift <= self.shifts[1]

    def candidate(self, index: int, period: int | None = None) -> Candidate:
        profile, radio = self.profiles[index], self.radio
        if not self.has_bursts and radio.link_rates == radio.shared_rates:
            costs = in_parts(profile.gbr_dl, profile.gbr_ul)
            return Candidate(index, costs, (profile.gbr_dl, profile.gbr_ul))
        down = self._one_direction(index, DOWNLINK, period)
        up = self._one_direction(index, UPLINK, period)
        return Candidate(
            index, (down.cost, up.cost), (down.rate, up.rate), (down.burst, up.burst), period
        )

    def _one_direction(self, index: int, direction: int, period_ms: int | None) -> _OneDirection:
        profile, radio, qos = self.profiles[index], self.radio, self.qos
        gbr = (profile.gbr_dl, profile.gbr_ul)[direction]
        size = qos.burst_bytes or profile.burst_bytes or self.profiles[0].burst_bytes
        size = profile.own_burst_bytes or size
        # A burst counts in each direction that has a pattern, or in both if neither has.
        pattern = qos.patterns[direction] if any(qos.patterns) else BurstPattern()
        if not (self.has_bursts and size and pattern):
            return _OneDirection(_cost(Fraction(gbr), radio, direction), gbr, None)

        period_us = pattern.period
        if period_ms and pattern.periods:
            period_us = pattern.exact_period(period_ms)
        bits, rate, arrival = Fraction(8 * size), Fraction(gbr), None
        if gbr and index > 0:
            # No more is guaranteed within one window (TS 23.501 5.7.3.6).
            bits = min(bits, Fraction(gbr * profile.averaging_window_ms, 1000))
        if period_us:
            if index > 0 and gbr and not profile.own_burst_bytes:
                # An alternative's burst is what its lower rate carries in one period.
                bits = min(bits, Fraction(gbr * period_us, 1_000_000))
            rate = max(rate, bits * 1_000_000 / period_us)
            arrival = pattern.arrival
        link, cost = radio.link_rates[direction], _cost(rate, radio, direction)
        burst = Burst(
            sending_time=max(1, int(bits * 1000 * TICKS_PER_MS / link)) if link else NEVER,
            period=period_us * 1000 * TICKS_PER_NS,
            arrival=None if arrival is None else arrival * TICKS_PER_NS,
            budget=_budget(profile, radio, direction),
            cost=cost,
        )
        return _OneDirection(cost, math.ceil(rate), burst)


def _cost(rate: Fraction, radio: Radio, direction: int) -> int:
    link, shared = radio.link_rates[direction], radio.shared_rates[direction]
    if link == shared or not rate:
        return int(rate * PARTS)
    return int(rate * PARTS * shared / link) if link else NEVER


def _budget(profile: Profile, radio: Radio, direction: int) -> int:
    limit = profile.delay_limit(direction)
    if limit is None:
        return NEVER
    return int((Fraction(limit) - Fraction(profile.network_delay(radio, direction))) * TICKS_PER_MS)


def _shifts(qos: RequestedQos, radio: Radio) -> tuple[int, int]:
    if radio.bat_offset_ms and (qos.adapts or qos.window):
        forced = forced_shift(qos, radio)
        return forced, forced
    return qos.window or (0, 0)


def _periods(qos: RequestedQos, radio: Radio) -> list[int | None]:
    """None, for the one asked for; then the nearest others that the AF allows, and the longest."""
    if forced := forced_period(qos, radio):
        return [forced]
    choices = qos.period_choices
    if not choices or radio.preferred_period_ms or not (first := qos.ranged[0]).period:
        return [None]
    others = dict.fromkeys(ms for allowed in choices for ms in _nearest(allowed, first))
    return [None, *(ms for ms in others if first.exact_period(ms) != first.period)]


def _nearest(allowed: Sequence[int], pattern: BurstPattern) -> Iterator[int]:
    middle = bisect.bisect(allowed, pattern.period // 1000)
    around = allowed[max(0, middle - _NEAREST_PERIODS) : middle + _NEAREST_PERIODS]
    by_distance = sorted(
        around, key=lambda ms: (abs(pattern.exact_period(ms) - pattern.period), -ms)
    )
    yield from by_distance[:_NEAREST_PERIODS]
    yield allowed[-1]
