"""Shares the air time that guaranteed flows leave among the UEs that have something to send.

Problem: a UE's best-effort rate changes whenever another UE starts or stops sending, so the time
at which a packet is through cannot be fixed when it arrives.

Method: processor sharing, tracked in virtual time as in fair queueing. All UEs with a backlog are
served at once, each with an equal share of the air time. `virtual_time` is the air time that a UE
would have had if it had always had a backlog. Each link states the virtual time at which its next
packet is through, its `finish_tag`. When UEs come and go, only the speed of virtual time changes,
and no tag does. The simulation jumps from one tag or timer to the next.

Invariant: `next_at` is the real time of the earliest tag or timer, provided that
`find_next_event` is called after every change.

Example: a packet of 1,250 bytes needs 0.1 ms of air time at UE A's 100 Mbps, and 0.4 ms at UE B's
25 Mbps. While both send, virtual time runs at half speed: A finishes a packet every 0.2 ms, and B
its one after 0.8 ms. From then on A is alone, and finishes one every 0.1 ms.
"""

import math
from operator import attrgetter
from typing import Protocol

from tsctsf.network.packets.config import AirConfig

_FINISH_TAG = attrgetter("finish_tag")
_TIMER_AT = attrgetter("timer_at")


class ScheduledLink(Protocol):
    # The virtual time at which best effort has carried its next packet, or infinity.
    finish_tag: float
    # The real time at which a GBR or an MBR lets a packet go or a handover gap ends, or infinity.
    timer_at: float

    def send_best_effort(self, until: float) -> None: ...
    def send_guaranteed(self) -> None: ...


class AirScheduler:
    """One direction of a cell, or of a UE that is in none."""

    def __init__(self, now: float, busy: dict["AirScheduler", None]) -> None:
        """`busy` is shared by all schedulers. It has those with a backlog."""
        self.config = AirConfig()
        self._busy = busy
        self.now = now
        self.virtual_time = 0.0
        # Seconds of virtual time in each real second.
        self.speed = 0.0
        # The links with a backlog, and how many of them may send: not those in a handover gap.
        self.backlogged: list[ScheduledLink] = []
        self.contenders = 0
        self.next_at = math.inf
        self._next_link: ScheduledLink | None = None

    def share(self, *, contending: bool) -> float:
        """The share of the air time that a UE gets now, or would get if it began to send."""
        ues = self.config.busy_ues + self.contenders
        if not contending:
            ues += 1
        return self.config.left / ues

    def advance(self, to: float) -> None:
        """Send all that is through by that time."""
        while self.next_at <= to and (link := self._next_link):
            self.move_clock(self.next_at)
            if link.timer_at <= self.now:
                link.send_guaranteed()
            else:
                link.send_best_effort(to)
            self.find_next_event()
        self.move_clock(to)

    def move_clock(self, to: float) -> None:
        if to > self.now:
            self.virtual_time += (to - self.now) * self.speed
            self.now = to

    def find_next_event(self) -> None:
        """Call after any change to the configuration or the links."""
        links = self.backlogged
        self.speed = self.share(contending=True) if self.contenders else 0.0
        if not links:
            # No tag refers to virtual time now, and small numbers keep their precision.
            self.virtual_time = 0.0
            self.next_at, self._next_link = math.inf, None
            self._busy.pop(self, None)
            return
        self._busy[self] = None
        by_tag = by_timer = links[0]
        if len(links) > 1:
            by_tag, by_timer = min(links, key=_FINISH_TAG), min(links, key=_TIMER_AT)
        finish_at = math.inf
        if self.speed:
            finish_at = self.now + (by_tag.finish_tag - self.virtual_time) / self.speed
        if by_timer.timer_at <= finish_at:
            self.next_at, self._next_link = by_timer.timer_at, by_timer
        else:
            self.next_at, self._next_link = finish_at, by_tag
