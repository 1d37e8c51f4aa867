"""Keeps every QoS flow in the pool in which its UE's conditions put it: a cell's, or its own.

A change that may concern many UEs only raises the network's generation. Pools are then brought up
to date one by one, with other work in between, so a request may find its pool outdated and update
it first.
"""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from tsctsf.network.model import Network
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.schedule import BurstTiming


class Change(NamedTuple):
    """What is left to do after flows have joined or left their pools."""

    # To be reallocated.
    pools: Sequence[AirTimePool] = ()
    # To be reviewed, beside those that the reallocation moves.
    flows: Sequence[QosFlow] = ()


NO_CHANGE = Change()


class Admission:
    def __init__(self, network: Network, max_periodic: int) -> None:
        self._network = network
        self.max_periodic = max_periodic
        self.by_ue: dict[str, AirTimePool] = {}
        self.by_cell: dict[str, AirTimePool] = {}
        self._last_entry_number = 0
        self._default_cells = _default_cells(network)

    def restore(self, flows: list[QosFlow]) -> Change:
        """Flows whose cell is no longer the stored one enter their new cell last."""
        self._last_entry_number = max((each.entry_number for each in flows), default=0)
        has_moved = {each: each.cell != self._network.radio(each.ue).cell for each in flows}
        for flow in sorted(flows, key=lambda each: (has_moved[each], each.entry_number, each.age)):
            if has_moved[flow]:
                self._hand_over(flow)
                continue
            if flow.cell:
                flow.timing = BurstTiming(flow.reported.bat_offset, flow.reported.adjusted_period)
            self._join(flow)
        return Change(self._pools(), flows)

    def add(self, flow: QosFlow) -> AirTimePool:
        self._enter_cell(flow)
        return self._join(flow)

    def modify(self, flow: QosFlow, timing: BurstTiming | None = None) -> AirTimePool:
        """For a flow that requests something else now. It keeps its seniority."""
        pool = self.by_ue[flow.ue]
        pool.leave(flow)
        flow.timing = timing
        pool.join(flow)
        return pool

    def remove(self, flow: QosFlow) -> AirTimePool | None:
        return self._leave(flow) if flow.in_pool else None

    def has_room(self, replaced: QosFlow | None, ue: str, request: FlowRequest) -> bool:
        """Whether the UE's cell stays within its limit of flows with periodic bursts."""
        pool, qos = self.by_cell.get(self._network.radio(ue).cell), request.qos
        if pool is None or pool.periodic < self.max_periodic:
            return True
        if replaced and replaced.in_pool and replaced.candidates.periodic:
            return True
        profiles = self._network.resolve(qos.profiles)
        return not (qos.enabled and qos.is_periodic and qos.has_bursts(profiles))

    def pool_for(self, ue: str) -> AirTimePool | None:
        """The pool that this UE's flows are in, or would join."""
        pool = self.by_ue.get(ue)
        if pool is None and self.by_cell:
            pool = self.by_cell.get(self._network.radio(ue).cell)
        return pool

    def update_ue(self, ue: str) -> Change:
        pool = self.by_ue.get(ue)
        if pool is None:
            return NO_CHANGE
        if not pool.cell:
            return self._update([pool], [])
        # In a cell, candidates belong to a kind of UE, so its flows rejoin as their new kind.
        kind = self._network.kind(ue)
        changed = [each for each in pool.flows_of(ue) if each.candidates.kind != kind]
        return self._update([pool] if pool.is_outdated else [], changed)

    def update_together(self, pools: list[AirTimePool]) -> Change:
        return self._update([each for each in pools if each.size and each.is_outdated], [])

    def in_order_of_update(self) -> Iterable[list[AirTimePool]]:
        """Pool by pool. But if all UEs move, none must hear of room in the cell it leaves."""
        before, self._default_cells = self._default_cells, _default_cells(self._network)
        all_move = before != self._default_cells
        return [self._pools()] if all_move else ([each] for each in self._pools())

    def _pools(self) -> list[AirTimePool]:
        return [*self.by_cell.values(), *(each for each in self.by_ue.values() if not each.cell)]

    def _update(self, pools: list[AirTimePool], rejoining: list[QosFlow]) -> Change:
        """All flows leave before any joins, so that air time is shared out once."""
        to_review: list[QosFlow] = []
        touched = dict.fromkeys(pools)
        for flow in rejoining:
            touched[self._leave(flow)] = None
        for pool in pools:
            staying, leaving = pool.update_conditions()
            to_review += staying
            rejoining += leaving
            for flow in reversed(leaving):
                self._leave(flow)

        for flow in sorted(rejoining, key=attrgetter("age")):
            cell = self._network.radio(flow.ue).cell
            of_target = self.update_together([self.by_cell[cell]] if cell in self.by_cell else [])
            to_review += of_target.flows
            touched.update(dict.fromkeys(of_target.pools))
            joined = self._join(flow) if cell == flow.cell else self._hand_over(flow)
            if joined:
                touched[joined] = None
        return Change([*touched], [*rejoining, *to_review])

    def _hand_over(self, flow: QosFlow) -> AirTimePool | None:
        """None if the target can judge no more bursts. The flow is then in no pool."""
        self._enter_cell(flow)
        return self._join(flow) if self.has_room(None, flow.ue, flow.request) else None

    def _enter_cell(self, flow: QosFlow) -> None:
        flow.cell, flow.entry_number, flow.timing = self._network.radio(flow.ue).cell, 0, None
        if flow.cell:
            self._last_entry_number += 1
            flow.entry_number = self._last_entry_number

    def _join(self, flow: QosFlow) -> AirTimePool:
        pool = self.by_cell.get(flow.cell) if flow.cell else self.by_ue.get(flow.ue)
        if pool is None:
            pool = AirTimePool(self._network, flow.ue)
            if flow.cell:
                self.by_cell[flow.cell] = pool
        self.by_ue[flow.ue] = pool
        pool.join(flow)
        return pool

    def _leave(self, flow: QosFlow) -> AirTimePool:
        pool = self.by_ue[flow.ue]
        pool.leave(flow)
        if not pool.has_flows_of(flow.ue):
            del self.by_ue[flow.ue]
        if pool.cell and not pool.size:
            del self.by_cell[pool.cell]
        return pool


def _default_cells(network: Network) -> list[str | None]:
    return [each.cell for each in network.all_defaults()]
