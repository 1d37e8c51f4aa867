"""One session's demand on one UE's radio, and what has become of it."""

import msgspec

from tsctsf.journal.entries import Subject
from tsctsf.network.profiles import NONE_MET, Profile
from tsctsf.network.ran.air_time import Claim
from tsctsf.network.ran.demand import Demand


class Standing(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """What was last told of a bearer. Its owner stores it."""

    applied: int = NONE_MET
    released: bool = False
    lost_flows: tuple[int, ...] = ()
    bat_offset: int = 0
    adjusted_period: int | None = None
    monitoring_supported: bool = True
    # Its cell, and a number that rises with each bearer that enters one.
    cell: str = ""
    place: int = 0


class Bearer(Claim):
    __slots__ = ("about", "age", "cell", "delays", "demand", "place", "seated", "standing", "ue")

    def __init__(self, about: Subject, ue: str, age: int, demand: Demand, standing: Standing):
        super().__init__()
        self.about = about
        self.ue = ue
        self.age = age
        self.demand = demand
        self.standing = standing
        # They are ahead of the standing from a handover until its review.
        self.cell, self.place = standing.cell, standing.place
        self.seated = False
        # The radio's delays at the last review, if it watches them.
        self.delays: object = None

    @property
    def active(self) -> bool:
        """Whether it takes part in the sharing of air time."""
        return self.seated and self.demand.ask.enabled

    @property
    def is_arriving(self) -> bool:
        return self.place != self.standing.place

    @property
    def applied(self) -> int:
        return self.option.index

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self.offer.profiles

    @property
    def alternative(self) -> str | None:
        """The name of the alternative that applies, if one does."""
        return self.profiles[self.applied].name if self.applied > 0 else None

    @property
    def live_flows(self) -> list[int] | None:
        """None stands for all flows."""
        lost = self.standing.lost_flows
        return [n for n in self.demand.flows if n not in lost] if lost else None
