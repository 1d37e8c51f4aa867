"""One application session as the mock PCF holds it."""

from tsctsf.base.clock import Timer
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.pcf.mock.reading import Reports
from tsctsf.pcf.protocol import PcfSession, RadioState


class AppSession(QosFlow):
    __slots__ = ("pcf_session", "period_timer", "reports", "state", "usage_timer", "wait_timer")

    def __init__(
        self,
        pcf_session: PcfSession,
        state: RadioState,
        flow_request: FlowRequest,
        reports: Reports,
    ) -> None:
        super().__init__(pcf_session, pcf_session.ue, pcf_session.age, flow_request, state)
        self.pcf_session = pcf_session
        self.state = state
        self.reports = reports
        self.period_timer: Timer | None = None
        self.wait_timer: Timer | None = None
        self.usage_timer: Timer | None = None
