"""The two kinds of error: one for the command line, and one for a refused request."""

from collections.abc import Mapping, Sequence

from tsctsf.models.ts29514 import AcceptableServiceInfo
from tsctsf.models.ts29571 import InvalidParam


class UserError(Exception):
    """Something the person at the command line can correct. The message is all they are shown."""


class Problem(Exception):
    """A refused request, answered as application/problem+json (TS 29.500 5.2.7)."""

    def __init__(
        self,
        status: int,
        cause: str,
        detail: str,
        invalid_params: Sequence[InvalidParam] = (),
        *,
        headers: Mapping[str, str] | None = None,
        acceptable: AcceptableServiceInfo | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.cause = cause
        self.detail = detail
        self.invalid_params = list(invalid_params)
        self.headers = dict(headers or {})
        self.acceptable = acceptable


def invalid(cause: str, param: str, reason: str, status: int = 400) -> Problem:
    """A refusal for one parameter. `reason` continues a sentence that starts with its name."""
    return Problem(status, cause, f"{param} {reason}", [InvalidParam(param=param, reason=reason)])


def missing(pointer: str, reason: str) -> Problem:
    return invalid("MANDATORY_IE_MISSING", pointer, reason)


def incorrect(pointer: str, reason: str, *, mandatory: bool = False) -> Problem:
    cause = "MANDATORY_IE_INCORRECT" if mandatory else "OPTIONAL_IE_INCORRECT"
    return invalid(cause, pointer, reason)


def not_found(detail: str) -> Problem:
    return Problem(404, "RESOURCE_NOT_FOUND", detail)


def not_stored(reason: str) -> Problem:
    return Problem(
        500, "INSUFFICIENT_RESOURCES", f"nothing was changed: the database failed ({reason})"
    )
