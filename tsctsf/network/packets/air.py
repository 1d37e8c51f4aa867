"""Shares a cell's left-over air time equally among those who have something to send."""

import math
from operator import attrgetter
from typing import Protocol

from tsctsf.network.packets.plan import AirPlan

_TURN, _TIMER = attrgetter("turn"), attrgetter("timer")


class Sender(Protocol):
    # The value of `Air.served` at which best effort has paid for its next packet, or infinity.
    turn: float
    # When it has something to do without best effort, or infinity.
    timer: float

    def take_turn(self, until: float) -> None: ...
    def ring(self) -> None: ...


class Air:
    """Processor sharing: all contenders are served at once, each at the same `speed`."""

    def __init__(self, now: float) -> None:
        self.plan = AirPlan()
        self.now = now
        # The air time that one who had always contended would have had.
        self.served = 0.0
        self.speed = 0.0
        self.contenders = 0
        self.senders: list[Sender] = []
        self.next_at = math.inf
        self._next: Sender | None = None

    def share(self, *, contending: bool) -> float:
        """What a UE gets now, or would get if it joined in."""
        return self.plan.left / (self.plan.busy_ues + self.contenders + (not contending))

    def advance(self, to: float) -> None:
        while self.next_at <= to and (sender := self._next):
            self.move(self.next_at)
            if sender.timer <= self.now:
                sender.ring()
            else:
                sender.take_turn(to)
            self.look_ahead()
        self.move(to)

    def move(self, to: float) -> None:
        if to > self.now:
            self.served += (to - self.now) * self.speed
            self.now = to

    def look_ahead(self) -> None:
        """Call after any change to the plan or the senders."""
        senders = self.senders
        self.speed = self.share(contending=True) if self.contenders else 0.0
        if not senders:
            self.served, self.next_at, self._next = 0.0, math.inf, None
            return
        first = timed = senders[0]
        if len(senders) > 1:
            first, timed = min(senders, key=_TURN), min(senders, key=_TIMER)
        turn_at = self.now + (first.turn - self.served) / self.speed if self.speed else math.inf
        if timed.timer <= turn_at:
            self.next_at, self._next = timed.timer, timed
        else:
            self.next_at, self._next = turn_at, first
