"""A subscription, and a PTP instance, as they are stored."""

from collections.abc import Iterator
from functools import cached_property

import msgspec

from tsctsf.core.resources import State
from tsctsf.core.time_sync.rules import port_key
from tsctsf.core.timing.members import TimeResource
from tsctsf.core.timing.requirements import TimeRequirements
from tsctsf.core.timing.target import Target
from tsctsf.core.timing.validity import Configuration
from tsctsf.models.ts29565_time_sync import TimeSyncExposureConfig, TimeSyncExposureSubsc
from tsctsf.network.model import Network


class Subscription(TimeResource, kw_only=True):
    # The number of reports since the create or the last PUT.
    reports: int = 0
    next_report: int | None = None
    ended: bool = False

    @property
    def expires(self) -> bool:
        return bool(self.asked.expiry)

    @property
    def state(self) -> State:
        return "ended" if self.ended else "reporting"

    @cached_property
    def asked(self) -> TimeSyncExposureSubsc:
        return msgspec.json.decode(self.document, type=TimeSyncExposureSubsc)

    @cached_property
    def target(self) -> Target:
        return Target.of(self.asked)

    @cached_property
    def resting(self) -> bool:
        """Whether the last period had nothing to report. No timer runs until a UE changes."""
        return False

    def pdu_sessions(self, network: Network, name: str) -> Iterator[str]:
        """The UE's addresses on the subscription's DNN and slice."""
        for address in self.target.addresses(network, name):
            if network.has_pdu_session(address, self.asked.dnn, self.asked.snssai):
                yield address

    def why_absent(self, network: Network, name: str) -> str:
        if not self.target.addresses(network, name):
            return self.target.why_absent(network, name)
        return f"left out: it has no PDU session on the DNN {self.asked.dnn} and that slice"


class Instance(Configuration, kw_only=True):
    subscription: str
    # What the AF knows of the NW-TT.
    nwtt_active: bool = False
    nwtt_acceptable: bool | None = None

    @property
    def state(self) -> State:
        if not self.started:
            return "waiting"
        state = self.state_of_members()
        return "degraded" if state == "active" and not self.nwtt_active else state

    @cached_property
    def asked(self) -> TimeSyncExposureConfig:
        return msgspec.json.decode(self.document, type=TimeSyncExposureConfig)

    @cached_property
    def requirements(self) -> TimeRequirements:
        return TimeRequirements.of(self.asked, self.asked.cov_req, self.since)

    @cached_property
    def disabled_ports(self) -> set[str]:
        ports = self.asked.req_ptp_ins.port_configs or ()
        return {port_key(each) for each in ports if each.ptp_enable is False}
