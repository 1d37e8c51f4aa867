"""The network's keys for time, read with their defaults."""

from typing import NamedTuple, Self, TypeVar

import msgspec

from tsctsf.network.conditions import Conditions
from tsctsf.network.kind import UeKind
from tsctsf.network.model import Network
from tsctsf.network.timing import budget
from tsctsf.network.timing.authorization import TimeAuthorization
from tsctsf.network.timing.sources import TimeSource
from tsctsf.network.timing.translators import DEFAULT_DS_TT, DEFAULT_NODE, PtpCaps, UpNode

T = TypeVar("T")

DEFAULT_TAC = "000001"
_PLAIN_NODE = UpNode()
_UNRESTRICTED = TimeAuthorization()


class Timing(NamedTuple):
    """One UE's."""

    tac: str
    source: TimeSource | None
    node: int
    # Empty without a DS-TT.
    ptp_caps: list[PtpCaps]
    port_faulty: bool
    ptp_allowed: bool
    asti_allowed: bool
    authorization: TimeAuthorization
    default_budget: int
    core_share: int
    device_share: int

    @classmethod
    def of(cls, conditions: Conditions) -> Self:
        return cls(
            tac=conditions.tac or DEFAULT_TAC,
            source=conditions.time_source,
            node=_or(conditions.up_node, DEFAULT_NODE),
            ptp_caps=_or(conditions.ptp_caps, DEFAULT_DS_TT),
            port_faulty=bool(conditions.port_faulty),
            ptp_allowed=_or(conditions.ptp_allowed, True),
            asti_allowed=_or(conditions.asti_allowed, True),
            authorization=conditions.time_authorization or _UNRESTRICTED,
            default_budget=_or(conditions.time_budget_ns, budget.DEFAULT_BUDGET_NS),
            core_share=_or(conditions.core_time_error_ns, budget.DEFAULT_CORE_NS),
            device_share=_or(conditions.device_time_error_ns, budget.DEFAULT_DEVICE_NS),
        )

    def budget(self, requested: int | None, links: int) -> budget.Budget:
        total, given = _or(requested, self.default_budget), requested is not None
        return budget.Budget(total, given, self.core_share, self.device_share, links)


class Timings:
    """Worked out once for each kind of UE, until the defaults or the cells change.

    Kinds that differ only in what time does not depend on get the same object.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._generation = network, network.generation
        self._by_kind: dict[UeKind, Timing] = {}
        self._by_value: dict[bytes, Timing] = {}

    def of(self, address: str) -> Timing:
        network, kind = self._network, self._network.kind(address)
        # A trace makes a new kind with each row.
        if self._generation != network.generation or len(self._by_kind) > len(network.ues) + 64:
            self._generation, self._by_kind, self._by_value = network.generation, {}, {}
        timing = self._by_kind.get(kind)
        if timing is None:
            timing = Timing.of(network.conditions(address))
            timing = self._by_value.setdefault(msgspec.json.encode(timing), timing)
            self._by_kind[kind] = timing
        return timing


def up_node(network: Network, node_id: int) -> UpNode:
    """One that only a UE names has the defaults."""
    return (network.defaults.up_nodes or {}).get(str(node_id), _PLAIN_NODE)


def named_nodes(network: Network) -> set[int]:
    return {Timing.of(network.defaults).node, *map(int, network.defaults.up_nodes or ())}


def shared_timing(network: Network) -> object:
    """All that time depends on, apart from the UEs' own keys. Capacity and delay are not in it."""
    defaults = [(Timing.of(each), each.cell) for each in network.all_defaults()]
    cells = {name: (cell.tac, cell.time_source) for name, cell in network.cells.items()}
    return defaults, network.defaults.up_nodes, cells


def _or(value: T | None, default: T) -> T:
    return default if value is None else value
