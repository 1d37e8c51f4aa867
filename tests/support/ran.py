"""The radio model by itself, with no PCF in front of it."""

import msgspec

from tsctsf.base.clock import ManualClock
from tsctsf.journal.entries import About, Journal
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Conditions, Ue
from tsctsf.network.model import Network
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.ran import Ran
from tsctsf.network.ran.reported import ReportedState


class _NoLog:
    kinds = frozenset()


class Model:
    def __init__(self):
        self.network = Network("attach")
        self.qos_flows = []
        self.ran = self._new_ran()

    def _new_ran(self):
        journal = Journal(ManualClock(0, print), 100, 2**20, _NoLog())
        return Ran(self.network, journal, 1000)

    @property
    def live(self):
        return [each for each in self.qos_flows if not each.reported.released]

    def admit(self, ue, qos):
        age = len(self.qos_flows)
        self.qos_flows.append(
            QosFlow(About(str(age), "af", ue), ue, age, FlowRequest(qos, (), True), ReportedState())
        )
        list(self.ran.admit(self.qos_flows[-1]))
        return self.qos_flows[-1]

    def set_cell(self, name, **keys):
        self.network.set_cell(name, Cell(**keys))
        list(self.ran.update_all())

    def set_network(self, **keys):
        self.network.set_defaults(Conditions(**keys))
        list(self.ran.update_all())

    def set_ue(self, ue, **keys):
        self.network.set_ue(ue, Ue(**keys))
        list(self.ran.update_ue(ue))

    def restarted(self):
        """A new radio, with QoS flows made from nothing but what is stored."""
        ran, stored = self._new_ran(), msgspec.json.encode([b.reported for b in self.qos_flows])
        states = msgspec.json.decode(stored, type=list[ReportedState])
        pairs = zip(self.qos_flows, states, strict=True)
        qos_flows = [QosFlow(b.about, b.ue, b.age, b.request, reported) for b, reported in pairs]
        ran.restore(qos_flows)
        return ran, qos_flows
