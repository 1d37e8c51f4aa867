"""Turns the network's state into each bearer's news.

A bearer's standing says what was last told. After any change the bearer is reviewed: whatever
differs from its standing is told, and nothing else.
"""

from collections.abc import Iterator, Sequence

from tsctsf.journal.entries import Journal, Subject
from tsctsf.models.ts29514 import BatOffsetInfo
from tsctsf.network.conditions import Radio
from tsctsf.network.listener import News
from tsctsf.network.model import Network
from tsctsf.network.profiles import NONE_MET, Profile, explain
from tsctsf.network.ran import burst_timing
from tsctsf.network.ran.bearer import Bearer
from tsctsf.network.ran.capacity import SharedCapacity
from tsctsf.network.ran.demand import Demand


class Ran:
    def __init__(self, network: Network, journal: Journal) -> None:
        self._network = network
        self._journal = journal
        self._links: dict[str, SharedCapacity[Bearer]] = {}
        # Paused bearers claim no capacity, but still end with their PDU session.
        self._paused: dict[str, dict[int, Bearer]] = {}

    def restore(self, bearers: Sequence[Bearer]) -> None:
        self._links, self._paused = {}, {}
        live = [each for each in bearers if not each.standing.released]
        for bearer in live:
            self._place(bearer)
        # The configuration may have changed, or the process died half way through a change.
        self._review_all([each for each in live if self._network.radio(each.ue).connected])
        for ue in self.busy_ues():
            if not self._network.radio(ue).connected:
                self.refresh(ue)

    def admit(self, bearer: Bearer) -> None:
        self._catch_up(bearer.ue)
        if not self._network.radio(bearer.ue).connected:
            # It left while a real PCF was being asked.
            self._end(bearer, News.DISCONNECTED, "the UE has no PDU session")
            return
        moved = self._place(bearer)
        self._report_allocation(bearer, setting_up=True)
        self._review_all(moved)

    def modify(self, bearer: Bearer, demand: Demand, *, reallocate: bool) -> None:
        self._catch_up(bearer.ue)
        if bearer.standing.released:
            return
        bearer.demand = demand
        if reallocate:
            moved = self._place(bearer)
            self._report_allocation(bearer, setting_up=False)
            self._review_all(moved)
        else:
            self._review_all([bearer])

    def release(self, bearer: Bearer) -> None:
        moved = self._withdraw(bearer)
        bearer.standing.released = True
        self._tell(News.RELEASED, bearer)
        self._review_all(moved)

    def busy_ues(self) -> list[str]:
        return list(self._links | self._paused)

    def refresh(self, ue: str) -> None:
        """Bring one UE's bearers in line with its conditions and the catalogue."""
        for _ in self.refresh_in_steps(ue):
            pass

    def refresh_in_steps(self, ue: str) -> Iterator[None]:
        """Like `refresh`, yielding after each bearer so that the caller can let others work."""
        radio, link = self._network.radio(ue), self._links.get(ue)
        before = link.radio if link else radio
        bearers = [*(link.claims if link else ()), *self._paused.get(ue, {}).values()]
        if link:
            for bearer in link.claims:
                bearer.profiles = self._network.resolve(bearer.demand.profiles)
                bearer.rank = (bearer.profiles[0].priority, bearer.age)
            link.share_again(radio)
        if not radio.connected:
            for bearer in reversed(bearers):
                self._end(bearer, News.DISCONNECTED, "the UE has no PDU session")
            return
        for bearer in bearers:
            if bearer.active and self._links.get(ue) is link:
                self._review(bearer, self._network.radio(ue))
                if bearer.active and _delays_of(radio) != _delays_of(before):
                    self._tell(News.DELAYS_CHANGED, bearer)
            yield

    def judge(self, about: Subject) -> list[tuple[Profile, str | None]]:
        """Each of a bearer's profiles, with the reason why it is not met now."""
        link = self._links.get(about.ue or "")
        bearer = next((each for each in link.claims if each.about is about), None) if link else None
        if link is None or bearer is None:
            return []
        left = link.left_for(bearer)
        verdicts = [(each, each.shortfall(link.radio, *left)) for each in bearer.profiles]
        if not link.radio.alt_qos_supported:
            verdicts[1:] = [(each, "is not supported by the RAN") for each, _ in verdicts[1:]]
        return verdicts

    def _catch_up(self, ue: str) -> None:
        """A network-wide change goes UE by UE, and may not have reached this one."""
        link = self._links.get(ue)
        if link and link.radio is not self._network.radio(ue):
            self.refresh(ue)

    def _place(self, bearer: Bearer) -> list[Bearer]:
        ue = bearer.ue
        if not bearer.demand.enabled:
            moved = self._withdraw(bearer)
            self._paused.setdefault(ue, {})[bearer.age] = bearer
            return moved
        if self._paused:
            self._unpause(bearer)
        link = self._links.get(ue)
        if link is None:
            link = self._links[ue] = SharedCapacity(self._network.radio(ue))
        return link.place(bearer, self._network.resolve(bearer.demand.profiles), bearer.age)

    def _withdraw(self, bearer: Bearer) -> list[Bearer]:
        self._unpause(bearer)
        if not bearer.active:
            return []
        link = self._links[bearer.ue]
        moved = link.remove(bearer)
        if not link.claims:
            del self._links[bearer.ue]
        return moved

    def _unpause(self, bearer: Bearer) -> None:
        paused = self._paused.get(bearer.ue)
        if paused and paused.pop(bearer.age, None) and not paused:
            del self._paused[bearer.ue]

    def _tell(self, news: News, bearer: Bearer, flows: Sequence[int] | None = None) -> None:
        for listener in self._network.listeners:
            listener.hear(news, bearer, flows)

    def _decided(self, bearer: Bearer, reason: str) -> None:
        self._journal.add("decision", reason, bearer.about)

    def _end(self, bearer: Bearer, news: News, reason: str) -> None:
        self._journal.add("decision", f"{reason}, so the PCF ends its session", bearer.about)
        if news is News.DISCONNECTED:
            self._tell(News.DISCONNECTING, bearer)
        self.release(bearer)
        self._tell(news, bearer)

    def _report_allocation(self, bearer: Bearer, *, setting_up: bool) -> None:
        """The outcome of a set-up or a change, which the guaranteed pair does not repeat."""
        radio, state = self._network.radio(bearer.ue), bearer.standing
        state.applied = bearer.applied
        if bearer.active:
            if state.lost_flows:
                state.lost_flows = tuple(n for n in state.lost_flows if n in bearer.demand.flows)
            self._explain(bearer, radio)
            if bearer.applied != NONE_MET:
                if not radio.lost_flows:
                    self._tell(News.CARRIED, bearer, None)
                elif not self._loses_every_flow(bearer, radio):
                    self._tell(News.CARRIED, bearer, self._flows_to_keep(bearer, radio))
            else:
                self._tell(News.NOT_CARRIED, bearer)
                if setting_up:
                    self._end(bearer, News.UNSERVED, "no profile is met at set-up")
                    return
        self._review(bearer, radio)

    def _review_all(self, bearers: list[Bearer]) -> None:
        for bearer in bearers:
            self._review(bearer, self._network.radio(bearer.ue))

    def _review(self, bearer: Bearer, radio: Radio) -> None:
        state = bearer.standing
        if bearer.active and (radio.lost_flows or state.lost_flows):
            self._review_flows(bearer, radio)
        if bearer.active and bearer.applied != state.applied:
            state.applied = bearer.applied
            self._explain(bearer, radio)
            self._tell(News.MOVED, bearer)
        if bearer.active and bearer.demand.burst_timing is not None:
            self._review_burst_timing(bearer, radio)
        self._tell(News.REVIEWED, bearer)

    def _explain(self, bearer: Bearer, radio: Radio) -> None:
        if bearer.applied == 0:
            reason = f"{bearer.profiles[0].name} fits"
        else:
            reason = explain(bearer.profiles, radio, bearer.left_dl, bearer.left_ul)
        self._decided(bearer, reason)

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

    def _review_burst_timing(self, bearer: Bearer, radio: Radio) -> None:
        state = bearer.standing
        wanted = burst_timing.adjust(bearer.demand.burst_timing or (), radio)
        if wanted != BatOffsetInfo(state.bat_offset, state.adjusted_period):
            state.bat_offset, state.adjusted_period = wanted.ran_bat_offset_notif, wanted.adj_period
            self._decided(
                bearer,
                f"the RAN would like bursts moved by {radio.bat_offset} ms;"
                f" the AF's window allows {state.bat_offset} ms",
            )
            self._tell(News.RETIMED, bearer)


def _delays_of(radio: Radio) -> tuple[object, ...]:
    return radio.delay_dl, radio.delay_ul, radio.jitter, radio.measurement_fails
