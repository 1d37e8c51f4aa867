"""A notification is late, and so are those behind it."""

from tsctsf.base.clock import from_seconds
from tsctsf.faults.base import DeliveryFault, SimulatedSeconds
from tsctsf.faults.handling import DeliveryHandling


class NotificationDelayFault(DeliveryFault, kw_only=True, tag="notificationDelay"):
    seconds: SimulatedSeconds

    def strike(self, handling: DeliveryHandling) -> str:
        handling.delay += from_seconds(self.seconds)
        return f"{handling.label} is delayed by {self.seconds:g} s"
