"""Monitors of data rate and congestion. Both follow the load that `ran/load.py` works out."""

from collections import deque
from typing import NamedTuple

from tsctsf.base.clock import Timer
from tsctsf.models.ts29514 import CONGESTION, DATA_RATE, MONITORED, PcfMonitoringReport
from tsctsf.models.ts29571 import format_bit_rate
from tsctsf.network.conditions import DIRECTION_NAMES, DOWNLINK, UPLINK
from tsctsf.network.ran.candidates import PARTS
from tsctsf.network.ran.load import LoadHistory, offered_rates
from tsctsf.pcf.mock.monitor import Monitor

# The downlink's and the uplink's.
Pair = tuple[int, int]
Measured = dict[str, int]


class LoadMonitor(Monitor[Measured]):
    """`follow` is called before it is started, and again after each change to its own flow."""

    silent_failure = "only packet delay has a failure report"
    history: LoadHistory
    # What it last found. A change that leaves that as it is reports nothing.
    _followed: object = None

    @property
    def present_values(self) -> Pair:
        raise NotImplementedError

    def written(self, value: int) -> str:
        raise NotImplementedError

    def follow(self, history: LoadHistory) -> bool:
        """Returns whether what it measures has changed."""
        self.history, before = history, self._followed
        self._followed = self.present_values, self.radio.measurement_fails
        return before != self._followed

    def measure(self) -> Measured | None:
        return self.by_parameter(self.present_values)

    def by_parameter(self, values: Pair) -> Measured | None:
        if self.radio.measurement_fails:
            return None
        named = zip(MONITORED[self.plan.kind], values, strict=True)
        return {name: value for name, value in named if name in self.plan.directions}

    def breach(self, measured: Measured) -> str | None:
        for name, direction in zip(MONITORED[self.plan.kind], DIRECTION_NAMES, strict=True):
            threshold = self.plan.thresholds.get(name)
            if threshold is not None and measured[name] >= threshold:
                what = f"{direction} {self.plan.kind.lower().replace('_', ' ')}"
                value, limit = self.written(measured[name]), self.written(threshold)
                return f"the {what} is {value}, the threshold is {limit}"
        return None

    def breach_lasts(self) -> bool:
        steady = self.by_parameter(self.present_values)
        return bool(steady and self.breach(steady))


class CongestionMonitor(LoadMonitor):
    field = "congest_reports"

    @property
    def present_values(self) -> Pair:
        down, up = self.history.loads
        return down.congestion, up.congestion

    def written(self, value: int) -> str:
        return f"{value}%"

    def fill_in(self, report: PcfMonitoringReport, measured: Measured) -> None:
        report.dl_con_info, report.ul_con_info = (
            [measured[name]] if name in measured else None for name in MONITORED[CONGESTION]
        )


class _Step(NamedTuple):
    """How its own flow has stood since some instant."""

    since: int
    # For each direction, in bits per second: what its guarantee covers, and its excess.
    offered: tuple[Pair, Pair]
    history: LoadHistory


class DataRateMonitor(LoadMonitor):
    """It measures the mean over the averaging window, or since its start if that is later.

    After a rise the mean takes one window to follow, so thresholds are checked again then.
    """

    field = "qos_mon_dat_rate_reps"
    _steps: deque[_Step] | None = None
    _window_timer: Timer | None = None
    _last_rise = 0
    # Whether the journal has been told that real packets are not counted.
    has_met_packets = False

    @property
    def present_values(self) -> Pair:
        assert self._steps
        both = zip(self._steps[-1].offered, self.history.loads, strict=True)
        down, up = (
            covered + _rounded(excess * load.passing, PARTS) for (covered, excess), load in both
        )
        return down, up

    def written(self, value: int) -> str:
        return format_bit_rate(value)

    def follow(self, history: LoadHistory) -> bool:
        now, steps = self.parts.clock.now(), self._steps or deque()
        offered = offered_rates(self.session, DOWNLINK), offered_rates(self.session, UPLINK)
        if not steps or (steps[-1].offered, steps[-1].history) != (offered, history):
            self._stop_awaiting_rise()
            if self.plan.thresholds:
                history.awaiting_rise[self.await_mean] = None
            if steps and steps[-1].since == now:
                steps.pop()
            steps.append(_Step(now, offered, history))
            while len(steps) > 1 and steps[1].since <= now - self.plan.averaging_window:
                steps.popleft()
            if len(steps) > 1:
                self.await_mean(now)
        self._steps = steps
        return super().follow(history)

    def await_mean(self, now: int) -> None:
        """Its rate may have risen."""
        self._last_rise = now
        if self.plan.thresholds and not self._window_timer:
            due = now + self.plan.averaging_window
            self._window_timer = self.parts.clock.call_at(due, self._end_window)

    def stop(self) -> None:
        super().stop()
        self._stop_awaiting_rise()
        self.parts.clock.cancel(self._window_timer)
        self._window_timer = None

    def measure(self) -> Measured | None:
        assert self._steps
        now = self.parts.clock.now()
        start = max(now - self.plan.averaging_window, self._steps[0].since)
        if start >= now:
            return super().measure()
        return self.by_parameter((self._mean(start, now, DOWNLINK), self._mean(start, now, UPLINK)))

    def fill_in(self, report: PcfMonitoringReport, measured: Measured) -> None:
        report.dl_data_rate, report.ul_data_rate = (
            format_bit_rate(measured[name]) if name in measured else None
            for name in MONITORED[DATA_RATE]
        )

    def _mean(self, start: int, now: int, direction: int) -> int:
        total, end = 0, now
        for step in reversed(self._steps or ()):
            if (begin := max(step.since, start)) < end:
                covered, excess = step.offered[direction]
                total += covered * (end - begin) * PARTS
                total += excess * step.history.passed(begin, end, direction)
            end = step.since
        return _rounded(total, (now - start) * PARTS)

    def _stop_awaiting_rise(self) -> None:
        if self._steps:
            self.history.awaiting_rise.pop(self.await_mean, None)

    def _end_window(self) -> None:
        last_rise = max(self._last_rise, self.history.last_rise)
        self._window_timer, settled = None, last_rise + self.plan.averaging_window
        self.history.awaiting_rise[self.await_mean] = None
        if settled > self.parts.clock.now():
            self._window_timer = self.parts.clock.call_at(settled, self._end_window)
        self.check()


def _rounded(dividend: int, divisor: int) -> int:
    return (2 * dividend + divisor) // (2 * divisor)
