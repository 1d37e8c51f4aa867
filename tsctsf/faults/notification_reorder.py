"""A notification lets the session's next one overtake it, if that comes soon enough."""

from tsctsf.base.clock import from_seconds
from tsctsf.faults.base import DeliveryFault, SimulatedSeconds
from tsctsf.faults.handling import DeliveryHandling


class NotificationReorderFault(DeliveryFault, kw_only=True, tag="notificationReorder"):
    seconds: SimulatedSeconds = 10

    def strike(self, handling: DeliveryHandling) -> str:
        handling.give_way_for = from_seconds(self.seconds)
        return f"{handling.label} waits up to {self.seconds:g} s for the next one to overtake it"
