"""The bearers that share some air time: all those in a cell, or one UE's outside any."""

from collections.abc import Iterable

from tsctsf.network.kind import PLAIN_UE, UeKind
from tsctsf.network.model import Network
from tsctsf.network.ran.air_time import AirTime
from tsctsf.network.ran.bearer import Bearer
from tsctsf.network.ran.demand import Ask
from tsctsf.network.ran.offer import Offer


class Pool(AirTime[Bearer]):
    __slots__ = ("_by_ue", "_network", "_offers", "_ue", "cell", "generation")

    def __init__(self, network: Network, ue: str) -> None:
        """The pool in which this UE belongs now."""
        radio = network.radio(ue)
        super().__init__(radio.shared_rates)
        self.cell = radio.cell
        self.generation = network.generation
        self._network = network
        self._ue = ue
        self._offers: dict[tuple[UeKind, Ask], Offer] = {}
        self._by_ue: dict[str, dict[Bearer, None]] | None = {} if radio.cell else None

    def bearers_of(self, ue: str) -> Iterable[Bearer]:
        return self if self._by_ue is None else self._by_ue.get(ue, ())

    def holds(self, ue: str) -> bool:
        return bool(self.size) if self._by_ue is None else ue in self._by_ue

    def seat(self, bearer: Bearer) -> None:
        key = (self._network.kind(bearer.ue) if self.cell else PLAIN_UE, bearer.demand.ask)
        offer = self._offers.get(key)
        if offer is None:
            offer = self._offers[key] = Offer(*key)
            offer.work_out(self._network.resolve(key[1].profiles), self._network.radio(bearer.ue))
        offer.users += 1
        bearer.offer, bearer.seated = offer, True
        self._line_up(bearer)
        if self._by_ue is not None:
            self._by_ue.setdefault(bearer.ue, {})[bearer] = None

    def unseat(self, bearer: Bearer) -> None:
        self.remove(bearer)
        offer, bearer.seated = bearer.offer, False
        offer.users -= 1
        if not offer.users:
            del self._offers[offer.kind, offer.ask]
        if self._by_ue is not None:
            del self._by_ue[bearer.ue][bearer]
            if not self._by_ue[bearer.ue]:
                del self._by_ue[bearer.ue]

    def catch_up(self) -> tuple[list[Bearer], list[Bearer]]:
        """Follow the conditions and the catalogue, offer by offer.

        Returns the bearers to review even if they keep their profile, and those whose cell is
        another now.
        """
        network, self.generation = self._network, self._network.generation
        renewed: dict[Offer, Offer] = {}
        concerned, leaving = set[Offer](), set[Offer]()
        for key, offer in self._offers.items():
            radio = network.radio_of(offer.kind) if self.cell else network.radio(self._ue)
            if radio.cell != self.cell:
                leaving.add(offer)
                continue
            self.resize(radio.shared_rates)
            new, before = Offer(*key), offer.radio
            new.work_out(network.resolve(offer.ask.profiles), radio)
            if radio.circumstances != before.circumstances or (
                offer.ask.watches_delay and radio.delays != before.delays
            ):
                concerned.add(offer)
            if new.terms == offer.terms:
                offer.profiles, offer.radio = new.profiles, radio
            else:
                new.users, renewed[offer] = offer.users, new
        if not (renewed or concerned or leaving):
            return [], []
        bearers = list(self)
        found = [[each for each in bearers if each.offer in some] for some in (concerned, leaving)]
        again = [each for each in bearers if each.offer in renewed]
        for bearer in reversed(again):
            self.remove(bearer)
        for bearer in again:
            bearer.offer = self._offers[bearer.offer.kind, bearer.offer.ask] = renewed[bearer.offer]
            self._line_up(bearer)
        return [*found[0], *again], found[1]

    def _line_up(self, bearer: Bearer) -> None:
        bearer.rank = (bearer.profiles[0].priority, bearer.place if self.cell else bearer.age)
        self.add(bearer)
