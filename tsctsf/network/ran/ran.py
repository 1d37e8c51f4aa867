"""Turns the network's state into each QoS flow's news.

A QoS flow's standing says what was last told. After any change the QoS flow is reviewed: whatever
differs from its standing is told, and nothing else.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal, Subject
from tsctsf.network.conditions import Radio
from tsctsf.network.listener import FlowEvent
from tsctsf.network.model import Network
from tsctsf.network.profiles import NONE_MET
from tsctsf.network.ran.admission import Admission
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.forced_timing import forced_period, forced_shift
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.single_flow_pool import AnyPool
from tsctsf.network.ran.verdicts import explain

_NO_PDU_SESSION = "the UE has no PDU session"


class Ran:
    def __init__(self, network: Network, journal: Journal, max_periodic: int) -> None:
        self._network = network
        self._journal = journal
        self._admission = Admission(network, max_periodic)

    def pool_of(self, ue: str) -> AnyPool | None:
        """Where the UE's QoS flows are, if it has any."""
        return self._admission.by_ue.get(ue)

    def cell_pool(self, name: str) -> AirTimePool | None:
        return self._admission.by_cell.get(name)

    def qos_flows_of(self, ue: str) -> list[QosFlow]:
        """In the order in which they are served."""
        pool = self.pool_of(ue)
        return sorted(pool.qos_flows_of(ue), key=attrgetter("rank")) if pool else []

    def find(self, about: Subject) -> QosFlow | None:
        return next(
            (each for each in self.qos_flows_of(about.ue or "") if each.about is about), None
        )

    def restore(self, qos_flows: Sequence[QosFlow]) -> None:
        live = [each for each in qos_flows if not each.reported.released]
        self._admission = Admission(self._network, self._admission.max_periodic)
        self._admission.restore(live)
        # The configuration may have changed, or the process died half way through a change.
        for qos_flow in reversed(live):
            if not self._network.radio(qos_flow.ue).connected:
                self._end(qos_flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
        self._review_all(live)

    def require_room(self, replaced: QosFlow | None, ue: str, flow_request: FlowRequest) -> None:
        if not self._admission.has_room(replaced, ue, flow_request):
            raise Problem(503, "NF_CONGESTION", self._full(ue))

    def admit(self, qos_flow: QosFlow) -> None:
        self._review_all(self._admission.catch_up(qos_flow.ue))
        if not self._network.radio(qos_flow.ue).connected:
            # It left while a real PCF was being asked.
            self._end(qos_flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
            return
        moved = self._admission.add(qos_flow)
        qos_flow.reported.cell, qos_flow.reported.place = qos_flow.cell, qos_flow.place
        self._report_allocation(qos_flow, setting_up=True)
        self._review_all([each for each in moved if each is not qos_flow])

    def modify(self, qos_flow: QosFlow, flow_request: FlowRequest, *, reallocate: bool) -> None:
        self._review_all(
            [*self._admission.catch_up(qos_flow.ue), *[qos_flow] * qos_flow.is_arriving]
        )
        if qos_flow.reported.released:
            return
        before, qos_flow.flow_request = qos_flow.flow_request, flow_request
        moved = []
        if flow_request.qos != before.qos:
            moved, qos_flow.delays = self._admission.reseat(qos_flow), None
        elif reallocate and qos_flow.applied:
            qos_flow.left = self._admission.by_ue[qos_flow.ue].left_for(qos_flow)
        if reallocate:
            self._report_allocation(qos_flow, setting_up=False)
        self._review_all([qos_flow, *moved])

    def release(self, qos_flow: QosFlow) -> None:
        moved = self._admission.remove(qos_flow)
        qos_flow.reported.released = True
        self._tell(FlowEvent.RELEASED, qos_flow)
        self._review_all(moved)

    def refresh(self, ue: str | None) -> Iterator[None]:
        """Follow a change of one UE or, with None, of any.

        It yields after each step, so that the caller can let others work.
        """
        if ue and not self._network.radio(ue).connected:
            for qos_flow in reversed(self.qos_flows_of(ue)):
                self._end(qos_flow, FlowEvent.DISCONNECTED, _NO_PDU_SESSION)
            return
        for qos_flows in (
            [self._admission.follow_ue(ue)] if ue else self._admission.follow_network()
        ):
            for qos_flow in qos_flows:
                self._review_all([qos_flow])
                yield
            if not qos_flows:
                yield

    def _tell(
        self, event: FlowEvent, qos_flow: QosFlow, flows: Sequence[int] | None = None
    ) -> None:
        for listener in self._network.flow_listeners:
            listener.on_flow_event(event, qos_flow, flows)

    def _decided(self, qos_flow: QosFlow, reason: str) -> None:
        self._journal.add("decision", reason, qos_flow.about)

    def _end(self, qos_flow: QosFlow, event: FlowEvent, reason: str) -> None:
        self._journal.add("decision", f"{reason}, so the PCF ends its session", qos_flow.about)
        if event is FlowEvent.DISCONNECTED:
            self._tell(FlowEvent.DISCONNECTING, qos_flow)
        self.release(qos_flow)
        self._tell(event, qos_flow)

    def _full(self, ue: str) -> str:
        limit = f"its limit of {self._admission.max_periodic} flows with periodic bursts"
        return f"cell {self._network.radio(ue).cell} is at {limit} (limits.burstyFlows)"

    def _report_allocation(self, qos_flow: QosFlow, *, setting_up: bool) -> None:
        """The outcome of a set-up or a change, which the guaranteed pair does not repeat."""
        radio, reported, qos = (
            qos_flow.candidates.radio,
            qos_flow.reported,
            qos_flow.flow_request.qos,
        )
        reported.applied = applied = qos_flow.applied
        if qos_flow.active:
            if reported.lost_flows:
                reported.lost_flows = tuple(
                    n for n in reported.lost_flows if n in qos_flow.flow_request.flows
                )
            self._explain(qos_flow)
            if not radio.cell and (qos.burst_bytes or qos.is_periodic):
                summary = "its bursts were not judged, since the UE is in no cell"
                self._journal.add_ignored(summary, qos_flow.about)
            if applied != NONE_MET:
                if not radio.lost_flows:
                    self._tell(FlowEvent.CARRIED, qos_flow)
                elif not self._loses_every_flow(qos_flow, radio):
                    self._tell(FlowEvent.CARRIED, qos_flow, self._flows_to_keep(qos_flow, radio))
            else:
                self._tell(FlowEvent.NOT_CARRIED, qos_flow)
                if setting_up:
                    self._end(qos_flow, FlowEvent.UNSERVED, "no profile is met at set-up")
                    return
        self._review(qos_flow, answering=True)

    def _review_all(self, qos_flows: list[QosFlow]) -> None:
        for qos_flow in qos_flows:
            if not qos_flow.reported.released and self._network.radio(qos_flow.ue).connected:
                self._review(qos_flow)

    def _review(self, qos_flow: QosFlow, *, answering: bool = False) -> None:
        reported = qos_flow.reported
        if qos_flow.is_arriving and not self._survives_handover(qos_flow):
            return
        radio = qos_flow.candidates.radio
        if (radio.lost_flows or reported.lost_flows) and qos_flow.active:
            self._review_flows(qos_flow, radio)
        if qos_flow.applied != reported.applied and qos_flow.active:
            reported.applied = qos_flow.applied
            self._explain(qos_flow)
            self._tell(FlowEvent.MOVED, qos_flow)
        if qos_flow.flow_request.hears_timing and qos_flow.active:
            self._review_timing(qos_flow, radio, answering=answering)
        if radio.monitoring_supported != reported.monitoring_supported and qos_flow.active:
            reported.monitoring_supported = radio.monitoring_supported
            self._tell(FlowEvent.MONITORING_SUPPORT_CHANGED, qos_flow)
        self._tell(FlowEvent.REVIEWED, qos_flow)
        if qos_flow.flow_request.qos.watches_delay:
            before, qos_flow.delays = qos_flow.delays, radio.delays
            if qos_flow.active and before not in (None, qos_flow.delays) and not answering:
                self._tell(FlowEvent.DELAYS_CHANGED, qos_flow)

    def _survives_handover(self, qos_flow: QosFlow) -> bool:
        """A target that can meet no profile rejects the flow (TS 23.501 5.7.2.4.2)."""
        reported, cell = qos_flow.reported, qos_flow.cell
        ends = (f"cell {each}" if each else "no cell" for each in (reported.cell, cell))
        self._decided(qos_flow, "handover from {} to {}".format(*ends))
        reported.cell, reported.place = cell, qos_flow.place
        self._tell(FlowEvent.NOTED, qos_flow)
        if qos_flow.admitted and not (cell and qos_flow.active and qos_flow.applied == NONE_MET):
            return True
        if qos_flow.admitted:
            self._explain(qos_flow)
        self._tell(FlowEvent.NOT_CARRIED, qos_flow)
        reason = (
            f"cell {cell} can meet no profile" if qos_flow.admitted else self._full(qos_flow.ue)
        )
        self._end(qos_flow, FlowEvent.UNSERVED, reason)
        return False

    def _explain(self, qos_flow: QosFlow) -> None:
        self._decided(qos_flow, explain(qos_flow, self._admission.by_ue[qos_flow.ue]))

    def _loses_every_flow(self, qos_flow: QosFlow, radio: Radio) -> bool:
        return bool(qos_flow.flow_request.flows) and radio.lost_flows.issuperset(
            qos_flow.flow_request.flows
        )

    def _flows_to_keep(self, qos_flow: QosFlow, radio: Radio) -> list[int] | None:
        if radio.lost_flows.isdisjoint(qos_flow.flow_request.flows):
            return None
        return [n for n in qos_flow.flow_request.flows if n not in radio.lost_flows]

    def _review_flows(self, qos_flow: QosFlow, radio: Radio) -> None:
        state = qos_flow.reported
        if self._loses_every_flow(qos_flow, radio):
            self._tell(FlowEvent.NOT_CARRIED, qos_flow)
            self._end(qos_flow, FlowEvent.UNSERVED, "every flow is lost")
            return
        lost = tuple(n for n in qos_flow.flow_request.flows if n in radio.lost_flows)
        gone = [n for n in lost if n not in state.lost_flows]
        back = [n for n in state.lost_flows if n not in lost]
        state.lost_flows = lost
        if gone:
            self._decided(qos_flow, f"the network has lost flows {gone}")
            self._tell(FlowEvent.NOT_CARRIED, qos_flow, gone)
        if back:
            self._decided(qos_flow, f"the network carries flows {back} again")
            self._tell(FlowEvent.NOTED, qos_flow)
            if qos_flow.applied != NONE_MET:
                self._tell(FlowEvent.CARRIED, qos_flow, back)

    def _review_timing(self, qos_flow: QosFlow, radio: Radio, *, answering: bool) -> None:
        """In a cell, a window is always answered (TS 23.501 5.27.2.5.2)."""
        qos, reported, schedule = qos_flow.flow_request.qos, qos_flow.reported, qos_flow.schedule
        window = qos.window if radio.cell else None
        shift, period = forced_shift(qos, radio), forced_period(qos, radio)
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
        if (shift, period) == (reported.bat_offset, reported.adjusted_period) and not (
            answering and window
        ):
            return
        reported.bat_offset, reported.adjusted_period = shift, period
        if radio.cell and not (window or shift or period):
            # The bursts are in time again, and the same advice may be given once more.
            self._tell(FlowEvent.NOTED, qos_flow)
            return
        self._decided(qos_flow, reason)
        self._tell(FlowEvent.RETIMED, qos_flow)
