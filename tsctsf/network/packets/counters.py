"""What became of the packets in one direction."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Literal

import msgspec

# Neighbouring classes of a histogram differ by 0.2%, from a microsecond up.
_STEP = 0.002
_LEAST = 1e-6

# How many samples fell into each class. Class -1 is for those of a microsecond or less.
Histogram = dict[int, int]

# Why a datagram was not delivered. docs/traffic.md explains each.
RelayDropCause = Literal[
    # The simulated link dropped it.
    "queue",
    "mbr",
    "errorRate",
    "disconnected",
    # A limit of the simulator did, or a real socket.
    "memory",
    "clientLimit",
    "idle",
    "otherSource",
    "targetDown",
    "sendError",
    "host",
]
# These befall only the whole packets of `tsctsf exec`. docs/exec.md explains them.
DropCause = RelayDropCause | Literal["noHost", "malformed"]


class Counters(msgspec.Struct, omit_defaults=True):
    # Delivered. The receiver of a flow counts these, since only it knows what its socket took.
    bytes: int = 0
    packets: int = 0
    dropped: dict[DropCause, int] = {}
    # The time for which the bytes of any reliable flow were waiting, and were not taken.
    held_back_seconds: float = 0
    # What crossed the link, for usage reports. `add` leaves it out, or it would grow without end.
    session_bytes: dict[str, int] = {}
    late: int = 0
    survival_exceeded: int = 0
    delays: Histogram = {}
    # How long after its time a packet was handed out. This is the host's doing, not the model's.
    machine_lateness: Histogram = {}

    def deliver(self, *, packets: int, size: int) -> None:
        self.packets += packets
        self.bytes += size

    def drop(self, cause: DropCause, count: int = 1) -> None:
        self.dropped[cause] = self.dropped.get(cause, 0) + count

    def add(self, other: "Counters") -> None:
        self.bytes += other.bytes
        self.packets += other.packets
        self.held_back_seconds += other.held_back_seconds
        self.late += other.late
        self.survival_exceeded += other.survival_exceeded
        for cause, count in other.dropped.items():
            self.drop(cause, count)
        _merge(self.delays, other.delays)
        _merge(self.machine_lateness, other.machine_lateness)

    def without(self, earlier: "Counters") -> "Counters":
        """The packets, drops and delays that have been added since."""
        return Counters(
            bytes=self.bytes - earlier.bytes,
            packets=self.packets - earlier.packets,
            dropped=dict(Counter(self.dropped) - Counter(earlier.dropped)),
            delays=dict(Counter(self.delays) - Counter(earlier.delays)),
        )


def add_samples(histogram: Histogram, seconds: Iterable[float]) -> None:
    log = math.log
    classes = [int(log(each / _LEAST) / _STEP) if each > _LEAST else -1 for each in seconds]
    _merge(histogram, Counter(classes))


def percentile_ms(histogram: Histogram, share: float) -> float | None:
    """The value that this share of the samples stays within, or None if there are none."""
    to_go = share * sum(histogram.values())
    for index in sorted(histogram):
        to_go -= histogram[index]
        if to_go <= 0:
            return round(1000 * _LEAST * math.exp((index + 0.5) * _STEP), 3) if index >= 0 else 0
    return None


def _merge(histogram: Histogram, more: Histogram) -> None:
    for index, count in more.items():
        histogram[index] = histogram.get(index, 0) + count
