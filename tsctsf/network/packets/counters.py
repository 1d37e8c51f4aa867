"""What became of the packets in one direction."""

import math
from collections import Counter
from collections.abc import Iterable

import msgspec

# Neighbouring classes of a histogram differ by 0.2%, from a microsecond up.
_STEP = 0.002
_LEAST = 1e-6

Histogram = dict[int, int]


class Counters(msgspec.Struct, omit_defaults=True):
    bytes: int = 0
    packets: int = 0
    # By cause: disconnected, mbr, queue or errorRate.
    dropped: dict[str, int] = {}
    # For usage reports. `add` leaves it out, since sessions come and go without end.
    session_bytes: dict[str, int] = {}
    late: int = 0
    survival_exceeded: int = 0
    delays: Histogram = {}
    # How long after its time a packet was handed out. This is the host's doing, not the model's.
    overshoots: Histogram = {}

    def drop(self, cause: str) -> None:
        self.dropped[cause] = self.dropped.get(cause, 0) + 1

    def add(self, other: "Counters") -> None:
        self.bytes += other.bytes
        self.packets += other.packets
        self.late += other.late
        self.survival_exceeded += other.survival_exceeded
        for cause, count in other.dropped.items():
            self.dropped[cause] = self.dropped.get(cause, 0) + count
        _merge(self.delays, other.delays)
        _merge(self.overshoots, other.overshoots)


def record(histogram: Histogram, seconds: Iterable[float]) -> None:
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
