"""The simulator's own access tokens. Each holds its grant and a signature, so none is stored."""

import base64
import hmac
import secrets

import msgspec

from tsctsf.base.parts import Part, Snapshot
from tsctsf.declarations.catalogue import APIS
from tsctsf.store.table import Table

_KEY_ROW = "tokenKey"


class Grant(msgspec.Struct, frozen=True, omit_defaults=True):
    af_id: str
    # The device of a three-legged token.
    ue: str | None = None
    # None means every scope.
    scopes: list[str] | None = None
    # On the simulator's clock.
    expires: int | None = None
    allows_http_sink: bool = False
    # From the token endpoint: `af_id` is an OAuth2 client, which may speak for any AF.
    is_for_client: bool = False

    def has_expired(self, now: int) -> bool:
        return self.expires is not None and self.expires <= now

    def allows(self, scope: str) -> bool:
        return self.scopes is None or scope in self.scopes


ANONYMOUS = Grant("camara")


class TokenIssuer(Part):
    """Its tokens outlast a restart, and not a reset."""

    def __init__(self, state: Table) -> None:
        self._state = state
        self._key = ""
        # The scopes that some operation needs.
        self.known_scopes = {api.scope for api in APIS.values() if api.nf_type}

    def restore(self, snapshot: Snapshot) -> None:
        self._key = msgspec.json.decode(dict(snapshot["state"]).get(_KEY_ROW, b'""'))

    async def clear(self, af_id: str | None) -> None:
        if af_id is None and self._key:
            self._key = ""
            self._state.delete(_KEY_ROW)

    def issue(self, grant: Grant) -> str:
        if not self._key:
            self._key = secrets.token_hex(32)
            self._state.put(_KEY_ROW, self._key)
        content = base64.urlsafe_b64encode(msgspec.json.encode(grant)).decode().rstrip("=")
        return f"{content}.{self._signature(content)}"

    def grant_in(self, authorization: str) -> Grant | None:
        """From the header's value. None if that holds no token of ours."""
        scheme, _, token = authorization.partition(" ")
        content, _, signature = token.strip().partition(".")
        if not (self._key and scheme.lower() == "bearer" and token.isascii()):
            return None
        if not hmac.compare_digest(signature, self._signature(content)):
            return None
        return msgspec.json.decode(base64.urlsafe_b64decode(f"{content}=="), type=Grant)

    def _signature(self, content: str) -> str:
        return hmac.new(self._key.encode(), content.encode(), "sha256").hexdigest()[:32]
