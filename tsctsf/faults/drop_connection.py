"""The connection, or the HTTP/2 stream, is cut with no answer."""

from typing import Literal

from tsctsf.faults.base import RequestFault
from tsctsf.faults.handling import RequestHandling


class DropConnectionFault(RequestFault, kw_only=True, tag="dropConnection"):
    when: Literal["before", "after"] = "before"

    def strike(self, handling: RequestHandling) -> str:
        handling.drop_before |= self.when == "before"
        handling.drop_after |= self.when == "after"
        return f"the connection is dropped {self.when} the change is made"
