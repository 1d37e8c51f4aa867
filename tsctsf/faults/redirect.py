"""The request is sent elsewhere: to another API root, or back to this simulator."""

from typing import Literal

from tsctsf.faults.base import RequestFault
from tsctsf.faults.handling import RequestHandling
from tsctsf.models.ts29571 import ApiRoot


class RedirectFault(RequestFault, kw_only=True, tag="redirect"):
    status: Literal[307, 308] = 307
    api_root: ApiRoot | None = None

    def concerns(self, handling: RequestHandling, operation: str) -> bool:
        return not handling.was_redirected and super().concerns(handling, operation)

    def strike(self, handling: RequestHandling) -> str:
        handling.redirect_status, handling.redirect_root = self.status, self.api_root
        return f"the answer is a {self.status} redirect"
