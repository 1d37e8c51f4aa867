"""Access tokens for tests, also those that the token endpoint does not give: three-legged ones."""

import contextlib
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from tsctsf.api.camara.devices import ue_of_number
from tsctsf.api.control.call import Call
from tsctsf.api.control.network_admin import NetworkAdmin
from tsctsf.api.control.operation import operation
from tsctsf.api.http import json_response
from tsctsf.api.oauth2.issuer import ANONYMOUS, Grant, TokenIssuer
from tsctsf.base.clock import SECOND, Clock
from tsctsf.base.errors import incorrect
from tsctsf.documents.shape import quote, suggestion
from tsctsf.journal.entries import Journal
from tsctsf.models.base import Model
from tsctsf.network.addresses import canonical_address, is_mac

# A token holds its grant, and must fit in a header.
_Name = Annotated[str, Meta(min_length=1, max_length=100)]


class TokenRequest(Model):
    af_id: _Name | None = None
    # An IP address or a phone number makes the token three-legged.
    ue: _Name | None = None
    scopes: Annotated[list[_Name], Meta(max_length=30)] | None = None
    expires_in_seconds: Annotated[int, Meta(ge=0, le=10**10)] = 3600
    # For a sink of the test's own: it may then be http with no finding.
    allow_http_sink: bool = False


class IssuedToken(Model):
    access_token: str


class TokenControl(Struct):
    tokens: TokenIssuer
    clock: Clock
    journal: Journal
    admin: NetworkAdmin

    @operation(
        "issueToken",
        "POST",
        "/tokens",
        "An access token for any API",
        answers={201: IssuedToken},
        body=TokenRequest,
        body_is_optional=True,
    )
    async def issue_token(self, call: Call) -> web.Response:
        asked: TokenRequest = await call.read(TokenRequest)
        for scope in set(asked.scopes or ()) - self.tokens.known_scopes:
            hint = suggestion(scope, self.tokens.known_scopes)
            self.journal.add_ignored(f"the token's scope {quote(scope)} allows nothing{hint}")
        grant = Grant(
            af_id=asked.af_id or ANONYMOUS.af_id,
            ue=asked.ue and self._address(asked.ue),
            scopes=asked.scopes,
            expires=self.clock.now() + asked.expires_in_seconds * SECOND,
            allows_http_sink=asked.allow_http_sink,
        )
        return json_response(IssuedToken(self.tokens.issue(grant)), 201)

    def _address(self, ue: str) -> str:
        address = ue_of_number(self.admin.network, ue.removeprefix("msisdn-"))
        with contextlib.suppress(ValueError):
            address = address or canonical_address(ue)
        if address is None or is_mac(address):
            raise incorrect("/ue", "must be an IP address, or the phone number of a known UE")
        return address
