"""Where the client sees the simulator, which a proxy may have put under another name and path."""

import re
from collections.abc import Iterable
from functools import lru_cache

from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from tsctsf.base.uris import authority

_AUTHORITY = re.compile(r"([A-Za-z0-9._-]{1,253}|\[[0-9A-Fa-f:.]{2,45}\])(:[0-9]{1,5})?")
_PREFIX = re.compile(r"(?:/[A-Za-z0-9_~-][A-Za-z0-9._~-]{0,99}){1,10}")
_PORT = re.compile("[0-9]{1,5}")
_USUAL_PORTS = {"http": "80", "https": "443"}


def api_root_of(request: web.Request, configured: str | None) -> str:
    return configured or request_origin(request) + path_prefix(request, None)


def request_origin(request: web.Request) -> str:
    """The scheme and authority that the client called (RFC 7239, and its X- forerunners)."""
    headers = request.headers
    first = request.forwarded[0] if "Forwarded" in headers else {}
    scheme = (first.get("proto") or _first(request, "X-Forwarded-Proto")).lower()
    scheme = scheme if scheme in _USUAL_PORTS else _own_scheme(request)
    host = first.get("host") or _first(request, "X-Forwarded-Host") or headers.get("Host", "")
    return _origin(scheme, host, _first(request, "X-Forwarded-Port")) or own_origin(request)


@lru_cache(maxsize=64)
def _origin(scheme: str, host: str, port: str) -> str | None:
    """`port` counts only if `host` has none."""
    match = _AUTHORITY.fullmatch(host)
    if match is None:
        return None
    if not match[2] and _PORT.fullmatch(port) and port != _USUAL_PORTS[scheme]:
        host += f":{port}"
    return f"{scheme}://{host}"


def own_origin(request: web.Request) -> str:
    host, port = (request.get_extra_info("sockname") or ("localhost", 80))[:2]
    return f"{_own_scheme(request)}://{authority(host, port)}"


def path_prefix(request: web.Request, api_root: str | None) -> str:
    """What stands before the simulator's own paths in the links that it gives out."""
    if api_root:
        return "".join(api_root.partition("://")[2].partition("/")[1:])
    if "X-Forwarded-Prefix" not in request.headers:
        return ""
    forwarded = _first(request, "X-Forwarded-Prefix").rstrip("/")
    return forwarded if _PREFIX.fullmatch(forwarded) else ""


def with_or_without_prefix(handler: Handler, api_root: str | None, paths: Iterable[str]) -> Handler:
    """Some proxies take the prefix off and some do not, and some clients pass no proxy at all."""
    heads = {path.split("/")[1] for path in paths}

    async def strip(request: web.Request) -> web.StreamResponse:
        prefix = path_prefix(request, api_root)
        if not prefix:
            return await handler(request)
        path, mark, query = request.raw_path.partition("?")
        if path == prefix:
            # The console's links are relative to a folder.
            return web.Response(status=308, headers={"Location": f"{path}/{mark}{query}"})
        rest = path.removeprefix(prefix)
        if rest != path and rest[0] == "/" and rest.split("/")[1] in heads:
            request = request.clone(rel_url=URL(f"{rest}{mark}{query}", encoded=True))
        return await handler(request)

    return strip


def _first(request: web.Request, header: str) -> str:
    """Each proxy appends to the list, so the first item is the one nearest to the client."""
    value = request.headers.get(header)
    return value.partition(",")[0].strip() if value else ""


def _own_scheme(request: web.Request) -> str:
    return "https" if request.get_extra_info("sslcontext") else "http"
