"""A notification arrives twice: at once, or with the copy so many seconds later."""

from tsctsf.base.clock import from_seconds
from tsctsf.faults.base import DeliveryFault, SimulatedSeconds
from tsctsf.faults.handling import DeliveryHandling


class NotificationDuplicateFault(DeliveryFault, kw_only=True, tag="notificationDuplicate"):
    seconds: SimulatedSeconds | None = None

    def strike(self, handling: DeliveryHandling) -> str:
        if self.seconds is None:
            handling.extra_copies += 1
            return f"{handling.label} is sent twice"
        handling.late_copies += (from_seconds(self.seconds),)
        return f"{handling.label} is sent again after {self.seconds:g} s"
