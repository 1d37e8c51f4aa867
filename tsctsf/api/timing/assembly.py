"""Builds the time services, and their handlers."""

from tsctsf.api.exchange import Api
from tsctsf.api.timing import asti, time_sync
from tsctsf.base.parts import Parts
from tsctsf.core.asti.service import AstiService
from tsctsf.core.time_sync.instances import InstanceService
from tsctsf.core.time_sync.subscriptions import SubscriptionService
from tsctsf.core.timing.follower import Surroundings


def add_time_services(parts: Parts, around: Surroundings) -> list[Api]:
    instances = parts.add(InstanceService(around))
    subscriptions = time_sync.Subscriptions(parts.add(SubscriptionService(around, instances)))
    return [
        subscriptions.api(),
        time_sync.Configurations(instances, subscriptions).api(),
        asti.Configurations(parts.add(AstiService(around, instances))).api(),
    ]
