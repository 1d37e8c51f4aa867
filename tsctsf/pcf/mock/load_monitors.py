"""Monitors of data rate and congestion. Both follow the load that `ran/load.py` works out."""

from collections import deque
from typing import NamedTuple

from tsctsf.base.clock import Timer
from tsctsf.models.ts29514 import CONGESTION, DATA_RATE, MONITORED, PcfMonitoringReport
from tsctsf.models.ts29571 import format_bit_rate
from tsctsf.network.conditions import DIRECTION_NAMES, DOWNLINK, UPLINK
from tsctsf.network.ran.load import AirLoad, carried_rate
from tsctsf.pcf.mock.monitor import Monitor

# The downlink's and the uplink's.
Loads = tuple[AirLoad, AirLoad]
Pair = tuple[int, int]
Measured = dict[str, int]


class LoadMonitor(Monitor[Measured]):
    """It is given the load before it is started, and again after each change."""

    silent_failure = "only packet delay has a failure report"
    # What was last followed. A change that leaves it as it is reports nothing.
    _present: tuple[Pair, bool] | None = None

    @staticmethod
    def depends_on(loads: Loads) -> object:
        """While this stays the same, only a change of its own flow can concern such a monitor."""
        raise NotImplementedError

    def values_under(self, loads: Loads) -> Pair:
        raise NotImplementedError

    def written(self, value: int) -> str:
        raise NotImplementedError

    def follow(self, loads: Loads) -> bool:
        """Returns whether that changes what it measures."""
        before, self._present = (
            self._present,
            (self.values_under(loads), self.radio.measurement_fails),
        )
        return before != self._present

    @property
    def values(self) -> Pair:
        assert self._present
        return self._present[0]

    def measure(self) -> Measured | None:
        return self.by_parameter(self.values)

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
        steady = self.by_parameter(self.values)
        return bool(steady and self.breach(steady))


class CongestionMonitor(LoadMonitor):
    field = "congest_reports"

    @staticmethod
    def depends_on(loads: Loads) -> Pair:
        return loads[DOWNLINK].congestion, loads[UPLINK].congestion

    def values_under(self, loads: Loads) -> Pair:
        return self.depends_on(loads)

    def written(self, value: int) -> str:
        return f"{value}%"

    def fill_in(self, report: PcfMonitoringReport, measured: Measured) -> None:
        report.dl_con_info, report.ul_con_info = (
            [measured[name]] if name in measured else None for name in MONITORED[CONGESTION]
        )


class _Step(NamedTuple):
    since: int
    rates: Pair


class DataRateMonitor(LoadMonitor):
    """It measures the mean over the averaging window, or since its start if that is later.

    After a change the mean takes one window to follow, so thresholds are checked again then.
    """

    field = "qos_mon_dat_rate_reps"
    _steps: deque[_Step] | None = None
    _window_timer: Timer | None = None
    # Whether the journal has been told that real packets are not counted.
    has_met_packets = False

    @staticmethod
    def depends_on(loads: Loads) -> object:
        return loads[DOWNLINK].passing, loads[UPLINK].passing

    def values_under(self, loads: Loads) -> Pair:
        down, up = (carried_rate(self.session, loads[way], way) for way in (DOWNLINK, UPLINK))
        return down, up

    def written(self, value: int) -> str:
        return format_bit_rate(value)

    def follow(self, loads: Loads) -> bool:
        if not super().follow(loads):
            return False
        now, window = self.parts.clock.now(), self.plan.averaging_window
        steps = self._steps = self._steps or deque()
        if steps and steps[-1].since == now:
            steps.pop()
        steps.append(_Step(now, self.values))
        while len(steps) > 1 and steps[1].since <= now - window:
            steps.popleft()
        if len(steps) > 1 and self.plan.thresholds and not self._window_timer:
            self._window_timer = self.parts.clock.call_at(now + window, self._end_window)
        return True

    def stop(self) -> None:
        super().stop()
        self.parts.clock.cancel(self._window_timer)
        self._window_timer = None

    def measure(self) -> Measured | None:
        assert self._steps
        now = end = self.parts.clock.now()
        start = max(now - self.plan.averaging_window, self._steps[0].since)
        if start >= now:
            return self.by_parameter(self.values)
        down = up = 0
        for since, rates in reversed(self._steps):
            length = max(0, end - max(since, start))
            down, up, end = down + rates[DOWNLINK] * length, up + rates[UPLINK] * length, since
        return self.by_parameter((down // (now - start), up // (now - start)))

    def fill_in(self, report: PcfMonitoringReport, measured: Measured) -> None:
        report.dl_data_rate, report.ul_data_rate = (
            format_bit_rate(measured[name]) if name in measured else None
            for name in MONITORED[DATA_RATE]
        )

    def _end_window(self) -> None:
        assert self._steps
        self._window_timer, settled = None, self._steps[-1].since + self.plan.averaging_window
        if settled > self.parts.clock.now():
            self._window_timer = self.parts.clock.call_at(settled, self._end_window)
        self.check()
