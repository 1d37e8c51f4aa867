"""Serves the console's files. They hold no data; the page asks the control API for that."""

import json
from importlib.resources import files

from aiohttp import web

from tsctsf.api.http import json_response
from tsctsf.api.mount import Mount
from tsctsf.api.proxies import own_origin
from tsctsf.base.errors import not_found
from tsctsf.declarations.catalogue import APIS

_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self';"
        " img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
        " require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_SAMPLE_AF = "/console/sample-af"


def add_routes(app: web.Application) -> None:
    app.router.add_get("/", _file)
    app.router.register_resource(Mount("/console", _add_parts))


def _add_parts(router: web.UrlDispatcher) -> None:
    router.add_get("/console/apis.js", _declarations)
    router.add_get(r"/console/{name:[a-z-]+\.(?:css|js|svg)}", _file)
    router.add_get("/console/hang-up", _hang_up)
    router.add_get(_SAMPLE_AF, _sample_af_uri)
    router.add_post(f"{_SAMPLE_AF}/{{callback}}", _acknowledge)


async def _file(request: web.Request) -> web.Response:
    name = request.match_info.get("name", "index.html")
    file = files("tsctsf") / "console" / name
    if not file.is_file():
        raise not_found(f"the console has no file {name}")
    media_type = _MEDIA_TYPES[name.rpartition(".")[2]]
    return web.Response(text=file.read_text("utf-8"), content_type=media_type, headers=_HEADERS)


async def _declarations(request: web.Request) -> web.Response:
    """What the console needs to know of each API."""
    apis = {
        api.name: {
            "label": api.label,
            "title": api.title,
            "party": api.party,
            "events": api.events,
            "hasSessions": "create" in api.operations,
            "callbackBodies": [form._asdict() for form in api.callback_bodies],
        }
        for api in APIS.values()
    }
    module = f"export const DECLARED = {json.dumps(apis)};\n"
    return web.Response(text=module, content_type=_MEDIA_TYPES["js"], headers=_HEADERS)


async def _hang_up(request: web.Request) -> web.Response:
    """Closes the connection, so that the browser's next request goes on a new one."""
    response = web.Response(status=204, headers={"Cache-Control": "no-store"})
    response.force_close()
    return response


async def _sample_af_uri(request: web.Request) -> web.Response:
    """As the simulator reaches itself, which behind a port mapping is not as the browser does."""
    return json_response({"uri": own_origin(request) + _SAMPLE_AF})


async def _acknowledge(request: web.Request) -> web.Response:
    return web.Response(status=204)
