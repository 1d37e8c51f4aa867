"""The token endpoint's messages (RFC 6749 4.4 and 5, TS 29.510 6.3.5.2)."""

from typing import Literal

from msgspec import Struct


class TokenForm(Struct, omit_defaults=True):
    grant_type: Literal["client_credentials"]
    client_id: str | None = None
    client_secret: str | None = None
    scope: str | None = None
    # An NF names itself so in a request to the NRF.
    nfInstanceId: str | None = None
    targetNfType: str | None = None


class TokenAnswer(Struct):
    access_token: str
    token_type: Literal["Bearer"]
    expires_in: int


class TokenError(Struct):
    error: str
    error_description: str
