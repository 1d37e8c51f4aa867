"""Problem details on the wire (TS 29.500 5.2.7)."""

from http import HTTPStatus

import msgspec
from aiohttp import web

from tsctsf.base.errors import Problem
from tsctsf.models.ts29514 import ExtendedProblemDetails

PROBLEM_JSON = "application/problem+json"

_PHRASES = {status.value: status.phrase for status in HTTPStatus}


def phrase(status: int) -> str:
    return _PHRASES.get(status, "Error")


def encode_problem(problem: Problem) -> bytes:
    details = ExtendedProblemDetails(
        title=phrase(problem.status),
        status=problem.status,
        cause=problem.cause,
        # A detail may quote a path or header that was not valid UTF-8.
        detail=problem.detail.encode(errors="replace").decode(),
        invalid_params=problem.invalid_params or None,
        acceptable_serv_info=problem.acceptable,
    )
    return msgspec.json.encode(details)


def problem_response(problem: Problem) -> web.Response:
    headers = {**problem.headers, "Content-Type": PROBLEM_JSON}
    return web.Response(status=problem.status, body=encode_problem(problem), headers=headers)
