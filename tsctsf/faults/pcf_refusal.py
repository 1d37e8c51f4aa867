"""The PCF refuses, with one of the causes of TS 29.565 table 6.2.7.3-1."""

from typing import Literal

from tsctsf.base.errors import Problem
from tsctsf.faults.base import PcfFault, RetryAfter, retry_after_header
from tsctsf.faults.handling import PcfHandling


class PcfRefusalFault(PcfFault, kw_only=True, tag="pcfRefusal"):
    cause: Literal[
        "REQUESTED_SERVICE_NOT_AUTHORIZED",
        "REQUESTED_SERVICE_TEMPORARILY_NOT_AUTHORIZED",
        "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY",
        "PDU_SESSION_NOT_AVAILABLE",
    ] = "REQUESTED_SERVICE_NOT_AUTHORIZED"
    retry_after: RetryAfter | None = None

    def strike(self, handling: PcfHandling) -> str:
        status = 500 if self.cause == "PDU_SESSION_NOT_AVAILABLE" else 403
        headers = retry_after_header(self.retry_after)
        detail = "the PCF refused (an injected fault)"
        handling.problem = Problem(status, self.cause, detail, headers=headers)
        return f"the PCF refuses with {self.cause}"
