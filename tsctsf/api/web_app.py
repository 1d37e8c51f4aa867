"""Puts the routes together."""

from functools import lru_cache

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from tsctsf.api import console, control, exchange, pcf_callbacks, qos_tscai
from tsctsf.api.control import call
from tsctsf.api.health import Health
from tsctsf.api.http import json_response, with_problems
from tsctsf.api.northbound import (
    as_session_with_qos,
    service_parameter,
    session_with_qos,
    websocket,
)
from tsctsf.api.openapi import Section, build_document
from tsctsf.api.proxies import path_prefix, with_or_without_prefix
from tsctsf.api.services import Services
from tsctsf.sbi.server import Wrapper

APIS = (qos_tscai.API, as_session_with_qos.API, session_with_qos.API, service_parameter.API)


def make_web_app(services: Services) -> tuple[web.Application, Wrapper]:
    # Only the northbound ones can be switched off.
    switches = msgspec.to_builtins(services.settings.apis)
    apis = [api for api in APIS if switches.get(api.name, True)]
    if services.settings.apis.nef_link:
        apis = [as_session_with_qos.LINKED_API if api.name == "nef" else api for api in apis]
    app, api_root = web.Application(), services.settings.api_root
    for api in apis:
        for route in api.routes:
            handler = exchange.handler_for(services, api, route)
            app.router.add_route(route.method, api.root + route.path, handler)
    for action in control.ROUTES:
        handler = call.handler_for(services, action)
        app.router.add_route(action.method, control.ROOT + action.path, handler)
    if services.lab.callbacks:
        pcf_callbacks.add_routes(app, services, services.lab.callbacks)
    websocket.add_route(app, services)
    console.add_routes(app)
    Health(services).add_routes(app)

    @lru_cache(maxsize=4)
    def description(prefix: str) -> bytes:
        sections: list[Section] = [(api.title, api.root, api.routes) for api in apis]
        sections.append(("Control", control.ROOT, control.ROUTES))
        return msgspec.json.encode(build_document(sections) | {"servers": [{"url": prefix or "/"}]})

    async def openapi(request: web.Request) -> web.Response:
        return json_response(description(path_prefix(request, api_root)))

    async def end_streams(app: web.Application) -> None:
        services.journal.close()

    app.router.add_get("/openapi.json", openapi)
    app.on_shutdown.append(end_streams)
    roots = [*(api.root for api in apis), control.ROOT]
    paths = [resource.canonical for resource in app.router.resources()]
    services.origins.add_to(app)

    def wrap(handler: Handler) -> Handler:
        handler = with_problems(handler, services.log, roots)
        return services.origins.with_cors(with_or_without_prefix(handler, api_root, paths))

    return app, wrap
