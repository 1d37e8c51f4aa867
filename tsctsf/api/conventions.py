"""What differs between families of APIs: how callers are known, and how errors are written."""

from typing import TYPE_CHECKING, Any, ClassVar

from aiohttp import web

from tsctsf.base.errors import Problem
from tsctsf.models.ts29514 import ExtendedProblemDetails
from tsctsf.sbi.problems import PROBLEM_JSON, problem_response

if TYPE_CHECKING:
    from tsctsf.api.exchange import Exchange


class Conventions:
    """Those of 3GPP (TS 29.500). Another family overrides what it does otherwise."""

    error_type: ClassVar[Any] = ExtendedProblemDetails
    error_media_type: ClassVar[str] = PROBLEM_JSON

    def authenticate(self, exchange: "Exchange") -> None:
        """Raises Problem."""
        exchange.check_oauth2_token()

    def reword(self, problem: Problem) -> Problem:
        """With the status and the cause that this family has for it."""
        return problem

    def error_response(self, problem: Problem) -> web.Response:
        return problem_response(problem)

    def finish(self, request: web.Request, response: web.Response) -> None:
        """A last change to every answer."""

    def for_the_journal(self, body: bytes) -> bytes:
        """A request's valid JSON, without what must not be recorded."""
        return body


THREE_GPP = Conventions()
