"""A token bucket, for a GBR or an MBR.

It is kept in the form of the generic cell rate algorithm: not as a number of tokens, but as
`ready_at`, the time at which the tokens are back at zero. A packet may pass from that time on.

At 1 Mbps, 1,250 bytes move `ready_at` on by 10 ms. A full bucket starts 40 ms in the past, so five
such packets pass at once, and then one every 10 ms.
"""

import math

# A sender may be this far ahead of its rate: a frame of video at 25 a second.
_LEAST_DEPTH_SECONDS = 0.04


class TokenBucket:
    def __init__(self) -> None:
        self.bytes_per_second = 0.0
        self.depth_seconds = _LEAST_DEPTH_SECONDS
        self.ready_at = -math.inf

    def set_rate(self, bps: float, burst_bytes: int, now: float) -> None:
        if bps / 8 != self.bytes_per_second:
            # A debt that was run up at the old rate is cancelled.
            self.ready_at = min(self.ready_at, now)
        self.bytes_per_second = bps / 8
        if bps:
            self.depth_seconds = max(_LEAST_DEPTH_SECONDS, burst_bytes / self.bytes_per_second)
        else:
            self.ready_at = math.inf

    def take(self, size: int, now: float) -> None:
        """The bucket may go into debt, so that a packet of any size can pass."""
        self.ready_at = max(self.ready_at, now - self.depth_seconds) + size / self.bytes_per_second
