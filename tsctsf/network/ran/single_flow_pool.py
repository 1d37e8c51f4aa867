"""The usual pool: one QoS flow, on the link of a UE that is in no cell.

It answers as an AirTimePool would, in a twentieth of the memory. With it a session takes 3.6 KB,
and without it 5.2 KB.
"""

from collections.abc import Iterator
from typing import NamedTuple

from tsctsf.network.conditions import DOWNLINK, UPLINK, Radio
from tsctsf.network.kind import PLAIN_UE
from tsctsf.network.model import Network
from tsctsf.network.ran.candidates import NOTHING_GRANTED, PARTS, Candidate, Candidates
from tsctsf.network.ran.flow_request import RequestedQos
from tsctsf.network.ran.pool import Affected, AirTimePool
from tsctsf.network.ran.qos_flow import QosFlow

_REMEMBERED = 256


class LoneGrant(NamedTuple):
    candidates: Candidates
    granted: Candidate
    # The air time of the whole link.
    totals: tuple[int, int]


class LoneGrants:
    """Flows that are alone on their links fare alike, given like requests and conditions."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._generation = network.generation
        # By the radio's id, which stays unique since the candidates keep the radio alive.
        self._known: dict[tuple[int, RequestedQos], LoneGrant] = {}

    def of(self, radio: Radio, qos: RequestedQos) -> LoneGrant:
        if self._generation != self.network.generation or len(self._known) > _REMEMBERED:
            self._generation, self._known = self.network.generation, {}
        grant = self._known.get((id(radio), qos))
        if grant is None:
            candidates = Candidates(PLAIN_UE, qos, self.network.resolve(qos.profiles), radio)
            totals = radio.shared_rates[DOWNLINK] * PARTS, radio.shared_rates[UPLINK] * PARTS
            fitting = (each for each in candidates.in_order if each.fits(totals))
            grant = LoneGrant(candidates, next(fitting, NOTHING_GRANTED), totals)
            self._known[id(radio), qos] = grant
        return grant


class SingleFlowPool:
    __slots__ = ("_flow", "_generation", "_grants", "_moved", "size")

    cell = ""

    def __init__(self, grants: LoneGrants) -> None:
        self._grants = grants
        self.size = 0

    @property
    def is_outdated(self) -> bool:
        return self._generation != self._grants.network.generation

    @property
    def totals(self) -> tuple[int, int]:
        return self._flow.left

    @property
    def left(self) -> tuple[int, int]:
        totals, costs = self.totals, self._flow.granted.costs
        return totals[DOWNLINK] - costs[DOWNLINK], totals[UPLINK] - costs[UPLINK]

    def left_for(self, flow: QosFlow) -> tuple[int, int]:
        return self.totals

    def schedule_of(self, flow: QosFlow) -> None:
        """Only a cell judges bursts."""

    def holders(self, direction: int) -> Iterator[QosFlow]:
        if self._flow.granted.rates[direction]:
            yield self._flow

    def flows_of(self, ue: str) -> list[QosFlow]:
        return [self._flow] if self.size else []

    def has_flows_of(self, ue: str) -> bool:
        return bool(self.size)

    def join(self, flow: QosFlow) -> None:
        network = self._grants.network
        grant = self._grants.of(network.radio(flow.ue), flow.request.qos)
        flow.candidates, flow.granted, flow.left = grant
        flow.rank, flow.in_pool = (flow.profiles[0].priority, flow.age), True
        self._flow, self._moved, self.size = flow, True, 1
        self._generation: int = network.generation

    def leave(self, flow: QosFlow) -> None:
        flow.granted, flow.in_pool = NOTHING_GRANTED, False
        self._moved, self.size = False, 0

    def update_conditions(self) -> Affected:
        if self._grants.network.radio(self._flow.ue).cell:
            return Affected([], leaving=[self._flow])
        self.join(self._flow)
        return Affected([], [])

    def reallocate(self) -> list[QosFlow]:
        moved, self._moved = self._moved, False
        return [self._flow] if moved else []

    def as_shared_pool(self) -> AirTimePool:
        """For when a second flow comes."""
        pool = AirTimePool(self._grants.network, self._flow.ue)
        self.leave(self._flow)
        pool.join(self._flow)
        return pool


AnyPool = AirTimePool | SingleFlowPool
