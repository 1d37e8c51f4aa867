"""A notification never arrives."""

from tsctsf.faults.base import DeliveryFault
from tsctsf.faults.plans import DeliveryPlan


class NotificationLossFault(DeliveryFault, kw_only=True, tag="notificationLoss"):
    def strike(self, plan: DeliveryPlan) -> str:
        plan.lose = True
        return f"{plan.label} is lost"
