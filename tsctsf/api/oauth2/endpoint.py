"""POST /oauth2/token: the client credentials grant (RFC 6749 4.4), also in the NRF's form."""

import contextlib
import hmac
import re
from urllib.parse import parse_qsl, unquote_plus

import msgspec
from aiohttp import BasicAuth, web

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.conventions import Conventions
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.http import FORM, JSON, json_response
from tsctsf.api.oauth2.issuer import Grant
from tsctsf.api.routes import Route
from tsctsf.base.clock import SECOND
from tsctsf.base.errors import Problem
from tsctsf.declarations.catalogue import TOKEN_ENDPOINT
from tsctsf.documents.shape import quote, suggestion
from tsctsf.models.oauth2 import TokenAnswer, TokenError, TokenForm
from tsctsf.sbi.settings import LONGEST_CLIENT_ID

_MOST_PARAMETERS = 50
_LONGEST_SCOPE = 2000
# RFC 6749 3.3 and 5.2: scopes and error descriptions are printable ASCII without " and \\.
_NOT_ALLOWED = re.compile(r"[^ !#-\[\]-~]")
# CAMARA puts a purpose before a scope, as "dpv:Purpose#scope", and CAPIF a list of APIs after an
# exposing function, as "3gpp#aef:api,api;aef:api".
_SCOPE_SEPARATORS = re.compile("[ #,;]")
_JOURNALLED = ("grant_type", "client_id", "scope", "nfInstanceId", "nfType", "targetNfType")
_ERROR_OF_STATUS = {401: "invalid_client", 429: "slow_down", 503: "temporarily_unavailable"}


class _TokenConventions(Conventions):
    error_type = TokenError
    error_media_type = JSON

    def reword(self, problem: Problem) -> Problem:
        """A refusal that comes from a fault or from HTTP itself gets an OAuth2 error too."""
        if problem.cause.islower():
            return problem
        status = 400 if problem.status == 415 else problem.status
        error = _ERROR_OF_STATUS.get(status, "invalid_request" if status < 500 else "server_error")
        return Problem(status, error, problem.detail, headers=problem.headers)

    def error_response(self, problem: Problem) -> web.Response:
        description = _NOT_ALLOWED.sub("?", problem.detail.replace('"', "'"))
        response = json_response(TokenError(problem.cause, description), problem.status)
        response.headers.update(problem.headers)
        if problem.status == 401:
            response.headers["WWW-Authenticate"] = 'Basic realm="tsctsf"'
        return response

    def finish(self, request: web.Request, response: web.Response) -> None:
        response.headers.update({"Cache-Control": "no-store", "Pragma": "no-cache"})


class TokenEndpoint:
    def __init__(self, parts: ApiParts) -> None:
        self._settings = parts.settings.oauth2
        self._issuer = parts.bearer.issuer
        self._clock = parts.clock
        self._journal = parts.journal

    def routes(self) -> list[Route[Exchange, Answer]]:
        summary, answers = "Get an access token", {200: TokenAnswer}
        return [Route("POST", "/token", "token", summary, self._token, answers, TokenForm, FORM)]

    async def _token(self, exchange: Exchange) -> Answer:
        form = _parameters(await exchange.read_bytes(FORM))
        shown = {name: form[name][:_LONGEST_SCOPE] for name in _JOURNALLED if name in form}
        exchange.journal_as_body(msgspec.json.encode(shown))
        _require_client_credentials_grant(form)
        client = self._authenticate(exchange, form)
        if "nfInstanceId" in form and "scope" not in form:
            raise Problem(400, "invalid_request", "scope is required beside nfInstanceId")
        asked = form.get("scope", "")
        if len(asked) > _LONGEST_SCOPE or _NOT_ALLOWED.search(asked):
            detail = (
                f"scope must be ASCII with no quote or backslash, and at most {_LONGEST_SCOPE} long"
            )
            raise Problem(400, "invalid_scope", detail)
        await exchange.begin()
        seconds = self._settings.token_seconds
        grant = Grant(
            af_id=client,
            scopes=self._known_scopes_in(asked, exchange),
            expires=self._clock.now() + seconds * SECOND,
            is_for_client=True,
        )
        return Answer(200, TokenAnswer(self._issuer.issue(grant), "Bearer", seconds))

    def _authenticate(self, exchange: Exchange, form: dict[str, str]) -> str:
        readings = _credentials(exchange.request.headers.get("Authorization"), form)
        client = readings[0][0]
        if not 0 < len(client) <= LONGEST_CLIENT_ID:
            raise _invalid_client(
                "name the client in HTTP Basic or in client_id,"
                f" in at most {LONGEST_CLIENT_ID} characters"
            )
        exchange.af_id, clients = client, self._settings.clients
        if not clients and self._settings.public_key is None:
            return client
        for client, secret in readings:
            if client in clients and hmac.compare_digest(secret.encode(), clients[client].encode()):
                exchange.af_id = client
                return client
        if not clients:
            raise _invalid_client("with oauth2.publicKey, only those in oauth2.clients get a token")
        raise _invalid_client("the client is not in oauth2.clients, or its secret is wrong")

    def _known_scopes_in(self, asked: str, exchange: Exchange) -> list[str] | None:
        """None, which allows everything, if it has none: each operator has scopes of its own."""
        known = self._issuer.known_scopes
        words = set(_SCOPE_SEPARATORS.split(asked))
        if asked.startswith("3gpp#"):
            words = {each.rpartition(":")[2] for each in words}
        # CAMARA lets an API's name stand for all of its scopes.
        granted = sorted(each for each in known if {each, each.partition(":")[0]} & words)
        if asked and not granted:
            self._journal.add_ignored(
                f"the scope {quote(asked)} names none of the simulator's APIs, so the token opens"
                f" them all{suggestion(asked, known)}",
                exchange,
            )
        return granted or None


def _parameters(body: bytes) -> dict[str, str]:
    """One with no value counts as left out (RFC 6749 3.2)."""
    try:
        pairs = parse_qsl(body.decode().strip(), errors="strict", max_num_fields=_MOST_PARAMETERS)
    except ValueError:
        detail = f"the body must be a form in UTF-8, with at most {_MOST_PARAMETERS} parameters"
        raise Problem(400, "invalid_request", detail) from None
    names = [name for name, _ in pairs]
    for name in (*_JOURNALLED, "client_secret"):
        if names.count(name) > 1:
            raise Problem(400, "invalid_request", f"{name} is given twice")
    return dict(pairs)


def _require_client_credentials_grant(form: dict[str, str]) -> None:
    if "grant_type" not in form:
        detail = "grant_type is missing from the form; send grant_type=client_credentials"
        raise Problem(400, "invalid_request", detail)
    if form["grant_type"] != "client_credentials":
        detail = (
            "only client_credentials is served, and not CIBA, the authorization code or CAPIF;"
            " POST /sim/v1/tokens gives a three-legged token"
        )
        raise Problem(400, "unsupported_grant_type", detail)


def _credentials(authorization: str | None, form: dict[str, str]) -> list[tuple[str, str]]:
    """The client's id and secret, in each way that they can be read."""
    if not (authorization or "").lower().startswith("basic "):
        client = form.get("client_id") or form.get("nfInstanceId", "")
        return [(client, form.get("client_secret", ""))]
    if "client_secret" in form:
        detail = "the client is in both HTTP Basic and client_secret; use one of them"
        raise Problem(400, "invalid_request", detail)
    # Clients differ in the encoding of HTTP Basic, and in whether they percent-encode its parts
    # first, as RFC 6749 2.3.1 asks.
    for encoding in ("utf-8", "latin-1"):
        with contextlib.suppress(ValueError):
            login, password, _ = BasicAuth.decode(authorization or "", encoding)
            return [(unquote_plus(login), unquote_plus(password)), (login, password)]
    raise _invalid_client("the Authorization header is not 'Basic' with id:secret in base64")


def _invalid_client(detail: str) -> Problem:
    return Problem(401, "invalid_client", detail)


def build(parts: ApiParts) -> list[Api]:
    endpoint = TokenEndpoint(parts)
    return [Api(TOKEN_ENDPOINT, endpoint.routes, _TokenConventions(), lambda exchange: None)]
