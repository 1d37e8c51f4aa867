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
    # The periods that the AF could use, in whole milliseconds and rising.
    periods: range | tuple[int, ...] = ()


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
        return bool(self.burst_bytes) or any(each.burst_bytes for each in profiles)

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
        least = max(each[0] for each in windows)
        return least, max(least, min(each[1] for each in windows))


class FlowRequest(msgspec.Struct, gc=False):
    qos: RequestedQos
    # The AF's ids of the service data flows that the QoS flow carries.
    flows: tuple[int, ...]
    # Whether the RAN is to report the shift and the period that it would like (BAT_OFFSET_INFO).
    reports_timing: bool = False
