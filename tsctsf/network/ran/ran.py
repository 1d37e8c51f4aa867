"""Turns the network's state into each bearer's news.

A bearer's standing says what was last told. After any change the bearer is reviewed: whatever
differs from its standing is told, and nothing else.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal, Subject
from tsctsf.network.conditions import Radio
from tsctsf.network.listener import News
from tsctsf.network.model import Network
from tsctsf.network.profiles import NONE_MET
from tsctsf.network.ran.bearer import Bearer
from tsctsf.network.ran.demand import Demand
from tsctsf.network.ran.forced_timing import forced_period, forced_shift
from tsctsf.network.ran.pool import Pool
from tsctsf.network.ran.seating import Seating
from tsctsf.network.ran.solo import AnyPool
from tsctsf.network.ran.verdicts import explain

_NO_PDU_SESSION = "the UE has no PDU session"


class Ran:
    def __init__(self, network: Network, journal: Journal, max_periodic: int) -> None:
        self._network = network
        self._journal = journal
        self._seating = Seating(network, max_periodic)

    def pool_of(self, ue: str) -> AnyPool | None:
        """Where the UE's bearers are, if it has any."""
        return self._seating.by_ue.get(ue)

    def cell_pool(self, name: str) -> Pool | None:
        return self._seating.by_cell.get(name)

    def bearers_of(self, ue: str) -> list[Bearer]:
        """In the order in which they are served."""
        pool = self.pool_of(ue)
        return sorted(pool.bearers_of(ue), key=attrgetter("rank")) if pool else []

    def find(self, about: Subject) -> Bearer | None:
        return next((each for each in self.bearers_of(about.ue or "") if each.about is about), None)

    def restore(self, bearers: Sequence[Bearer]) -> None:
        live = [each for each in bearers if not each.standing.released]
        self._seating = Seating(self._network, self._seating.max_periodic)
        self._seating.restore(live)
        # The configuration may have changed, or the process died half way through a change.
        for bearer in reversed(live):
            if not self._network.radio(bearer.ue).connected:
                self._end(bearer, News.DISCONNECTED, _NO_PDU_SESSION)
        self._review_all(live)

    def require_room(self, replaced: Bearer | None, ue: str, demand: Demand) -> None:
        if not self._seating.has_room(replaced, ue, demand):
            raise Problem(503, "NF_CONGESTION", self._full(ue))

    def admit(self, bearer: Bearer) -> None:
        self._review_all(self._seating.catch_up(bearer.ue))
        if not self._network.radio(bearer.ue).connected:
            # It left while a real PCF was being asked.
            self._end(bearer, News.DISCONNECTED, _NO_PDU_SESSION)
            return
        moved = self._seating.add(bearer)
        bearer.standing.cell, bearer.standing.place = bearer.cell, bearer.place
        self._report_allocation(bearer, setting_up=True)
        self._review_all([each for each in moved if each is not bearer])

    def modify(self, bearer: Bearer, demand: Demand, *, reallocate: bool) -> None:
        self._review_all([*self._seating.catch_up(bearer.ue), *[bearer] * bearer.is_arriving])
        if bearer.standing.released:
            return
        before, bearer.demand = bearer.demand, demand
        moved = []
        if demand.ask != before.ask:
            moved, bearer.delays = self._seating.reseat(bearer), None
        elif reallocate and bearer.applied:
            bearer.left = self._seating.by_ue[bearer.ue].left_for(bearer)
        if reallocate:
            self._report_allocation(bearer, setting_up=False)
        self._review_all([bearer, *moved])

    def release(self, bearer: Bearer) -> None:
        moved = self._seating.remove(bearer)
        bearer.standing.released = True
        self._tell(News.RELEASED, bearer)
        self._review_all(moved)

    def refresh(self, ue: str | None) -> Iterator[None]:
        """Follow a change of one UE or, with None, of any.

        It yields after each step, so that the caller can let others work.
        """
        if ue and not self._network.radio(ue).connected:
            for bearer in reversed(self.bearers_of(ue)):
                self._end(bearer, News.DISCONNECTED, _NO_PDU_SESSION)
            return
        for bearers in [self._seating.follow_ue(ue)] if ue else self._seating.follow_network():
            for bearer in bearers:
                self._review_all([bearer])
                yield
            if not bearers:
                yield

    def _tell(self, news: News, bearer: Bearer, flows: Sequence[int] | None = None) -> None:
        for listener in self._network.hearers:
            listener.hear(news, bearer, flows)

    def _decided(self, bearer: Bearer, reason: str) -> None:
        self._journal.add("decision", reason, bearer.about)

    def _end(self, bearer: Bearer, news: News, reason: str) -> None:
        self._journal.add("decision", f"{reason}, so the PCF ends its session", bearer.about)
        if news is News.DISCONNECTED:
            self._tell(News.DISCONNECTING, bearer)
        self.release(bearer)
        self._tell(news, bearer)

    def _full(self, ue: str) -> str:
        limit = f"its limit of {self._seating.max_periodic} flows with periodic bursts"
        return f"cell {self._network.radio(ue).cell} is at {limit} (limits.burstyFlows)"

    def _report_allocation(self, bearer: Bearer, *, setting_up: bool) -> None:
        """The outcome of a set-up or a change, which the guaranteed pair does not repeat."""
        radio, standing, ask = bearer.offer.radio, bearer.standing, bearer.demand.ask
        standing.applied = applied = bearer.applied
        if bearer.active:
            if standing.lost_flows:
                standing.lost_flows = tuple(
                    n for n in standing.lost_flows if n in bearer.demand.flows
                )
            self._explain(bearer)
            if not radio.cell and (ask.burst_bytes or ask.is_periodic):
                summary = "its bursts were not judged, since the UE is in no cell"
                self._journal.add_ignored(summary, bearer.about)
            if applied != NONE_MET:
                if not radio.lost_flows:
                    self._tell(News.CARRIED, bearer)
                elif not self._loses_every_flow(bearer, radio):
                    self._tell(News.CARRIED, bearer, self._flows_to_keep(bearer, radio))
            else:
                self._tell(News.NOT_CARRIED, bearer)
                if setting_up:
                    self._end(bearer, News.UNSERVED, "no profile is met at set-up")
                    return
        self._review(bearer, answering=True)

    def _review_all(self, bearers: list[Bearer]) -> None:
        for bearer in bearers:
            if not bearer.standing.released and self._network.radio(bearer.ue).connected:
                self._review(bearer)

    def _review(self, bearer: Bearer, *, answering: bool = False) -> None:
        standing = bearer.standing
        if bearer.is_arriving and not self._survives_handover(bearer):
            return
        radio = bearer.offer.radio
        if (radio.lost_flows or standing.lost_flows) and bearer.active:
            self._review_flows(bearer, radio)
        if bearer.applied != standing.applied and bearer.active:
            standing.applied = bearer.applied
            self._explain(bearer)
            self._tell(News.MOVED, bearer)
        if bearer.demand.hears_timing and bearer.active:
            self._review_timing(bearer, radio, answering=answering)
        if radio.monitoring_supported != standing.monitoring_supported and bearer.active:
            standing.monitoring_supported = radio.monitoring_supported
            self._tell(News.MONITORING_SUPPORT_CHANGED, bearer)
        self._tell(News.REVIEWED, bearer)
        if bearer.demand.ask.watches_delay:
            before, bearer.delays = bearer.delays, radio.delays
            if bearer.active and before not in (None, bearer.delays) and not answering:
                self._tell(News.DELAYS_CHANGED, bearer)

    def _survives_handover(self, bearer: Bearer) -> bool:
        """A target that can meet no profile rejects the flow (TS 23.501 5.7.2.4.2)."""
        standing, cell = bearer.standing, bearer.cell
        ends = (f"cell {each}" if each else "no cell" for each in (standing.cell, cell))
        self._decided(bearer, "handover from {} to {}".format(*ends))
        standing.cell, standing.place = cell, bearer.place
        self._tell(News.NOTED, bearer)
        if bearer.seated and not (cell and bearer.active and bearer.applied == NONE_MET):
            return True
        if bearer.seated:
            self._explain(bearer)
        self._tell(News.NOT_CARRIED, bearer)
        reason = f"cell {cell} can meet no profile" if bearer.seated else self._full(bearer.ue)
        self._end(bearer, News.UNSERVED, reason)
        return False

    def _explain(self, bearer: Bearer) -> None:
        self._decided(bearer, explain(bearer, self._seating.by_ue[bearer.ue]))

    def _loses_every_flow(self, bearer: Bearer, radio: Radio) -> bool:
        return bool(bearer.demand.flows) and radio.lost_flows.issuperset(bearer.demand.flows)

    def _flows_to_keep(self, bearer: Bearer, radio: Radio) -> list[int] | None:
        if radio.lost_flows.isdisjoint(bearer.demand.flows):
            return None
        return [n for n in bearer.demand.flows if n not in radio.lost_flows]

    def _review_flows(self, bearer: Bearer, radio: Radio) -> None:
        state = bearer.standing
        if self._loses_every_flow(bearer, radio):
            self._tell(News.NOT_CARRIED, bearer)
            self._end(bearer, News.UNSERVED, "every flow is lost")
            return
        lost = tuple(n for n in bearer.demand.flows if n in radio.lost_flows)
        gone = [n for n in lost if n not in state.lost_flows]
        back = [n for n in state.lost_flows if n not in lost]
        state.lost_flows = lost
        if gone:
            self._decided(bearer, f"the network has lost flows {gone}")
            self._tell(News.NOT_CARRIED, bearer, gone)
        if back:
            self._decided(bearer, f"the network carries flows {back} again")
            self._tell(News.NOTED, bearer)
            if bearer.applied != NONE_MET:
                self._tell(News.CARRIED, bearer, back)

    def _review_timing(self, bearer: Bearer, radio: Radio, *, answering: bool) -> None:
        """In a cell, a window is always answered (TS 23.501 5.27.2.5.2)."""
        ask, standing, schedule = bearer.demand.ask, bearer.standing, bearer.schedule
        window = ask.window if radio.cell else None
        shift, period = forced_shift(ask, radio), forced_period(ask, radio)
        reason = f"the RAN would like bursts moved by {radio.bat_offset} ms"
        reason += f"; the AF's window allows {shift} ms"
        if radio.cell and not radio.bat_offset:
            if schedule and schedule.advice:
                shift = schedule.advice
            elif schedule and schedule.chosen:
                shift = schedule.chosen.shift
            elif window and schedule:
                return
            elif window:
                shift = max(window[0], min(0, window[1]))
            reason = f"the RAN asks for the bursts to be moved by {shift} ms"
        if schedule and schedule.chosen and (period := schedule.chosen.option.period):
            reason += f", and for a period of {period} ms"
        if (shift, period) == (standing.bat_offset, standing.adjusted_period) and not (
            answering and window
        ):
            return
        standing.bat_offset, standing.adjusted_period = shift, period
        if radio.cell and not (window or shift or period):
            # The bursts are in time again, and the same advice may be given once more.
            self._tell(News.NOTED, bearer)
            return
        self._decided(bearer, reason)
        self._tell(News.RETIMED, bearer)
