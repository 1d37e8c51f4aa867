"""A token bucket, kept as the time at which it next lets a packet pass."""

import math

# A sender may be this far ahead of its rate: a frame of video at 25 a second.
_TOLERANCE = 0.04


class Bucket:
    __slots__ = ("rate", "ready_at", "tolerance")

    def __init__(self) -> None:
        self.rate = 0.0
        self.tolerance = _TOLERANCE
        self.ready_at = -math.inf

    def set_rate(self, bps: float, burst_bytes: int, now: float) -> None:
        if bps / 8 != self.rate:
            self.ready_at = min(self.ready_at, now)
        self.rate = bps / 8
        if bps:
            self.tolerance = max(_TOLERANCE, burst_bytes / self.rate)
        else:
            self.ready_at = math.inf

    def take(self, size: int, now: float) -> None:
        """The bucket may go into debt, so that a packet of any size can pass."""
        full_at = now - self.tolerance
        self.ready_at = (self.ready_at if self.ready_at > full_at else full_at) + size / self.rate
