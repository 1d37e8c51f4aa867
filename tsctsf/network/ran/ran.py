"""Takes requests for QoS flows, and reports what becomes of them as events.

Pools decide what each flow is granted; this module decides what to report. `flow.reported` holds
what was last reported. After any change, each flow that it may concern is reviewed: whatever
differs from `reported` becomes an event, and nothing else does. So a flow that drops from gold to
silver and back within one change reports nothing, and a review after a restart repeats nothing.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from msgspec.structs import replace

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal, Subject
from tsctsf.network.conditions import Radio
from tsctsf.network.listener import FlowEvent
from tsctsf.network.model import Network
from tsctsf.network.profiles import NONE_MET
from tsctsf.network.ran.admission import Admission
from tsctsf.network.ran.flow_request import FlowRequest, RequestedQos
from tsctsf.network.ran.forced_timing import forced_period, forced_shift
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.reported import Assessment
from tsctsf.network.ran.schedule import BurstTiming
from tsctsf.network.ran.verdicts import Verdicts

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

    def restore(self, flows: Sequence[QosFlow]) -> None:
        live = [each for each in flows if not each.reported.released]
        self._admission = Admission(self._network, self._admission.max_periodic)
        self._admission.restore(live)
        # The configuration may have changed, or the process died half way through a change.
        for flow in reversed(live):
            if not self._network.radio(flow.ue).connected:
                self._end(flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
        self._review_all(live)

    def require_room(self, replaced: QosFlow | None, ue: str, request: FlowRequest) -> None:
        if not self._admission.has_room(replaced, ue, request):
            raise Problem(503, "NF_CONGESTION", self._full(ue))

    def admit(self, flow: QosFlow) -> None:
        self._review_all(self._admission.update_if_outdated(flow.ue))
        if not self._network.radio(flow.ue).connected:
            # It left while a real PCF was being asked.
            self._end(flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
            return
        moved = self._admission.add(flow)
        flow.reported.cell, flow.reported.entry_number = flow.cell, flow.entry_number
        self._report_allocation(flow, setting_up=True)
        self._review_all([each for each in moved if each is not flow])

    def modify(self, flow: QosFlow, request: FlowRequest, *, reallocate: bool) -> None:
        self._review_all(self._admission.update_if_outdated(flow.ue))
        if flow.in_handover:
            self._review_all([flow])
        if flow.reported.released:
            return
        before, timing, was_met = flow.request.qos, flow.timing, flow.applied != NONE_MET
        flow.request, moved = request, []
        if request.qos != before:
            moved, flow.delays = self._admission.modify(flow), None
        elif reallocate and flow.applied:
            flow.left = self._admission.by_ue[flow.ue].left_for(flow)
        earlier = replace(before, watches_delay=request.qos.watches_delay)
        fails = flow.applied == NONE_MET and flow.active and before.enabled
        fails = fails and earlier != request.qos
        if fails and flow.candidates.radio.failed_change_keeps_qos:
            moved += self._reject_change(flow, earlier, timing)
        elif reallocate:
            self._report_allocation(flow, setting_up=False)
            if fails and was_met:
                self._journal_decision(flow, _LOSES_EARLIER_QOS)
        self._review_all([flow, *moved])

    def release(self, flow: QosFlow) -> None:
        moved = self._admission.remove(flow)
        flow.reported.released = True
        self._report(FlowEvent.RELEASED, flow)
        self._review_all(moved)

    def update_ue(self, ue: str) -> Iterator[None]:
        """Like the next two, it yields after each step, so that the caller can let others work."""
        if self._network.radio(ue).connected:
            yield from self._review_in_steps(self._admission.update_ue(ue))
            return
        for flow in reversed(self.qos_flows_of(ue)):
            self._end(flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)

    def update_cell(self, name: str) -> Iterator[None]:
        yield from self._review_in_steps(self._admission.update_cell(name))

    def update_all(self) -> Iterator[None]:
        for flows in self._admission.update_all():
            yield from self._review_in_steps(flows)

    def assessment(self, flow: QosFlow) -> Assessment:
        pool = self._admission.by_ue[flow.ue]
        return Verdicts(flow, pool).assessment(pool.left_for(flow))

    def _review_in_steps(self, flows: list[QosFlow]) -> Iterator[None]:
        for flow in flows:
            self._review_all([flow])
            yield
        if not flows:
            yield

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
    ) -> list[QosFlow]:
        """TS 23.501 5.7.2.4.3. Returns the flows that need a review."""
        self._explain(flow)
        self._journal_decision(flow, _KEEPS_EARLIER_QOS)
        flow.request = replace(flow.request, qos=earlier)
        moved = self._admission.modify(flow, timing)
        self._forget_dropped_flows(flow)
        self._report(FlowEvent.CHANGE_REJECTED, flow)
        return moved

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

    def _review_all(self, flows: list[QosFlow]) -> None:
        for flow in flows:
            if not flow.reported.released and self._network.radio(flow.ue).connected:
                self._review(flow)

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
