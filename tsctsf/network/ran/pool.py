"""The QoS flows that share some air time: all those in a cell, or one UE's outside any."""

from collections.abc import Iterable

from tsctsf.network.kind import PLAIN_UE, UeKind
from tsctsf.network.model import Network
from tsctsf.network.ran.air_time import AirTime
from tsctsf.network.ran.candidates import Candidates
from tsctsf.network.ran.flow_request import RequestedQos
from tsctsf.network.ran.qos_flow import QosFlow


class AirTimePool(AirTime[QosFlow]):
    __slots__ = ("_by_ue", "_network", "_offers", "_ue", "cell", "generation")

    def __init__(self, network: Network, ue: str) -> None:
        """The pool in which this UE belongs now."""
        radio = network.radio(ue)
        super().__init__(radio.shared_rates)
        self.cell = radio.cell
        self.generation = network.generation
        self._network = network
        self._ue = ue
        self._offers: dict[tuple[UeKind, RequestedQos], Candidates] = {}
        self._by_ue: dict[str, dict[QosFlow, None]] | None = {} if radio.cell else None

    def qos_flows_of(self, ue: str) -> Iterable[QosFlow]:
        return self if self._by_ue is None else self._by_ue.get(ue, ())

    def holds(self, ue: str) -> bool:
        return bool(self.size) if self._by_ue is None else ue in self._by_ue

    def seat(self, qos_flow: QosFlow) -> None:
        key = (
            self._network.kind(qos_flow.ue) if self.cell else PLAIN_UE,
            qos_flow.flow_request.qos,
        )
        candidates = self._offers.get(key)
        if candidates is None:
            candidates = self._offers[key] = Candidates(*key)
            candidates.work_out(
                self._network.resolve(key[1].profiles), self._network.radio(qos_flow.ue)
            )
        candidates.users += 1
        qos_flow.candidates, qos_flow.admitted = candidates, True
        self._line_up(qos_flow)
        if self._by_ue is not None:
            self._by_ue.setdefault(qos_flow.ue, {})[qos_flow] = None

    def unseat(self, qos_flow: QosFlow) -> None:
        self.remove(qos_flow)
        candidates, qos_flow.admitted = qos_flow.candidates, False
        candidates.users -= 1
        if not candidates.users:
            del self._offers[candidates.kind, candidates.qos]
        if self._by_ue is not None:
            del self._by_ue[qos_flow.ue][qos_flow]
            if not self._by_ue[qos_flow.ue]:
                del self._by_ue[qos_flow.ue]

    def catch_up(self) -> tuple[list[QosFlow], list[QosFlow]]:
        """Follow the conditions and the catalogue, offer by offer.

        Returns the QoS flows to review even if they keep their profile, and those whose cell is
        another now.
        """
        network, self.generation = self._network, self._network.generation
        renewed: dict[Candidates, Candidates] = {}
        concerned, leaving = set[Candidates](), set[Candidates]()
        for key, candidates in self._offers.items():
            radio = network.radio_of(candidates.kind) if self.cell else network.radio(self._ue)
            if radio.cell != self.cell:
                leaving.add(candidates)
                continue
            self.resize(radio.shared_rates)
            new, before = Candidates(*key), candidates.radio
            new.work_out(network.resolve(candidates.qos.profiles), radio)
            if radio.circumstances != before.circumstances or (
                candidates.qos.watches_delay and radio.delays != before.delays
            ):
                concerned.add(candidates)
            if new.terms == candidates.terms:
                candidates.profiles, candidates.radio = new.profiles, radio
            else:
                new.users, renewed[candidates] = candidates.users, new
        if not (renewed or concerned or leaving):
            return [], []
        qos_flows = list(self)
        found = [
            [each for each in qos_flows if each.candidates in some] for some in (concerned, leaving)
        ]
        again = [each for each in qos_flows if each.candidates in renewed]
        for qos_flow in reversed(again):
            self.remove(qos_flow)
        for qos_flow in again:
            qos_flow.candidates = self._offers[
                qos_flow.candidates.kind, qos_flow.candidates.qos
            ] = renewed[qos_flow.candidates]
            self._line_up(qos_flow)
        return [*found[0], *again], found[1]

    def _line_up(self, qos_flow: QosFlow) -> None:
        qos_flow.rank = (
            qos_flow.profiles[0].priority,
            qos_flow.place if self.cell else qos_flow.age,
        )
        self.add(qos_flow)
