"""Access tokens from the NRF, for outgoing calls (TS 29.510 5.4.2)."""

import re
from urllib.parse import urlencode

from tsctsf.base import real_time
from tsctsf.base.tasks import SharedCalls
from tsctsf.models.ts29510 import AccessTokenRsp
from tsctsf.sbi.client import Client
from tsctsf.sbi.replies import body_as, describe
from tsctsf.sbi.transport import NoAnswer

_SECONDS_WHEN_UNSTATED = 60
_USABLE_SHARE_OF_LIFE = 0.8


class NoToken(NoAnswer):
    pass


class Tokens:
    def __init__(self, client: Client, nrf: str, instance_id: str, timeout: float) -> None:
        self._client = client
        self._url = f"{nrf}/oauth2/token"
        self._instance_id = instance_id
        self._timeout = timeout
        self._fetches = SharedCalls[str]()
        self._by_scope: dict[str, tuple[str, float]] = {}

    async def get(self, nf_type: str, scope: str) -> str:
        token, good_until = self._by_scope.get(scope, ("", 0))
        if real_time.monotonic() < good_until:
            return token
        return await self._fetches.call(scope, lambda: self._fetch(nf_type, scope))

    def forget(self, scope: str, token: str) -> None:
        if self._by_scope.get(scope, ("",))[0] == token:
            del self._by_scope[scope]

    async def _fetch(self, nf_type: str, scope: str) -> str:
        form = {
            "grant_type": "client_credentials",
            "nfInstanceId": self._instance_id,
            "nfType": "TSCTSF",
            "targetNfType": nf_type,
            "scope": scope,
        }
        headers = {"content-type": "application/x-www-form-urlencoded"}
        try:
            reply = await self._client.request(
                "POST",
                self._url,
                headers,
                urlencode(form).encode(),
                http2=True,
                timeout=self._timeout,
            )
        except NoAnswer as error:
            raise NoToken(f"no token for {scope} from the NRF: {error}", "unreachable") from None
        granted = body_as(reply, AccessTokenRsp) if reply.status == 200 else None
        if granted is None or not re.fullmatch("[!-~]+", granted.access_token):
            raise NoToken(f"no token for {scope} from the NRF: {describe(reply)}", "unreachable")
        life = min(granted.expires_in or _SECONDS_WHEN_UNSTATED, 2**32) * _USABLE_SHARE_OF_LIFE
        self._by_scope[scope] = granted.access_token, real_time.monotonic() + life
        return granted.access_token
