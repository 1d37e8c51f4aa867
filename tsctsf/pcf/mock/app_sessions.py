"""The mock PCF's sessions: hands their demands to the network, and words its events."""

from collections.abc import Iterable, Sequence

from tsctsf.base.clock import Clock
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import BatOffsetInfo, PcfNotification, delay_monitoring
from tsctsf.network.listener import FlowEvent, Listener
from tsctsf.network.model import Network
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.ran import Ran
from tsctsf.network.usage import Meter
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.delay_watch import DelayWatch
from tsctsf.pcf.mock.reading import Reports, read_request
from tsctsf.pcf.mock.reporter import Reporter, notification
from tsctsf.pcf.mock.usage_watch import UsageWatch
from tsctsf.pcf.protocol import PcfListener, PcfSession, RadioState


class AppSessions(Listener):
    def __init__(
        self, network: Network, ran: Ran, clock: Clock, journal: Journal, seed: int, *, remote: bool
    ) -> None:
        """With `remote`, a real PCF has the sessions, and this one only supplies their events."""
        self._network = network
        self._ran = ran
        self._clock = clock
        self._journal = journal
        self._seed = seed
        self._remote = remote
        # By the identity of the PCF session, so that one from before a rollback finds nothing.
        self._sessions: dict[int, AppSession] = {}
        network.add_listener(self)

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        for session in self._sessions.values():
            self._delays.stop(session)
            self._usage.stop(session)
        self._reporter = Reporter(listener, self._journal, beside_real_pcf=self._remote)
        self._delays: DelayWatch = DelayWatch(
            self._network, self._clock, self._reporter, self._seed
        )
        self._usage: UsageWatch = UsageWatch(self._clock, self._reporter)
        self._sessions = {}
        sessions = [
            self._adopt(pcf_session, *read_request(pcf_session.decode_request()))
            for pcf_session in pcf_sessions
        ]
        self._ran.restore(sessions)
        for session in sessions:
            self._delays.resume(session)

    def require_room(self, pcf_session: PcfSession, flow_request: FlowRequest) -> None:
        self._ran.require_room(self._sessions.get(id(pcf_session)), pcf_session.ue, flow_request)

    def admit(self, pcf_session: PcfSession, flow_request: FlowRequest, reports: Reports) -> None:
        session = self._adopt(pcf_session, flow_request, reports)
        self._ran.admit(session)
        self._delays.start(session)

    def modify(
        self,
        pcf_session: PcfSession,
        flow_request: FlowRequest,
        reports: Reports,
        *,
        reallocate: bool,
        sponsor_left: bool,
    ) -> None:
        session = self._sessions.get(id(pcf_session))
        if session is None or session.state.released:
            return
        before, was_enabled, session.reports = (
            session.reports,
            session.request.qos.enabled,
            reports,
        )
        self._usage.reports_changed(session, before, sponsor_left=sponsor_left)
        self._ran.modify(session, flow_request, reallocate=reallocate)
        if (reports.monitoring, flow_request.qos.enabled) != (before.monitoring, was_enabled):
            self._delays.start(session)
        if not (before.monitoring_support or session.state.monitoring_supported):
            self._report_monitoring_support(session)

    def remove(self, pcf_session: PcfSession, *, ask_usage: bool) -> PcfNotification | None:
        session = self._sessions.pop(id(pcf_session), None)
        if session is None:
            return None
        delays = self._delays.final_reports(session)
        self._ran.release(session)
        usage = self._usage.final_usage(session, asked=ask_usage)
        self._usage.stop(session)
        events = (["QOS_MONITORING"] if delays else []) + (["USAGE_REPORT"] if usage else [])
        return (
            notification(pcf_session, events, qos_mon_reports=delays, usg_rep=usage)
            if events
            else None
        )

    def release(self, pcf_session: PcfSession) -> None:
        if session := self._sessions.get(id(pcf_session)):
            self._ran.release(session)

    def count_usage(self, session: AppSession, way: int, size: int) -> None:
        self._usage.count(session, way, size)

    def on_flow_event(
        self, event: FlowEvent, qos_flow: QosFlow, flows: Sequence[int] | None
    ) -> None:
        assert isinstance(qos_flow, AppSession)
        reporter, state = self._reporter, qos_flow.state
        match event:
            case FlowEvent.REVIEWED:
                if self._usage.follow(qos_flow, self._network.radio(qos_flow.ue)):
                    reporter.changed(qos_flow)
            case FlowEvent.ALLOCATED:
                reporter.allocated(qos_flow, flows)
            case FlowEvent.NOT_ALLOCATED:
                reporter.not_allocated(qos_flow, flows)
            case FlowEvent.PROFILE_CHANGED:
                reporter.qos_changed(qos_flow, self._network.radio(qos_flow.ue))
            case FlowEvent.TIMING_CHANGED:
                timing = BatOffsetInfo(state.bat_offset, state.adjusted_period)
                reporter.event(qos_flow, "BAT_OFFSET_INFO", bat_offset_info=timing)
            case FlowEvent.STATE_CHANGED:
                reporter.changed(qos_flow)
            case FlowEvent.DELAYS_CHANGED:
                self._delays.check(qos_flow)
            case FlowEvent.MONITORING_SUPPORT_CHANGED:
                reporter.changed(qos_flow)
                self._report_monitoring_support(qos_flow)
            case FlowEvent.RELEASED:
                self._delays.stop(qos_flow)
                self._usage.follow(qos_flow, self._network.radio(qos_flow.ue))
            case FlowEvent.DISCONNECTING:
                if delays := self._delays.final_reports(qos_flow):
                    reporter.event(qos_flow, "QOS_MONITORING", qos_mon_reports=delays)
            case FlowEvent.DISCONNECTED:
                reporter.terminate(qos_flow, "PDU_SESSION_TERMINATION")
            case FlowEvent.REJECTED:
                reporter.terminate(qos_flow, "ALL_SDF_DEACTIVATION")

    def _report_monitoring_support(self, session: AppSession) -> None:
        if session.reports.monitoring_support:
            support = delay_monitoring(supported=session.state.monitoring_supported)
            self._reporter.event(session, "QOS_MON_CAP_REPO", qos_mon_cap_repos=support)

    def _adopt(
        self, pcf_session: PcfSession, flow_request: FlowRequest, reports: Reports
    ) -> AppSession:
        pcf_session.radio = pcf_session.radio or RadioState(meter=Meter(self._clock.now()))
        session = self._sessions[id(pcf_session)] = AppSession(
            pcf_session, pcf_session.radio, flow_request, reports
        )
        return session
