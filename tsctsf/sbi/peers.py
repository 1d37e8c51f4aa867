"""Calls to other network functions: with a token, through the SCP, and along redirects."""

import contextlib
from typing import NamedTuple

from tsctsf.base.uris import is_http_uri, origin_of, resolve_reference
from tsctsf.sbi.client import Client, Reply
from tsctsf.sbi.replies import body_as
from tsctsf.sbi.settings import CoreSettings
from tsctsf.sbi.tokens import NoToken, Tokens
from tsctsf.sbi.transport import NoAnswer

_MAX_REDIRECTS = 3


class PeerService(NamedTuple):
    nf_type: str
    # Also the scope of its tokens, and the first segment of its paths.
    name: str


NF_MANAGEMENT = PeerService("NRF", "nnrf-nfm")
NF_DISCOVERY = PeerService("NRF", "nnrf-disc")
BINDINGS = PeerService("BSF", "nbsf-management")
POLICY_AUTHORIZATION = PeerService("PCF", "npcf-policyauthorization")


class Peers:
    def __init__(self, client: Client, core: CoreSettings, tokens: Tokens | None) -> None:
        self._client = client
        self._scp = core.scp
        self._bsf_speaks_http2 = core.quirks.bsf_speaks_http2
        self._tokens = tokens
        self.timeout = core.timeout_seconds

    async def call(
        self,
        service: PeerService,
        method: str,
        url: str,
        body: bytes | None = None,
        media_type: str = "application/json",
        *,
        timeout: float | None = None,
        with_token: bool = True,
    ) -> Reply:
        """The reply's Location is absolute. Raises NoAnswer."""
        headers = {"accept": "application/json, application/problem+json"}
        if body is not None:
            headers["content-type"] = media_type
        renewed, scp = False, None if service.nf_type == "NRF" else self._scp
        for _ in range(_MAX_REDIRECTS + 2):
            if token := await self._token(service) if with_token else None:
                headers["authorization"] = f"Bearer {token}"
            reply = await self._send(
                service, scp, method, url, headers, body, timeout or self.timeout
            )
            location = reply.location and resolve_reference(url, reply.location)
            if location and not is_http_uri(location):
                location = None
            if reply.status == 401 and token and self._tokens and not renewed:
                self._tokens.forget(service.name, token)
                renewed = True
            elif reply.status in (307, 308) and (other := _target_scp(reply)):
                # The target stays, unless a new one is named (TS 29.500 6.10.9).
                if location and not location.startswith((f"{scp}/", f"{other}/")):
                    url = location
                scp = other
            elif reply.status in (307, 308) and location:
                url = location
            else:
                return reply._replace(location=location)
        raise NoAnswer("too many redirects", "unreachable")

    async def _token(self, service: PeerService) -> str | None:
        if self._tokens is None:
            return None
        if service == POLICY_AUTHORIZATION:
            return await self._tokens.get(service.nf_type, service.name)
        # Not every NRF gives tokens for itself or the BSF, nor do those always ask for one.
        with contextlib.suppress(NoToken):
            return await self._tokens.get(service.nf_type, service.name)
        return None

    async def _send(
        self,
        service: PeerService,
        scp: str | None,
        method: str,
        url: str,
        headers: dict[str, str],
        body: bytes | None,
        timeout: float,
    ) -> Reply:
        http2 = service != BINDINGS or self._bsf_speaks_http2
        if scp:
            root = url.rpartition(f"/{service.name}/")[0] or origin_of(url)
            headers = headers | {"3gpp-sbi-target-apiroot": root}
            url, http2 = scp + url.removeprefix(root), True
        return await self._client.request(method, url, headers, body, http2=http2, timeout=timeout)


def _target_scp(reply: Reply) -> str | None:
    named = (body_as(reply, dict) or {}).get("targetScp")
    return named.rstrip("/") if isinstance(named, str) and is_http_uri(named) else None
