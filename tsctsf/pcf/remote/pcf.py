"""Keeps a real PCF's sessions in line with the PCF sessions.

Every write is stored as an intent before it is sent, and goes only to a session that has just been
shown to be ours. An intent is dropped in the transaction that stores its outcome.
"""

import secrets
from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.models.ts29571 import Snssai
from tsctsf.pcf.protocol import CALLBACK_PATH, PcfListener, PcfSession, encode_request
from tsctsf.pcf.remote import refusals
from tsctsf.pcf.remote.at_pcf import SessionsAtPcf
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.intents import Intent, Intents
from tsctsf.pcf.remote.ownership import GONE
from tsctsf.pcf.remote.writes import Writes

_INTERRUPTED = {
    "create": "a create at the PCF was interrupted, and is undone",
    "update": "a change at the PCF was interrupted, and is undone",
    "delete": "a delete at the PCF was interrupted, and is finished",
    "discard": "a delete at the PCF was interrupted, and is finished",
}


class RemotePcf:
    """The PCF knows nothing of a session with no URI: it has lost it, or the mock PCF made it."""

    def __init__(
        self,
        writes: Writes,
        at_pcf: SessionsAtPcf,
        intents: Intents,
        bridges: Bridges,
        api_root: str,
        journal: Journal,
    ) -> None:
        self._writes = writes
        self._at_pcf = at_pcf
        self._intents = intents
        self._bridges = bridges
        self._api_root = api_root
        self._journal = journal
        # By token: the intents whose outcome the core has yet to store.
        self._unsettled: dict[str, list[Intent]] = {}

    def interrupted_deletes(self) -> set[str]:
        return {
            each.pcf_session.token for each in self._intents.interrupted if each.kind == "delete"
        }

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        """After a rollback or a kill, the PCF is ahead of what was stored."""
        before = self._at_pcf.by_token
        self._at_pcf.restore(pcf_sessions, listener)
        for undone in before.values():
            self._catch_up(undone)
        interrupted, self._intents.interrupted = self._intents.interrupted, []
        for intent in interrupted:
            self._resume(intent)
        self._intents.drop(*interrupted)

    def callback_uri(self, pcf_session: PcfSession) -> str:
        pcf_session.token = pcf_session.token or secrets.token_hex(16)
        return f"{self._api_root}{CALLBACK_PATH}/{pcf_session.token}"

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return self._bridges.residence_time(ue, ip_domain, dnn, snssai)

    def as_sent(self, pcf_session: PcfSession) -> msgspec.Raw:
        return msgspec.Raw(self._writes.create_body(pcf_session))

    async def create(self, pcf_session: PcfSession, request: AppSessionContextReqData) -> None:
        # A notification can overtake the answer.
        self._at_pcf.by_token[pcf_session.token] = pcf_session
        try:
            await self._writes.open(
                pcf_session, pcf_session.request, self._unsettled.setdefault(pcf_session.token, [])
            )
        except Problem:
            self._close(pcf_session)
            raise

    async def update(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None:
        async with self._at_pcf.turn(pcf_session):
            if pcf_session.uri:
                unsettled = self._unsettled.setdefault(pcf_session.token, [])
                await self._writes.change(pcf_session, previous, encode_request(wanted), unsettled)
            elif pcf_session.terminated:
                # It was lost while the change waited for its turn.
                raise refusals.no_pdu_session(GONE.reason)

    def intend_delete(self, pcf_sessions: Iterable[PcfSession]) -> None:
        for pcf_session in pcf_sessions:
            if pcf_session.uri:
                unsettled = self._unsettled.setdefault(pcf_session.token, [])
                if not any(each.kind == "delete" for each in unsettled):
                    unsettled.append(self._intents.add("delete", pcf_session))

    async def delete(
        self, pcf_session: PcfSession, *, ask_usage: bool = False
    ) -> PcfNotification | None:
        final = None
        async with self._at_pcf.turn(pcf_session):
            if pcf_session.uri:
                self.intend_delete([pcf_session])
                await self._intents.commit()
                final = await self._writes.delete(pcf_session, ask_usage=ask_usage)
            self._close(pcf_session)
        return final

    def confirm_stored(self, pcf_sessions: Iterable[PcfSession]) -> None:
        for pcf_session in pcf_sessions:
            unsettled = self._unsettled.pop(pcf_session.token, [])
            # The delete failed, and may have arrived all the same.
            if any(each.kind == "delete" for each in unsettled):
                self._at_pcf.doubts.about(pcf_session)
            if written := [each.pcf_session for each in unsettled if each.kind != "delete"]:
                self._catch_up(written[-1])
            self._intents.drop(*unsettled)

    def release(self, pcf_session: PcfSession) -> None:
        """The PCF's session stays until the AF's delete, which collects its usage."""

    def abandon(self, pcf_session: PcfSession) -> None:
        self._close(pcf_session)
        self._writes.discard(pcf_session)

    def _close(self, pcf_session: PcfSession) -> None:
        self._at_pcf.forget(pcf_session)
        self._intents.drop(*self._unsettled.pop(pcf_session.token, []))

    def _catch_up(self, at_pcf: PcfSession) -> None:
        """Brings the PCF, which may hold `at_pcf`, back to what is stored."""
        pcf_session = self._at_pcf.by_token.get(at_pcf.token)
        if pcf_session is None:
            self._writes.discard(at_pcf)
            return
        if at_pcf.uri and at_pcf.uri != pcf_session.uri:
            self._at_pcf.move(pcf_session, at_pcf)
            self._at_pcf.listener.on_session_changed(pcf_session)
        if bytes(pcf_session.request) != bytes(at_pcf.request):
            self._writes.put_back(at_pcf)

    def _resume(self, intent: Intent) -> None:
        pcf_session = intent.pcf_session
        if not pcf_session.uri:
            what = (
                f"a session for UE {pcf_session.ue}: the simulator stopped before it learnt the URI"
            )
            self._intents.warn(pcf_session, what)
            return
        self._journal.add("decision", _INTERRUPTED[intent.kind], pcf_session)
        if intent.kind == "create":
            self._catch_up(pcf_session)
        elif intent.kind == "update":
            self._writes.put_back(pcf_session)
        else:
            self._writes.discard(pcf_session)
