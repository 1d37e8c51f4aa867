"""Who may use the control API."""

import hmac

from aiohttp import web

from tsctsf.api.origins import Origins
from tsctsf.base.errors import Problem


def require_access(request: web.Request, token: str | None, origins: Origins) -> None:
    if token is None:
        origins.refuse_foreign_host(request)
        origins.refuse_foreign_origin(request)
        return
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    presented = given.strip().encode(errors="replace")
    if scheme.lower() != "bearer" or not hmac.compare_digest(presented, token.encode()):
        detail = (
            "the control API needs 'Authorization: Bearer TOKEN', with TSCTSF_CONTROL_TOKEN"
            " or the token that the simulator printed when it started"
        )
        raise Problem(401, "UNAUTHORIZED", detail, headers={"WWW-Authenticate": "Bearer"})
