"""Keeps every bearer in the pool in which its UE's conditions put it."""

from collections.abc import Iterator
from operator import attrgetter

from tsctsf.network.model import Network
from tsctsf.network.ran.bearer import Bearer
from tsctsf.network.ran.demand import Demand
from tsctsf.network.ran.pool import Pool
from tsctsf.network.ran.solo import AnyPool, Outcomes, Solo


class Seating:
    """Each method that changes something returns the bearers that are to be reviewed."""

    def __init__(self, network: Network, max_periodic: int) -> None:
        self._network = network
        self.max_periodic = max_periodic
        self.by_ue: dict[str, AnyPool] = {}
        self.by_cell: dict[str, Pool] = {}
        self._outcomes = Outcomes(network)
        self._last_place = 0
        self._default_cells = _default_cells(network)

    def restore(self, bearers: list[Bearer]) -> None:
        """Those whose cell is no longer the stored one enter theirs last."""
        self._last_place = max((each.place for each in bearers), default=0)
        self._default_cells = _default_cells(self._network)
        stayed = {each: each.cell == self._network.radio(each.ue).cell for each in bearers}
        for bearer in sorted(bearers, key=lambda each: (not stayed[each], each.place, each.age)):
            if stayed[bearer]:
                self._seat(bearer)
            else:
                self._enter(bearer)
        for pool in self._pools():
            pool.settle()

    def add(self, bearer: Bearer) -> list[Bearer]:
        self._give_place(bearer)
        return self._seat(bearer).settle()

    def reseat(self, bearer: Bearer) -> list[Bearer]:
        """For a new demand."""
        pool = self.by_ue[bearer.ue]
        pool.unseat(bearer)
        pool.seat(bearer)
        return pool.settle()

    def remove(self, bearer: Bearer) -> list[Bearer]:
        return self._unseat(bearer).settle() if bearer.seated else []

    def has_room(self, replaced: Bearer | None, ue: str, demand: Demand) -> bool:
        """Whether the UE's cell is within its limit of periodic bursts with this demand."""
        pool, ask = self.by_cell.get(self._network.radio(ue).cell), demand.ask
        if pool is None or pool.periodic < self.max_periodic:
            return True
        is_counted = replaced and replaced.seated and replaced.offer.periodic
        counts = (
            ask.enabled and ask.is_periodic and ask.has_bursts(self._network.resolve(ask.profiles))
        )
        return bool(is_counted) or not counts

    def catch_up(self, ue: str) -> list[Bearer]:
        """A network-wide change goes pool by pool, and may not have reached this UE's."""
        pool = self.by_ue.get(ue)
        if pool is None and self.by_cell:
            pool = self.by_cell.get(self._network.radio(ue).cell)
        if pool is None or pool.generation == self._network.generation:
            return []
        return self._follow([pool], [])

    def follow_ue(self, ue: str) -> list[Bearer]:
        pool = self.by_ue.get(ue)
        if pool is None:
            return []
        if not pool.cell:
            return self._follow([pool], [])
        # In a cell, an offer belongs to a kind of UE, so the bearers change offers.
        kind, stale = self._network.kind(ue), pool.generation != self._network.generation
        changed = [each for each in pool.bearers_of(ue) if each.offer.kind != kind]
        return self._follow([pool] * stale, changed)

    def follow_network(self) -> Iterator[list[Bearer]]:
        """Pool by pool. But if all UEs move, none must hear of room that it is about to leave."""
        before, self._default_cells = self._default_cells, _default_cells(self._network)
        together = before != self._default_cells
        for pools in [self._pools()] if together else ([each] for each in self._pools()):
            stale = [p for p in pools if p.size and p.generation != self._network.generation]
            yield self._follow(stale, [])

    def _pools(self) -> list[AnyPool]:
        return [*self.by_cell.values(), *(each for each in self.by_ue.values() if not each.cell)]

    def _follow(self, pools: list[AnyPool], moving: list[Bearer]) -> list[Bearer]:
        concerned, touched = [], dict.fromkeys(pools)
        for bearer in moving:
            touched[self._unseat(bearer)] = None
        for pool in pools:
            staying, leaving = pool.catch_up()
            concerned += staying
            moving += leaving
            for bearer in reversed(leaving):
                self._unseat(bearer)
        for bearer in sorted(moving, key=attrgetter("age")):
            target = self.by_cell.get(cell := self._network.radio(bearer.ue).cell)
            if target and target.generation != self._network.generation:
                concerned += self._follow([target], [])
            if pool_entered := self._seat(bearer) if cell == bearer.cell else self._enter(bearer):
                touched[pool_entered] = None
        for pool in touched:
            concerned += pool.settle()
        return sorted(dict.fromkeys([*moving, *concerned]), key=attrgetter("rank"))

    def _enter(self, bearer: Bearer) -> AnyPool | None:
        """It is left out where the cell can judge no more bursts."""
        self._give_place(bearer)
        return self._seat(bearer) if self.has_room(None, bearer.ue, bearer.demand) else None

    def _give_place(self, bearer: Bearer) -> None:
        bearer.cell, bearer.place = self._network.radio(bearer.ue).cell, 0
        if bearer.cell:
            bearer.place = self._last_place = self._last_place + 1

    def _seat(self, bearer: Bearer) -> AnyPool:
        pool: AnyPool
        if not bearer.cell:
            own = self.by_ue.get(bearer.ue)
            pool = own.grown() if isinstance(own, Solo) else own or Solo(self._outcomes)
        elif bearer.cell in self.by_cell:
            pool = self.by_cell[bearer.cell]
        else:
            pool = self.by_cell[bearer.cell] = Pool(self._network, bearer.ue)
        self.by_ue[bearer.ue] = pool
        pool.seat(bearer)
        return pool

    def _unseat(self, bearer: Bearer) -> AnyPool:
        pool = self.by_ue[bearer.ue]
        pool.unseat(bearer)
        if not pool.holds(bearer.ue):
            del self.by_ue[bearer.ue]
        if pool.cell and not pool.size:
            del self.by_cell[pool.cell]
        return pool


def _default_cells(network: Network) -> list[str | None]:
    return [each.cell for each in network.all_defaults()]
