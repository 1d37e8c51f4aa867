"""The time translators: a DS-TT beside each UE, and an NW-TT in each user-plane node."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from tsctsf.models.base import MAX_ITEMS, Items, Model, Text
from tsctsf.models.ts29565_time_sync import (
    INSTANCE_TYPES,
    MAX_UINT64,
    PROTOCOLS,
    EventFilter,
    PtpInstance,
)
from tsctsf.network.timing.sources import TimeSource

if TYPE_CHECKING:
    InstanceType = str
    Protocol = str
else:
    InstanceType, Protocol = Literal[*INSTANCE_TYPES], Literal[*PROTOCOLS]

AsTimeResource = Literal[
    "ATOMIC_CLOCK", "GNSS", "TERRESTRIAL_RADIO", "SERIAL_TIME_CODE", "PTP", "NTP",
    "HAND_SET", "INTERNAL_OSCILLATOR", "OTHER",
]  # fmt: skip

_KEY = re.compile("0|[1-9][0-9]{0,19}")


def _flaw_of_id(node_id: int) -> str | None:
    return "must fit 64 bits" if node_id > MAX_UINT64 else None


def _flaw_of_keys(nodes: dict[object, object]) -> str | None:
    for key in nodes:
        if not (isinstance(key, str) and _KEY.fullmatch(key)) or _flaw_of_id(int(key)):
            return 'must have ids of at most 64 bits as its keys, such as "2"'
    return None


NodeId = Annotated[int, Meta(ge=0, extra={"flaw": _flaw_of_id})]
DEFAULT_NODE = 1


class PtpCaps(Model):
    """Any combination of these. A list that is left out admits everything."""

    instance_types: Items[InstanceType] | None = None
    trans_protocols: Items[Protocol] | None = None
    ptp_profiles: Items[Text] | None = None


PtpCapsList = Annotated[list[PtpCaps], Meta(max_length=MAX_ITEMS)]
# A time-aware system of IEEE 802.1AS.
DEFAULT_DS_TT = [PtpCaps(["P2P_RELAY_INSTANCE"], ["ETH"], ["00-80-C2-00-01-00"])]


class UpNode(Model):
    gm_capables: Annotated[list[Literal["GPTP", "PTP"]], Meta(max_length=2)] | None = None
    as_time_res: AsTimeResource | None = None
    ptp_caps: PtpCapsList | None = None
    port_faulty: bool | None = None
    time_source: TimeSource | None = None
    # Where the grandmaster is when the 5GS is not it. Otherwise it is on the N6 side.
    grandmaster_behind_ue: bool | None = None

    @property
    def grandmaster_kinds(self) -> list[str]:
        return ["GPTP"] if self.gm_capables is None else [*self.gm_capables]

    def offers(self, filters: Sequence[EventFilter] | None) -> bool:
        return self.ptp_caps is None or offers(self.ptp_caps, filters)


UpNodes = Annotated[dict[str, UpNode], Meta(max_length=MAX_ITEMS, extra={"flaw": _flaw_of_keys})]


def offers(caps: Sequence[PtpCaps], filters: Sequence[EventFilter] | None) -> bool:
    """Any one filter suffices, and each of its lists must overlap."""
    return any(
        _overlap(each.instance_types, wanted.instance_types)
        and _overlap(each.trans_protocols, wanted.trans_protocols)
        and _overlap(each.ptp_profiles, wanted.ptp_profiles)
        for wanted in filters or [EventFilter()]
        for each in caps
    )


def as_filter(instance: PtpInstance) -> list[EventFilter]:
    return [EventFilter([instance.instance_type], [instance.protocol], [instance.ptp_profile])]


def _overlap(one: list[str] | None, other: list[str] | None) -> bool:
    """Profile identifiers are hexadecimal, and so have no case."""
    return not (one and other) or not {*map(str.upper, one)}.isdisjoint(map(str.upper, other))
