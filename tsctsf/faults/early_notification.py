"""The notifications that a request causes overtake its answer."""

from tsctsf.faults.base import RequestFault
from tsctsf.faults.handling import RequestHandling


class EarlyNotificationFault(RequestFault, kw_only=True, tag="earlyNotification"):
    def concerns(self, handling: RequestHandling, operation: str) -> bool:
        return operation == (self.operation or "create")

    def strike(self, handling: RequestHandling) -> str:
        handling.notify_first = True
        return "the answer waits for the notifications"
