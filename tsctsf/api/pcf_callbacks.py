"""The routes on which a real PCF calls back. Some PCFs append the suffix, and some do not."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from aiohttp import web
from aiohttp.typedefs import Handler

from tsctsf.api import http
from tsctsf.api.services import RequestServices
from tsctsf.documents import json_body
from tsctsf.pcf.protocol import CALLBACK_PATH

if TYPE_CHECKING:
    from tsctsf.pcf.remote.callbacks import Callbacks


def add_routes(app: web.Application, services: RequestServices, callbacks: "Callbacks") -> None:
    for take, paths in (
        (callbacks.notify, ("events", "events/notify")),
        (callbacks.terminate, ("termination", "termination/terminate")),
        (callbacks.new_bridge, ("new-bridge", "events/new-bridge")),
    ):
        for path in paths:
            route = f"{CALLBACK_PATH}/{{token:[0-9a-f]+}}/{path}"
            app.router.add_post(route, _handler_for(services, take))


def _handler_for(services: RequestServices, take: Callable[[str, dict[str, Any]], None]) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        timeout = services.settings.limits.stall_seconds
        body = await http.read_body(request, (http.JSON,), timeout, optional=True)
        data = json_body.parse_object(body) if body else {}
        await services.store.require_writable()
        take(request.match_info["token"], data)
        await services.store.commit()
        return web.Response(status=204)

    return handle
