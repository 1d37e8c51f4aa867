"""One application session as the mock PCF holds it."""

from tsctsf.base.clock import Timer
from tsctsf.models.ts29514 import Flows
from tsctsf.network.ran.capacity import Claim
from tsctsf.pcf.mock.demand import Demand
from tsctsf.pcf.protocol import Link, RadioState


class AppSession(Claim):
    __slots__ = ("demand", "link", "period_timer", "state", "usage_timer", "wait_timer")

    def __init__(self, link: Link, state: RadioState, demand: Demand) -> None:
        super().__init__()
        self.link = link
        self.state = state
        self.demand = demand
        self.period_timer: Timer | None = None
        self.wait_timer: Timer | None = None
        self.usage_timer: Timer | None = None

    @property
    def active(self) -> bool:
        """Whether it takes part in the sharing of the UE's capacity."""
        return bool(self.profiles)

    @property
    def alternative(self) -> str | None:
        """The name of the alternative that applies, if one does."""
        return self.profiles[self.applied].name if self.applied > 0 else None

    @property
    def live_flows(self) -> list[Flows] | None:
        """None stands for all flows."""
        lost = self.state.lost_flows
        return [Flows(1, [n for n in self.demand.flows if n not in lost])] if lost else None
