"""Takes requests for QoS flows, and reports what becomes of them as events.

Pools decide what each flow is granted; this module decides what to report. `flow.reported` holds
what was last reported. After any change, each flow that it may concern is reviewed: whatever
differs from `reported` becomes an event, and nothing else does. So a flow that drops from gold to
silver and back within one change reports nothing, and a review after a restart repeats nothing.

A change may concern thousands of flows, so each is a generator of steps (`base/pacing.py`). Other
changes may come between two steps. Whatever reads or reports a grant therefore first waits until
the flow's pool is settled, and then does so without a further step.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from msgspec.structs import replace

from tsctsf.base.errors import Problem
from tsctsf.base.pacing import Steps, run_at_once
from tsctsf.journal.entries import Journal, Subject
from tsctsf.network.conditions import Radio
from tsctsf.network.listener import FlowEvent
from tsctsf.network.model import Network
from tsctsf.network.profiles import NONE_MET
from tsctsf.network.ran.admission import NO_CHANGE, Admission, Change
from tsctsf.network.ran.air_time import SEARCH_BUDGET
from tsctsf.network.ran.flow_request import FlowRequest, RequestedQos
from tsctsf.network.ran.forced_timing import forced_period, forced_shift
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.reported import Assessment
from tsctsf.network.ran.schedule import BurstTiming
from tsctsf.network.ran.verdicts import Verdicts

RETRY_SECONDS = 1
_NO_PDU_SESSION = "the UE has no PDU session"
_KEEPS_EARLIER_QOS = "the change is not met, so the earlier QoS stays (failedChangeKeepsQos)"
_LOSES_EARLIER_QOS = (
    "the change is not met, and the earlier QoS is lost; with failedChangeKeepsQos it would stay"
)
_REAL_FLOW_STAYS = (
    "so the simulated radio ends the session; the real core keeps its QoS flow until the AF"
    " deletes the session"
)
_SETS_NO_CONDITION = (
    "which is then no condition; with altQosInherits it would have the main profile's"
)


class Ran:
    def __init__(
        self,
        network: Network,
        journal: Journal,
        max_periodic: int,
        *,
        beside_real_pcf: bool = False,
    ) -> None:
        self._beside_real_pcf = beside_real_pcf
        self._network = network
        self._journal = journal
        self._admission = Admission(network, max_periodic)
        # The pools that have air time to share out, and those whose searches are to be tried again.
        self._left_by_a_flow: dict[AirTimePool, None] = {}
        self._retries: dict[AirTimePool, None] = {}
        # Is to take the steps of `retry_searches`, after `RETRY_SECONDS`.
        self.on_searches_put_off: Callable[[AirTimePool], None] = lambda pool: None

    def pool_of(self, ue: str) -> AirTimePool | None:
        """Where the UE's QoS flows are, if it has any."""
        return self._admission.by_ue.get(ue)

    def cell_pool(self, name: str) -> AirTimePool | None:
        return self._admission.by_cell.get(name)

    def qos_flows_of(self, ue: str) -> list[QosFlow]:
        """In the order in which they are served."""
        pool = self.pool_of(ue)
        return sorted(pool.flows_of(ue), key=attrgetter("rank")) if pool else []

    def find(self, about: Subject) -> QosFlow | None:
        return next(
            (each for each in self.qos_flows_of(about.ue or "") if each.about is about), None
        )

    def until_restored(self, steps: Steps[None]) -> Steps[None]:
        """Goes around any steps here that are paced. A roll-back replaces the flows under them."""
        admission = self._admission
        for _ in steps:
            yield
            if self._admission is not admission:
                return

    def restore(self, flows: Sequence[QosFlow]) -> None:
        live = [each for each in flows if not each.reported.released]
        self._admission = Admission(self._network, self._admission.max_periodic)
        self._left_by_a_flow, self._retries = {}, {}
        change = self._admission.restore(live)
        # The configuration may have changed, or the process died half way through a change.
        for flow in reversed(live):
            if not self._network.radio(flow.ue).connected:
                self._end(flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
        run_at_once(self._follow(change))

    def require_room(self, replaced: QosFlow | None, ue: str, request: FlowRequest) -> None:
        if not self._admission.has_room(replaced, ue, request):
            raise Problem(503, "NF_CONGESTION", self._full(ue))

    def ready_for(self, ue: str) -> Steps[None]:
        """Brings the UE's pool up to date, and waits for the change that is under way in it."""
        admission = self._admission
        while (pool := admission.pool_for(ue)) and (pool.is_outdated or pool.is_unsettled):
            yield from pool.reallocate()
            yield from self._update([pool])

    def settled(self, cells: Iterable[str] = (), ues: Iterable[str] = ()) -> Steps[None]:
        """For a reader: when these steps end, none of those pools is half way through a change."""
        cells, ues = list(cells), list(ues)
        while True:
            pools = (*map(self.cell_pool, cells), *map(self.pool_of, ues))
            if not (unsettled := next((p for p in pools if p and p.is_unsettled), None)):
                return
            yield from unsettled.reallocate()

    def admit(self, flow: QosFlow) -> Steps[None]:
        yield from self.ready_for(flow.ue)
        if flow.reported.released:
            return
        if not self._network.radio(flow.ue).connected:
            # It left while a real PCF was being asked.
            self._end(flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
            return
        pool = self._admission.add(flow)
        flow.reported.cell, flow.reported.entry_number = flow.cell, flow.entry_number
        if (yield from self._await_outcome(flow)):
            self._report_allocation(flow, setting_up=True)
        if self._left_by_a_flow or not pool.close_admission(flow):
            yield from self._follow(Change([pool]), reviewed=flow)

    def modify(self, flow: QosFlow, request: FlowRequest, *, reallocate: bool) -> Steps[None]:
        yield from self.ready_for(flow.ue)
        if flow.in_handover:
            yield from self._follow(Change(flows=[flow]))
        if flow.reported.released:
            return
        before, timing, was_met = flow.request.qos, flow.timing, flow.applied != NONE_MET
        flow.request, pool = request, self._admission.by_ue[flow.ue]
        if request.qos != before:
            self._admission.modify(flow)
            flow.delays = None
        elif reallocate and flow.applied:
            flow.left = pool.left_for(flow)
        if (yield from self._await_outcome(flow)):
            earlier = replace(before, watches_delay=request.qos.watches_delay)
            fails = flow.applied == NONE_MET and flow.active and before.enabled
            fails = fails and earlier != request.qos
            if fails and flow.candidates.radio.failed_change_keeps_qos:
                yield from self._reject_change(flow, earlier, timing)
            elif reallocate:
                self._report_allocation(flow, setting_up=False)
                if fails and was_met:
                    self._journal_decision(flow, _LOSES_EARLIER_QOS)
        yield from self._follow(Change([pool], [flow]))

    def release(self, flow: QosFlow) -> None:
        """Its air time goes to other flows in the steps of `share_out`."""
        if (pool := self._admission.remove(flow)) and pool.is_unsettled:
            self._left_by_a_flow[pool] = None
        flow.reported.released = True
        self._report(FlowEvent.RELEASED, flow)

    def share_out(self) -> Steps[None]:
        return self._follow(NO_CHANGE)

    def update_ue(self, ue: str) -> Steps[None]:
        radio = self._network.radio(ue)
        if radio.connected and (pool := self.pool_of(ue)):
            yield from pool.prepare_update(ue)
        yield from self.settled([radio.cell], [ue])
        if self._network.radio(ue).connected:
            yield from self._follow(self._admission.update_ue(ue))
            return
        pool = self.pool_of(ue)
        for flow in reversed(self.qos_flows_of(ue)):
            if not flow.reported.released:
                self._end(flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
                yield
        yield from self._follow(Change([pool] if pool else []))

    def update_cell(self, name: str) -> Steps[None]:
        if pool := self.cell_pool(name):
            yield from self._update([pool])

    def update_all(self) -> Steps[None]:
        for pools in self._admission.in_order_of_update():
            yield from self._update(pools)
            yield

    def retry_searches(self, pool: AirTimePool) -> Steps[None]:
        self._retries.pop(pool, None)
        yield from pool.reallocate()
        pool.retry_searches()
        yield from self._follow(Change([pool]))

    def assessment(self, flow: QosFlow) -> Assessment:
        run_at_once(self.explained(flow))
        pool = self._admission.by_ue[flow.ue]
        return Verdicts(flow, pool).assessment(pool.left_for(flow))

    def explained(self, flow: QosFlow) -> Steps[None]:
        """When these steps end, the flow's pool is settled and its verdicts are quick to word."""
        while flow.in_pool:
            pool = self._admission.by_ue[flow.ue]
            yield from pool.reallocate()
            if flow.in_pool and pool is self._admission.by_ue[flow.ue]:
                if flow.candidates.has_bursts:
                    yield from pool.trials_of(flow)
                if not (flow.in_pool and self._admission.by_ue[flow.ue].is_unsettled):
                    return

    def _update(self, pools: list[AirTimePool]) -> Steps[None]:
        for pool in pools:
            if pool.is_outdated:
                yield from pool.reallocate()
                yield from pool.prepare_update()
        yield from self._follow(self._admission.update_together(pools))

    def _await_outcome(self, flow: QosFlow) -> Steps[bool]:
        """False if the flow has been released in the meantime."""
        flow.awaits_outcome = True
        yield from self.explained(flow)
        flow.awaits_outcome = False
        return flow.in_pool and not flow.reported.released

    def _follow(self, change: Change, *, reviewed: QosFlow | None = None) -> Steps[None]:
        """Reallocates, and reviews the flows. A review may end a flow, which is another change."""
        pools, flows = [*change.pools, *self._take_pools_left()], [*change.flows]
        while pools or flows:
            for pool in pools:
                yield from pool.reallocate()
                flows += [each for each in pool.take_moved() if each is not reviewed]
                self._plan_retry(pool)
            to_review, pools, flows = sorted(dict.fromkeys(flows), key=attrgetter("rank")), [], []
            reviewed = None
            for number, flow in enumerate(to_review):
                if number:
                    yield
                yield from self.settled(ues=[flow.ue])
                if flow.applied != flow.reported.applied:
                    yield from self.explained(flow)
                if not (flow.reported.released or flow.awaits_outcome):
                    if self._network.radio(flow.ue).connected:
                        self._review(flow)
                    pools += self._take_pools_left()

    def _take_pools_left(self) -> list[AirTimePool]:
        pools, self._left_by_a_flow = [*self._left_by_a_flow], {}
        return pools

    def _plan_retry(self, pool: AirTimePool) -> None:
        if pool.put_off and pool not in self._retries:
            self._retries[pool] = None
            self._journal.add_ignored(
                f"cell {pool.cell}: a change has used up its {SEARCH_BUDGET:,} steps, so the search"
                " for a better profile is put off for some flows; the RAN tries again after"
                f" {RETRY_SECONDS} s of the simulator's clock"
            )
            self.on_searches_put_off(pool)

    def _report(self, event: FlowEvent, flow: QosFlow, flows: Sequence[int] | None = None) -> None:
        for listener in self._network.flow_listeners:
            listener.on_flow_event(event, flow, flows)

    def _journal_decision(self, flow: QosFlow, reason: str) -> None:
        self._journal.add("decision", reason, flow.about)

    def _end(self, flow: QosFlow, event: FlowEvent, reason: str) -> None:
        if self._beside_real_pcf:
            self._journal.add_ignored(f"{reason}, {_REAL_FLOW_STAYS}", flow.about)
        else:
            self._journal_decision(flow, f"{reason}, so the PCF ends its session")
        if event is FlowEvent.REJECTED and flow.active:
            verdicts = Verdicts(flow, self._admission.by_ue[flow.ue])
            flow.reported.rejection = verdicts.assessment(flow.left)
        if event is FlowEvent.DISCONNECTED:
            self._report(FlowEvent.DISCONNECTING, flow)
        self.release(flow)
        self._report(event, flow)

    def _full(self, ue: str) -> str:
        limit = f"its limit of {self._admission.max_periodic} flows with periodic bursts"
        return f"cell {self._network.radio(ue).cell} is at {limit} (limits.burstyFlows)"

    def _reject_change(
        self, flow: QosFlow, earlier: RequestedQos, timing: BurstTiming | None
    ) -> Steps[None]:
        """TS 23.501 5.7.2.4.3."""
        self._explain(flow)
        self._journal_decision(flow, _KEEPS_EARLIER_QOS)
        flow.request = replace(flow.request, qos=earlier)
        self._admission.modify(flow, timing)
        if (yield from self._await_outcome(flow)):
            self._forget_dropped_flows(flow)
            self._report(FlowEvent.CHANGE_REJECTED, flow)

    def _forget_dropped_flows(self, flow: QosFlow) -> None:
        if lost := flow.reported.lost_flows:
            flow.reported.lost_flows = tuple(n for n in lost if n in flow.request.flows)

    def _report_allocation(self, flow: QosFlow, *, setting_up: bool) -> None:
        """The outcome of a set-up or a change, which the guaranteed pair does not repeat."""
        radio, reported, qos = (
            flow.candidates.radio,
            flow.reported,
            flow.request.qos,
        )
        reported.applied = applied = flow.applied
        if flow.active:
            self._forget_dropped_flows(flow)
            for summary in flow.request.ignored:
                self._journal.add_ignored(summary, flow.about)
            self._explain(flow)
            states_size = qos.burst_bytes or flow.profiles[max(applied, 0)].own_burst_bytes
            if not radio.cell and (states_size or qos.is_periodic):
                summary = "its bursts were not judged, since the UE is in no cell"
                self._journal.add_ignored(summary, flow.about)
            if applied != NONE_MET:
                if not radio.lost_flow_ids:
                    self._report(FlowEvent.ALLOCATED, flow)
                elif not self._loses_every_flow(flow, radio):
                    self._report(FlowEvent.ALLOCATED, flow, self._flows_to_keep(flow, radio))
            else:
                self._report(FlowEvent.NOT_ALLOCATED, flow)
                if setting_up:
                    self._end(flow, FlowEvent.REJECTED, "no profile is met at set-up")
                    return
        self._review(flow, after_request=True)

    def _review(self, flow: QosFlow, *, after_request: bool = False) -> None:
        reported = flow.reported
        if flow.in_handover and not self._survives_handover(flow):
            return
        radio = flow.candidates.radio
        if (radio.lost_flow_ids or reported.lost_flows) and flow.active:
            self._review_flows(flow, radio)
        if flow.applied != reported.applied and flow.active:
            reported.applied = flow.applied
            self._explain(flow)
            self._report(FlowEvent.PROFILE_CHANGED, flow)
        if flow.request.reports_timing and flow.active:
            self._review_timing(flow, radio, after_request=after_request)
        if radio.monitoring_supported != reported.monitoring_supported and flow.active:
            reported.monitoring_supported = radio.monitoring_supported
            self._report(FlowEvent.MONITORING_SUPPORT_CHANGED, flow)
        self._report(FlowEvent.REVIEWED, flow)
        if flow.request.qos.watches_delay:
            before, flow.delays = flow.delays, radio.delays
            if flow.active and before not in (None, flow.delays) and not after_request:
                self._report(FlowEvent.DELAYS_CHANGED, flow)

    def _survives_handover(self, flow: QosFlow) -> bool:
        """A target that can meet no profile rejects the flow (TS 23.501 5.7.2.4.2)."""
        reported, cell = flow.reported, flow.cell
        ends = (f"cell {each}" if each else "no cell" for each in (reported.cell, cell))
        self._journal_decision(flow, "handover from {} to {}".format(*ends))
        reported.cell, reported.entry_number = cell, flow.entry_number
        self._report(FlowEvent.STATE_CHANGED, flow)
        if flow.in_pool and not (cell and flow.active and flow.applied == NONE_MET):
            return True
        if flow.in_pool:
            self._explain(flow)
        self._report(FlowEvent.NOT_ALLOCATED, flow)
        reason = f"cell {cell} can meet no profile" if flow.in_pool else self._full(flow.ue)
        self._end(flow, FlowEvent.REJECTED, reason)
        return False

    def _explain(self, flow: QosFlow) -> None:
        self._journal_decision(flow, Verdicts(flow, self._admission.by_ue[flow.ue]).sentence())
        if flow.applied > 0 and (profile := flow.profiles[flow.applied]).omitted:
            leaves_out = f"{profile.name} leaves out {' and '.join(profile.omitted)}"
            if flow.candidates.radio.alt_qos_inherits:
                self._journal_decision(flow, f"{leaves_out}, and has the main profile's instead")
            else:
                self._journal.add_ignored(f"{leaves_out}, {_SETS_NO_CONDITION}", flow.about)

    def _loses_every_flow(self, flow: QosFlow, radio: Radio) -> bool:
        return bool(flow.request.flows) and radio.lost_flow_ids.issuperset(flow.request.flows)

    def _flows_to_keep(self, flow: QosFlow, radio: Radio) -> list[int] | None:
        if radio.lost_flow_ids.isdisjoint(flow.request.flows):
            return None
        return [n for n in flow.request.flows if n not in radio.lost_flow_ids]

    def _review_flows(self, flow: QosFlow, radio: Radio) -> None:
        state = flow.reported
        if self._loses_every_flow(flow, radio):
            self._report(FlowEvent.NOT_ALLOCATED, flow)
            self._end(flow, FlowEvent.REJECTED, "every flow is lost")
            return
        lost = tuple(n for n in flow.request.flows if n in radio.lost_flow_ids)
        gone = [n for n in lost if n not in state.lost_flows]
        back = [n for n in state.lost_flows if n not in lost]
        state.lost_flows = lost
        if gone:
            self._journal_decision(flow, f"the network has lost flows {gone}")
            self._report(FlowEvent.NOT_ALLOCATED, flow, gone)
        if back:
            self._journal_decision(flow, f"the network carries flows {back} again")
            self._report(FlowEvent.STATE_CHANGED, flow)
            if flow.applied != NONE_MET:
                self._report(FlowEvent.ALLOCATED, flow, back)

    def _review_timing(self, flow: QosFlow, radio: Radio, *, after_request: bool) -> None:
        qos, reported = flow.request.qos, flow.reported
        window = qos.window if radio.cell else None
        has_bursts, is_met = flow.candidates.has_bursts, flow.applied != NONE_MET
        shift, period = forced_shift(qos, radio), forced_period(qos, radio)
        reason = f"the RAN would like bursts moved by {radio.bat_offset_ms} ms"
        reason += f"; the AF's window allows {shift} ms"
        if radio.cell and not radio.bat_offset_ms:
            if flow.advice:
                shift = flow.advice
            elif has_bursts and is_met and flow.timing:
                shift = flow.timing.shift
            elif has_bursts and window:
                # No shift would help, so the AF is left with the last one.
                return
            elif window:
                shift = max(window[0], min(0, window[1]))
            reason = f"the RAN asks for the bursts to be moved by {shift} ms"
        if has_bursts and is_met:
            period = flow.granted.period
            if period:
                reason += f", and for a period of {period} ms"
        if period and (exact := qos.ranged[0].exact_period(period)) != period * 1000:
            reason += f"; adjPeriod {period} stands for the listed {exact} microseconds"

        # In a cell, a request with a window is always answered (TS 23.501 5.27.2.5.2).
        is_owed = after_request and window
        if (shift, period) == (reported.bat_offset, reported.adjusted_period) and not is_owed:
            return
        reported.bat_offset, reported.adjusted_period = shift, period
        if radio.cell and not (window or shift or period):
            # The bursts are in time again, and the same advice may be given once more.
            self._report(FlowEvent.STATE_CHANGED, flow)
            return
        self._journal_decision(flow, reason)
        self._report(FlowEvent.TIMING_CHANGED, flow)
