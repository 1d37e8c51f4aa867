"""The radio side of the mock PCF: turns the network's state into each session's events.

A session's stored state says what was last reported. After any change the session is reviewed:
whatever differs from that state is reported, and nothing else.
"""

from collections.abc import Iterable, Iterator

from tsctsf.base.clock import Clock
from tsctsf.models.ts29514 import BatOffsetInfo, Flows, PcfNotification
from tsctsf.network.conditions import Radio
from tsctsf.network.model import Network
from tsctsf.network.profiles import NONE_MET, Profile, explain
from tsctsf.network.ran import burst_timing
from tsctsf.network.ran.capacity import SharedCapacity
from tsctsf.network.usage import Meter
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.delay_watch import DelayWatch
from tsctsf.pcf.mock.demand import Demand, read_demand
from tsctsf.pcf.mock.reporter import Reporter, notification
from tsctsf.pcf.mock.usage_watch import UsageWatch
from tsctsf.pcf.protocol import Link, RadioState

Cell = SharedCapacity[AppSession]


class Ran:
    def __init__(self, network: Network, clock: Clock, reporter: Reporter, seed: int) -> None:
        self._network = network
        self._clock = clock
        self._reporter = reporter
        self._delays = DelayWatch(network, clock, reporter, seed)
        self._usage = UsageWatch(clock, reporter)
        # By the identity of the link, so that one from before a rollback finds nothing.
        self._sessions: dict[int, AppSession] = {}
        self._cells: dict[str, Cell] = {}
        # Paused sessions claim no capacity, but still end with their PDU session.
        self._paused: dict[str, dict[int, AppSession]] = {}

    def restore(self, links: Iterable[Link]) -> None:
        for session in self._sessions.values():
            self._delays.stop(session)
            self._usage.stop(session)
        self._sessions, self._cells, self._paused = {}, {}, {}
        for link in links:
            session = self._adopt(link, read_demand(link.decode_request()))
            if not session.state.released:
                self._place(session, session.demand.resolve(self._network))
        # The configuration may have changed, or the process died half way through a change.
        for session in list(self._sessions.values()):
            radio = self._network.radio(session.link.ue)
            if not session.state.released and radio.connected:
                self._review(session, radio)
                self._delays.resume(session)
        for ue in self.busy_ues():
            if not self._network.radio(ue).connected:
                self.refresh(ue)

    def admit(self, link: Link, demand: Demand) -> None:
        self._catch_up(link.ue)
        session = self._adopt(link, demand)
        if not self._network.radio(link.ue).connected:
            # It left while a real PCF was being asked.
            self._end(session, "PDU_SESSION_TERMINATION", "the UE has no PDU session")
            return
        moved = self._place(session, demand.resolve(self._network))
        self._report_allocation(session, setting_up=True)
        self._delays.start(session)
        self._review_all(moved)

    def modify(self, link: Link, demand: Demand, *, reallocate: bool, sponsor_left: bool) -> None:
        self._catch_up(link.ue)
        session = self._sessions.get(id(link))
        if session is None or session.state.released:
            return
        before, session.demand = session.demand, demand
        self._usage.demand_changed(session, before, sponsor_left=sponsor_left)
        moved: list[AppSession] = []
        if reallocate:
            moved = self._place(session, demand.resolve(self._network))
            self._report_allocation(session, setting_up=False)
        else:
            self._review(session, self._network.radio(link.ue))
        if (demand.monitoring, demand.enabled) != (before.monitoring, before.enabled):
            self._delays.start(session)
        self._review_all(moved)

    def remove(self, link: Link, *, ask_usage: bool) -> PcfNotification | None:
        session = self._sessions.pop(id(link), None)
        if session is None:
            return None
        delays = self._delays.final_reports(session)
        self._release(session)
        usage = self._usage.final_usage(session, asked=ask_usage)
        self._usage.stop(session)
        events = ["QOS_MONITORING"] * bool(delays) + ["USAGE_REPORT"] * bool(usage)
        return notification(link, events, qos_mon_reports=delays, usg_rep=usage) if events else None

    def release(self, link: Link) -> None:
        if session := self._sessions.get(id(link)):
            self._release(session)

    def busy_ues(self) -> list[str]:
        return list(self._cells | self._paused)

    def refresh(self, ue: str) -> None:
        """Bring one UE's sessions in line with its conditions and the catalogue."""
        for _ in self.refresh_in_steps(ue):
            pass

    def refresh_in_steps(self, ue: str) -> Iterator[None]:
        """Like `refresh`, yielding after each session so that the caller can let others work."""
        radio, cell = self._network.radio(ue), self._cells.get(ue)
        before = cell.radio if cell else radio
        sessions = [*(cell.claims if cell else ()), *self._paused.get(ue, {}).values()]
        if cell:
            for session in cell.claims:
                session.profiles = session.demand.resolve(self._network)
                session.rank = (session.profiles[0].priority, session.link.age)
            cell.share_again(radio)
        if not radio.connected:
            for session in reversed(sessions):
                self._end(session, "PDU_SESSION_TERMINATION", "the UE has no PDU session")
            return
        for session in sessions:
            if session.active and self._sessions.get(id(session.link)) is session:
                self._review(session, self._network.radio(ue))
                if session.active and _delays_of(radio) != _delays_of(before):
                    self._delays.check(session)
            yield

    def judge(self, link: Link) -> list[tuple[Profile, str | None]]:
        """Each of a link's profiles, with the reason why it is not met now."""
        session = self._sessions.get(id(link))
        if session is None or not session.active:
            return []
        cell = self._cells[link.ue]
        left = cell.left_for(session)
        verdicts = [(each, each.shortfall(cell.radio, *left)) for each in session.profiles]
        if not cell.radio.alt_qos_supported:
            verdicts[1:] = [(each, "is not supported by the RAN") for each, _ in verdicts[1:]]
        return verdicts

    def _adopt(self, link: Link, demand: Demand) -> AppSession:
        link.radio = link.radio or RadioState(Meter(self._clock.now()))
        session = self._sessions[id(link)] = AppSession(link, link.radio, demand)
        return session

    def _catch_up(self, ue: str) -> None:
        """A network-wide change goes UE by UE, and may not have reached this one."""
        cell = self._cells.get(ue)
        if cell and cell.radio is not self._network.radio(ue):
            self.refresh(ue)

    def _place(self, session: AppSession, profiles: tuple[Profile, ...]) -> list[AppSession]:
        ue = session.link.ue
        if not session.demand.enabled:
            moved = self._withdraw(session)
            self._paused.setdefault(ue, {})[session.link.age] = session
            return moved
        if self._paused:
            self._unpause(session)
        cell = self._cells.get(ue)
        if cell is None:
            cell = self._cells[ue] = SharedCapacity(self._network.radio(ue))
        return cell.place(session, profiles, session.link.age)

    def _withdraw(self, session: AppSession) -> list[AppSession]:
        self._unpause(session)
        if not session.active:
            return []
        cell = self._cells[session.link.ue]
        moved = cell.remove(session)
        if not cell.claims:
            del self._cells[session.link.ue]
        return moved

    def _unpause(self, session: AppSession) -> None:
        paused = self._paused.get(session.link.ue)
        if paused and paused.pop(session.link.age, None) and not paused:
            del self._paused[session.link.ue]

    def _release(self, session: AppSession) -> None:
        moved = self._withdraw(session)
        session.state.released = True
        self._delays.stop(session)
        self._usage.follow(session, self._network.radio(session.link.ue))
        self._review_all(moved)

    def _end(self, session: AppSession, cause: str, reason: str) -> None:
        self._reporter.decided(session, f"{reason}, so the PCF ends its session")
        if cause == "PDU_SESSION_TERMINATION" and (delays := self._delays.final_reports(session)):
            self._reporter.event(session, "QOS_MONITORING", qos_mon_reports=delays)
        self._release(session)
        self._reporter.terminate(session, cause)

    def _report_allocation(self, session: AppSession, *, setting_up: bool) -> None:
        """The outcome of a set-up or a change, which the guaranteed pair does not repeat."""
        radio, state = self._network.radio(session.link.ue), session.state
        state.applied = session.applied
        if session.active:
            if state.lost_flows:
                state.lost_flows = tuple(n for n in state.lost_flows if n in session.demand.flows)
            self._explain(session, radio)
            if session.applied != NONE_MET:
                if not radio.lost_flows:
                    self._reporter.allocated(session, None)
                elif not self._loses_every_flow(session, radio):
                    self._reporter.allocated(session, self._flows_to_keep(session, radio))
            else:
                self._reporter.not_allocated(session)
                if setting_up:
                    self._end(session, "ALL_SDF_DEACTIVATION", "no profile is met at set-up")
                    return
        self._review(session, radio)

    def _review_all(self, sessions: list[AppSession]) -> None:
        for session in sessions:
            self._review(session, self._network.radio(session.link.ue))

    def _review(self, session: AppSession, radio: Radio) -> None:
        state = session.state
        if session.active and (radio.lost_flows or state.lost_flows):
            self._review_flows(session, radio)
        if session.active and session.applied != state.applied:
            state.applied = session.applied
            self._explain(session, radio)
            self._reporter.qos_changed(session, radio)
        if session.active and session.demand.burst_timing is not None:
            self._review_burst_timing(session, radio)
        if self._usage.follow(session, radio):
            self._reporter.changed(session)

    def _explain(self, session: AppSession, radio: Radio) -> None:
        if session.applied == 0:
            reason = f"{session.profiles[0].name} fits"
        else:
            reason = explain(session.profiles, radio, session.left_dl, session.left_ul)
        self._reporter.decided(session, reason)

    def _loses_every_flow(self, session: AppSession, radio: Radio) -> bool:
        return bool(session.demand.flows) and radio.lost_flows.issuperset(session.demand.flows)

    def _flows_to_keep(self, session: AppSession, radio: Radio) -> list[Flows] | None:
        if radio.lost_flows.isdisjoint(session.demand.flows):
            return None
        return [Flows(1, [n for n in session.demand.flows if n not in radio.lost_flows])]

    def _review_flows(self, session: AppSession, radio: Radio) -> None:
        state = session.state
        if self._loses_every_flow(session, radio):
            self._reporter.not_allocated(session)
            self._end(session, "ALL_SDF_DEACTIVATION", "every flow is lost")
            return
        lost = tuple(n for n in session.demand.flows if n in radio.lost_flows)
        gone = [n for n in lost if n not in state.lost_flows]
        back = [n for n in state.lost_flows if n not in lost]
        state.lost_flows = lost
        if gone:
            self._reporter.decided(session, f"the network has lost flows {gone}")
            self._reporter.flows_lost(session, gone)
        if back:
            self._reporter.decided(session, f"the network carries flows {back} again")
            self._reporter.changed(session)
            if session.applied != NONE_MET:
                self._reporter.allocated(session, [Flows(1, back)])

    def _review_burst_timing(self, session: AppSession, radio: Radio) -> None:
        state = session.state
        wanted = burst_timing.adjust(session.demand.burst_timing or (), radio)
        if wanted != BatOffsetInfo(state.bat_offset, state.adjusted_period):
            state.bat_offset, state.adjusted_period = wanted.ran_bat_offset_notif, wanted.adj_period
            self._reporter.decided(
                session,
                f"the RAN would like bursts moved by {radio.bat_offset} ms;"
                f" the AF's window allows {state.bat_offset} ms",
            )
            self._reporter.event(session, "BAT_OFFSET_INFO", bat_offset_info=wanted)


def _delays_of(radio: Radio) -> tuple[object, ...]:
    return radio.delay_dl, radio.delay_ul, radio.jitter, radio.measurement_fails
