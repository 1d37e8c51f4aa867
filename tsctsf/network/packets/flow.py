"""A flow: one sender's packets in one direction. They stay in order."""

import math
from collections import deque
from collections.abc import Callable
from typing import Protocol

import msgspec

from tsctsf.network.packets.counters import DropCause
from tsctsf.network.packets.route import PacketRoute
from tsctsf.network.packets.survival import SurvivalTimer

# The bytes of memory that a packet takes beside its payload.
PACKET_OVERHEAD = 200
_SAMPLES_PER_FLUSH = 512
# A delay that equals the PDB is on time, whichever way the floats were rounded.
_ROUNDING_SECONDS = 1e-9


class PacketReceiver(Protocol):
    def receive(self, payloads: list[bytes]) -> None:
        """These have crossed the link. The receiver counts each as delivered or as dropped."""


# For the capture. It takes a payload, and what became of it in words.
PacketTap = Callable[[bytes, str], None]


class Packet(msgspec.Struct):
    flow: "PacketFlow"
    payload: bytes
    # When it came to the link.
    arrival: float
    # Set while the MBR holds it back: when it goes on to its queue.
    held_until: float = -math.inf
    # Set when it leaves its queue: when it reaches the other end, and whether it is corrupted.
    due: float = math.inf
    lost: bool = False


class PacketFlow:
    """A flow of datagrams, or a reliable one: a byte stream that is slowed and never dropped.

    The empty packets of a reliable flow stand for TCP's SYN, FIN and RST. They keep their place in
    the order, and are not counted.
    """

    def __init__(
        self,
        route: PacketRoute,
        receiver: PacketReceiver,
        *,
        reliable: bool,
        tap: PacketTap | None = None,
    ) -> None:
        self.tap = tap
        self.route = route
        self.receiver = receiver
        self.reliable = reliable
        # Its receiver has gone, so its packets are discarded.
        self.closed = False
        # The packets that have left their queue, and are waiting out the network's delay.
        self.in_flight: deque[Packet] = deque()
        self.last_due = -math.inf
        # The payload that has not left yet.
        self.waiting_bytes = 0
        # What its packets occupy, waiting or in flight.
        self.memory_bytes = 0
        # How many of its datagrams the link has dropped.
        self.dropped = 0
        # The pause that the MBR imposes on a reliable flow, and the MBR that it was worked out for.
        self._pause_until = -math.inf
        self._pause_rate = 0.0
        self._survival = SurvivalTimer()

    @property
    def paused_until(self) -> float:
        """Until then the MBR allows a reliable flow no more."""
        bucket = self.route.mbr_bucket
        if bucket is None:
            return -math.inf
        if not bucket.bytes_per_second:
            return math.inf
        return self._pause_until if bucket.bytes_per_second == self._pause_rate else -math.inf

    def count_against_mbr(self, size: int, now: float) -> None:
        """For a reliable flow: the packet passes, and the flow pauses."""
        bucket = self.route.mbr_bucket
        if bucket and bucket.bytes_per_second:
            bucket.take(size, now)
            # Until the bucket is half full, which leaves the other half to datagrams.
            self._pause_until = bucket.ready_at + bucket.depth_seconds / 2
            self._pause_rate = bucket.bytes_per_second

    def add_memory(self, size: int) -> None:
        """A negative size frees memory."""
        self.memory_bytes += size
        self.route.memory.bytes += size

    def drop(self, cause: DropCause, payload: bytes, arrival: float) -> None:
        if self.tap:
            self.tap(payload, self._as_dropped(cause))
        self.dropped += 1
        self.route.counters.drop(cause)
        if self.route.treatment.survival is not None:
            self._survival.note_failure(arrival)
            # An earlier packet that is still under way may yet end the run of failures.
            if not self.memory_bytes:
                self._check_survival(arrival)

    def take_due(self, now: float) -> list[Packet]:
        in_flight, due = self.in_flight, []
        while in_flight and in_flight[0].due <= now:
            due.append(in_flight.popleft())
        self.add_memory(-sum([len(each.payload) for each in due]) - PACKET_OVERHEAD * len(due))
        return due

    def deliver(self, due: list[Packet], now: float) -> None:
        """Count the delays of these packets, and hand on those that are not lost."""
        if self.closed:
            return
        intact = [each for each in due if not each.lost]
        if len(intact) < len(due):
            self.dropped += len(due) - len(intact)
            self.route.counters.drop("errorRate", len(due) - len(intact))
        self._measure([each for each in intact if each.payload] if self.reliable else intact, now)
        if self.route.treatment.survival is not None:
            self._follow_survival(due)
        if self.tap:
            self._deliver_and_tap(due, self.tap)
        elif intact:
            self.receiver.receive([each.payload for each in intact])

    def _deliver_and_tap(self, packets: list[Packet], tap: PacketTap) -> None:
        """One by one, since the receiver may yet drop any of them."""
        for packet in packets:
            causes = ["errorRate"]
            if not packet.lost:
                dropped = self.route.counters.dropped
                before = dict(dropped)
                self.receiver.receive([packet.payload])
                causes = [cause for cause in dropped if dropped[cause] != before.get(cause)]
            delay = f"{self._carrier}, delay {1000 * (packet.due - packet.arrival):.3f} ms"
            tap(packet.payload, self._as_dropped(causes[0]) if causes else delay)

    @property
    def _carrier(self) -> str:
        session = self.route.treatment.session
        return f"session {session}" if session else "best effort"

    def _as_dropped(self, cause: str) -> str:
        return f"dropped: {cause}, {self._carrier}"

    @property
    def _longest_timely_delay(self) -> float:
        pdb = self.route.treatment.pdb
        return math.inf if pdb is None else pdb + _ROUNDING_SECONDS

    def _measure(self, packets: list[Packet], now: float) -> None:
        route, counters = self.route, self.route.counters
        delays = [each.due - each.arrival for each in packets]
        route.delays += delays
        route.machine_lateness += [now - each.due for each in packets]
        if session := route.treatment.session:
            size = sum([len(each.payload) for each in packets])
            counters.session_bytes[session] = counters.session_bytes.get(session, 0) + size
            longest = self._longest_timely_delay
            counters.late += len([delay for delay in delays if delay > longest])
        if len(route.delays) >= _SAMPLES_PER_FLUSH:
            route.flush_samples()

    def _follow_survival(self, packets: list[Packet]) -> None:
        longest = self._longest_timely_delay
        for packet in packets:
            self._check_survival(packet.arrival)
            if packet.lost or packet.due - packet.arrival > longest:
                self._survival.note_failure(packet.arrival)
            else:
                self._survival.note_success(packet.arrival)

    def _check_survival(self, arrival: float) -> None:
        if self._survival.has_just_expired(self.route.treatment, arrival):
            self.route.counters.survival_exceeded += 1
