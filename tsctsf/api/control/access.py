"""Who may use the control API."""

import hmac

from aiohttp import web

from tsctsf.errors import Problem
from tsctsf.sbi.destinations import is_loopback


def require_access(request: web.Request, token: str | None) -> None:
    if token is None:
        _require_local_caller(request)
        return
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    presented = given.strip().encode(errors="replace")
    if scheme.lower() != "bearer" or not hmac.compare_digest(presented, token.encode()):
        detail = (
            "the control API needs 'Authorization: Bearer TOKEN', with TSCTSF_CONTROL_TOKEN"
            " or the token that the simulator printed when it started"
        )
        raise Problem(401, "UNAUTHORIZED", detail, headers={"WWW-Authenticate": "Bearer"})


def _require_local_caller(request: web.Request) -> None:
    """A web page can reach loopback too: directly (Origin), or by rebinding its name (Host)."""
    host = request.headers.get("Host", "localhost")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    origin = request.headers.get("Origin")
    if not is_loopback(name):
        refused = f"Host {host}"
    elif origin not in (None, f"http://{host}", f"https://{host}"):
        refused = f"Origin {origin}"
    else:
        return
    detail = f"with no control token set, the control API refuses the foreign {refused}"
    raise Problem(403, "FORBIDDEN", detail)
