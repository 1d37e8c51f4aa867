"""One application session as the mock PCF holds it."""

from tsctsf.base.clock import Timer
from tsctsf.network.ran.bearer import Bearer
from tsctsf.network.ran.demand import Demand
from tsctsf.pcf.mock.reading import Reports
from tsctsf.pcf.protocol import Link, RadioState


class AppSession(Bearer):
    __slots__ = ("link", "period_timer", "reports", "state", "usage_timer", "wait_timer")

    def __init__(self, link: Link, state: RadioState, demand: Demand, reports: Reports) -> None:
        super().__init__(link, link.ue, link.age, demand, state)
        self.link = link
        self.state = state
        self.reports = reports
        self.period_timer: Timer | None = None
        self.wait_timer: Timer | None = None
        self.usage_timer: Timer | None = None
