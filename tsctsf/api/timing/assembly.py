"""Builds the time services, and their handlers."""

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.exchange import Api
from tsctsf.api.timing import asti, time_sync
from tsctsf.core.asti.service import AstiService
from tsctsf.core.time_sync.instances import InstanceService
from tsctsf.core.time_sync.subscriptions import SubscriptionService
from tsctsf.core.timing.service import TimeServiceParts


def build(given: ApiParts) -> list[Api]:
    parts, members = given.parts, given.store.table("members")
    shared = TimeServiceParts(
        given.registry,
        given.outgoing,
        given.network,
        given.clock,
        given.journal,
        given.tasks,
        members,
    )
    instances = parts.add(InstanceService(shared))
    subscriptions = time_sync.TimeSyncSubscriptions(
        parts.add(SubscriptionService(shared, instances))
    )
    return [
        subscriptions.api(),
        time_sync.PtpConfigurations(instances, subscriptions).api(),
        asti.AstiConfigurations(parts.add(AstiService(shared, instances))).api(),
    ]
