"""For a while, a notification cannot reach the AF's callback server, and is retried."""

from tsctsf.base.clock import from_seconds
from tsctsf.faults.base import DeliveryFault, SimulatedSeconds
from tsctsf.faults.handling import DeliveryHandling


class CallbackUnreachableFault(DeliveryFault, kw_only=True, tag="callbackUnreachable"):
    seconds: SimulatedSeconds = 5

    def strike(self, handling: DeliveryHandling) -> str:
        handling.unreachable_for = max(handling.unreachable_for, from_seconds(self.seconds))
        return f"{handling.label} cannot reach the callback server for {self.seconds:g} s"
