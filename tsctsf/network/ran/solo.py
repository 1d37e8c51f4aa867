"""The usual pool: one bearer, on the link of a UE that is in no cell.

It answers as a Pool would, in a twentieth of the memory.
"""

from collections.abc import Iterator

from tsctsf.network.conditions import Radio
from tsctsf.network.kind import PLAIN_UE
from tsctsf.network.model import Network
from tsctsf.network.ran.air_time import NOTHING
from tsctsf.network.ran.bearer import Bearer
from tsctsf.network.ran.demand import Ask
from tsctsf.network.ran.offer import PARTS, Offer, Option
from tsctsf.network.ran.pool import Pool

_REMEMBERED = 256

# What is offered, the option that fits the link, and the link's air time.
Outcome = tuple[Offer, Option, tuple[int, int]]


class Outcomes:
    """Bearers that are alone fare alike if they ask alike under the same conditions."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._generation = network.generation
        # An offer keeps its radio alive, and so its id unique.
        self._known: dict[tuple[int, Ask], Outcome] = {}

    def of(self, radio: Radio, ask: Ask) -> Outcome:
        if self._generation != self.network.generation or len(self._known) > _REMEMBERED:
            self._generation, self._known = self.network.generation, {}
        outcome = self._known.get((id(radio), ask))
        if outcome is None:
            offer = Offer(PLAIN_UE, ask)
            offer.work_out(self.network.resolve(ask.profiles), radio)
            down, up = totals = radio.shared_rates[0] * PARTS, radio.shared_rates[1] * PARTS
            fitting = (o for o in offer.options if o.cost_dl <= down and o.cost_ul <= up)
            outcome = self._known[id(radio), ask] = offer, next(fitting, NOTHING), totals
        return outcome


class Solo:
    __slots__ = ("_bearer", "_moved", "_outcomes", "generation", "size")

    cell = ""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self.size = 0

    @property
    def totals(self) -> tuple[int, int]:
        return self._bearer.left

    @property
    def left_dl(self) -> int:
        return self.totals[0] - self._bearer.option.cost_dl

    @property
    def left_ul(self) -> int:
        return self.totals[1] - self._bearer.option.cost_ul

    def left_for(self, bearer: Bearer) -> tuple[int, int]:
        return self.totals

    def holders(self, way: int) -> Iterator[Bearer]:
        return iter([self._bearer] * bool(self._bearer.option.rates[way]))

    def bearers_of(self, ue: str) -> list[Bearer]:
        return [self._bearer] * self.size

    def holds(self, ue: str) -> bool:
        return bool(self.size)

    def seat(self, bearer: Bearer) -> None:
        network = self._outcomes.network
        outcome = self._outcomes.of(network.radio(bearer.ue), bearer.demand.ask)
        bearer.offer, bearer.option, bearer.left = outcome
        bearer.rank, bearer.seated = (bearer.profiles[0].priority, bearer.age), True
        self._bearer, self._moved, self.size, self.generation = bearer, True, 1, network.generation

    def unseat(self, bearer: Bearer) -> None:
        bearer.option, bearer.seated = NOTHING, False
        self._moved, self.size = False, 0

    def catch_up(self) -> tuple[list[Bearer], list[Bearer]]:
        if self._outcomes.network.radio(self._bearer.ue).cell:
            return [], [self._bearer]
        self.seat(self._bearer)
        return [], []

    def settle(self) -> list[Bearer]:
        moved, self._moved = self._moved, False
        return [self._bearer] * moved

    def grown(self) -> Pool:
        """For when a second bearer comes."""
        pool = Pool(self._outcomes.network, self._bearer.ue)
        self.unseat(self._bearer)
        pool.seat(self._bearer)
        return pool


AnyPool = Pool | Solo
