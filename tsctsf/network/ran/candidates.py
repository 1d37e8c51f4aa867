"""The ways in which one radio could carry one kind of demand, best first, and what each costs."""

import bisect
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import msgspec

from tsctsf.network.conditions import Radio
from tsctsf.network.kind import UeKind
from tsctsf.network.profiles import Profile
from tsctsf.network.ran.flow_request import BurstPattern, RequestedQos
from tsctsf.network.ran.forced_timing import forced_period, forced_shift
from tsctsf.network.ran.timetable import NEVER, TICKS_PER_MS, TICKS_PER_NS, Burst

# Air time is counted in parts of one bit per second of the cell's capacity. Costs are rounded down
# to such a part, so that what fills a cell exactly fits.
PARTS = 2**64
_NEAREST_PERIODS = 16


class Candidate(msgspec.Struct, frozen=True, gc=False):
    """One profile at one period. Each pair is the downlink's and the uplink's."""

    index: int
    cost_dl: int
    cost_ul: int
    # In bits per second: the higher of the GBR and the bursts' rate.
    rates: tuple[int, int]
    bursts: tuple[Burst | None, Burst | None] = (None, None)
    # In milliseconds, if it is not the one asked for.
    period: int | None = None


class Candidates:
    """Shared by all the QoS flows that ask the same under the same conditions."""

    __slots__ = (
        *("qos", "has_bursts", "kind", "options", "periodic"),
        *("profiles", "radio", "shifts", "users"),
    )

    def __init__(self, kind: UeKind, qos: RequestedQos) -> None:
        self.kind = kind
        self.qos = qos
        self.users = 0

    def work_out(self, profiles: tuple[Profile, ...], radio: Radio) -> None:
        self.profiles, self.radio = profiles, radio
        # A paused QoS flow keeps its place, and takes nothing.
        usable = profiles[: None if radio.alt_qos_supported else 1] if self.qos.enabled else ()
        self.has_bursts = bool(radio.cell and usable) and self.qos.has_bursts(profiles)
        self.periodic = self.has_bursts and self.qos.is_periodic
        # The least and the most whole milliseconds by which the RAN may move the bursts.
        self.shifts = _shifts(self.qos, radio) if self.has_bursts else (0, 0)
        periods = _periods(self.qos, radio) if self.periodic else (None,)
        self.options = tuple(
            [
                self.option(index, period)
                for index, profile in enumerate(usable)
                if profile.tolerates(radio)
                for period in periods
            ]
        )

    @property
    def terms(self) -> tuple[object, ...]:
        """All that the sharing of air time depends on."""
        return self.profiles[0].priority, self.has_bursts, self.shifts, self.options

    def option(self, index: int, period: int | None = None) -> Candidate:
        profile, radio = self.profiles[index], self.radio
        if not self.has_bursts and radio.link_rates == radio.shared_rates:
            rates = profile.gbr_dl, profile.gbr_ul
            return Candidate(index, rates[0] * PARTS, rates[1] * PARTS, rates)
        (cost_dl, rate_dl, down), (cost_ul, rate_ul, up) = (
            self._one_way(index, way, period) for way in (0, 1)
        )
        return Candidate(index, cost_dl, cost_ul, (rate_dl, rate_ul), (down, up), period)

    def _one_way(
        self, index: int, way: int, period_ms: int | None
    ) -> tuple[int, int, Burst | None]:
        profile, radio, qos = self.profiles[index], self.radio, self.qos
        gbr, pattern = (profile.gbr_dl, profile.gbr_ul)[way], qos.patterns[way]
        link, shared = radio.link_rates[way], radio.shared_rates[way]
        size = qos.burst_bytes or profile.burst_bytes or self.profiles[0].burst_bytes
        rate, burst = Fraction(gbr), None
        if self.has_bursts and size and (pattern or not any(qos.patterns)):
            pattern = pattern or BurstPattern()
            period = period_ms * 1000 if period_ms and pattern.periods else pattern.period
            bits = Fraction(8 * size)
            if period:
                if index and gbr:
                    bits = min(bits, Fraction(gbr * period, 1_000_000))
                rate = max(rate, bits * 1_000_000 / period)
            burst = Burst(
                int(bits * 1000 * TICKS_PER_MS / link) if link else NEVER,
                period * 1000 * TICKS_PER_NS,
                pattern.arrival * TICKS_PER_NS if period and pattern.arrival is not None else None,
                _budget(profile, radio, way),
            )
        if link == shared or not rate:
            return int(rate * PARTS), math.ceil(rate), burst
        return int(rate * PARTS * shared / link) if link else NEVER, math.ceil(rate), burst


def _budget(profile: Profile, radio: Radio, way: int) -> int:
    if profile.pdb is None:
        return NEVER
    return int((profile.pdb - Fraction(profile.network_delay(radio, way))) * TICKS_PER_MS)


def _shifts(qos: RequestedQos, radio: Radio) -> tuple[int, int]:
    if radio.bat_offset and (qos.adapts or qos.window):
        return (forced_shift(qos, radio),) * 2
    return qos.window or (0, 0)


def _periods(qos: RequestedQos, radio: Radio) -> list[int | None]:
    """The one asked for; then the nearest others that the AF allows, and the longest."""
    if forced := forced_period(qos, radio):
        return [forced]
    ranged = [each for each in qos.patterns if each and each.periods and each.period]
    if not ranged or radio.preferred_period:
        return [None]
    asked, allowed = ranged[0].period, ranged[0].periods
    others = (ms for ms in _nearest(allowed, asked) if all(ms in each.periods for each in ranged))
    return [None, *(ms for ms in dict.fromkeys(others) if ms and ms * 1000 != asked)]


def _nearest(allowed: Sequence[int], asked_us: int) -> Iterator[int]:
    middle = bisect.bisect(allowed, asked_us // 1000)
    around = allowed[max(0, middle - _NEAREST_PERIODS) : middle + _NEAREST_PERIODS]
    yield from sorted(around, key=lambda ms: (abs(ms * 1000 - asked_us), -ms))[:_NEAREST_PERIODS]
    yield allowed[-1]
