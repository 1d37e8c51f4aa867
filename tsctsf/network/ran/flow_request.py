"""What a session asks of the radio. Every pair is the downlink's and then the uplink's."""

from collections.abc import Sequence

import msgspec

from tsctsf.network.profiles import Profile


class BurstPattern(msgspec.Struct, frozen=True, gc=False):
    """One direction's TSC assistance information (TS 23.501 5.27.2)."""

    # In microseconds; 0 when none is given.
    period: int = 0
    # When one burst arrives, in nanoseconds since 1970.
    arrival: int | None = None
    # The least and the most whole milliseconds by which the AF could move its bursts.
    window: tuple[int, int] | None = None
    # The periods that the AF could use, rising, in the whole milliseconds in which it is told.
    periods: range | tuple[int, ...] = ()
    # Those of them that are rounded, each with its microseconds.
    rounded_periods: tuple[tuple[int, int], ...] = ()

    def exact_period(self, told_ms: int) -> int:
        """In microseconds, one of `periods`."""
        return next((us for ms, us in self.rounded_periods if ms == told_ms), told_ms * 1000)


class RequestedQos(msgspec.Struct, frozen=True, gc=False):
    """All that admission depends on. Flows that request the same share their candidates."""

    # The main profile first. A QoS reference stays a name, since the catalogue can change.
    profiles: tuple[Profile | str, ...]
    # False while the session is paused.
    enabled: bool = True
    burst_bytes: int = 0
    patterns: tuple[BurstPattern | None, BurstPattern | None] = (None, None)
    # Whether the AF moves its bursts when it is told that they are late (capBatAdaptation).
    adapts: bool = False
    # Whether QoS monitoring has a threshold, which a change of delay may reach.
    watches_delay: bool = False

    def has_bursts(self, profiles: Sequence[Profile]) -> bool:
        return bool(self.burst_bytes) or any(p.burst_bytes or p.own_burst_bytes for p in profiles)

    def is_movable(self, direction: int) -> bool:
        pattern = self.patterns[direction]
        return bool(pattern and (pattern.window or self.adapts))

    @property
    def is_periodic(self) -> bool:
        down, up = self.patterns
        return bool((down and down.period) or (up and up.period))

    @property
    def window(self) -> tuple[int, int] | None:
        """The shifts that both directions allow, since the RAN answers with one."""
        windows = [each.window for each in self.patterns if each and each.window]
        if not windows:
            return None
        return max(each[0] for each in windows), min(each[1] for each in windows)

    @property
    def ranged(self) -> list[BurstPattern]:
        """The patterns that leave the period to the RAN."""
        return [each for each in self.patterns if each and each.periods]

    @property
    def period_choices(self) -> list[Sequence[int]]:
        """Those that the AF can be told exactly, which the RAN prefers; then the rounded ones."""
        allowed = self.periods
        rounded = {ms for each in self.ranged for ms, _ in each.rounded_periods}
        if not (allowed and rounded):
            return [allowed] if allowed else []
        exact = [ms for ms in allowed if ms not in rounded]
        return [each for each in (exact, [ms for ms in allowed if ms in rounded]) if each]

    @property
    def periods(self) -> range | tuple[int, ...]:
        """Those that both directions allow, since the RAN answers with one."""
        ranged = self.ranged
        if not ranged:
            return ()
        one, other = ranged[0].periods, ranged[-1].periods
        if isinstance(one, range) and isinstance(other, range):
            return range(max(one.start, other.start), min(one.stop, other.stop))
        listed, rest = (other, one) if isinstance(one, range) else (one, other)
        return tuple(each for each in listed if each in rest)


class FlowRequest(msgspec.Struct, gc=False):
    qos: RequestedQos
    # The AF's ids of the service data flows that the QoS flow carries.
    flows: tuple[int, ...]
    # Whether the RAN is to report the shift and the period that it would like (BAT_OFFSET_INFO).
    reports_timing: bool = False
    # In bits per second, as the request itself states them.
    mbrs: tuple[int | None, int | None] = (None, None)
    # What the request holds that the RAN cannot use, for the journal.
    ignored: tuple[str, ...] = ()
