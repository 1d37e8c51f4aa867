"""A monitoring subscription as it is stored. Instants are on the simulator's clock."""

from collections.abc import Iterable

import msgspec
from msgspec import field

from tsctsf.core.monitoring.reports import Observation
from tsctsf.core.resources import Resource, State
from tsctsf.models.ts29122_monitoring import MonitoringEventReport, MonitoringEventSubscription


class MonitoringResource(Resource, kw_only=True):
    # By address, what the last review saw.
    observed: dict[str, Observation] = field(default_factory=dict)
    # The keys of the next three are UEs: `ue` itself, or a group member's GPSI or address.
    reports_made: dict[str, int] = field(default_factory=dict)
    # Under `minimumReportInterval`: when its next location may be reported, and whether one waits.
    location_allowed_at: dict[str, int] = field(default_factory=dict)
    has_moved: set[str] = field(default_factory=set)
    # Under `groupReportGuardTime`: the reports so far, and when they are sent.
    gathered: list[MonitoringEventReport] = field(default_factory=list)
    gathered_until: int | None = None
    next_periodic_at: int | None = None
    expires_at: int | None = None

    @property
    def state(self) -> State:
        return "reporting"

    @property
    def expires(self) -> bool:
        return self.expires_at is not None

    @property
    def members(self) -> Iterable[str]:
        return self.observed.keys()

    @property
    def next_due(self) -> int | None:
        instants = [self.location_allowed_at[each] for each in self.has_moved]
        others = (self.gathered_until, self.next_periodic_at, self.expires_at)
        return min([*instants, *(each for each in others if each is not None)], default=None)

    def decode(self) -> MonitoringEventSubscription:
        return msgspec.json.decode(self.document, type=MonitoringEventSubscription)
