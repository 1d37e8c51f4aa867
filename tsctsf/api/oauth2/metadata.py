"""Where libraries look for the token endpoint (RFC 8414, OpenID Connect Discovery)."""

from aiohttp import web

from tsctsf.api.http import json_response
from tsctsf.api.proxies import api_root_of
from tsctsf.declarations.catalogue import TOKEN_ENDPOINT


def add_routes(app: web.Application, configured_root: str | None) -> None:
    async def describe(request: web.Request) -> web.Response:
        root = api_root_of(request, configured_root)
        methods = ["client_secret_basic", "client_secret_post"]
        metadata = {
            "issuer": root,
            "token_endpoint": f"{root}{TOKEN_ENDPOINT.root}/token",
            "grant_types_supported": ["client_credentials"],
            "token_endpoint_auth_methods_supported": methods,
            "response_types_supported": [],
        }
        return json_response(metadata)

    for name in ("openid-configuration", "oauth-authorization-server"):
        app.router.add_get(f"/.well-known/{name}", describe)
