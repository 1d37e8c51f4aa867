"""The mock PCF's sessions: hands their demands to the network, and words its events."""

from collections.abc import Iterable, Sequence
from ipaddress import IPv6Address, IPv6Network

from tsctsf.base.clock import SECOND, Clock, Timer
from tsctsf.base.pacing import Steps, pace, run_for_a_slice, run_paced
from tsctsf.base.tasks import Tasks
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import (
    AppSessionContextReqData,
    BatOffsetInfo,
    PcfNotification,
    capability_reports,
)
from tsctsf.network.listener import FlowEvent, Listener
from tsctsf.network.model import Network
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.ran import RETRY_SECONDS, Ran
from tsctsf.network.usage import Meter
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.authorization import is_sponsored
from tsctsf.pcf.mock.monitor import MonitorParts
from tsctsf.pcf.mock.monitoring_watch import MonitoringWatch
from tsctsf.pcf.mock.reading import Reports, asks_the_same, media_component, read_request
from tsctsf.pcf.mock.reporter import Reporter, as_flows, notification
from tsctsf.pcf.mock.usage_watch import UsageWatch
from tsctsf.pcf.protocol import PcfListener, PcfSession, RadioState


class AppSessions(Listener):
    def __init__(
        self,
        network: Network,
        ran: Ran,
        clock: Clock,
        journal: Journal,
        background: Tasks,
        seed: int,
        *,
        remote: bool,
    ) -> None:
        """With `remote`, a real PCF has the sessions, and this one only supplies their events."""
        self._network = network
        self._ran = ran
        self._clock = clock
        self._journal = journal
        self._background = background
        self._seed = seed
        self._remote = remote
        # By the identity of the PCF session, so that one from before a rollback finds nothing.
        self._sessions: dict[int, AppSession] = {}
        # Those that were asked for an IPv6 prefix: by its length, and then by its leading bits.
        self._by_prefix: dict[int, dict[int, dict[int, AppSession]]] = {}
        self._retry_timers: dict[AirTimePool, Timer] = {}
        ran.on_searches_put_off = self._retry_later
        network.add_listener(self)

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        for session in self._sessions.values():
            self._monitoring.stop(session)
            self._usage.stop(session)
        while self._retry_timers:
            self._clock.cancel(self._retry_timers.popitem()[1])
        self._reporter = Reporter(listener, self._journal, beside_real_pcf=self._remote)
        self._monitoring: MonitoringWatch = MonitoringWatch(
            self._ran, MonitorParts(self._network, self._clock, self._reporter, self._seed)
        )
        self._usage: UsageWatch = UsageWatch(self._clock, self._reporter)
        self._sessions, self._by_prefix = {}, {}
        sessions = []
        for each in pcf_sessions:
            kept = each.radio.kept if each.radio else None
            sessions.append(self._adopt(each, *read_request(each.decode_request(), kept)))
        self._ran.restore(sessions)
        for session in sessions:
            self._monitoring.update(session, resuming=True)

    def require_room(self, pcf_session: PcfSession, flow_request: FlowRequest) -> None:
        self._ran.require_room(self._sessions.get(id(pcf_session)), pcf_session.ue, flow_request)

    async def admit(
        self, pcf_session: PcfSession, flow_request: FlowRequest, reports: Reports
    ) -> None:
        session = self._adopt(pcf_session, flow_request, reports)
        await self._take(self._ran.admit(session))
        if self._holds(session):
            self._monitoring.update(session)

    def hold_released(
        self, pcf_session: PcfSession, flow_request: FlowRequest, reports: Reports
    ) -> None:
        """For a session that the real core has no QoS flow for, and that takes no air time."""
        self._adopt(pcf_session, flow_request, reports).state.released = True

    async def modify(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None:
        session = self._sessions.get(id(pcf_session))
        if session is None or session.state.released:
            return
        state, before = session.state, session.reports
        in_force = state.kept or media_component(previous)
        # The same request once more is another try at a change that has failed.
        is_retry = state.kept is not None and previous == wanted
        if is_retry or not asks_the_same(previous, wanted):
            state.kept = None
        flow_request, session.reports = read_request(wanted, state.kept)
        sponsor_left = is_sponsored(previous) and not is_sponsored(wanted)
        self._usage.reports_changed(session, before, sponsor_left=sponsor_left)
        reallocate = is_retry or previous.med_components != wanted.med_components
        await run_paced(
            self._ran.until_restored(self._ran.modify(session, flow_request, reallocate=reallocate))
        )
        if not self._holds(session):
            return
        if session.request.qos != flow_request.qos and not state.released:
            # The RAN has rejected the change.
            state.kept = in_force
        self._monitoring.update(session)
        self._monitoring.settle()
        is_news = set(session.reports.monitoring_support) - set(before.monitoring_support)
        if is_news and not state.monitoring_supported:
            self._report_monitoring_support(session)

    async def delete(self, pcf_session: PcfSession, *, ask_usage: bool) -> PcfNotification | None:
        if pool := self._ran.pool_of(pcf_session.ue):
            # A change would restart the reallocation that is under way.
            await run_paced(self._ran.until_restored(pool.reallocate()))
        final = self._remove(pcf_session, ask_usage=ask_usage)
        await self._take(self._ran.share_out())
        return final

    def abandon(self, pcf_session: PcfSession) -> None:
        self._remove(pcf_session, ask_usage=False)
        self._begin(self._ran.share_out())

    def _remove(self, pcf_session: PcfSession, *, ask_usage: bool) -> PcfNotification | None:
        session = self._sessions.pop(id(pcf_session), None)
        if session is None:
            return None
        if pcf_session.prefix:
            length, bits = _prefix_key(pcf_session.prefix)
            del self._by_prefix[length][bits][id(pcf_session)]
            if not self._by_prefix[length][bits]:
                del self._by_prefix[length][bits]
        delays = self._monitoring.final_reports(session)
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
            self._begin(self._ran.share_out())

    async def release_all(self, pcf_sessions: Iterable[PcfSession]) -> None:
        """Their air time is shared out once, at the end."""
        for pcf_session in pcf_sessions:
            session = self._sessions.get(id(pcf_session))
            if session and not session.state.released:
                self._ran.release(session)
                await pace()
        await self._take(self._ran.share_out())

    def with_prefix_around(self, address: str) -> list[AppSession]:
        number = int(IPv6Address(address))
        found = (held.get(number >> 128 - length, {}) for length, held in self._by_prefix.items())
        return [session for each in found for session in each.values()]

    def count_usage(self, session: AppSession, way: int, size: int) -> None:
        self._usage.count(session, way, size)
        self._monitoring.note_packets(session)

    async def ue_changed(self, address: str) -> None:
        if self._sessions:
            self._monitoring.settle()

    async def network_changed(self) -> None:
        if self._sessions:
            self._monitoring.mark_cells()
            self._monitoring.settle()

    def on_flow_event(
        self, event: FlowEvent, qos_flow: QosFlow, flows: Sequence[int] | None
    ) -> None:
        assert isinstance(qos_flow, AppSession)
        reporter, state = self._reporter, qos_flow.state
        match event:
            case FlowEvent.REVIEWED:
                self._monitoring.follow(qos_flow)
                if self._usage.follow(qos_flow, self._network.radio(qos_flow.ue)):
                    reporter.changed(qos_flow)
            case FlowEvent.ALLOCATED:
                reporter.allocated(qos_flow, flows)
            case FlowEvent.NOT_ALLOCATED:
                reporter.not_allocated(qos_flow, flows)
            case FlowEvent.CHANGE_REJECTED:
                reporter.change_rejected(qos_flow)
            case FlowEvent.PROFILE_CHANGED:
                reporter.qos_changed(qos_flow, self._network.radio(qos_flow.ue))
            case FlowEvent.TIMING_CHANGED:
                timing = BatOffsetInfo(
                    state.bat_offset, state.adjusted_period, as_flows(qos_flow.live_flows)
                )
                reporter.event(qos_flow, "BAT_OFFSET_INFO", bat_offset_info=timing)
            case FlowEvent.STATE_CHANGED:
                reporter.changed(qos_flow)
            case FlowEvent.DELAYS_CHANGED:
                self._monitoring.check_delays(qos_flow)
            case FlowEvent.MONITORING_SUPPORT_CHANGED:
                reporter.changed(qos_flow)
                self._report_monitoring_support(qos_flow)
            case FlowEvent.RELEASED:
                self._monitoring.stop(qos_flow)
                self._monitoring.follow(qos_flow)
                self._usage.follow(qos_flow, self._network.radio(qos_flow.ue))
            case FlowEvent.DISCONNECTING:
                if delays := self._monitoring.final_reports(qos_flow):
                    reporter.event(qos_flow, "QOS_MONITORING", qos_mon_reports=delays)
            case FlowEvent.DISCONNECTED:
                reporter.terminate(qos_flow, "PDU_SESSION_TERMINATION")
            case FlowEvent.REJECTED:
                reporter.terminate(qos_flow, "ALL_SDF_DEACTIVATION")

    def _holds(self, session: AppSession) -> bool:
        return self._sessions.get(id(session.pcf_session)) is session

    async def _take(self, steps: Steps[None]) -> None:
        await run_paced(self._then_measure(steps))

    def _begin(self, steps: Steps[None]) -> None:
        """For a caller that cannot wait: what takes long goes on in the background."""
        steps = self._then_measure(steps)
        if not run_for_a_slice(steps):
            self._background.spawn(run_paced(steps))

    def _then_measure(self, steps: Steps[None]) -> Steps[None]:
        yield from self._ran.until_restored(steps)
        self._monitoring.settle()

    def _retry_later(self, pool: AirTimePool) -> None:
        def retry() -> None:
            del self._retry_timers[pool]
            self._begin(self._ran.retry_searches(pool))

        due = self._clock.now() + RETRY_SECONDS * SECOND
        self._retry_timers[pool] = self._clock.call_at(due, retry)

    def _report_monitoring_support(self, session: AppSession) -> None:
        if types := session.reports.monitoring_support:
            support = capability_reports(types, supported=session.state.monitoring_supported)
            self._reporter.event(session, "QOS_MON_CAP_REPO", qos_mon_cap_repos=support)

    def _adopt(
        self, pcf_session: PcfSession, flow_request: FlowRequest, reports: Reports
    ) -> AppSession:
        pcf_session.radio = pcf_session.radio or RadioState(meter=Meter(self._clock.now()))
        session = self._sessions[id(pcf_session)] = AppSession(
            pcf_session, pcf_session.radio, flow_request, reports
        )
        if pcf_session.prefix:
            length, bits = _prefix_key(pcf_session.prefix)
            self._by_prefix.setdefault(length, {}).setdefault(bits, {})[id(pcf_session)] = session
        return session


def _prefix_key(prefix: str) -> tuple[int, int]:
    network = IPv6Network(prefix, strict=False)
    return network.prefixlen, int(network.network_address) >> 128 - network.prefixlen
