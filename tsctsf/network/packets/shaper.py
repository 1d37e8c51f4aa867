"""Holds a session's packets to its MBR, which is measured over the averaging window.

Problem: a camera sends a key frame at once, and TCP a window. Neither is above the MBR over the
averaging window (TS 23.501 5.7.3.6), so neither may lose a packet. Yet a sender that stays above
must receive no more than the MBR, and should not wait for a whole window.

Method: a token bucket that delays what it does not pass. If every window holds no more than the
MBR allows, a backlog is gone within one window of its start. So a packet is dropped only if it
would still wait after that, and then only if it would wait for longer than the link's buffer.

Example, at 4 Mbps and 2 s: 120 KB arrive at once, and leave over 0.2 s. A steady 8 Mbps loses
nothing for a second, by when it has used up the window. It then loses all until its backlog is
down to the buffer, and half from there on. Its receiver gets 4 Mbps throughout.
"""

import math
from collections import deque

from tsctsf.network.packets.bucket import TokenBucket
from tsctsf.network.packets.flow import Packet

# With less, TCP cannot keep up its rate between two losses.
_LEAST_BUFFER_SECONDS = 0.04


class MbrShaper:
    def __init__(self) -> None:
        self.bucket = TokenBucket()
        self.window_seconds = 0.0
        # In order, each with the time of its release.
        self.held: deque[Packet] = deque()
        self._backlog_since = -math.inf

    def release_time(self, size: int, now: float, buffer_seconds: float) -> float | None:
        """Counts a datagram against the MBR. Returns when it may go on, or None to drop it."""
        ready_at = self.bucket.ready_at
        if ready_at <= now:
            self._backlog_since = ready_at = now
        elif ready_at > max(
            self._backlog_since + self.window_seconds,
            now + max(buffer_seconds, _LEAST_BUFFER_SECONDS),
        ):
            return None
        self.bucket.take(size, now)
        return ready_at
