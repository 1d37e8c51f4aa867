"""Admits one flow after another to a copy of a cell, with the code that admits real ones."""

from typing import Literal, NamedTuple

from tsctsf.base.pacing import Steps
from tsctsf.core.qos.to_pcf import RequestInputs, build_request
from tsctsf.journal.entries import About, Subject
from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import DOWNLINK, UPLINK, Conditions, Radio, exact
from tsctsf.network.kind import PLAIN_UE
from tsctsf.network.model import Network
from tsctsf.network.profiles import NONE_MET, Profile
from tsctsf.network.ran.air_time import AirTime
from tsctsf.network.ran.candidates import Candidates
from tsctsf.network.ran.flow_request import FlowRequest, RequestedQos
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.reported import ReportedState
from tsctsf.network.ran.schedule import BurstTiming
from tsctsf.network.ran.verdicts import Verdicts
from tsctsf.pcf.mock.reading import read_request

LimitedBy = Literal[
    "airTime",
    "delay",
    "networkDelay",
    "errorRate",
    "presentSessions",
    "limits.burstyFlows",
    "limits.sessions",
    "planLimit",
]
MOST_PLANNED_FLOWS = 10_000


class Filled(NamedTuple):
    fits: int
    limited_by: LimitedBy
    # Why one more does not fit.
    reason: str


class Room(NamedTuple):
    """What the simulator's own limits leave."""

    sessions: int
    bursty_flows: int


class _Request(NamedTuple):
    conditions: Conditions
    qos: RequestedQos
    profiles: tuple[Profile, ...]


class _PresentFlow(NamedTuple):
    about: Subject
    ue: str
    request: _Request
    rank: tuple[int, int]
    timing: BurstTiming | None


class CellCopy:
    """A cell and its flows at one moment. The real cell may go on changing."""

    def __init__(
        self, network: Network, pool: AirTime | None, ue: str, conditions: Conditions, room: Room
    ) -> None:
        """Every planned UE has these conditions."""
        self.name = conditions.cell or ""
        self.cell = network.cell(self.name) or Cell()
        self.conditions = conditions
        self._resolve = network.resolve
        self._ue = ue
        self._room = room
        # How many flows the latest filling has admitted, for a caller that breaks it off.
        self.admitted = 0
        requests: dict[Candidates, _Request] = {}
        self._present: list[_PresentFlow] = []
        for flow in pool or ():
            if flow.candidates not in requests:
                own = network.conditions(flow.ue)
                requests[flow.candidates] = _Request(own, flow.request.qos, flow.profiles)
            request = requests[flow.candidates]
            self._present.append(_PresentFlow(flow.about, flow.ue, request, flow.rank, flow.timing))

    def pcf_request(self, context: TscAppSessionContextData) -> AppSessionContextReqData:
        """Raises Problem, as a create would, if the residence time leaves no PDB."""
        inputs = RequestInputs(
            ue=self._ue,
            callback_uri="http://tsctsf.invalid",
            residence_time=exact(self.conditions.residence_time_ms),
            time_domain_5gs=None,
            paused=False,
            usage_reported=False,
        )
        return build_request(context, inputs)

    def rates_fit(self, context: TscAppSessionContextData, cell: Cell, count: int) -> Steps[bool]:
        """A quick test that must hold for so many to fit: the air time, whatever the delays."""
        left = (yield from self._pool_with_present_flows(cell)).left
        share = left[DOWNLINK] // count, left[UPLINK] // count
        return any(c.index == 0 and c.fits(share) for c in self._planned(context, cell).in_order)

    def _planned(self, context: TscAppSessionContextData, cell: Cell) -> Candidates:
        qos = read_request(self.pcf_request(context))[0].qos
        return _candidates(_Request(self.conditions, qos, self._resolve(qos.profiles)), cell)

    def own_limit(self, context: TscAppSessionContextData) -> Filled:
        """The most that the simulator itself would take, however good the cell."""
        return self._own_limit(self._planned(context, self.cell), MOST_PLANNED_FLOWS)

    def fill(self, context: TscAppSessionContextData, cell: Cell, most: int) -> Steps[Filled]:
        """Until one does not get its main profile, or would cost another flow its own."""
        planned, self.admitted = self._planned(context, cell), 0
        pool = yield from self._pool_with_present_flows(cell)
        before = {flow: flow.applied for flow in pool}
        limit = self._own_limit(planned, most)
        last_entry = max((each.rank[1] for each in self._present), default=0)
        for number in range(limit.fits):
            self.admitted = number
            yield
            rank = (planned.profiles[0].priority, last_entry + 1 + number)
            flow = _join(pool, About(), self._ue, planned, rank)
            yield from pool.reallocate()
            if flow.applied != 0:
                yield from pool.trials_of(flow)
                return Filled(number, _cause(flow, pool), Verdicts(flow, pool).why_not_main())
            for other in pool.take_moved():
                if _is_worse(other.applied, before.get(other, 0)):
                    whose = f"session {other.about.session_id} (UE {other.ue})"
                    return Filled(number, "presentSessions", f"{whose} would lose its QoS")
        return limit

    def _pool_with_present_flows(self, cell: Cell) -> Steps[AirTime]:
        pool, candidates = AirTime(self.name, cell.rates), {}
        for each in self._present:
            if id(each.request) not in candidates:
                candidates[id(each.request)] = _candidates(each.request, cell)
            flow = _join(pool, each.about, each.ue, candidates[id(each.request)], each.rank)
            flow.timing = each.timing
            yield
        yield from pool.reallocate()
        pool.take_moved()
        return pool

    def _own_limit(self, planned: Candidates, most: int) -> Filled:
        limits = [
            Filled(
                self._room.sessions,
                "limits.sessions",
                "the simulator has reached its limit of sessions",
            )
        ]
        if planned.periodic:
            reason = "the simulator judges no more flows with periodic bursts in one cell"
            limits.append(Filled(self._room.bursty_flows, "limits.burstyFlows", reason))
        limits.append(Filled(most, "planLimit", f"the plan stops at {most:,}, and more may fit"))
        return min(limits, key=lambda each: each.fits)


def _candidates(request: _Request, cell: Cell) -> Candidates:
    radio = Radio.of(request.conditions, cell, connected=True)
    return Candidates(PLAIN_UE, request.qos, request.profiles, radio)


def _join(
    pool: AirTime, about: Subject, ue: str, candidates: Candidates, rank: tuple[int, int]
) -> QosFlow:
    flow = QosFlow(about, ue, rank[1], FlowRequest(candidates.qos, ()), ReportedState())
    flow.candidates, flow.rank = candidates, rank
    pool.add(flow)
    return flow


def _is_worse(applied: int, before: int) -> bool:
    return before != NONE_MET and (applied == NONE_MET or applied > before)


def _cause(flow: QosFlow, pool: AirTime) -> LimitedBy:
    main, radio = flow.profiles[0], flow.candidates.radio
    if main.per is not None and radio.packet_error_rate > main.per:
        return "errorRate"
    if not main.tolerates(radio):
        return "networkDelay"
    left = pool.left_for(flow)
    fits = any(each.fits(left) for each in flow.candidates.in_order if each.index == 0)
    return "delay" if fits else "airTime"
