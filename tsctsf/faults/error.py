"""The request is answered with an error, and changes nothing."""

from typing import Annotated

from msgspec import Meta

from tsctsf.base.errors import Problem
from tsctsf.faults.base import Cause, RequestFault, RetryAfter, retry_after_header
from tsctsf.faults.handling import RequestHandling

# TS 29.500 table 5.2.7.2-1, and TS 29.565 table 6.2.7.3-1 for 403.
_USUAL_CAUSES = {
    403: "REQUESTED_SERVICE_NOT_AUTHORIZED",
    404: "RESOURCE_NOT_FOUND",
    411: "INCORRECT_LENGTH",
    429: "NF_CONGESTION_RISK",
    500: "SYSTEM_FAILURE",
    502: "INBOUND_SERVER_ERROR",
    503: "NF_CONGESTION",
    504: "TIMED_OUT_REQUEST",
}


class ErrorFault(RequestFault, kw_only=True, tag="error"):
    status: Annotated[int, Meta(ge=400, le=599)]
    cause: Cause | None = None
    retry_after: RetryAfter | None = None

    def strike(self, handling: RequestHandling) -> str:
        fallback = "UNSPECIFIED_MSG_FAILURE" if self.status < 500 else "UNSPECIFIED_NF_FAILURE"
        cause = self.cause or _USUAL_CAUSES.get(self.status, fallback)
        headers = retry_after_header(self.retry_after)
        if self.status == 401:
            # RFC 9110 15.5.2 demands the header, and RFC 6750 3.1 has this error for an expiry.
            headers["WWW-Authenticate"] = 'Bearer error="invalid_token"'
        handling.problem = Problem(self.status, cause, "an injected fault", headers=headers)
        return f"the answer is {self.status} {cause}"
