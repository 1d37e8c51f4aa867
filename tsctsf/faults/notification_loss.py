"""A notification never arrives."""

from tsctsf.faults.base import DeliveryFault
from tsctsf.faults.handling import DeliveryHandling


class NotificationLossFault(DeliveryFault, kw_only=True, tag="notificationLoss"):
    def strike(self, handling: DeliveryHandling) -> str:
        handling.lose = True
        return f"{handling.label} is lost"
