"""Checks the bearer token of an AF's request: one of ours, or one signed with `publicKey`."""

from typing import TYPE_CHECKING, NamedTuple

from tsctsf.api.oauth2.issuer import ANONYMOUS, Grant, TokenIssuer
from tsctsf.base.clock import Clock
from tsctsf.base.errors import Problem
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.sbi.settings import OAuth2Settings

if TYPE_CHECKING:
    from tsctsf.sbi.token_check import TokenCheck

HAS_EXPIRED = "the access token has expired on the simulator's clock; fetch a new one"
WHERE_TO_GET_ONE = "POST /oauth2/token or POST /sim/v1/tokens"
NOT_OURS = "the Authorization header holds none, or one from before a reset"


class BearerCheck(NamedTuple):
    issuer: TokenIssuer
    clock: Clock
    settings: OAuth2Settings
    # For the tokens of an NRF or of CAPIF. None without `publicKey`.
    signed: "TokenCheck | None"

    @property
    def is_demanded(self) -> bool:
        return self.settings.require_token or self.signed is not None

    def holder(
        self, authorization: str, api: ApiDeclaration, realm: str
    ) -> tuple[str | None, str | None]:
        """On a 3GPP API: the token's subject, and its holder's identity. Raises Problem."""
        grant = self.issuer.grant_in(authorization)
        # A token of the control API counts only where one is demanded: programs written for 0.3.0
        # may send theirs to every API.
        if grant and (self.is_demanded or grant.is_for_client):
            return self._holder_of_grant(grant, api.scope, f'Bearer realm="{realm}"')
        if not self.is_demanded:
            return None, None
        # A JWT has three parts.
        if self.signed and (not self.settings.require_token or authorization.count(".") == 2):
            return self.signed.holder(
                authorization, realm=realm, scope=api.scope, nf_type=api.nf_type
            )
        detail = f"this API needs a bearer token from {WHERE_TO_GET_ONE}"
        challenge = f'Bearer realm="{realm}"'
        if authorization:
            detail += f"; {NOT_OURS}"
            challenge += ', error="invalid_token"'
        raise _refusal(401, detail, challenge)

    def _holder_of_grant(self, grant: Grant, scope: str, challenge: str) -> tuple[str | None, str]:
        if grant.has_expired(self.clock.now()):
            raise _refusal(401, HAS_EXPIRED, f'{challenge}, error="invalid_token"')
        if not grant.allows(scope):
            challenge += f', error="insufficient_scope", scope="{scope}"'
            raise _refusal(403, f"the token's scope lacks {scope}", challenge)
        names_no_af = grant.is_for_client or grant.af_id == ANONYMOUS.af_id
        return None if names_no_af else grant.af_id, f"issued to {grant.af_id}"


def _refusal(status: int, detail: str, challenge: str) -> Problem:
    cause = "UNAUTHORIZED" if status == 401 else "FORBIDDEN"
    return Problem(status, cause, detail, headers={"WWW-Authenticate": challenge})
