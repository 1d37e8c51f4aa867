"""A notification arrives twice."""

from tsctsf.faults.base import DeliveryFault
from tsctsf.faults.plans import DeliveryPlan


class NotificationDuplicateFault(DeliveryFault, kw_only=True, tag="notificationDuplicate"):
    def strike(self, plan: DeliveryPlan) -> str:
        plan.extra_copies += 1
        return f"{plan.label} is sent twice"
