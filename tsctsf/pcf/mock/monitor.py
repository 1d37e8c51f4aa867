"""QoS monitoring: when to measure, and when to report (TS 23.501 5.8.2.18).

A session has one monitor for each type that it asks for. The timing is the same for all, and a
subclass says what is measured. `load_monitors.py` has those for data rate and congestion.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from tsctsf.base.clock import Clock, Timer
from tsctsf.models.ts29514 import PcfMonitoringReport
from tsctsf.network.conditions import Radio
from tsctsf.network.model import Network
from tsctsf.network.monitoring import Delays, breach, least_delays, measure, whole_ms
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.reading import Monitoring
from tsctsf.pcf.mock.reporter import Reporter, as_flows
from tsctsf.pcf.protocol import MonitorTimes, RadioState

# A measurement: for each value of reqQosMonParams, a number.
M = TypeVar("M", bound=Mapping[str, Any])


class MonitorParts(NamedTuple):
    network: Network
    clock: Clock
    reporter: Reporter
    seed: int


def _always() -> bool:
    return True


class Monitor(Generic[M]):
    # The field of the PCF's notification that holds its reports.
    field: ClassVar[str]
    # Why a failed measurement is not reported.
    silent_failure: ClassVar[str]

    def __init__(
        self,
        session: AppSession,
        plan: Monitoring,
        times: MonitorTimes | RadioState,
        parts: MonitorParts,
    ) -> None:
        """`times` is stored with the session."""
        self.session = session
        self.plan = plan
        self.parts = parts
        self._times = times
        self._period_timer: Timer | None = None
        self._wait_timer: Timer | None = None

    def measure(self) -> M | None:
        """None when the measurement fails."""
        raise NotImplementedError

    def breach(self, measured: M) -> str | None:
        """The first threshold that is reached, in words."""
        raise NotImplementedError

    def breach_lasts(self) -> bool:
        """Whether, as things stand, every later measurement will reach a threshold."""
        raise NotImplementedError

    def fill_in(self, report: PcfMonitoringReport, measured: M) -> None:
        raise NotImplementedError

    @property
    def radio(self) -> Radio:
        return self.parts.network.radio(self.session.ue)

    def start(self) -> None:
        """Begin the first period now."""
        self._times.monitoring_since, self._times.quiet_until = self.parts.clock.now(), 0
        self.resume()

    def resume(self) -> None:
        """Set the timers from the stored state."""
        now = self.parts.clock.now()
        if self.plan.period:
            self._await_period_end()
        if self._times.quiet_until > now:
            self._stay_quiet(min(self._times.quiet_until, now + self.plan.wait))
        else:
            self.check()

    def stop(self) -> None:
        self.parts.clock.cancel(self._period_timer)
        self.parts.clock.cancel(self._wait_timer)
        self._period_timer = self._wait_timer = None

    def check(self) -> None:
        """Report if a threshold is reached and the wait after the last such report is over."""
        if not self.plan.thresholds or self._wait_timer:
            return
        measured = self.measure()
        reason = measured and self.breach(measured)
        if not reason:
            return
        if self.plan.wait:
            self._stay_quiet(self.parts.clock.now() + self.plan.wait)
            self.parts.reporter.changed(self.session)
        self._report(reason, measured)

    def describe(self, measured: M | None) -> list[PcfMonitoringReport] | None:
        report = PcfMonitoringReport(as_flows(self.session.live_flows))
        if measured is not None:
            self.fill_in(report, measured)
        elif self.plan.reports_failure:
            report.pdmf = True
        else:
            return None
        return [report]

    def _await_period_end(self) -> None:
        now, period = self.parts.clock.now(), self.plan.period
        due = now + period - (now - self._times.monitoring_since) % period
        self._period_timer = self.parts.clock.call_at(
            due, self._end_period, period=period, keeps_on=_always
        )

    def _end_period(self) -> None:
        self._await_period_end()
        measured = self.measure()
        if measured is None:
            self._report("the period ended with no measurement", None)
            return
        if self.plan.periodic:
            self._report("the period ended", measured)
        self.check()

    def _stay_quiet(self, until: int) -> None:
        self._times.quiet_until = until
        self._wait_timer = self.parts.clock.call_at(
            until, self._end_wait, period=self.plan.wait, keeps_on=self.breach_lasts
        )

    def _end_wait(self) -> None:
        self._wait_timer = None
        self.check()

    def _report(self, reason: str, measured: M | None) -> None:
        reporter, reports = self.parts.reporter, self.describe(measured)
        if reports is None:
            reporter.ignored(self.session, f"{reason}; {self.silent_failure}, so nothing is sent")
            return
        reporter.decided(self.session, reason)
        reporter.event(self.session, "QOS_MONITORING", **{self.field: reports})


class DelayMonitor(Monitor[Delays]):
    field = "qos_mon_reports"
    silent_failure = "pdmf is not negotiated"

    def measure(self) -> Delays | None:
        elapsed = self.parts.clock.now() - self._times.monitoring_since
        return measure(self.radio, f"{self.parts.seed}/{self.session.ue}/{elapsed}")

    def breach(self, measured: Delays) -> str | None:
        return breach(measured, self.plan.thresholds)

    def breach_lasts(self) -> bool:
        """However the jitter falls."""
        radio = self.radio
        return not radio.measurement_fails and self.breach(least_delays(radio)) is not None

    def fill_in(self, report: PcfMonitoringReport, measured: Delays) -> None:
        asked = {way: [whole_ms(measured[way])] for way in self.plan.directions}
        report.dl_delays, report.ul_delays = asked.get("DOWNLINK"), asked.get("UPLINK")
        report.rt_delays = asked.get("ROUND_TRIP")
