"""Builds the time services, and their handlers."""

from tsctsf.api.exchange import Api
from tsctsf.api.timing import asti, time_sync
from tsctsf.base.parts import Parts
from tsctsf.core.asti.service import AstiService
from tsctsf.core.time_sync.instances import InstanceService
from tsctsf.core.time_sync.subscriptions import SubscriptionService
from tsctsf.core.timing.service import TimeServiceParts


def add_time_services(parts: Parts, shared: TimeServiceParts) -> list[Api]:
    instances = parts.add(InstanceService(shared))
    subscriptions = time_sync.TimeSyncSubscriptions(
        parts.add(SubscriptionService(shared, instances))
    )
    return [
        subscriptions.api(),
        time_sync.PtpConfigurations(instances, subscriptions).api(),
        asti.AstiConfigurations(parts.add(AstiService(shared, instances))).api(),
    ]
