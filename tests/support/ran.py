"""The radio model by itself, with no PCF in front of it."""

import msgspec

from tsctsf.base.clock import ManualClock
from tsctsf.journal.entries import About, Journal
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Conditions, Ue
from tsctsf.network.model import Network
from tsctsf.network.ran.bearer import Bearer, Standing
from tsctsf.network.ran.demand import Demand
from tsctsf.network.ran.ran import Ran


class _NoLog:
    kinds = frozenset()


class Model:
    def __init__(self):
        self.network = Network("attach")
        self.bearers = []
        self.ran = self._new_ran()

    def _new_ran(self):
        journal = Journal(ManualClock(0, print), 100, 2**20, _NoLog())
        return Ran(self.network, journal, 1000)

    @property
    def live(self):
        return [each for each in self.bearers if not each.standing.released]

    def admit(self, ue, ask):
        age = len(self.bearers)
        self.bearers.append(
            Bearer(About(str(age), "af", ue), ue, age, Demand(ask, (), True), Standing())
        )
        self.ran.admit(self.bearers[-1])
        return self.bearers[-1]

    def set_cell(self, name, **keys):
        self.network.set_cell(name, Cell(**keys))
        list(self.ran.refresh(None))

    def set_network(self, **keys):
        self.network.set_defaults(Conditions(**keys))
        list(self.ran.refresh(None))

    def set_ue(self, ue, **keys):
        self.network.set_ue(ue, Ue(**keys))
        list(self.ran.refresh(ue))

    def restarted(self):
        """A new radio, with bearers made from nothing but what is stored."""
        ran, stored = self._new_ran(), msgspec.json.encode([b.standing for b in self.bearers])
        standings = msgspec.json.decode(stored, type=list[Standing])
        pairs = zip(self.bearers, standings, strict=True)
        bearers = [Bearer(b.about, b.ue, b.age, b.demand, standing) for b, standing in pairs]
        ran.restore(bearers)
        return ran, bearers
