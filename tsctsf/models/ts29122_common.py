"""Common data types of the northbound APIs (TS 29.122 5.2.1)."""

from tsctsf.models.base import Model
from tsctsf.models.ts29571 import DateTime, Uinteger


class UsageThreshold(Model):
    duration: Uinteger | None = None
    total_volume: Uinteger | None = None
    downlink_volume: Uinteger | None = None
    uplink_volume: Uinteger | None = None


class AccumulatedUsage(Model):
    duration: Uinteger | None = None
    total_volume: Uinteger | None = None
    downlink_volume: Uinteger | None = None
    uplink_volume: Uinteger | None = None


class TimeWindow(Model):
    start_time: DateTime
    stop_time: DateTime
