"""QoS profiles, and whether a radio meets one."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Self

import msgspec
from msgspec import Meta

from tsctsf.models.base import Model
from tsctsf.models.ts29571 import BitRate, PacketDelBudget, format_bit_rate, parse_bit_rate
from tsctsf.network.conditions import ErrorRate, Radio, exact

LOWEST_PRIORITY = 128
NONE_MET = -1


class QosProfile(Model):
    """What a qosReference means. A value that is left out sets no condition."""

    gbr_dl: BitRate | None = None
    gbr_ul: BitRate | None = None
    pdb_ms: PacketDelBudget | None = None
    per: ErrorRate | None = None
    priority: Annotated[int, Meta(ge=1, le=LOWEST_PRIORITY - 1)] | None = None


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


class Profile(msgspec.Struct, frozen=True, gc=False):
    """A profile in numbers."""

    name: str
    gbr_dl: int = 0
    gbr_ul: int = 0
    pdb: int | None = None
    per: Decimal | None = None
    priority: int = LOWEST_PRIORITY

    @classmethod
    def of(cls, name: str, profile: QosProfile) -> Self:
        return cls(
            name,
            parse_bit_rate(profile.gbr_dl),
            parse_bit_rate(profile.gbr_ul),
            profile.pdb_ms,
            None if profile.per is None else exact(profile.per),
            profile.priority or LOWEST_PRIORITY,
        )

    def tolerates(self, radio: Radio) -> bool:
        pdb = self.pdb
        return (pdb is None or (radio.delay_dl <= pdb and radio.delay_ul <= pdb)) and (
            self.per is None or radio.error_rate <= self.per
        )

    def shortfall(self, radio: Radio, left_dl: int, left_ul: int) -> str | None:
        """Why the profile is not met, in words; None when it is."""
        reasons = []
        for way, gbr, left, delay in (
            ("downlink", self.gbr_dl, left_dl, radio.delay_dl),
            ("uplink", self.gbr_ul, left_ul, radio.delay_ul),
        ):
            if gbr > left:
                reasons.append(
                    f"needs {format_bit_rate(gbr)} {way}, {format_bit_rate(left)} is left"
                )
            if self.pdb is not None and delay > self.pdb:
                reasons.append(f"allows {self.pdb} ms, the {way} takes {delay:f} ms")
        if self.per is not None and radio.error_rate > self.per:
            rates = f"{self.per.normalize():E}, it is {radio.error_rate.normalize():E}"
            reasons.append(f"allows an error rate of {rates}")
        return ", and ".join(reasons) or None


def choose(
    profiles: Sequence[Profile], radio: Radio, left_dl: int, left_ul: int
) -> tuple[int, bool]:
    """The index of the first profile met, and whether more capacity would give a better one."""
    starved = False
    for index, profile in enumerate(profiles if radio.alt_qos_supported else profiles[:1]):
        if profile.tolerates(radio):
            if profile.gbr_dl <= left_dl and profile.gbr_ul <= left_ul:
                return index, starved
            starved = True
    return NONE_MET, starved


def explain(profiles: Sequence[Profile], radio: Radio, left_dl: int, left_ul: int) -> str:
    """The outcome of `choose`, in words."""
    steps = []
    for profile in profiles:
        shortfall = profile.shortfall(radio, left_dl, left_ul)
        steps.append(f"{profile.name} {shortfall or 'fits'}")
        if not shortfall:
            break
        if not radio.alt_qos_supported and len(profiles) > 1:
            steps.append("the RAN does not support alternatives")
            break
    return "; ".join(steps)
