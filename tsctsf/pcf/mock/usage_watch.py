"""Usage reporting: one report per threshold, of the usage since the last (TS 29.514 4.2.5.6)."""

from functools import partial

from tsctsf.base.clock import Clock
from tsctsf.models.ts29122_common import AccumulatedUsage
from tsctsf.network.conditions import Radio
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.reading import Reports
from tsctsf.pcf.mock.reporter import Reporter


class UsageWatch:
    def __init__(self, clock: Clock, reporter: Reporter) -> None:
        self._clock = clock
        self._reporter = reporter

    def follow(self, session: AppSession, radio: Radio) -> bool:
        """Count at the radio's rates while the session is active. Returns whether that is new."""
        state, now = session.state, self._clock.now()
        running = session.active and not state.usage_reported
        changed = state.meter.carry(now, radio.traffic_dl, radio.traffic_ul, running=running)
        if session.reports.threshold and (changed or session.usage_timer is None):
            self._arm(session)
        return changed

    def count(self, session: AppSession, way: int, size: int) -> None:
        if session.state.meter.running:
            session.state.meter.add(self._clock.now(), way, size)
            self._reporter.changed(session)
            self._arm(session)

    def reports_changed(self, session: AppSession, before: Reports, *, sponsor_left: bool) -> None:
        state = session.state
        self.stop(session)
        if sponsor_left and before.threshold and not state.usage_reported:
            self._report(session, "sponsoring has ended")
        # Once it has been reported, a threshold is sent only when the AF gives it anew.
        if session.reports.threshold and (state.usage_reported or not before.threshold):
            state.meter.read_and_reset(self._clock.now())
            state.usage_reported = False

    def stop(self, session: AppSession) -> None:
        self._clock.cancel(session.usage_timer)
        session.usage_timer = None

    def final_usage(self, session: AppSession, *, asked: bool) -> AccumulatedUsage | None:
        if asked or (session.reports.threshold and not session.state.usage_reported):
            return session.state.meter.read_and_reset(self._clock.now())
        return None

    def _arm(self, session: AppSession) -> None:
        self.stop(session)
        threshold, state = session.reports.threshold, session.state
        due = state.meter.reaches(threshold) if threshold and not state.usage_reported else None
        if due is None:
            return
        report = partial(self._report, session, "a usage threshold is reached")
        if due <= self._clock.now():
            report()
        else:
            session.usage_timer = self._clock.call_at(due, partial(report, due))

    def _report(self, session: AppSession, reason: str, reached: int | None = None) -> None:
        # Read at the instant of reaching, however late the real clock's timer is.
        meter, at = session.state.meter, reached or self._clock.now()
        usage = meter.read_and_reset(at)
        meter.running = False
        session.usage_timer, session.state.usage_reported = None, True
        self._reporter.changed(session)
        amount = f"{usage.total_volume} bytes in {usage.duration} s"
        self._reporter.decided(session, f"{reason}: {amount}; counting waits for a new threshold")
        self._reporter.event(session, "USAGE_REPORT", usg_rep=usage)
