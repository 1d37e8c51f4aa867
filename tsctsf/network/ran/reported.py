"""What was last reported of a QoS flow. It is stored with the flow's session."""

import msgspec

from tsctsf.models.base import Model
from tsctsf.network.profiles import NONE_MET


class ProfileVerdict(Model, kw_only=True):
    name: str
    gbr_dl: str | None = None
    gbr_ul: str | None = None
    pdb_ms: int | None = None
    per: str | None = None
    applies: bool
    # Why it is not met; absent when it is.
    shortfall: str | None = None
    # The share of the packets by which its PDB is judged, in the direction where that is lower.
    on_time_share: float | None = None


class DelayParts(Model, omit_defaults=False):
    """One direction's worst delay, in milliseconds."""

    network: float
    waiting: float
    air: float
    # The share of the packets that stay within it.
    on_time_share: float
    # False if the wait is only an upper bound.
    exact: bool
    # The PDU set delay budget, where that takes the place of the PDB.
    pdu_set_budget: float | None = None

    @property
    def total(self) -> float:
        return self.network + self.waiting + self.air


class Assessment(Model):
    """Each profile's verdict, and the delays of the one that applies, or else of the main one."""

    profiles: list[ProfileVerdict]
    delays: tuple[DelayParts, DelayParts]


class ReportedState(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    # The index of the profile that applies.
    applied: int = NONE_MET
    released: bool = False
    lost_flows: tuple[int, ...] = ()
    bat_offset: int = 0
    adjusted_period: int | None = None
    monitoring_supported: bool = True
    cell: str = ""
    # A number that rises with each flow that enters a cell. It ranks flows of equal priority.
    entry_number: int = msgspec.field(default=0, name="place")
    # Of a flow that a cell has rejected: how things stood then.
    rejection: Assessment | None = None
