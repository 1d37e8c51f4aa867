"""The mock PCF's sessions: hands their demands to the network, and words its news."""

from collections.abc import Iterable, Sequence

from tsctsf.base.clock import Clock
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import BatOffsetInfo, PcfNotification, delay_monitoring
from tsctsf.network.listener import Listener, News
from tsctsf.network.model import Network
from tsctsf.network.ran.bearer import Bearer
from tsctsf.network.ran.demand import Demand
from tsctsf.network.ran.ran import Ran
from tsctsf.network.usage import Meter
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.delay_watch import DelayWatch
from tsctsf.pcf.mock.reading import Reports, read_request
from tsctsf.pcf.mock.reporter import Reporter, notification
from tsctsf.pcf.mock.usage_watch import UsageWatch
from tsctsf.pcf.protocol import Link, PcfListener, RadioState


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
        # By the identity of the link, so that one from before a rollback finds nothing.
        self._sessions: dict[int, AppSession] = {}
        network.add_listener(self)

    def restore(self, links: Iterable[Link], listener: PcfListener) -> None:
        for session in self._sessions.values():
            self._delays.stop(session)
            self._usage.stop(session)
        self._reporter = Reporter(listener, self._journal, beside_real_pcf=self._remote)
        self._delays: DelayWatch = DelayWatch(
            self._network, self._clock, self._reporter, self._seed
        )
        self._usage: UsageWatch = UsageWatch(self._clock, self._reporter)
        self._sessions = {}
        sessions = [self._adopt(link, *read_request(link.decode_request())) for link in links]
        self._ran.restore(sessions)
        for session in sessions:
            self._delays.resume(session)

    def require_room(self, link: Link, demand: Demand) -> None:
        self._ran.require_room(self._sessions.get(id(link)), link.ue, demand)

    def admit(self, link: Link, demand: Demand, reports: Reports) -> None:
        session = self._adopt(link, demand, reports)
        self._ran.admit(session)
        self._delays.start(session)

    def modify(
        self, link: Link, demand: Demand, reports: Reports, *, reallocate: bool, sponsor_left: bool
    ) -> None:
        session = self._sessions.get(id(link))
        if session is None or session.state.released:
            return
        before, was_enabled, session.reports = session.reports, session.demand.ask.enabled, reports
        self._usage.reports_changed(session, before, sponsor_left=sponsor_left)
        self._ran.modify(session, demand, reallocate=reallocate)
        if (reports.monitoring, demand.ask.enabled) != (before.monitoring, was_enabled):
            self._delays.start(session)
        if not (before.monitoring_support or session.state.monitoring_supported):
            self._report_monitoring_support(session)

    def remove(self, link: Link, *, ask_usage: bool) -> PcfNotification | None:
        session = self._sessions.pop(id(link), None)
        if session is None:
            return None
        delays = self._delays.final_reports(session)
        self._ran.release(session)
        usage = self._usage.final_usage(session, asked=ask_usage)
        self._usage.stop(session)
        events = ["QOS_MONITORING"] * bool(delays) + ["USAGE_REPORT"] * bool(usage)
        return notification(link, events, qos_mon_reports=delays, usg_rep=usage) if events else None

    def release(self, link: Link) -> None:
        if session := self._sessions.get(id(link)):
            self._ran.release(session)

    def count_usage(self, session: AppSession, way: int, size: int) -> None:
        self._usage.count(session, way, size)

    def hear(self, news: News, bearer: Bearer, flows: Sequence[int] | None) -> None:
        assert isinstance(bearer, AppSession)
        reporter, state = self._reporter, bearer.state
        match news:
            case News.REVIEWED:
                if self._usage.follow(bearer, self._network.radio(bearer.ue)):
                    reporter.changed(bearer)
            case News.CARRIED:
                reporter.allocated(bearer, flows)
            case News.NOT_CARRIED:
                reporter.not_allocated(bearer, flows)
            case News.MOVED:
                reporter.qos_changed(bearer, self._network.radio(bearer.ue))
            case News.RETIMED:
                timing = BatOffsetInfo(state.bat_offset, state.adjusted_period)
                reporter.event(bearer, "BAT_OFFSET_INFO", bat_offset_info=timing)
            case News.NOTED:
                reporter.changed(bearer)
            case News.DELAYS_CHANGED:
                self._delays.check(bearer)
            case News.MONITORING_SUPPORT_CHANGED:
                reporter.changed(bearer)
                self._report_monitoring_support(bearer)
            case News.RELEASED:
                self._delays.stop(bearer)
                self._usage.follow(bearer, self._network.radio(bearer.ue))
            case News.DISCONNECTING:
                if delays := self._delays.final_reports(bearer):
                    reporter.event(bearer, "QOS_MONITORING", qos_mon_reports=delays)
            case News.DISCONNECTED:
                reporter.terminate(bearer, "PDU_SESSION_TERMINATION")
            case News.UNSERVED:
                reporter.terminate(bearer, "ALL_SDF_DEACTIVATION")

    def _report_monitoring_support(self, session: AppSession) -> None:
        if session.reports.monitoring_support:
            support = delay_monitoring(supported=session.state.monitoring_supported)
            self._reporter.event(session, "QOS_MON_CAP_REPO", qos_mon_cap_repos=support)

    def _adopt(self, link: Link, demand: Demand, reports: Reports) -> AppSession:
        link.radio = link.radio or RadioState(meter=Meter(self._clock.now()))
        session = self._sessions[id(link)] = AppSession(link, link.radio, demand, reports)
        return session
