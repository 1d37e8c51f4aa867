"""Keeps a real PCF's app sessions in line with what is stored.

The problem: a write to the PCF and the transaction that stores its outcome are not atomic, and the
process may be killed between them.

The method is a write-ahead log with compensation. Every write is stored as an intent before it is
sent, and the intent is dropped in the transaction that stores its outcome. So an intent that is
found at start marks a write that may have arrived: a delete is finished, and anything else undone.

Example: a patch from 1 to 9 Mbps reaches the PCF, and the process is killed. The next start finds
1 Mbps stored and an intent with 9, so it patches the PCF back to 1, which is what the AF was told.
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
        self._unstored: dict[str, list[Intent]] = {}

    def interrupted_deletes(self) -> set[str]:
        return {
            each.pcf_session.token for each in self._intents.interrupted if each.kind == "delete"
        }

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        """After a rollback or a kill, the PCF is ahead of what was stored."""
        before = self._at_pcf.by_token
        self._at_pcf.restore(pcf_sessions, listener)
        for undone in before.values():
            self._reconcile(undone)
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
                pcf_session, request, self._unstored.setdefault(pcf_session.token, [])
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
                unstored = self._unstored.setdefault(pcf_session.token, [])
                await self._writes.change(pcf_session, previous, encode_request(wanted), unstored)
            elif pcf_session.terminated:
                # It was lost while the change waited for its turn.
                raise refusals.no_pdu_session(GONE.reason)

    def intend_delete(self, pcf_sessions: Iterable[PcfSession]) -> None:
        for pcf_session in pcf_sessions:
            if pcf_session.uri:
                unstored = self._unstored.setdefault(pcf_session.token, [])
                if not any(each.kind == "delete" for each in unstored):
                    unstored.append(self._intents.add("delete", pcf_session))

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
            unstored = self._unstored.pop(pcf_session.token, [])
            # The delete failed, and may have arrived all the same.
            if any(each.kind == "delete" for each in unstored):
                self._at_pcf.pending_checks.add(pcf_session)
            if written := [each.pcf_session for each in unstored if each.kind != "delete"]:
                self._reconcile(written[-1])
            self._intents.drop(*unstored)

    def release(self, pcf_session: PcfSession) -> None:
        """The app session stays until the AF's delete, which collects its usage."""

    async def release_all(self, pcf_sessions: Iterable[PcfSession]) -> None:
        pass

    def abandon(self, pcf_session: PcfSession) -> None:
        self._close(pcf_session)
        self._writes.discard(pcf_session)

    def _close(self, pcf_session: PcfSession) -> None:
        self._at_pcf.forget(pcf_session)
        self._intents.drop(*self._unstored.pop(pcf_session.token, []))

    def _reconcile(self, at_pcf: PcfSession) -> None:
        """Brings the PCF, which may hold `at_pcf`, back to what is stored."""
        pcf_session = self._at_pcf.by_token.get(at_pcf.token)
        if pcf_session is None:
            self._writes.discard(at_pcf)
            return
        if at_pcf.uri and at_pcf.uri != pcf_session.uri:
            self._at_pcf.move(pcf_session, at_pcf)
            self._at_pcf.listener.on_session_changed(pcf_session)
        if bytes(pcf_session.request) != bytes(at_pcf.request):
            self._writes.revert(at_pcf)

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
            self._reconcile(pcf_session)
        elif intent.kind == "update":
            self._writes.revert(pcf_session)
        else:
            self._writes.discard(pcf_session)
