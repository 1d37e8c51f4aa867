"""Puts the routes together."""

from functools import cache

import msgspec
from aiohttp import web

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
from tsctsf.api.services import Services
from tsctsf.sbi.server import Wrapper

APIS = (qos_tscai.API, as_session_with_qos.API, session_with_qos.API, service_parameter.API)


def make_web_app(services: Services) -> tuple[web.Application, Wrapper]:
    # Only the northbound ones can be switched off.
    switches = msgspec.to_builtins(services.settings.apis)
    apis = [api for api in APIS if switches.get(api.name, True)]
    app = web.Application()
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

    @cache
    def description() -> bytes:
        sections: list[Section] = [(api.title, api.root, api.routes) for api in apis]
        sections.append(("Control", control.ROOT, control.ROUTES))
        return msgspec.json.encode(build_document(sections))

    async def openapi(request: web.Request) -> web.Response:
        return json_response(description())

    async def end_streams(app: web.Application) -> None:
        services.journal.close()

    app.router.add_get("/openapi.json", openapi)
    app.on_shutdown.append(end_streams)
    roots = [*(api.root for api in apis), control.ROOT]
    return app, lambda handler: with_problems(handler, services.log, roots)
