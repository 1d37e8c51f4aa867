"""One session's QoS flow on one UE's radio: what it requests, and what it has been granted."""

from tsctsf.journal.entries import Subject
from tsctsf.network.profiles import Profile
from tsctsf.network.ran.candidates import NOTHING_GRANTED, Candidates
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.reported import ReportedState
from tsctsf.network.ran.schedule import Bursts, BurstTiming, Trials


class QosFlow:
    # Set when it joins a pool.
    candidates: Candidates

    def __init__(
        self, about: Subject, ue: str, age: int, request: FlowRequest, reported: ReportedState
    ) -> None:
        """`age` rises with each session that is created."""
        self.about = about
        self.ue = ue
        self.age = age
        self.request = request
        self.reported = reported
        # After a handover these name the new cell, while `reported` keeps the old one until the
        # flow has been reviewed.
        self.cell, self.entry_number = reported.cell, reported.entry_number
        # Whether it is in a pool.
        self.in_pool = False
        # Its set-up or change has yet to report its outcome, and no review may come before that.
        self.awaits_outcome = False
        # The radio's delays at the last review, if QoS monitoring watches them.
        self.delays: object = None

        # The rest is its pool's to set. A lower rank is served first: priority, then seniority.
        self.rank = (0, 0)
        self.granted = NOTHING_GRANTED
        # The air time that the flows ahead left when it was last judged.
        self.left = (0, 0)
        # The granted bursts, after their shift.
        self.bursts: Bursts = ()
        # The shift and the period that it keeps while it is met with them.
        self.timing: BurstTiming | None = None
        self.advice = 0
        # What is known of how its bursts fare, and the pool's version when that was worked out.
        self.trials: tuple[Trials, int] | None = None

    @property
    def active(self) -> bool:
        """Whether it takes part in the sharing of air time."""
        return self.in_pool and self.request.qos.enabled

    @property
    def in_handover(self) -> bool:
        return self.entry_number != self.reported.entry_number

    @property
    def applied(self) -> int:
        """The index of the profile that applies."""
        return self.granted.index

    @property
    def is_degraded(self) -> bool:
        """Whether it could get a better profile if flows ahead of it left."""
        in_order = self.candidates.in_order
        return bool(in_order) and self.granted.index != in_order[0].index

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self.candidates.profiles

    @property
    def alternative(self) -> str | None:
        """The name of the alternative that applies, if one does."""
        return self.profiles[self.applied].name if self.applied > 0 else None

    def mbr(self, direction: int) -> int | None:
        """The lower of the request's and the profile's. With no profile met, the main one caps."""
        own = self.profiles[max(self.applied, 0)].mbrs[direction]
        of_profile = self.profiles[0].mbrs[direction] if own is None else own
        limits = self.request.mbrs[direction], of_profile
        return min((each for each in limits if each is not None), default=None)

    @property
    def live_flows(self) -> list[int] | None:
        """The service data flows that the network still carries. None stands for all."""
        lost = self.reported.lost_flows
        return [each for each in self.request.flows if each not in lost] if lost else None
