"""The usual pool: one QoS flow, on the link of a UE that is in no cell.

It answers as a Pool would, in a twentieth of the memory.
"""

from collections.abc import Iterator

from tsctsf.network.conditions import Radio
from tsctsf.network.kind import PLAIN_UE
from tsctsf.network.model import Network
from tsctsf.network.ran.air_time import NOTHING
from tsctsf.network.ran.candidates import PARTS, Candidate, Candidates
from tsctsf.network.ran.flow_request import RequestedQos
from tsctsf.network.ran.pool import AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow

_REMEMBERED = 256

# What is offered, the option that fits the link, and the link's air time.
Outcome = tuple[Candidates, Candidate, tuple[int, int]]


class Outcomes:
    """QoS flows that are alone fare alike if they ask alike under the same conditions."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._generation = network.generation
        # An offer keeps its radio alive, and so its id unique.
        self._known: dict[tuple[int, RequestedQos], Outcome] = {}

    def of(self, radio: Radio, qos: RequestedQos) -> Outcome:
        if self._generation != self.network.generation or len(self._known) > _REMEMBERED:
            self._generation, self._known = self.network.generation, {}
        outcome = self._known.get((id(radio), qos))
        if outcome is None:
            candidates = Candidates(PLAIN_UE, qos)
            candidates.work_out(self.network.resolve(qos.profiles), radio)
            down, up = totals = radio.shared_rates[0] * PARTS, radio.shared_rates[1] * PARTS
            fitting = (o for o in candidates.options if o.cost_dl <= down and o.cost_ul <= up)
            outcome = self._known[id(radio), qos] = candidates, next(fitting, NOTHING), totals
        return outcome


class SingleFlowPool:
    __slots__ = ("_moved", "_outcomes", "_qos_flow", "generation", "size")

    cell = ""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self.size = 0

    @property
    def totals(self) -> tuple[int, int]:
        return self._qos_flow.left

    @property
    def left_dl(self) -> int:
        return self.totals[0] - self._qos_flow.option.cost_dl

    @property
    def left_ul(self) -> int:
        return self.totals[1] - self._qos_flow.option.cost_ul

    def left_for(self, qos_flow: QosFlow) -> tuple[int, int]:
        return self.totals

    def holders(self, way: int) -> Iterator[QosFlow]:
        return iter([self._qos_flow] * bool(self._qos_flow.option.rates[way]))

    def qos_flows_of(self, ue: str) -> list[QosFlow]:
        return [self._qos_flow] * self.size

    def holds(self, ue: str) -> bool:
        return bool(self.size)

    def seat(self, qos_flow: QosFlow) -> None:
        network = self._outcomes.network
        outcome = self._outcomes.of(network.radio(qos_flow.ue), qos_flow.flow_request.qos)
        qos_flow.candidates, qos_flow.option, qos_flow.left = outcome
        qos_flow.rank, qos_flow.admitted = (qos_flow.profiles[0].priority, qos_flow.age), True
        self._qos_flow, self._moved, self.size, self.generation = (
            qos_flow,
            True,
            1,
            network.generation,
        )

    def unseat(self, qos_flow: QosFlow) -> None:
        qos_flow.option, qos_flow.admitted = NOTHING, False
        self._moved, self.size = False, 0

    def catch_up(self) -> tuple[list[QosFlow], list[QosFlow]]:
        if self._outcomes.network.radio(self._qos_flow.ue).cell:
            return [], [self._qos_flow]
        self.seat(self._qos_flow)
        return [], []

    def settle(self) -> list[QosFlow]:
        moved, self._moved = self._moved, False
        return [self._qos_flow] * moved

    def grown(self) -> AirTimePool:
        """For when a second QoS flow comes."""
        pool = AirTimePool(self._outcomes.network, self._qos_flow.ue)
        self.unseat(self._qos_flow)
        pool.seat(self._qos_flow)
        return pool


AnyPool = AirTimePool | SingleFlowPool
