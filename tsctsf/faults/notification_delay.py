"""A notification is late, and so are those behind it."""

from tsctsf.base.clock import from_seconds
from tsctsf.faults.base import DeliveryFault, SimulatedSeconds
from tsctsf.faults.plans import DeliveryPlan


class NotificationDelayFault(DeliveryFault, kw_only=True, tag="notificationDelay"):
    seconds: SimulatedSeconds

    def strike(self, plan: DeliveryPlan) -> str:
        plan.delay += from_seconds(self.seconds)
        return f"{plan.label} is delayed by {self.seconds:g} s"
