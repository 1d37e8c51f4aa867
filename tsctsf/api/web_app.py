"""Puts the routes together."""

from collections.abc import Sequence
from functools import cache

import msgspec
from aiohttp import web

from tsctsf.api import control, exchange, pcf_callbacks
from tsctsf.api.control import call
from tsctsf.api.exchange import Api
from tsctsf.api.health import Health
from tsctsf.api.http import json_response, problem_middleware
from tsctsf.api.openapi import Section, build_document
from tsctsf.api.services import Services


def make_web_app(services: Services, apis: Sequence[Api]) -> web.Application:
    roots = [*(api.root for api in apis), control.ROOT]
    app = web.Application(middlewares=[problem_middleware(services.log, roots)])
    for api in apis:
        for route in api.routes:
            handler = exchange.handler_for(services, api, route)
            app.router.add_route(route.method, api.root + route.path, handler)
    for action in control.ROUTES:
        handler = call.handler_for(services, action)
        app.router.add_route(action.method, control.ROOT + action.path, handler)
    if services.lab.callbacks:
        pcf_callbacks.add_routes(app, services, services.lab.callbacks)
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
    return app
