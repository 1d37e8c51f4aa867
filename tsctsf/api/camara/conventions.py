"""What all CAMARA APIs share: tokens and scopes, x-correlator, and the form of an error."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import msgspec
from aiohttp import web

from tsctsf.api.conventions import Conventions
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.http import JSON
from tsctsf.api.oauth2.bearer import HAS_EXPIRED, NOT_OURS, WHERE_TO_GET_ONE, BearerCheck
from tsctsf.api.oauth2.issuer import ANONYMOUS, Grant
from tsctsf.api.routes import Route
from tsctsf.base.errors import Problem
from tsctsf.config.settings import Settings
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.models.camara import ErrorInfo

Version = Literal["0.10", "0.11", "1"]

_CORRELATOR = re.compile(r"[a-zA-Z0-9_:;./<>{}-]{0,256}")
# Version 0.11 has no pattern for it.
_ANY_CORRELATOR = re.compile("[ -~]*")
_GRANT = web.RequestKey("grant", Grant)
# The code for a refusal that comes from the core, a fault or HTTP itself.
_CODE_OF_STATUS = {
    400: "INVALID_ARGUMENT",
    401: "UNAUTHENTICATED",
    403: "PERMISSION_DENIED",
    404: "NOT_FOUND",
    405: "METHOD_NOT_ALLOWED",
    406: "NOT_ACCEPTABLE",
    409: "CONFLICT",
    410: "GONE",
    415: "UNSUPPORTED_MEDIA_TYPE",
    422: "SERVICE_NOT_APPLICABLE",
    429: "TOO_MANY_REQUESTS",
    500: "INTERNAL",
    501: "NOT_IMPLEMENTED",
    502: "BAD_GATEWAY",
    503: "UNAVAILABLE",
    504: "TIMEOUT",
}
# With those that name their API before a dot, these are passed on as they are.
_OWN_CODES = {
    "OUT_OF_RANGE",
    "INVALID_SINK",
    "INVALID_CREDENTIAL",
    "INVALID_TOKEN",
    "IDENTIFIER_NOT_FOUND",
    "MISSING_IDENTIFIER",
    "UNNECESSARY_IDENTIFIER",
    "UNSUPPORTED_IDENTIFIER",
    "QUOTA_EXCEEDED",
}
# Version 0 has none of the later codes, and answers 400 in their place.
_CODES_IN_VERSION_0 = {
    "QUALITY_ON_DEMAND.DURATION_OUT_OF_RANGE": "OUT_OF_RANGE",
    "QUALITY_ON_DEMAND.SESSION_EXTENSION_NOT_ALLOWED": "INVALID_ARGUMENT",
    "QUALITY_ON_DEMAND.QOS_PROFILE_NOT_APPLICABLE": "INVALID_ARGUMENT",
    "IDENTIFIER_NOT_FOUND": "INVALID_ARGUMENT",
    "UNSUPPORTED_IDENTIFIER": "INVALID_ARGUMENT",
    "INVALID_SINK": "INVALID_ARGUMENT",
    "INVALID_TOKEN": "INVALID_ARGUMENT",
}
_CODES_IN_VERSION_0_11 = {
    "QUALITY_ON_DEMAND.QOS_PROFILE_NOT_APPLICABLE": (400, "INVALID_ARGUMENT"),
    "IDENTIFIER_NOT_FOUND": (404, "DEVICE_NOT_FOUND"),
    "MISSING_IDENTIFIER": (422, "UNIDENTIFIABLE_DEVICE"),
    "UNSUPPORTED_IDENTIFIER": (422, "UNIDENTIFIABLE_DEVICE"),
    "SERVICE_NOT_APPLICABLE": (422, "DEVICE_NOT_APPLICABLE"),
    "INVALID_SINK": (400, "INVALID_ARGUMENT"),
    "INVALID_TOKEN_CONTEXT": (403, "INVALID_TOKEN_CONTEXT"),
}


def grant_of(exchange: Exchange) -> Grant:
    return exchange.request[_GRANT]


class Access(msgspec.Struct):
    bearer: BearerCheck
    settings: Settings

    def grant_for(self, authorization: str, scope: str) -> Grant:
        grant = self.bearer.issuer.grant_in(authorization)
        if grant and grant.has_expired(self.bearer.clock.now()):
            raise _unauthenticated(HAS_EXPIRED)
        required = self.settings.camara.require_token
        if grant or not (self.bearer.is_demanded if required is None else required):
            return grant or ANONYMOUS
        detail = f"this API needs a bearer token from {WHERE_TO_GET_ONE}"
        # A JWT has three parts.
        if self.bearer.signed and authorization.count(".") == 2:
            try:
                holder = self.bearer.signed.holder(
                    authorization, realm="", scope=scope, nf_type="NEF"
                )
            except Problem as refusal:
                raise _unauthenticated(f"{detail}, or a signed one; {refusal.detail}") from None
            return Grant(holder.subject or holder.identity)
        raise _unauthenticated(f"{detail}; {NOT_OURS}" if authorization else detail)


class CamaraConventions(Conventions):
    error_type = ErrorInfo
    error_media_type = JSON

    def __init__(self, access: Access, scopes: Mapping[str, str], version: Version = "1") -> None:
        """`scopes` has the one that each operation needs."""
        self._access = access
        self._scopes = scopes
        access.bearer.issuer.known_scopes.update(scopes.values())
        self._version = version

    def api(
        self, declaration: ApiDeclaration, routes: Callable[[], Sequence[Route[Exchange, Answer]]]
    ) -> Api:
        return Api(declaration, routes, self, self._authenticate)

    def _authenticate(self, exchange: Exchange) -> None:
        request = exchange.request
        scope = self._scopes[exchange.route.operation]
        grant = self._access.grant_for(request.headers.get("Authorization", ""), scope)
        request[_GRANT], exchange.af_id, exchange.ue = grant, grant.af_id, grant.ue
        if not grant.allows(scope):
            raise Problem(403, "PERMISSION_DENIED", f"the access token lacks the scope {scope}")
        if self._version != "0.11" and not _CORRELATOR.fullmatch(
            request.headers.get("x-correlator", "")
        ):
            reason = "must be at most 256 letters, digits or any of -_:;./<>{}"
            raise Problem(400, "INVALID_ARGUMENT", f"the header x-correlator {reason}")

    def reword(self, problem: Problem) -> Problem:
        status, code = problem.status, problem.cause
        if self._version == "0.10" and code in _CODES_IN_VERSION_0:
            status, code = 400, _CODES_IN_VERSION_0[code]
        elif self._version == "0.11" and code in _CODES_IN_VERSION_0_11:
            status, code = _CODES_IN_VERSION_0_11[code]
        elif code not in _OWN_CODES and "." not in code:
            code = _CODE_OF_STATUS.get(status, "INVALID_ARGUMENT" if status < 500 else "INTERNAL")
        return Problem(status, code, problem.detail, headers=problem.headers)

    def error_response(self, problem: Problem) -> web.Response:
        # A message may quote a path or a header that was not valid UTF-8.
        message = problem.detail.encode(errors="replace").decode()
        body = msgspec.json.encode(ErrorInfo(problem.status, problem.cause, message))
        headers = problem.headers | {"Content-Type": JSON}
        return web.Response(status=problem.status, body=body, headers=headers)

    def finish(self, request: web.Request, response: web.Response) -> None:
        # CAMARA's test scenarios expect it even on a 204.
        response.headers.setdefault("Content-Type", JSON)
        correlator = request.headers.get("x-correlator")
        allowed = _ANY_CORRELATOR if self._version == "0.11" else _CORRELATOR
        if correlator is not None and allowed.fullmatch(correlator):
            response.headers["x-correlator"] = correlator

    def for_the_journal(self, body: bytes) -> bytes:
        data = msgspec.json.decode(body)
        shown = _without_credentials(data)
        return body if shown == data else msgspec.json.encode(shown)


def _without_credentials(data: object) -> object:
    """Wherever they stand and however they are misspelt, since refused requests are kept too."""
    if isinstance(data, list):
        return [_without_credentials(each) for each in data]
    if not isinstance(data, dict):
        return data
    return {
        key: value if isinstance(value, str | int) else _without_credentials(value)
        for key, value in data.items()
        if not _names_a_credential(key)
    }


def _names_a_credential(key: str) -> bool:
    return "credential" in key.lower() or "token" in key.lower()


def _unauthenticated(detail: str) -> Problem:
    return Problem(401, "UNAUTHENTICATED", detail, headers={"WWW-Authenticate": "Bearer"})
