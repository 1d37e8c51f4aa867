"""What differs between families of APIs: how errors and bodies are written."""

from typing import Any, ClassVar

from aiohttp import web

from tsctsf.base.errors import Problem
from tsctsf.models.ts29514 import ExtendedProblemDetails
from tsctsf.sbi.problems import PROBLEM_JSON, problem_response


class Conventions:
    """Those of 3GPP (TS 29.500). Another family overrides what it does otherwise."""

    error_type: ClassVar[Any] = ExtendedProblemDetails
    error_media_type: ClassVar[str] = PROBLEM_JSON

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
