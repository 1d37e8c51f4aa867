"""Keeps every QoS flow in the pool in which its UE's conditions put it."""

from collections.abc import Iterator
from operator import attrgetter

from tsctsf.network.model import Network
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.single_flow_pool import AnyPool, Outcomes, SingleFlowPool


class Admission:
    """Each method that changes something returns the QoS flows that are to be reviewed."""

    def __init__(self, network: Network, max_periodic: int) -> None:
        self._network = network
        self.max_periodic = max_periodic
        self.by_ue: dict[str, AnyPool] = {}
        self.by_cell: dict[str, AirTimePool] = {}
        self._outcomes = Outcomes(network)
        self._last_place = 0
        self._default_cells = _default_cells(network)

    def restore(self, qos_flows: list[QosFlow]) -> None:
        """Those whose cell is no longer the stored one enter theirs last."""
        self._last_place = max((each.place for each in qos_flows), default=0)
        self._default_cells = _default_cells(self._network)
        stayed = {each: each.cell == self._network.radio(each.ue).cell for each in qos_flows}
        for qos_flow in sorted(
            qos_flows, key=lambda each: (not stayed[each], each.place, each.age)
        ):
            if stayed[qos_flow]:
                self._seat(qos_flow)
            else:
                self._enter(qos_flow)
        for pool in self._pools():
            pool.settle()

    def add(self, qos_flow: QosFlow) -> list[QosFlow]:
        self._give_place(qos_flow)
        return self._seat(qos_flow).settle()

    def reseat(self, qos_flow: QosFlow) -> list[QosFlow]:
        """For a new demand."""
        pool = self.by_ue[qos_flow.ue]
        pool.unseat(qos_flow)
        pool.seat(qos_flow)
        return pool.settle()

    def remove(self, qos_flow: QosFlow) -> list[QosFlow]:
        return self._unseat(qos_flow).settle() if qos_flow.admitted else []

    def has_room(self, replaced: QosFlow | None, ue: str, flow_request: FlowRequest) -> bool:
        """Whether the UE's cell is within its limit of periodic bursts with this demand."""
        pool, qos = self.by_cell.get(self._network.radio(ue).cell), flow_request.qos
        if pool is None or pool.periodic < self.max_periodic:
            return True
        is_counted = replaced and replaced.admitted and replaced.candidates.periodic
        counts = (
            qos.enabled and qos.is_periodic and qos.has_bursts(self._network.resolve(qos.profiles))
        )
        return bool(is_counted) or not counts

    def catch_up(self, ue: str) -> list[QosFlow]:
        """A network-wide change goes pool by pool, and may not have reached this UE's."""
        pool = self.by_ue.get(ue)
        if pool is None and self.by_cell:
            pool = self.by_cell.get(self._network.radio(ue).cell)
        if pool is None or pool.generation == self._network.generation:
            return []
        return self._follow([pool], [])

    def follow_ue(self, ue: str) -> list[QosFlow]:
        pool = self.by_ue.get(ue)
        if pool is None:
            return []
        if not pool.cell:
            return self._follow([pool], [])
        # In a cell, an offer belongs to a kind of UE, so the QoS flows change offers.
        kind, stale = self._network.kind(ue), pool.generation != self._network.generation
        changed = [each for each in pool.qos_flows_of(ue) if each.candidates.kind != kind]
        return self._follow([pool] * stale, changed)

    def follow_network(self) -> Iterator[list[QosFlow]]:
        """Pool by pool. But if all UEs move, none must hear of room that it is about to leave."""
        before, self._default_cells = self._default_cells, _default_cells(self._network)
        together = before != self._default_cells
        for pools in [self._pools()] if together else ([each] for each in self._pools()):
            stale = [p for p in pools if p.size and p.generation != self._network.generation]
            yield self._follow(stale, [])

    def _pools(self) -> list[AnyPool]:
        return [*self.by_cell.values(), *(each for each in self.by_ue.values() if not each.cell)]

    def _follow(self, pools: list[AnyPool], moving: list[QosFlow]) -> list[QosFlow]:
        concerned, touched = [], dict.fromkeys(pools)
        for qos_flow in moving:
            touched[self._unseat(qos_flow)] = None
        for pool in pools:
            staying, leaving = pool.catch_up()
            concerned += staying
            moving += leaving
            for qos_flow in reversed(leaving):
                self._unseat(qos_flow)
        for qos_flow in sorted(moving, key=attrgetter("age")):
            target = self.by_cell.get(cell := self._network.radio(qos_flow.ue).cell)
            if target and target.generation != self._network.generation:
                concerned += self._follow([target], [])
            if (
                pool_entered := self._seat(qos_flow)
                if cell == qos_flow.cell
                else self._enter(qos_flow)
            ):
                touched[pool_entered] = None
        for pool in touched:
            concerned += pool.settle()
        return sorted(dict.fromkeys([*moving, *concerned]), key=attrgetter("rank"))

    def _enter(self, qos_flow: QosFlow) -> AnyPool | None:
        """It is left out where the cell can judge no more bursts."""
        self._give_place(qos_flow)
        return (
            self._seat(qos_flow)
            if self.has_room(None, qos_flow.ue, qos_flow.flow_request)
            else None
        )

    def _give_place(self, qos_flow: QosFlow) -> None:
        qos_flow.cell, qos_flow.place = self._network.radio(qos_flow.ue).cell, 0
        if qos_flow.cell:
            qos_flow.place = self._last_place = self._last_place + 1

    def _seat(self, qos_flow: QosFlow) -> AnyPool:
        pool: AnyPool
        if not qos_flow.cell:
            own = self.by_ue.get(qos_flow.ue)
            pool = (
                own.grown()
                if isinstance(own, SingleFlowPool)
                else own or SingleFlowPool(self._outcomes)
            )
        elif qos_flow.cell in self.by_cell:
            pool = self.by_cell[qos_flow.cell]
        else:
            pool = self.by_cell[qos_flow.cell] = AirTimePool(self._network, qos_flow.ue)
        self.by_ue[qos_flow.ue] = pool
        pool.seat(qos_flow)
        return pool

    def _unseat(self, qos_flow: QosFlow) -> AnyPool:
        pool = self.by_ue[qos_flow.ue]
        pool.unseat(qos_flow)
        if not pool.holds(qos_flow.ue):
            del self.by_ue[qos_flow.ue]
        if pool.cell and not pool.size:
            del self.by_cell[pool.cell]
        return pool


def _default_cells(network: Network) -> list[str | None]:
    return [each.cell for each in network.all_defaults()]
