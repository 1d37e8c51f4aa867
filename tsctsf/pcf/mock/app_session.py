"""One application session as the mock PCF holds it."""

from tsctsf.base.clock import Timer
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.load import NO_EXCESS
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.pcf.mock.reading import Reports
from tsctsf.pcf.protocol import PcfSession, RadioState


class AppSession(QosFlow):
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
        # The air time that its traffic needs beyond its guarantee, and where that is counted.
        self.excess, self.counted_cell = NO_EXCESS, self.cell
        self.usage_timer: Timer | None = None
