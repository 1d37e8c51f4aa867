"""One session's demand on one UE's radio, and what has become of it."""

import msgspec

from tsctsf.journal.entries import Subject
from tsctsf.network.profiles import NONE_MET, Profile
from tsctsf.network.ran.air_time import Claim
from tsctsf.network.ran.flow_request import FlowRequest


class ReportedState(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """What was last told of a QoS flow. Its owner stores it."""

    applied: int = NONE_MET
    released: bool = False
    lost_flows: tuple[int, ...] = ()
    bat_offset: int = 0
    adjusted_period: int | None = None
    monitoring_supported: bool = True
    # Its cell, and a number that rises with each QoS flow that enters one.
    cell: str = ""
    place: int = 0


class QosFlow(Claim):
    __slots__ = (
        "about",
        "admitted",
        "age",
        "cell",
        "delays",
        "flow_request",
        "place",
        "reported",
        "ue",
    )

    def __init__(
        self, about: Subject, ue: str, age: int, flow_request: FlowRequest, reported: ReportedState
    ):
        super().__init__()
        self.about = about
        self.ue = ue
        self.age = age
        self.flow_request = flow_request
        self.reported = reported
        # They are ahead of the standing from a handover until its review.
        self.cell, self.place = reported.cell, reported.place
        self.admitted = False
        # The radio's delays at the last review, if it watches them.
        self.delays: object = None

    @property
    def active(self) -> bool:
        """Whether it takes part in the sharing of air time."""
        return self.admitted and self.flow_request.qos.enabled

    @property
    def is_arriving(self) -> bool:
        return self.place != self.reported.place

    @property
    def applied(self) -> int:
        return self.option.index

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self.candidates.profiles

    @property
    def alternative(self) -> str | None:
        """The name of the alternative that applies, if one does."""
        return self.profiles[self.applied].name if self.applied > 0 else None

    @property
    def live_flows(self) -> list[int] | None:
        """None stands for all flows."""
        lost = self.reported.lost_flows
        return [n for n in self.flow_request.flows if n not in lost] if lost else None
