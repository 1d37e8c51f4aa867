"""Checks the access tokens of incoming requests (TS 29.500 6.7.3, TS 33.501 13.4.1)."""

import json
import re
import time
from functools import lru_cache
from typing import Any, NamedTuple

import jwt
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from tsctsf.base.errors import Problem, UserError
from tsctsf.sbi.flavours.flavour import Flavour
from tsctsf.sbi.tls import read_pem

_REMEMBERED_TOKENS = 1024
# The name in RFC 9068, and those that OpenID Connect and common servers use instead.
_CLIENT_CLAIMS = ("client_id", "azp", "clientId", "cid", "appid")


class TokenHolder(NamedTuple):
    """Whom a token was given to."""

    # A CAPIF token has none.
    subject: str | None
    # The same for all tokens of one holder, and for no other's.
    identity: str


class _Grant(NamedTuple):
    holder: TokenHolder
    expiry: float
    scopes: frozenset[str]
    # None when the token names none.
    audience: list[object] | None


class TokenCheck:
    def __init__(self, key_file: str, instance_id: str, flavour: Flavour) -> None:
        self._key = _public_key(key_file)
        family = ("RS", "PS") if isinstance(self._key, rsa.RSAPublicKey) else ("ES",)
        self._algorithms = [name for name in flavour.token_algorithms if name.startswith(family)]
        if not self._algorithms:
            raise UserError(f"{key_file}: is not a key for {', '.join(flavour.token_algorithms)}")
        self._instance_id = instance_id
        self._checks_audience = flavour.tokens_name_audience
        self._verify = lru_cache(_REMEMBERED_TOKENS)(self._verify_once)

    def holder(self, authorization: str, *, realm: str, scope: str, nf_type: str) -> TokenHolder:
        """Raises Problem unless the token opens this API."""
        challenge = f'Bearer realm="{realm}"'
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            detail = f"this API needs 'Authorization: Bearer TOKEN', with the scope {scope}"
            raise Problem(401, "UNAUTHORIZED", detail, headers={"WWW-Authenticate": challenge})
        try:
            grant = self._verify(token.strip(), nf_type != "TSCTSF")
            if grant.expiry <= time.time():
                raise jwt.InvalidTokenError("it has expired")
            ours = (nf_type, self._instance_id)
            audience = grant.audience if self._checks_audience else None
            if audience is not None and not any(each in ours for each in audience):
                raise jwt.InvalidTokenError(f"its audience is neither {' nor '.join(ours)}")
        except (jwt.PyJWTError, ValueError) as error:
            incomplete = isinstance(error, jwt.MissingRequiredClaimError)
            cause = "ACCESS_TOKEN_CLAIM_MISSING" if incomplete else "UNAUTHORIZED"
            headers = {"WWW-Authenticate": f'{challenge}, error="invalid_token"'}
            raise Problem(401, cause, f"the token is refused: {error}", headers=headers) from None
        if scope not in grant.scopes:
            challenge += f', error="insufficient_scope", scope="{scope}"'
            detail = f"the token's scope lacks {scope}"
            raise Problem(403, "FORBIDDEN", detail, headers={"WWW-Authenticate": challenge})
        return grant.holder

    def _verify_once(self, token: str, northbound: bool) -> _Grant:
        # `iss` need only be there: free5GC leaves it empty.
        required = ["iss", "scope", "exp"]
        # Expiry is judged at every use. An NRF's clock may be ahead, so `iat` is not judged.
        unchecked: Any = dict.fromkeys(("verify_exp", "verify_aud", "verify_iat"), False)
        claims = jwt.decode(token, self._key, self._algorithms, unchecked | {"require": required})
        if not isinstance(claims["exp"], int | float) or not isinstance(claims["scope"], str):
            raise jwt.InvalidTokenError("exp must be a number, and scope a string")
        # CAPIF lists the APIs as "3gpp#aef:api,api;aef:api" (TS 29.222 8.5.4.2.6).
        lists_apis = claims["scope"].startswith("3gpp#")
        # A CAPIF token has neither `sub` nor `aud`. An NRF's has both.
        if not (northbound and (lists_apis or "sub" not in claims)):
            required = ["sub"]
            if self._checks_audience:
                required.append("aud")
            for name in required:
                if claims.get(name) is None:
                    raise jwt.MissingRequiredClaimError(name)
        separator = "[ :;,]" if lists_apis else " "
        scopes, audience = frozenset(re.split(separator, claims["scope"])), claims.get("aud")
        audiences = audience if isinstance(audience, list | None) else [audience]
        return _Grant(_holder(claims), claims["exp"], scopes, audiences)


def _holder(claims: dict[str, Any]) -> TokenHolder:
    """A CAPIF token names its API invoker in `iss` (TS 29.222) or `client_id` (TS 33.122)."""
    if subject := claims.get("sub"):
        return TokenHolder(subject, f"sub {subject}")
    client = next((claims[name] for name in _CLIENT_CLAIMS if claims.get(name)), None)
    return TokenHolder(subject, f"client {json.dumps([claims['iss'], client])}")


def _public_key(name: str) -> rsa.RSAPublicKey | ec.EllipticCurvePublicKey:
    pem = read_pem(name).encode()
    try:
        if b"CERTIFICATE-----" in pem:
            key: object = x509.load_pem_x509_certificate(pem).public_key()
        else:
            key = load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPublicKey | ec.EllipticCurvePublicKey):
        raise UserError(f"{name}: holds no RSA or EC public key, and no certificate of one")
    return key
