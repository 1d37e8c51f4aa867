"""QoS profiles, and whether a radio meets one."""

from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Self

import msgspec
from msgspec import Meta

from tsctsf.models.base import Model
from tsctsf.models.camara import ProfileStatus, Seconds
from tsctsf.models.ts29571 import (
    DEFAULT_AVERAGING_WINDOW_MS,
    BitRate,
    PacketDelBudget,
    parse_bit_rate,
)
from tsctsf.network.conditions import DOWNLINK, UPLINK, ErrorRate, Radio, exact
from tsctsf.network.quantiles import exact_delay_at

LOWEST_PRIORITY = 128
NONE_MET = -1
# The attributes that an entry of altQosReqs may leave out, and their fields in a Profile.
ALTERNATIVE_FIELDS = {"gbrDl": "gbr_dl", "gbrUl": "gbr_ul", "pdb": "pdb", "per": "per"}


class QosProfile(Model):
    """What a qosReference means. A value that is left out sets no condition."""

    gbr_dl: BitRate | None = None
    gbr_ul: BitRate | None = None
    mbr_dl: BitRate | None = None
    mbr_ul: BitRate | None = None
    pdb_ms: PacketDelBudget | None = None
    per: ErrorRate | None = None
    priority: Annotated[int, Meta(ge=1, le=LOWEST_PRIORITY - 1)] | None = None
    burst_bytes: Annotated[int, Meta(ge=0, le=2_000_000)] | None = None
    delay_critical: bool | None = None
    # Only CAMARA's APIs heed these.
    status: ProfileStatus | None = None
    min_duration_seconds: Seconds | None = None
    max_duration_seconds: Seconds | None = None


# 5QI: priority, PDB in ms, PER (TS 23.501 table 5.7.4-1, the GBR and delay-critical GBR rows).
_STANDARD_5QIS = {
    1: (20, 100, "1E-2"),
    2: (40, 150, "1E-3"),
    3: (30, 50, "1E-3"),
    4: (50, 300, "1E-6"),
    65: (7, 75, "1E-2"),
    66: (20, 100, "1E-2"),
    67: (15, 100, "1E-3"),
    71: (56, 150, "1E-6"),
    72: (56, 300, "1E-4"),
    73: (56, 300, "1E-8"),
    74: (56, 500, "1E-8"),
    75: (25, 50, "1E-2"),
    76: (56, 500, "1E-4"),
    82: (19, 10, "1E-4"),
    83: (22, 10, "1E-4"),
    84: (24, 30, "1E-5"),
    85: (21, 5, "1E-5"),
    86: (18, 5, "1E-4"),
    87: (25, 5, "1E-3"),
    88: (25, 10, "1E-3"),
    89: (25, 15, "1E-4"),
    90: (25, 20, "1E-4"),
}
BUILT_IN_PROFILES = {
    f"5qi-{number}": QosProfile(pdb_ms=pdb, per=per, priority=priority)
    for number, (priority, pdb, per) in _STANDARD_5QIS.items()
}
# The delay-critical 5QIs and their maximum data burst volumes, which hold for an override too.
_MDBVS = {
    f"5qi-{number}": size
    for number, size in enumerate((255, 1354, 1354, 255, 1354, 500, 1125, 17_000, 63_000), 82)
}
# TS 23.501 5.7.3.4.
_LATE_SHARE_OF_PLAIN_GBR = Fraction(2, 100)


class PduSetQos(msgspec.Struct, frozen=True, gc=False):
    """One direction's limits for a PDU set, which is taken to be a burst (TS 23.501 5.7.7)."""

    # In milliseconds. They take the place of the profile's PDB and PER.
    delay: Decimal
    error_rate: Decimal
    # How many packets a set has. It is lost if any of them is.
    packets: int = 1


class Profile(msgspec.Struct, frozen=True, gc=False):
    """A profile in numbers."""

    name: str
    gbr_dl: int = 0
    gbr_ul: int = 0
    pdb: int | None = None
    per: Decimal | None = None
    priority: int = LOWEST_PRIORITY
    delay_critical: bool = False
    burst_bytes: int = 0
    # The downlink's and the uplink's. Only relayed packets meet them.
    mbrs: tuple[int | None, ...] = (None, None)
    # The rest is of an entry of altQosReqs alone. Its own burst size overrides the request's.
    own_burst_bytes: int = 0
    averaging_window_ms: int = DEFAULT_AVERAGING_WINDOW_MS
    pdu_sets: tuple[PduSetQos | None, PduSetQos | None] = (None, None)
    # The attributes that it leaves out, although the main profile has them.
    omitted: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, profile: QosProfile) -> Self:
        return cls(
            name,
            parse_bit_rate(profile.gbr_dl),
            parse_bit_rate(profile.gbr_ul),
            profile.pdb_ms,
            None if profile.per is None else exact(profile.per),
            profile.priority or LOWEST_PRIORITY,
            name in _MDBVS if profile.delay_critical is None else profile.delay_critical,
            _MDBVS.get(name, 0) if profile.burst_bytes is None else profile.burst_bytes,
            tuple(
                parse_bit_rate(each) if each else None for each in (profile.mbr_dl, profile.mbr_ul)
            ),
        )

    def completed_from(self, main: "Profile") -> "Profile":
        """With the main profile's values for those that it leaves out."""
        if not self.omitted:
            return self
        fields = (ALTERNATIVE_FIELDS[name] for name in self.omitted)
        return msgspec.structs.replace(self, **{each: getattr(main, each) for each in fields})

    def delay_limit(self, direction: int) -> int | Decimal | None:
        """In milliseconds: the PDU set's delay budget, or else the PDB."""
        pdu_set = self.pdu_sets[direction]
        return pdu_set.delay if pdu_set else self.pdb

    def error_rates(self, radio: Radio, direction: int) -> tuple[Decimal | None, Decimal]:
        """The rate that it allows and the radio's, both of PDU sets or both of packets."""
        pdu_set = self.pdu_sets[direction]
        if pdu_set:
            return pdu_set.error_rate, min(Decimal(1), radio.packet_error_rate * pdu_set.packets)
        return self.per, radio.packet_error_rate

    def tolerates(self, radio: Radio) -> bool:
        """Whether the network's delay and error rate allow it, whatever else the cell carries."""
        for direction in (DOWNLINK, UPLINK):
            allowed, actual = self.error_rates(radio, direction)
            if (allowed is not None and actual > allowed) or self.is_too_slow(radio, direction):
                return False
        return True

    def is_too_slow(self, radio: Radio, direction: int) -> bool:
        limit = self.delay_limit(direction)
        return limit is not None and self.network_delay(radio, direction) > limit

    def network_delay(self, radio: Radio, direction: int) -> Decimal | Fraction:
        """The delay within which the packets stay, but for as many as may be late."""
        if quantiles := radio.delay_quantiles[direction]:
            return exact_delay_at(quantiles, 1 - self.late_share(radio, direction))
        return radio.delay_ul_ms if direction == UPLINK else radio.delay_dl_ms

    def on_time_share(self, radio: Radio, direction: int) -> Fraction:
        """The share of the packets that `network_delay` holds for."""
        if radio.delay_quantiles[direction]:
            return 1 - self.late_share(radio, direction)
        # Jitter is even around the plain delay, which profile choice goes by.
        return Fraction(1, 2) if radio.jitter_ms else Fraction(1)

    def late_share(self, radio: Radio, direction: int) -> Fraction:
        """On a delay-critical flow, a late packet counts as lost (TS 23.501 5.7.3.5)."""
        allowed, actual = self.error_rates(radio, direction)
        if self.delay_critical and allowed is not None:
            return max(Fraction(0), Fraction(allowed) - Fraction(actual))
        return _LATE_SHARE_OF_PLAIN_GBR
