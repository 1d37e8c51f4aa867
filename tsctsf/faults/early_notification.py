"""The notifications that a request causes overtake its answer."""

from tsctsf.faults.base import RequestFault
from tsctsf.faults.plans import RequestPlan


class EarlyNotificationFault(RequestFault, kw_only=True, tag="earlyNotification"):
    def concerns(self, plan: RequestPlan, operation: str) -> bool:
        return operation == (self.operation or "create")

    def strike(self, plan: RequestPlan) -> str:
        plan.notify_first = True
        return "the answer waits for the notifications"
