"""Carries out what faults have decided for a request, where that needs HTTP."""

import asyncio

from aiohttp import web

from tsctsf.api import http
from tsctsf.base import real_time
from tsctsf.faults.handling import RequestHandling
from tsctsf.faults.unknown_attribute import with_unknown_attribute

REDIRECT_MARK = "redirected"
# How soon a slow answer notices that its client has gone.
_LOOK_UP_SECONDS = 0.02


def redirect_location(handling: RequestHandling, request: web.Request, own_root: str) -> str:
    target = request.rel_url
    if handling.redirect_root is None:
        target = target.update_query({REDIRECT_MARK: "true"})
    return f"{(handling.redirect_root or own_root).rstrip('/')}{target}"


def altered(handling: RequestHandling, response: web.Response) -> web.Response:
    if handling.answers_204 and response.status == 200:
        return web.Response(status=204)
    if handling.adds_attribute and isinstance(response.body, bytes) and response.body:
        response.body = with_unknown_attribute(response.body)
    return response


async def hold_answer(handling: RequestHandling, request: web.Request) -> None:
    deadline = real_time.monotonic() + handling.answer_wait_seconds
    while real_time.monotonic() < deadline and not http.client_has_left(request):
        await asyncio.sleep(_LOOK_UP_SECONDS)
