"""Puts the routes together."""

from functools import lru_cache, partial

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from tsctsf.api import console, control, exchange
from tsctsf.api.control import call
from tsctsf.api.conventions import THREE_GPP
from tsctsf.api.http import json_response
from tsctsf.api.mount import Mount
from tsctsf.api.oauth2 import metadata
from tsctsf.api.openapi import Section, build_document
from tsctsf.api.problem_answers import with_problems
from tsctsf.api.proxies import path_prefix, with_or_without_prefix
from tsctsf.api.services import AfRequestServices
from tsctsf.journal.log import Logger
from tsctsf.sbi.server import Wrapper


def add_apis(
    app: web.Application,
    services: AfRequestServices,
    log: Logger,
    apis: list[exchange.Api],
    controls: list[call.ControlRoute],
) -> Wrapper:
    """Completes the application, and returns what goes around it."""
    api_root = services.settings.api_root
    # Holds only the switches that differ from their default.
    switches = msgspec.to_builtins(services.settings.apis)
    apis = [api for api in apis if switches.get(api.declaration.switch, True)]
    roots = {api.root: api.conventions for api in apis} | {control.ROOT: THREE_GPP}

    def add_routes(root: str, router: web.UrlDispatcher) -> None:
        for api in (each for each in apis if each.root == root):
            for route in api.routes():
                handler = exchange.handler_for(services, api, route)
                router.add_route(route.method, root + route.path, handler)
        if root == control.ROOT:
            for action in controls:
                handler = call.handler_for(services, action)
                router.add_route(action.method, root + action.path, handler)

    for root in roots:
        app.router.register_resource(Mount(root, partial(add_routes, root)))
    console.add_routes(app)
    metadata.add_routes(app, api_root)

    @lru_cache(maxsize=4)
    def description(prefix: str) -> bytes:
        sections = [
            Section(api.declaration.title, api.root, api.routes(), api.conventions) for api in apis
        ]
        sections.append(Section("Control", control.ROOT, controls, THREE_GPP))
        return msgspec.json.encode(build_document(sections) | {"servers": [{"url": prefix or "/"}]})

    async def openapi(request: web.Request) -> web.Response:
        return json_response(description(path_prefix(request, api_root)))

    async def end_streams(app: web.Application) -> None:
        services.journal.end_streams()

    app.router.add_get("/openapi.json", openapi)
    app.on_shutdown.append(end_streams)
    paths = [resource.canonical for resource in app.router.resources()]
    services.origins.add_to(app)

    def wrap(handler: Handler) -> Handler:
        handler = with_problems(handler, log, roots)
        return services.origins.with_cors(with_or_without_prefix(handler, api_root, paths))

    return wrap
