"""The QoS flows that share some air time: all those in a cell, or one UE's outside any."""

from collections.abc import Iterable
from typing import NamedTuple

from tsctsf.base.pacing import Steps
from tsctsf.network.kind import PLAIN_UE, UeKind
from tsctsf.network.model import Network
from tsctsf.network.ran.air_time import AirTime
from tsctsf.network.ran.candidates import Candidates
from tsctsf.network.ran.flow_request import RequestedQos
from tsctsf.network.ran.qos_flow import QosFlow


class Affected(NamedTuple):
    """The flows that a change of the conditions concerns."""

    # They need a review, even if they keep their profile.
    staying: list[QosFlow]
    # Their UE is in another cell now.
    leaving: list[QosFlow]


class AirTimePool(AirTime):
    """Gives each flow its candidates, and keeps those in step with the network's conditions."""

    def __init__(self, network: Network, ue: str) -> None:
        """The pool in which this UE belongs now."""
        radio = network.radio(ue)
        super().__init__(radio.cell, radio.shared_rates)
        self._generation = network.generation_of(radio.cell)
        self._network = network
        self._ue = ue
        self._candidates: dict[tuple[UeKind, RequestedQos], Candidates] = {}
        # Outside a cell, all the flows are one UE's.
        self._by_ue: dict[str, dict[QosFlow, None]] | None = {} if radio.cell else None

    @property
    def is_outdated(self) -> bool:
        return self._generation != self._network.generation_of(self.cell)

    def flows_of(self, ue: str) -> Iterable[QosFlow]:
        return self if self._by_ue is None else self._by_ue.get(ue, ())

    def has_flows_of(self, ue: str) -> bool:
        return bool(self.size) if self._by_ue is None else ue in self._by_ue

    def join(self, flow: QosFlow) -> None:
        network, qos = self._network, flow.request.qos
        kind = network.kind(flow.ue) if self.cell else PLAIN_UE
        candidates = self._candidates.get((kind, qos))
        if candidates is None:
            profiles, radio = network.resolve(qos.profiles), network.radio(flow.ue)
            before: Candidates | None = getattr(flow, "candidates", None)
            if before and before.qos == qos:
                candidates = before.under(kind, profiles, radio)
            else:
                candidates = Candidates(kind, qos, profiles, radio)
            self._candidates[kind, qos] = candidates
        candidates.users += 1
        flow.in_pool = True
        self._add_with(flow, candidates)
        if self._by_ue is not None:
            self._by_ue.setdefault(flow.ue, {})[flow] = None

    def leave(self, flow: QosFlow) -> None:
        self.remove(flow)
        candidates, flow.in_pool = flow.candidates, False
        candidates.users -= 1
        if not candidates.users:
            del self._candidates[candidates.kind, candidates.qos]
        if self._by_ue is not None:
            del self._by_ue[flow.ue][flow]
            if not self._by_ue[flow.ue]:
                del self._by_ue[flow.ue]

    def prepare_update(self, ue: str | None = None) -> Steps[None]:
        """Does the slow part of an update in steps: for one UE's flows, or else for all."""
        network = self._network
        in_use = (
            [each.candidates for each in self.flows_of(ue)] if ue else self._candidates.values()
        )
        ue = ue or (None if self.cell else self._ue)
        for number, old in enumerate(list(in_use)):
            if number:
                yield
            radio = network.radio(ue) if ue else network.radio_of(old.kind)
            kind = (network.kind(ue) if ue else old.kind) if radio.cell else PLAIN_UE
            old.under(kind, network.resolve(old.qos.profiles), radio)

    def update_conditions(self) -> Affected:
        """Works out each set of candidates again, and touches only the flows whose set differs."""
        network = self._network
        self._generation = network.generation_of(self.cell)
        replaced: dict[Candidates, Candidates] = {}
        to_review, in_other_cell = set[Candidates](), set[Candidates]()
        for old in self._candidates.values():
            radio = network.radio_of(old.kind) if self.cell else network.radio(self._ue)
            if radio.cell != self.cell:
                in_other_cell.add(old)
                continue
            self.resize(radio.shared_rates)
            new = old.under(old.kind, network.resolve(old.qos.profiles), radio)
            old.successor = None
            delays_matter = old.qos.watches_delay and radio.delays != old.radio.delays
            if delays_matter or radio.reportable != old.radio.reportable or _caps_differ(old, new):
                to_review.add(old)
            if new.compete_like(old):
                old.profiles, old.radio = new.profiles, radio
            else:
                new.users, replaced[old] = old.users, new
        if not (replaced or to_review or in_other_cell):
            return Affected([], [])

        flows = list(self)
        reviewed = [each for each in flows if each.candidates in to_review]
        leaving = [each for each in flows if each.candidates in in_other_cell]
        rejoining = [each for each in flows if each.candidates in replaced]
        for flow in reversed(rejoining):
            self.remove(flow)
        for flow in rejoining:
            new = replaced[flow.candidates]
            self._candidates[new.kind, new.qos] = new
            self._add_with(flow, new)
        return Affected([*reviewed, *rejoining], leaving)

    def _add_with(self, flow: QosFlow, candidates: Candidates) -> None:
        before: Candidates | None = getattr(flow, "candidates", None)
        if before and before.radio.forced_timing != candidates.radio.forced_timing:
            # A shift that was only forced is not one to keep.
            flow.timing = None
        flow.candidates = candidates
        flow.rank = (candidates.profiles[0].priority, flow.entry_number if self.cell else flow.age)
        self.add(flow)


def _caps_differ(old: Candidates, new: Candidates) -> bool:
    """Whether a profile's MBR has changed, and there is traffic that it caps."""
    if not (new.radio.traffic_dl or new.radio.traffic_ul):
        return False
    return [each.mbrs for each in old.profiles] != [each.mbrs for each in new.profiles]
