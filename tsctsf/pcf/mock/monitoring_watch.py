"""Keeps each session's monitors, and tells those of data rate and congestion of the load.

One flow's change alters the load for all in its cell. So a change only marks the cell, and `settle`
works the load out once, when the RAN has finished with every flow.
"""

from collections.abc import Iterator
from typing import Any

from tsctsf.models.ts29514 import CONGESTION, DATA_RATE, PACKET_DELAY, PcfMonitoringReport
from tsctsf.network.conditions import DOWNLINK, UPLINK
from tsctsf.network.ran.load import NO_EXCESS, Excess, LoadHistory, Loads, excess_shares
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.ran import Ran
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.load_monitors import CongestionMonitor, DataRateMonitor, LoadMonitor
from tsctsf.pcf.mock.monitor import DelayMonitor, Monitor, MonitorParts
from tsctsf.pcf.mock.reading import Monitoring
from tsctsf.pcf.protocol import MonitorTimes

_LOAD_MONITORS: dict[str, type[LoadMonitor]] = {
    DATA_RATE: DataRateMonitor,
    CONGESTION: CongestionMonitor,
}
_NO_TRAFFIC = Excess()
# The air time that flows share: a cell's name and "", or "" and the address of a UE in no cell.
Air = tuple[str, str]


class _WatchedAir:
    def __init__(self, history: LoadHistory) -> None:
        self.history = history
        self.congestion: dict[LoadMonitor, None] = {}
        self.data_rates: dict[DataRateMonitor, None] = {}

    def __contains__(self, monitor: LoadMonitor) -> bool:
        return monitor in self.congestion or monitor in self.data_rates

    def those_like(self, monitor: LoadMonitor) -> dict[Any, None]:
        return self.data_rates if isinstance(monitor, DataRateMonitor) else self.congestion


class MonitoringWatch:
    def __init__(self, ran: Ran, parts: MonitorParts) -> None:
        self._ran = ran
        self._parts = parts
        self._monitors: dict[AppSession, dict[str, Monitor[Any]]] = {}
        self._excess: dict[Air, Excess] = {}
        self._watched: dict[Air, _WatchedAir] = {}
        # Since the last `settle`: where something has changed, with the monitors of those flows.
        self._changed: dict[Air, dict[LoadMonitor, None]] = {}

    def update(self, session: AppSession, *, resuming: bool = False) -> None:
        """Run the monitors that it asks for. One that it had already goes on undisturbed."""
        plans = session.reports.monitoring if session.active else ()
        if not plans:
            self.stop(session)
            return
        monitors = self._monitors.setdefault(session, {})
        for kind in [kind for kind, each in monitors.items() if each.plan not in plans]:
            self._stop(monitors.pop(kind))
        for plan in plans:
            if plan.kind not in monitors:
                monitor = monitors[plan.kind] = self._new_monitor(session, plan)
                if resuming:
                    monitor.resume()
                else:
                    monitor.start()

    def stop(self, session: AppSession) -> None:
        if session in self._monitors:
            for each in self._monitors.pop(session).values():
                self._stop(each)

    def check_delays(self, session: AppSession) -> None:
        if monitor := self._monitors.get(session, {}).get(PACKET_DELAY):
            monitor.check()

    def final_reports(self, session: AppSession) -> list[PcfMonitoringReport] | None:
        monitor = self._monitors.get(session, {}).get(PACKET_DELAY)
        return monitor.describe(monitor.measure()) if monitor and monitor.plan.at_release else None

    def note_packets(self, session: AppSession) -> None:
        """Real ones have passed, through a relay or from a host."""
        monitor = self._monitors.get(session, {}).get(DATA_RATE)
        if isinstance(monitor, DataRateMonitor) and not monitor.has_met_packets:
            monitor.has_met_packets = True
            summary = "its data rate is that of trafficDl and trafficUl, without its real packets"
            self._parts.reporter.ignored(session, summary)

    def follow(self, session: AppSession) -> None:
        """After any change to its grant, its traffic or its cell."""
        excess = excess_shares(session)
        if excess is NO_EXCESS and session.excess is NO_EXCESS and not self._watched:
            session.counted_cell = session.cell
            return
        old_air = _air_of(session)
        session.counted_cell = session.cell
        new_air = _air_of(session)
        if session.excess is not NO_EXCESS:
            self._count(old_air, session.excess, -1)
        session.excess = excess if any(excess) else NO_EXCESS
        if session.excess is not NO_EXCESS:
            self._count(new_air, excess, 1)
        if not self._watched:
            return
        for monitor in self._load_monitors(session):
            if new_air != old_air:
                self._unwatch(monitor, old_air)
                self._watch(monitor, new_air)
            self._changed.setdefault(new_air, {})[monitor] = None
        for air in (old_air, new_air):
            if air in self._watched:
                self._changed.setdefault(air, {})

    def mark_cells(self) -> None:
        """A cell's capacity or its busy UEs may have changed with no change to any flow."""
        for air in self._watched:
            self._changed.setdefault(air, {})

    def settle(self) -> None:
        """A pool that is half way through a change is left to the `settle` after that change."""
        for air in [each for each in self._changed if not self._is_unsettled(each)]:
            concerned, watched = self._changed.pop(air, {}), self._watched.get(air)
            if watched is None or (loads := self._loads(air)) is None:
                continue
            now, history = self._parts.clock.now(), watched.history
            directions = [*zip(history.loads, loads, strict=True)]
            history.record(now, loads)
            if any(old.congestion != new.congestion for old, new in directions):
                concerned |= watched.congestion
            if any(old.passing < new.passing for old, new in directions):
                history.note_rise(now)
            for monitor in concerned:
                if monitor in watched and monitor.follow(history):
                    monitor.check()

    def _new_monitor(self, session: AppSession, plan: Monitoring) -> Monitor[Any]:
        state = session.state
        if plan.kind == PACKET_DELAY:
            return DelayMonitor(session, plan, state, self._parts)
        state.monitor_times = state.monitor_times or {}
        times = state.monitor_times.setdefault(plan.kind, MonitorTimes())
        monitor = _LOAD_MONITORS[plan.kind](session, plan, times, self._parts)
        self.follow(session)
        self.settle()
        self._watch(monitor, _air_of(session))
        monitor.follow(self._watched[_air_of(session)].history)
        return monitor

    def _stop(self, monitor: Monitor[Any]) -> None:
        monitor.stop()
        if isinstance(monitor, LoadMonitor):
            self._unwatch(monitor, _air_of(monitor.session))

    def _load_monitors(self, session: AppSession) -> Iterator[LoadMonitor]:
        monitors = self._monitors.get(session, {}).values()
        return (each for each in monitors if isinstance(each, LoadMonitor))

    def _watch(self, monitor: LoadMonitor, air: Air) -> None:
        if air not in self._watched:
            loads = self._loads(air)
            assert loads
            self._watched[air] = _WatchedAir(LoadHistory(self._parts.clock.now(), loads))
        self._watched[air].those_like(monitor)[monitor] = None

    def _unwatch(self, monitor: LoadMonitor, air: Air) -> None:
        watched = self._watched[air]
        del watched.those_like(monitor)[monitor]
        if not (watched.congestion or watched.data_rates):
            del self._watched[air]

    def _count(self, air: Air, shares: tuple[int, int], sign: int) -> None:
        excess = self._excess.setdefault(air, Excess())
        excess.count(shares, sign)
        if not any(excess.flows):
            del self._excess[air]

    def _pool_of(self, air: Air) -> AirTimePool | None:
        name, ue = air
        return self._ran.cell_pool(name) if name else self._ran.pool_of(ue)

    def _is_unsettled(self, air: Air) -> bool:
        pool = self._pool_of(air)
        return bool(pool and pool.is_unsettled)

    def _loads(self, air: Air) -> Loads | None:
        """None while its flows are on their way to another cell."""
        name, pool = air[0], self._pool_of(air)
        if pool is None or pool.cell != name:
            return None
        cell, excess = self._parts.network.cell(name), self._excess.get(air, _NO_TRAFFIC)
        busy_ues = (cell and cell.busy_ues) or 0
        return excess.load(pool, busy_ues, DOWNLINK), excess.load(pool, busy_ues, UPLINK)


def _air_of(session: AppSession) -> Air:
    return (session.counted_cell, "") if session.counted_cell else ("", session.ue)
