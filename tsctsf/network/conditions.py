"""Radio conditions: as users write them, and as numbers."""

from decimal import Decimal
from typing import Annotated, Self

import msgspec
from msgspec import Meta

from tsctsf.models.base import MAX_ITEMS, Integer, Model, Text, matching
from tsctsf.models.ts29571 import BitRate, Gpsi, Snssai, parse_bit_rate
from tsctsf.network.names import identity_key

_DAY_MS = 86_400_000

Milliseconds = Annotated[int, Meta(ge=0, le=_DAY_MS)] | Annotated[float, Meta(ge=0, le=_DAY_MS)]
ErrorRate = (
    Annotated[
        str,
        matching(
            r"0(?:\.[0-9]{1,30})?|1(?:\.0+)?|[01][Ee]-?0|[0-9](?:\.[0-9]{1,30})?[Ee]-0?[1-9][0-9]?",
            'an error rate such as "1E-5"',
        ),
    ]
    | Annotated[float, Meta(ge=0, le=1)]
)


class Conditions(Model):
    """What is left out is inherited: by a UE from the network, by the network from the defaults."""

    capacity_dl: BitRate | None = None
    capacity_ul: BitRate | None = None
    delay_dl_ms: Milliseconds | None = None
    delay_ul_ms: Milliseconds | None = None
    packet_error_rate: ErrorRate | None = None
    residence_time_ms: Milliseconds | None = None
    traffic_dl: BitRate | None = None
    traffic_ul: BitRate | None = None
    jitter_ms: Milliseconds | None = None
    measurement_fails: bool | None = None
    alt_qos_supported: bool | None = None
    lost_flow_ids: Annotated[list[Integer], Meta(max_length=MAX_ITEMS)] | None = None
    bat_offset_ms: Annotated[int, Meta(ge=-_DAY_MS, le=_DAY_MS)] | None = None
    preferred_period_ms: Annotated[int, Meta(ge=0, le=_DAY_MS)] | None = None

    def overridden_by(self, other: "Conditions") -> Self:
        values = {name: getattr(other, name) for name in Conditions.__struct_fields__}
        given = {name: value for name, value in values.items() if value is not None}
        return msgspec.structs.replace(self, **given)


class Ue(Conditions):
    """One UE's own conditions, and its PDU session."""

    connected: bool | None = None
    gpsi: Gpsi | None = None
    groups: Annotated[list[Text], Meta(max_length=MAX_ITEMS)] | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None

    @property
    def identities(self) -> set[str]:
        """Each as its `identity_key`."""
        return {identity_key(each) for each in (self.gpsi, *(self.groups or ())) if each}


DEFAULT_CONDITIONS = Conditions(
    capacity_dl="1 Gbps",
    capacity_ul="1 Gbps",
    delay_dl_ms=1,
    delay_ul_ms=1,
    packet_error_rate="1E-9",
    residence_time_ms=1,
    traffic_dl="0 bps",
    traffic_ul="0 bps",
    jitter_ms=0,
    measurement_fails=False,
    alt_qos_supported=True,
    lost_flow_ids=[],
    bat_offset_ms=0,
    preferred_period_ms=0,
)


class Radio(msgspec.Struct, frozen=True, gc=False):
    """A UE's conditions in bits per second and exact milliseconds."""

    connected: bool
    capacity_dl: int
    capacity_ul: int
    delay_dl: Decimal
    delay_ul: Decimal
    error_rate: Decimal
    residence_time: Decimal
    traffic_dl: int
    traffic_ul: int
    jitter: Decimal
    measurement_fails: bool
    alt_qos_supported: bool
    lost_flows: frozenset[int]
    bat_offset: int
    preferred_period: int

    @classmethod
    def of(cls, complete: Conditions, *, connected: bool) -> Self:
        return cls(
            connected=connected,
            capacity_dl=parse_bit_rate(complete.capacity_dl),
            capacity_ul=parse_bit_rate(complete.capacity_ul),
            delay_dl=exact(complete.delay_dl_ms),
            delay_ul=exact(complete.delay_ul_ms),
            error_rate=exact(complete.packet_error_rate),
            residence_time=exact(complete.residence_time_ms),
            traffic_dl=parse_bit_rate(complete.traffic_dl),
            traffic_ul=parse_bit_rate(complete.traffic_ul),
            jitter=exact(complete.jitter_ms),
            measurement_fails=bool(complete.measurement_fails),
            alt_qos_supported=bool(complete.alt_qos_supported),
            lost_flows=frozenset(complete.lost_flow_ids or ()),
            bat_offset=complete.bat_offset_ms or 0,
            preferred_period=complete.preferred_period_ms or 0,
        )


def exact(number: float | str | None) -> Decimal:
    """The decimal that the user wrote, not the binary fraction nearest to it."""
    return Decimal(str(number or 0).removesuffix(".0"))
