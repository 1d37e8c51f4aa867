"""The sessions that a real PCF is believed to hold, and what follows when it has lost one."""

import asyncio
from collections.abc import Iterable

from tsctsf.base.turns import Turns
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import AfEventNotification, PcfNotification, ResourcesAllocationInfo
from tsctsf.pcf.protocol import PcfListener, PcfSession
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.ownership import TAKEN, Loss, Ownership

PDU_SESSION_GONE = "PDU_SESSION_TERMINATION"


class PendingChecks:
    """The tokens of the sessions that `audit.py` is to check at the PCF in its next round."""

    def __init__(self) -> None:
        self.added = asyncio.Event()
        self.tokens: set[str] = set()
        self._all = True

    def add(self, pcf_session: PcfSession) -> None:
        self.tokens.add(pcf_session.token)
        self.added.set()

    def add_all(self) -> None:
        self._all = True
        self.added.set()

    def take(self, every_token: Iterable[str]) -> set[str]:
        taken = set(every_token) if self._all else self.tokens
        self.tokens, self._all = set(), False
        return taken


class SessionsAtPcf:
    listener: PcfListener

    def __init__(
        self,
        ownership: Ownership,
        bridges: Bridges,
        pending_checks: PendingChecks,
        journal: Journal,
    ) -> None:
        self._ownership = ownership
        self._bridges = bridges
        self._journal = journal
        self._turns = Turns()
        self.pending_checks = pending_checks
        self.by_token: dict[str, PcfSession] = {}
        self.by_uri: dict[str, PcfSession] = {}
        # By token: the remarks that a session has had.
        self.remarks: dict[str, set[str]] = {}
        # The sessions by UE and then by URI, with the latest create last.
        self._by_ue: dict[str, dict[str, PcfSession]] = {}

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        self.listener = listener
        self.by_token = {
            pcf_session.token: pcf_session for pcf_session in pcf_sessions if pcf_session.uri
        }
        self.by_uri, self._by_ue = {}, {}
        self.remarks = {
            token: said for token, said in self.remarks.items() if token in self.by_token
        }
        for pcf_session in self.by_token.values():
            self._claim_uri(pcf_session)
        self.pending_checks.add_all()

    def of_ue(self, ue: str) -> Iterable[PcfSession]:
        return self._by_ue.get(ue, {}).values()

    def turn(self, pcf_session: PcfSession) -> asyncio.Lock:
        return self._turns.of(pcf_session.token)

    def move(self, pcf_session: PcfSession, created: PcfSession) -> None:
        """Points the record at the app session that `created` names."""
        self._release_uri(pcf_session)
        # Open5GS numbers its sessions from 1 again after a restart.
        if stale := self.by_uri.get(created.uri):
            self.give_up(stale, TAKEN)
        pcf_session.uri = created.uri
        pcf_session.supi = created.supi
        pcf_session.provenance = created.provenance
        pcf_session.refused_features = created.refused_features
        pcf_session.terminated = False
        self.by_token[pcf_session.token] = pcf_session
        self._claim_uri(pcf_session)

    def forget(self, pcf_session: PcfSession) -> None:
        self.by_token.pop(pcf_session.token, None)
        self.remarks.pop(pcf_session.token, None)
        self._release_uri(pcf_session)

    async def verify(self, pcf_session: PcfSession) -> Loss | None:
        """Gives the session up unless it is still ours. Raises Problem if that is unclear."""
        before = pcf_session.provenance
        loss = await self._ownership.check(pcf_session)
        if not pcf_session.uri:
            # While the check ran, a create of ours was given the same URI.
            return TAKEN
        if loss:
            self.give_up(pcf_session, loss)
        elif pcf_session.provenance != before:
            self.listener.on_session_changed(pcf_session)
        return loss

    def give_up(self, pcf_session: PcfSession, loss: Loss) -> None:
        if not pcf_session.uri:
            return
        if loss == TAKEN:
            self._ownership.note_restart(pcf_session)
        if loss.may_remain or not pcf_session.terminated:
            self.journal_loss(pcf_session, loss)
        self.forget(pcf_session)
        pcf_session.uri = ""
        self.listener.on_session_changed(pcf_session)
        if not pcf_session.terminated:
            self.pending_checks.add_all()
            self.terminate(pcf_session, PDU_SESSION_GONE)

    def terminate(self, pcf_session: PcfSession, cause: str) -> None:
        pcf_session.terminated = True
        if cause == PDU_SESSION_GONE:
            request = pcf_session.decode_request()
            self._bridges.forget(pcf_session.ue, request.ip_domain, request.dnn, request.slice_info)
        self.listener.on_session_changed(pcf_session)
        self.listener.on_termination(pcf_session, cause)

    def fail_allocation(self, pcf_session: PcfSession, reason: str) -> None:
        """Reports what a PCF would, had its SMF told it (TS 29.514 4.2.5.8 and 4.2.5.3)."""
        self._journal.add_ignored(f"no QoS flow is set up: {reason}", pcf_session, failed=True)
        failure = PcfNotification(
            "",
            [AfEventNotification("FAILED_RESOURCES_ALLOCATION")],
            failed_resourc_alloc_reports=[ResourcesAllocationInfo("INACTIVE")],
        )
        self.listener.on_events(pcf_session, failure)
        self.terminate(pcf_session, "ALL_SDF_DEACTIVATION")

    def journal_loss(self, pcf_session: PcfSession, loss: Loss) -> None:
        rest = ", where the PCF may still hold the session" if loss.may_remain else ""
        summary = f"{loss.reason}; nothing more is sent to {pcf_session.uri}{rest}"
        self._journal.add("decision", summary, pcf_session, failed=True)

    def _claim_uri(self, pcf_session: PcfSession) -> None:
        self.by_uri[pcf_session.uri] = pcf_session
        self._by_ue.setdefault(pcf_session.ue, {})[pcf_session.uri] = pcf_session

    def _release_uri(self, pcf_session: PcfSession) -> None:
        if self.by_uri.get(pcf_session.uri) is pcf_session:
            del self.by_uri[pcf_session.uri]
            del self._by_ue[pcf_session.ue][pcf_session.uri]
            if not self._by_ue[pcf_session.ue]:
                del self._by_ue[pcf_session.ue]
