"""What both time services say of clocks, areas and periods (TS 29.571 5.10, 29.514, 29.534)."""

from typing import Annotated

from msgspec import Meta

from tsctsf.models.base import MAX_ITEMS, Items, Model, Text, matching
from tsctsf.models.ts29571 import DateTime, PlmnIdNid, Tac

SYNCHRONIZATION_STATES = ("LOCKED", "HOLDOVER", "FREERUN")
TIME_SOURCES = (
    "SYNC_E",
    "PTP",
    "GNSS",
    "ATOMIC_CLOCK",
    "TERRESTRIAL_RADIO",
    "SERIAL_TIME_CODE",
    "NTP",
    "HAND_SET",
    "OTHER",
)
ACCEPT_INDICATION = "ACCEPT_INDICATION"
CLOCK_QUALITY_METRICS = "CLOCK_QUALITY_METRICS"

Uint16 = Annotated[int, Meta(ge=0, le=65535)]
AccuracyIndex = Annotated[
    str,
    matching(
        "1[7-9A-Fa-f]|[2-9A-Fa-f][0-9A-Fa-f]",
        'a clockAccuracy of IEEE 1588: two hexadecimal digits from "17" (1 ps) up',
    ),
]


class ClockQuality(Model):
    traceability_to_gnss: bool | None = None
    traceability_to_utc: bool | None = None
    frequency_stability: Uint16 | None = None
    # What the index was called until Release 18 was frozen.
    clock_accuracy: AccuracyIndex | None = None
    clock_accuracy_index: AccuracyIndex | None = None
    # In steps of 25 ns.
    clock_accuracy_value: Annotated[int, Meta(ge=1, le=40_000_000)] | None = None


class ClockQualityAcceptanceCriterion(Model):
    """The two lists were single values until Release 18 was frozen."""

    synchronization_state: Text | Items[Text] | None = None
    clock_quality: ClockQuality | None = None
    parent_time_source: Text | Items[Text] | None = None


class TemporalValidity(Model):
    start_time: DateTime | None = None
    stop_time: DateTime | None = None


class ServiceAreaCoverageInfo(Model):
    tac_list: Annotated[list[Tac], Meta(max_length=MAX_ITEMS)]
    serving_network: PlmnIdNid | None = None
