"""Counts a session's traffic, and works out when it will reach a threshold."""

import msgspec

from tsctsf.base.clock import SECOND
from tsctsf.models.base import MAX_INTEGER
from tsctsf.models.ts29122_common import AccumulatedUsage, UsageThreshold

# Volumes are kept in bit-nanoseconds per second, in which rate times time is a whole number.
_BYTE = 8 * SECOND


class Meter(msgspec.Struct, omit_defaults=True, gc=False):
    """Usage up to `since`, and the rates that have held from then on."""

    since: int
    running: bool = True
    rate_dl: int = 0
    rate_ul: int = 0
    duration: int = 0
    volume_dl: int = 0
    volume_ul: int = 0

    def carry(self, now: int, rate_dl: int, rate_ul: int, *, running: bool) -> bool:
        """Count at these rates from now on. Returns whether that is a change."""
        if (rate_dl, rate_ul, running) == (self.rate_dl, self.rate_ul, self.running):
            return False
        self._catch_up(now)
        self.rate_dl, self.rate_ul, self.running = rate_dl, rate_ul, running
        return True

    def add(self, now: int, way: int, size: int) -> None:
        """Bytes that really passed: down for the way 0, and up for 1."""
        self._catch_up(now)
        if way:
            self.volume_ul += size * _BYTE
        else:
            self.volume_dl += size * _BYTE

    def read_and_reset(self, now: int) -> AccumulatedUsage:
        self._catch_up(now)
        downlink, uplink = self.volume_dl // _BYTE, self.volume_ul // _BYTE
        usage = AccumulatedUsage(
            duration=self.duration // SECOND,
            total_volume=min((self.volume_dl + self.volume_ul) // _BYTE, MAX_INTEGER),
            downlink_volume=min(downlink, MAX_INTEGER),
            uplink_volume=min(uplink, MAX_INTEGER),
        )
        self.duration = self.volume_dl = self.volume_ul = 0
        return usage

    def reaches(self, threshold: UsageThreshold) -> int | None:
        """The instant at which the first part of the threshold is reached, if ever."""
        both = (self.volume_dl + self.volume_ul, self.rate_dl + self.rate_ul)
        waits = []
        for limit, unit, (counted, rate) in (
            (threshold.duration, SECOND, (self.duration, 1)),
            (threshold.total_volume, _BYTE, both),
            (threshold.downlink_volume, _BYTE, (self.volume_dl, self.rate_dl)),
            (threshold.uplink_volume, _BYTE, (self.volume_ul, self.rate_ul)),
        ):
            if limit is None:
                continue
            to_go = limit * unit - counted
            if to_go <= 0:
                waits.append(0)
            elif rate and self.running:
                waits.append(-(-to_go // rate))
        return self.since + min(waits) if waits else None

    def _catch_up(self, now: int) -> None:
        # Time runs backwards when a database moves from an advanced manual clock to the real one.
        elapsed = max(0, now - self.since) if self.running else 0
        self.since = now
        self.duration += elapsed
        self.volume_dl += self.rate_dl * elapsed
        self.volume_ul += self.rate_ul * elapsed
