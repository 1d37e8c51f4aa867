"""Keeps the simulator registered (TS 29.510 5.2.2.2 to 5.2.2.4). It runs on real time."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

import msgspec

from tsctsf.journal.entries import Journal
from tsctsf.models.ts29510 import NfProfile
from tsctsf.sbi.peers import NF_MANAGEMENT, Peers
from tsctsf.sbi.replies import body_as, describe
from tsctsf.sbi.transport import NoAnswer

_HEARTBEAT = b'[{"op":"replace","path":"/nfStatus","value":"REGISTERED"}]'
# Open5GS deletes a profile one second after its timer runs out.
_SHARE_OF_TIMER = 0.6
_FIRST_RETRY_SECONDS = 0.25
_DEREGISTRATION_SECONDS = 1


class Registration:
    def __init__(
        self,
        peers: Peers,
        nrf: str,
        instance_id: str,
        profile: Callable[[], Awaitable[NfProfile]],
        heartbeat_seconds: int,
        journal: Journal,
    ) -> None:
        self._peers = peers
        self._nrf = nrf
        self._instance_id = instance_id
        self._url = f"{nrf}/nnrf-nfm/v1/nf-instances/{instance_id}"
        self._profile = profile
        self._timer = heartbeat_seconds
        self._journal = journal
        self._token_hint = ""
        # Why the simulator is not registered at the NRF. None when it is.
        self.missing: str | None = f"not yet registered with {nrf}"

    async def run(self, while_registered: Callable[[], None]) -> None:
        retry = _FIRST_RETRY_SECONDS
        while True:
            try:
                if self.missing or not await self._is_still_known():
                    await self._register()
            except NoAnswer as error:
                self._note_missing(str(error))
            if self.missing:
                await asyncio.sleep(retry)
                retry = min(retry * 2, self._timer, 10)
            else:
                retry = _FIRST_RETRY_SECONDS
                while_registered()
                await asyncio.sleep(self._timer * _SHARE_OF_TIMER)

    async def end(self) -> None:
        """Tried even if no registration is known to have arrived."""
        with contextlib.suppress(NoAnswer, TimeoutError):
            async with asyncio.timeout(_DEREGISTRATION_SECONDS):
                reply = await self._peers.call(NF_MANAGEMENT, "DELETE", self._url)
            if reply.status < 300:
                self._journal.add("decision", f"deregistered from the NRF at {self._nrf}")

    async def _register(self) -> None:
        body = msgspec.json.encode(await self._profile())
        # An NRF gives tokens only to those that it knows.
        reply = await self._peers.call(NF_MANAGEMENT, "PUT", self._url, body, with_token=False)
        if reply.status not in (200, 201):
            self._note_missing(f"it answers {describe(reply)}")
            return
        accepted = body_as(reply, NfProfile) or NfProfile()
        self._timer = min(max(accepted.heart_beat_timer or self._timer, 1), 3600)
        if (accepted.custom_info or {}).get("oauth2"):
            self._token_hint = "; it uses OAuth2, so oauth2.fetchTokens must be on"
        self.missing = None
        summary = f"registered with the NRF at {self._nrf} as {self._instance_id}"
        self._journal.add("decision", summary)

    async def _is_still_known(self) -> bool:
        reply = await self._peers.call(
            NF_MANAGEMENT, "PATCH", self._url, _HEARTBEAT, "application/json-patch+json"
        )
        if reply.status >= 300:
            hint = self._token_hint if reply.status in (401, 403) else ""
            summary = f"the NRF answers the heartbeat with {describe(reply)}{hint}"
            self._journal.add("decision", summary, failed=True)
        return reply.status < 300

    def _note_missing(self, reason: str) -> None:
        missing = f"not registered with {self._nrf}: {reason}"
        if missing != self.missing:
            self.missing = missing
            self._journal.add("decision", f"{missing}; serving goes on", failed=True)
