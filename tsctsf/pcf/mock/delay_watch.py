"""QoS monitoring: when to measure, and when to report (TS 23.501 5.8.2.18)."""

from functools import partial

from tsctsf.base.clock import Clock
from tsctsf.models.ts29514 import PcfMonitoringReport
from tsctsf.network.model import Network
from tsctsf.network.monitoring import Delays, breach, least_delays, measure, whole_ms
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.reading import Monitoring
from tsctsf.pcf.mock.reporter import Reporter, as_flows


def _always() -> bool:
    return True


class DelayWatch:
    def __init__(self, network: Network, clock: Clock, reporter: Reporter, seed: int) -> None:
        self._network = network
        self._clock = clock
        self._reporter = reporter
        self._seed = seed

    def start(self, session: AppSession) -> None:
        """Begin the first period now."""
        self.stop(session)
        if session.reports.monitoring:
            session.state.monitoring_since, session.state.quiet_until = self._clock.now(), 0
            self.resume(session)

    def resume(self, session: AppSession) -> None:
        """Set the timers from the stored state."""
        plan, state = session.reports.monitoring, session.state
        if not plan or not session.active:
            return
        now = self._clock.now()
        if plan.period:
            self._await_period_end(session, plan)
        if state.quiet_until > now:
            self._stay_quiet(session, plan, min(state.quiet_until, now + plan.wait))
        else:
            self.check(session)

    def stop(self, session: AppSession) -> None:
        self._clock.cancel(session.period_timer)
        self._clock.cancel(session.wait_timer)
        session.period_timer = session.wait_timer = None

    def check(self, session: AppSession) -> None:
        """Report if a threshold is reached and the wait after the last such report is over."""
        plan = session.reports.monitoring
        if not plan or not plan.thresholds or session.wait_timer:
            return
        delays = self._measure(session)
        reason = delays and breach(delays, plan.thresholds)
        if not reason:
            return
        if plan.wait:
            self._stay_quiet(session, plan, self._clock.now() + plan.wait)
            self._reporter.changed(session)
        self._report(session, reason, self._describe(session, plan, delays))

    def final_reports(self, session: AppSession) -> list[PcfMonitoringReport] | None:
        plan = session.reports.monitoring
        if plan and plan.at_release and session.active:
            return self._describe(session, plan, self._measure(session))
        return None

    def _await_period_end(self, session: AppSession, plan: Monitoring) -> None:
        now = self._clock.now()
        due = now + plan.period - (now - session.state.monitoring_since) % plan.period
        action = partial(self._end_period, session, plan)
        session.period_timer = self._clock.call_at(
            due, action, period=plan.period, keeps_on=_always
        )

    def _end_period(self, session: AppSession, plan: Monitoring) -> None:
        self._await_period_end(session, plan)
        delays = self._measure(session)
        if delays is None:
            reports = self._describe(session, plan, None)
            self._report(session, "the period ended with no measurement", reports)
            return
        if plan.periodic:
            self._report(session, "the period ended", self._describe(session, plan, delays))
        self.check(session)

    def _stay_quiet(self, session: AppSession, plan: Monitoring, until: int) -> None:
        session.state.quiet_until = until
        action = partial(self._end_wait, session)
        lasts = partial(self._breach_lasts, session, plan)
        session.wait_timer = self._clock.call_at(until, action, period=plan.wait, keeps_on=lasts)

    def _breach_lasts(self, session: AppSession, plan: Monitoring) -> bool:
        """Whether every measurement will reach a threshold, however the jitter falls."""
        radio = self._network.radio(session.pcf_session.ue)
        return (
            not radio.measurement_fails and breach(least_delays(radio), plan.thresholds) is not None
        )

    def _end_wait(self, session: AppSession) -> None:
        session.wait_timer = None
        self.check(session)

    def _measure(self, session: AppSession) -> Delays | None:
        elapsed = self._clock.now() - session.state.monitoring_since
        ue = session.pcf_session.ue
        return measure(self._network.radio(ue), f"{self._seed}/{ue}/{elapsed}")

    def _describe(
        self, session: AppSession, plan: Monitoring, delays: Delays | None
    ) -> list[PcfMonitoringReport] | None:
        if delays is None:
            failure = PcfMonitoringReport(as_flows(session.live_flows), pdmf=True)
            return [failure] if plan.reports_failure else None
        asked = {way: [whole_ms(delays[way])] for way in plan.directions}
        ways = asked.get("UPLINK"), asked.get("DOWNLINK"), asked.get("ROUND_TRIP")
        return [PcfMonitoringReport(as_flows(session.live_flows), *ways)]

    def _report(
        self, session: AppSession, reason: str, reports: list[PcfMonitoringReport] | None
    ) -> None:
        if reports is None:
            self._reporter.ignored(session, f"{reason}; pdmf is not negotiated, so nothing is sent")
            return
        self._reporter.decided(session, reason)
        self._reporter.event(session, "QOS_MONITORING", qos_mon_reports=reports)
