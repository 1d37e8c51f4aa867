"""Which web pages may drive the simulator.

A page can reach loopback too: directly, which `Origin` gives away, or by rebinding its own name,
which `Host` does.
"""

from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from tsctsf.api.proxies import request_origin
from tsctsf.base.errors import Problem
from tsctsf.config.settings import Settings
from tsctsf.sbi.destinations import is_loopback

_Origin = tuple[str, str, int | None]
_EXPOSED = "Location, Retry-After, WWW-Authenticate, Allow, Accept-Patch"
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST, PUT, PATCH, DELETE",
    "Access-Control-Allow-Private-Network": "true",
    "Access-Control-Max-Age": "600",
}


class Origins:
    def __init__(self, settings: Settings) -> None:
        self._allowed = {_parse(each) for each in settings.allowed_origins or ()}
        self._known = self._allowed | ({_parse(settings.api_root)} if settings.api_root else set())
        self._on_loopback = is_loopback(settings.host)

    def refuse_foreign_origin(self, request: web.Request) -> None:
        origin = request.headers.get("Origin")
        if origin is None or _parse(origin) in self._known:
            return
        is_own = _parse(origin)[1:] == _parse(request_origin(request))[1:]
        if not (is_own or _is_own_page(request)):
            detail = f"a page from the foreign Origin {origin} is refused; allowedOrigins allows it"
            raise Problem(403, "FORBIDDEN", detail)
        self.refuse_foreign_host(request)

    def refuse_foreign_host(self, request: web.Request) -> None:
        host = request.headers.get("Host", "localhost")
        name = _parse(f"http://{host}")[1]
        if not self._on_loopback or is_loopback(name) or any(name == n for _, n, _ in self._known):
            return
        # Over TLS a rebound name would fail at the certificate.
        if not (_is_own_page(request) and request_origin(request).startswith("https:")):
            detail = f"the foreign Host {host} is refused; if it is a proxy's, name it in apiRoot"
            raise Problem(403, "FORBIDDEN", detail)

    def add_to(self, app: web.Application) -> None:
        """For the answers that a handler starts to send itself."""
        if self._allowed:
            app.on_response_prepare.append(self._grant)

    def with_cors(self, handler: Handler) -> Handler:
        async def answer(request: web.Request) -> web.StreamResponse:
            if request.method == "OPTIONS" and self._is_allowed(request):
                wanted = ascii(request.headers.get("Access-Control-Request-Headers", ""))[1:-1]
                headers = _PREFLIGHT | {"Access-Control-Allow-Headers": wanted}
                response: web.StreamResponse = web.Response(status=204, headers=headers)
            else:
                response = await handler(request)
            if not response.prepared:
                await self._grant(request, response)
            return response

        return answer if self._allowed else handler

    async def _grant(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers["Vary"] = "Origin"
        if self._is_allowed(request):
            response.headers["Access-Control-Allow-Origin"] = request.headers["Origin"]
            response.headers["Access-Control-Expose-Headers"] = _EXPOSED

    def _is_allowed(self, request: web.Request) -> bool:
        return "Origin" in request.headers and _parse(request.headers["Origin"]) in self._allowed


def _is_own_page(request: web.Request) -> bool:
    """The browser's word, which no page can forge, and which holds whatever a proxy rewrites."""
    return request.headers.get("Sec-Fetch-Site") == "same-origin"


def _parse(text: str) -> _Origin:
    try:
        url = URL(text)
        return url.scheme, (url.host or text).removesuffix("."), url.port
    except ValueError:
        return "", text, None
