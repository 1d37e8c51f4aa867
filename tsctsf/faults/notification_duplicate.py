"""A notification arrives twice."""

from tsctsf.faults.base import DeliveryFault
from tsctsf.faults.handling import DeliveryHandling


class NotificationDuplicateFault(DeliveryFault, kw_only=True, tag="notificationDuplicate"):
    def strike(self, handling: DeliveryHandling) -> str:
        handling.extra_copies += 1
        return f"{handling.label} is sent twice"
