"""Radio conditions: as users write them, and as numbers."""

from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, Self

import msgspec
from msgspec import Meta

from tsctsf.models.base import MAX_ITEMS, Integer, Model, Text, matching
from tsctsf.models.ts29571 import BitRate, Gpsi, Snssai, Supi, Tac, Uinteger, parse_bit_rate
from tsctsf.network.names import identity_key, same_dnn, same_slice, supi_key
from tsctsf.network.quantiles import Quantiles, WrittenQuantiles, delay_at
from tsctsf.network.timing.authorization import TimeAuthorization
from tsctsf.network.timing.sources import TimeSource
from tsctsf.network.timing.translators import NodeId, PtpCapsList, UpNode, UpNodes

_DAY_MS = 86_400_000
_DELAYS = (("delay_dl_ms", "delay_quantiles_dl"), ("delay_ul_ms", "delay_quantiles_ul"))
_LAYERED = ("time_source", "up_nodes")
# The places in every pair of values, one for each direction.
DOWNLINK, UPLINK = 0, 1
DIRECTION_NAMES = ("downlink", "uplink")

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


class Channel(Model):
    """The conditions that a cell has as well."""

    capacity_dl: BitRate | None = None
    capacity_ul: BitRate | None = None
    delay_dl_ms: Milliseconds | None = None
    delay_ul_ms: Milliseconds | None = None
    delay_quantiles_dl: WrittenQuantiles | None = None
    delay_quantiles_ul: WrittenQuantiles | None = None
    jitter_ms: Milliseconds | None = None
    packet_error_rate: ErrorRate | None = None
    monitoring_supported: bool | None = None
    tac: Tac | None = None
    time_source: TimeSource | None = None

    @property
    def rates(self) -> tuple[int, int]:
        return parse_bit_rate(self.capacity_dl), parse_bit_rate(self.capacity_ul)

    def overridden_by(self, other: "Channel") -> Self:
        """A plain delay there takes the place of quantiles here."""
        values = zip(other.__struct_fields__, msgspec.structs.astuple(other), strict=False)
        given = {key: value for key, value in values if value is not None and hasattr(self, key)}
        for plain, quantiles in _DELAYS:
            if plain in given:
                given.setdefault(quantiles, None)
        for key in _LAYERED:
            if key in given:
                given[key] = _layered(getattr(self, key), given[key])
        return msgspec.structs.replace(self, **given)


def keys_hiding(keys: Iterable[str]) -> set[str]:
    """The conditions that, on a UE, would keep these from applying. All are in camelCase."""
    hiding = set(keys)
    for direction in ("Dl", "Ul"):
        delays = {f"delay{direction}Ms", f"delayQuantiles{direction}"}
        if hiding & delays:
            hiding |= delays
    return hiding


def _layered(beneath: Any, above: Any) -> Any:
    """Time sources and user-plane nodes are inherited key by key, and all else as a whole."""
    if beneath is None or above is None:
        return beneath if above is None else above
    if isinstance(above, dict):
        return beneath | {key: _layered(beneath.get(key), above[key]) for key in above}
    if isinstance(above, TimeSource | UpNode):
        return type(above)(*map(_layered, *map(msgspec.structs.astuple, (beneath, above))))
    return above


class Conditions(Channel):
    """What is left out is inherited: by a UE from its cell and the network, then the defaults."""

    # Empty is no cell: a link of its own.
    cell: Text | None = None
    residence_time_ms: Milliseconds | None = None
    traffic_dl: BitRate | None = None
    traffic_ul: BitRate | None = None
    measurement_fails: bool | None = None
    alt_qos_supported: bool | None = None
    alt_qos_inherits: bool | None = None
    failed_change_keeps_qos: bool | None = None
    mpx_media_supported: bool | None = None
    lost_flow_ids: Annotated[list[Integer], Meta(max_length=MAX_ITEMS)] | None = None
    bat_offset_ms: Annotated[int, Meta(ge=-_DAY_MS, le=_DAY_MS)] | None = None
    preferred_period_ms: Annotated[int, Meta(ge=0, le=_DAY_MS)] | None = None
    up_node: NodeId | None = None
    ptp_caps: PtpCapsList | None = None
    port_faulty: bool | None = None
    ptp_allowed: bool | None = None
    asti_allowed: bool | None = None
    time_authorization: TimeAuthorization | None = None
    time_budget_ns: Uinteger | None = None
    core_time_error_ns: Uinteger | None = None
    device_time_error_ns: Uinteger | None = None


class Defaults(Conditions):
    """The conditions of the network as a whole, and its user-plane nodes."""

    up_nodes: UpNodes | None = None


class Ue(Conditions):
    """One UE's own conditions, and its PDU session."""

    connected: bool | None = None
    supi: Supi | None = None
    gpsi: Gpsi | None = None
    groups: Annotated[list[Text], Meta(max_length=MAX_ITEMS)] | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None

    @property
    def identities(self) -> set[str]:
        """Each as its `identity_key`."""
        if not (self.supi or self.gpsi or self.groups):
            return set()
        return self.subscriber_keys | {identity_key(each) for each in self.groups or () if each}

    @property
    def subscriber_keys(self) -> set[str]:
        """The identities that are not a group's."""
        keys = self.supi and supi_key(self.supi), self.gpsi and identity_key(self.gpsi)
        return set(filter(None, keys))

    def is_on(self, dnn: str | None, snssai: Snssai | None) -> bool:
        """A DNN or slice that either side leaves out matches any."""
        if dnn and self.dnn and not same_dnn(dnn, self.dnn):
            return False
        return not (snssai and self.snssai) or same_slice(snssai, self.snssai)


DEFAULT_CONDITIONS = Defaults(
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
    monitoring_supported=True,
    alt_qos_supported=True,
    lost_flow_ids=[],
    bat_offset_ms=0,
    preferred_period_ms=0,
)


class Radio(msgspec.Struct, frozen=True, gc=False):
    """A UE's conditions in bits per second and exact milliseconds. A pair is down, then up."""

    connected: bool
    cell: str
    # What the UE can take, and what it shares with others. Outside a cell they are the same.
    link_rates: tuple[int, int]
    shared_rates: tuple[int, int]
    # Where there are quantiles, their median.
    delay_dl_ms: Decimal
    delay_ul_ms: Decimal
    delay_quantiles: tuple[Quantiles | None, Quantiles | None]
    jitter_ms: Decimal
    packet_error_rate: Decimal
    residence_time_ms: Decimal
    traffic_dl: int
    traffic_ul: int
    measurement_fails: bool
    monitoring_supported: bool
    alt_qos_supported: bool
    alt_qos_inherits: bool
    failed_change_keeps_qos: bool
    mpx_media_supported: bool
    lost_flow_ids: frozenset[int]
    bat_offset_ms: int
    preferred_period_ms: int

    @classmethod
    def of(cls, complete: Conditions, cell: Channel | None, *, connected: bool) -> Self:
        own, shared = complete.rates, (cell or complete).rates
        down, up = (
            tuple((share, ms) for share, ms in written) if written else None
            for written in (complete.delay_quantiles_dl, complete.delay_quantiles_ul)
        )
        return cls(
            connected=connected,
            cell=complete.cell if cell and complete.cell else "",
            link_rates=(min(own[0], shared[0]), min(own[1], shared[1])),
            shared_rates=shared,
            delay_dl_ms=exact(round(delay_at(down, 0.5), 6) if down else complete.delay_dl_ms),
            delay_ul_ms=exact(round(delay_at(up, 0.5), 6) if up else complete.delay_ul_ms),
            delay_quantiles=(down, up),
            jitter_ms=exact(complete.jitter_ms),
            packet_error_rate=exact(complete.packet_error_rate),
            residence_time_ms=exact(complete.residence_time_ms),
            traffic_dl=parse_bit_rate(complete.traffic_dl),
            traffic_ul=parse_bit_rate(complete.traffic_ul),
            measurement_fails=complete.measurement_fails or not complete.monitoring_supported,
            monitoring_supported=bool(complete.monitoring_supported),
            alt_qos_supported=bool(complete.alt_qos_supported),
            alt_qos_inherits=bool(complete.alt_qos_inherits),
            failed_change_keeps_qos=bool(complete.failed_change_keeps_qos),
            mpx_media_supported=complete.mpx_media_supported is not False,
            lost_flow_ids=frozenset(complete.lost_flow_ids or ()),
            bat_offset_ms=complete.bat_offset_ms or 0,
            preferred_period_ms=complete.preferred_period_ms or 0,
        )

    @property
    def delays(self) -> tuple[object, ...]:
        """All that a measurement depends on."""
        return (
            self.delay_dl_ms,
            self.delay_ul_ms,
            self.delay_quantiles,
            self.jitter_ms,
            self.measurement_fails,
        )

    @property
    def reportable(self) -> tuple[object, ...]:
        """What can lead to a report on a session even if it keeps its profile."""
        carried = self.traffic_dl, self.traffic_ul, self.lost_flow_ids
        # The air time that its traffic takes depends on the link's rate.
        rates = self.link_rates if self.traffic_dl or self.traffic_ul else None
        measuring = self.monitoring_supported, self.measurement_fails
        return *carried, rates, *measuring, self.forced_timing

    @property
    def forced_timing(self) -> tuple[int, int]:
        return self.bat_offset_ms, self.preferred_period_ms


@lru_cache(maxsize=4096)
def exact(number: float | str | None) -> Decimal:
    """The decimal that the user wrote, not the binary fraction nearest to it."""
    return Decimal(str(number or 0).removesuffix(".0"))
