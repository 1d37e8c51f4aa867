"""Answers a request that no route takes, or whose handler has failed."""

import re
from collections.abc import Iterable, Mapping

from aiohttp import web
from aiohttp.typedefs import Handler

from tsctsf.api.conventions import THREE_GPP, Conventions
from tsctsf.base.errors import Problem
from tsctsf.journal.entries import redact
from tsctsf.journal.log import Logger

_LOOKS_LIKE_OAUTH2 = re.compile("authorize/$|token/$|^/capif-")
_ABOUT_TOKENS = (
    "the token endpoint is /oauth2/token. CIBA, the authorization code and CAPIF are not served;"
    " POST /sim/v1/tokens gives a three-legged token"
)


def with_problems(handler: Handler, log: Logger, api_roots: Mapping[str, Conventions]) -> Handler:
    """Writes every error as the API under whose root it is would. A middleware would cost three
    calls more.
    """

    async def answer_problems(request: web.Request) -> web.StreamResponse:
        try:
            return await handler(request)
        except Problem as refusal:
            problem = refusal
        except web.HTTPException as refusal:
            problem = _routing_problem(request, refusal, api_roots)
            path = redact(ascii(request.path)[1:-1][:200])
            log.info("not routed", method=request.method, path=path)
        except ConnectionError:
            raise
        except Exception:
            log.exception("a request failed unexpectedly", method=request.method)
            problem = Problem(500, "SYSTEM_FAILURE", "the simulator failed; its log has the cause")
        family = f"{request.path}/".split("/")[1]
        same_family = (each for root, each in api_roots.items() if root.split("/")[1] == family)
        conventions = next(same_family, THREE_GPP)
        response = conventions.error_response(conventions.reword(problem))
        conventions.finish(request, response)
        return response

    return answer_problems


def _routing_problem(
    request: web.Request, error: web.HTTPException, roots: Iterable[str]
) -> Problem:
    if isinstance(error, web.HTTPMethodNotAllowed):
        allowed = ", ".join(sorted(error.allowed_methods))
        detail = f"{request.method} is not allowed here; use {allowed}"
        return Problem(405, "METHOD_NOT_ALLOWED", detail, headers={"Allow": allowed})
    if error.status != 404:
        return Problem(error.status, "UNSPECIFIED_MSG_FAILURE", error.text or error.reason)
    path = f"{request.path}/"
    family = f"/{path.split('/')[1]}/v"
    versions = [root for root in roots if root.startswith(family)]
    if versions and path.startswith(family) and not any(path.startswith(f"{v}/") for v in versions):
        return Problem(400, "INVALID_API", f"this API is served under {' and '.join(versions)}")
    advice = _ABOUT_TOKENS if _LOOKS_LIKE_OAUTH2.search(path) else "/openapi.json lists the routes"
    detail = f"there is nothing at {request.path[:200]}; {advice}"
    return Problem(404, "RESOURCE_URI_STRUCTURE_NOT_FOUND", detail)
