"""What a session asks of the radio."""

from collections.abc import Sequence

import msgspec

from tsctsf.network.profiles import Profile


class BurstPattern(msgspec.Struct, frozen=True, gc=False):
    """One direction's bursts (TS 23.501 5.27.2)."""

    # In microseconds; 0 when none is given.
    period: int = 0
    arrival: int | None = None
    # The least and the most whole milliseconds by which the AF could move them.
    window: tuple[int, int] | None = None
    # The periods that it could use, in whole milliseconds and rising.
    periods: range | tuple[int, ...] = ()


class RequestedQos(msgspec.Struct, frozen=True, gc=False):
    """QoS flows with the same ask, under the same conditions, are treated alike."""

    # The main one first. A reference stays a name, since the catalogue can change.
    profiles: tuple[Profile | str, ...]
    enabled: bool = True
    burst_bytes: int = 0
    patterns: tuple[BurstPattern | None, BurstPattern | None] = (None, None)
    # Whether the AF moves its bursts when it is told that they are late.
    adapts: bool = False
    watches_delay: bool = False

    def has_bursts(self, profiles: Sequence[Profile]) -> bool:
        return bool(self.burst_bytes) or any(each.burst_bytes for each in profiles)

    @property
    def is_periodic(self) -> bool:
        down, up = self.patterns
        return bool((down and down.period) or (up and up.period))

    @property
    def window(self) -> tuple[int, int] | None:
        """One shift answers for both directions."""
        windows = [each.window for each in self.patterns if each and each.window]
        if not windows:
            return None
        least = max(each[0] for each in windows)
        return least, max(least, min(each[1] for each in windows))


class FlowRequest(msgspec.Struct, gc=False):
    qos: RequestedQos
    flows: tuple[int, ...]
    # Whether it wants the RAN's word on the timing of its bursts.
    hears_timing: bool = False
