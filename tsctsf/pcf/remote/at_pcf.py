"""The sessions that a real PCF is believed to hold, and what follows when it has lost one."""

import asyncio
from collections.abc import Iterable

from tsctsf.base.turns import Turns
from tsctsf.journal.entries import Journal
from tsctsf.pcf.protocol import PcfListener, PcfSession
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.ownership import TAKEN, Loss, Ownership

PDU_SESSION_GONE = "PDU_SESSION_TERMINATION"


class Doubts:
    """The PCF sessions that are due for a check."""

    def __init__(self) -> None:
        self.arisen = asyncio.Event()
        self.tokens: set[str] = set()
        self._about_all = True

    def about(self, pcf_session: PcfSession) -> None:
        self.tokens.add(pcf_session.token)
        self.arisen.set()

    def about_all(self) -> None:
        self._about_all = True
        self.arisen.set()

    def take(self, every_token: Iterable[str]) -> set[str]:
        taken = set(every_token) if self._about_all else self.tokens
        self.tokens, self._about_all = set(), False
        return taken


class SessionsAtPcf:
    listener: PcfListener

    def __init__(
        self, ownership: Ownership, bridges: Bridges, doubts: Doubts, journal: Journal
    ) -> None:
        self._ownership = ownership
        self._bridges = bridges
        self._journal = journal
        self._turns = Turns()
        self.doubts = doubts
        self.by_token: dict[str, PcfSession] = {}
        self.by_uri: dict[str, PcfSession] = {}

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        self.listener = listener
        self.by_token = {
            pcf_session.token: pcf_session for pcf_session in pcf_sessions if pcf_session.uri
        }
        self.by_uri = {pcf_session.uri: pcf_session for pcf_session in self.by_token.values()}
        self.doubts.about_all()

    def turn(self, pcf_session: PcfSession) -> asyncio.Lock:
        return self._turns.of(pcf_session.token)

    def move(self, pcf_session: PcfSession, made: PcfSession) -> None:
        """The PCF session takes over the PCF's session that `made` stands for."""
        self._vacate(pcf_session)
        # Open5GS numbers its sessions from 1 again after a restart.
        if stale := self.by_uri.get(made.uri):
            self.lose(stale, TAKEN)
        pcf_session.uri, pcf_session.supi, pcf_session.provenance = (
            made.uri,
            made.supi,
            made.provenance,
        )
        pcf_session.refused_features, pcf_session.terminated = made.refused_features, False
        self.by_uri[pcf_session.uri] = self.by_token[pcf_session.token] = pcf_session

    def forget(self, pcf_session: PcfSession) -> None:
        self.by_token.pop(pcf_session.token, None)
        self._vacate(pcf_session)

    async def verify(self, pcf_session: PcfSession) -> Loss | None:
        """Gives the session up unless it is still ours. Raises Problem if that is unclear."""
        before = pcf_session.provenance
        loss = await self._ownership.check(pcf_session)
        if not pcf_session.uri:
            # Its URI was given out again meanwhile.
            return TAKEN
        if loss:
            self.lose(pcf_session, loss)
        elif pcf_session.provenance != before:
            self.listener.on_session_changed(pcf_session)
        return loss

    def lose(self, pcf_session: PcfSession, loss: Loss) -> None:
        if not pcf_session.uri:
            return
        if loss == TAKEN:
            self._ownership.condemn(pcf_session)
        if loss.may_remain or not pcf_session.terminated:
            self.explain(pcf_session, loss)
        self.forget(pcf_session)
        pcf_session.uri = ""
        self.listener.on_session_changed(pcf_session)
        if not pcf_session.terminated:
            self.doubts.about_all()
            self.terminate(pcf_session, PDU_SESSION_GONE)

    def terminate(self, pcf_session: PcfSession, cause: str) -> None:
        pcf_session.terminated = True
        if cause == PDU_SESSION_GONE:
            request = pcf_session.decode_request()
            self._bridges.forget(pcf_session.ue, request.ip_domain, request.dnn, request.slice_info)
        self.listener.on_session_changed(pcf_session)
        self.listener.on_termination(pcf_session, cause)

    def explain(self, pcf_session: PcfSession, loss: Loss) -> None:
        rest = ", where the PCF may still hold the session" * loss.may_remain
        summary = f"{loss.reason}; nothing more is sent to {pcf_session.uri}{rest}"
        self._journal.add("decision", summary, pcf_session, failed=True)

    def _vacate(self, pcf_session: PcfSession) -> None:
        if self.by_uri.get(pcf_session.uri) is pcf_session:
            del self.by_uri[pcf_session.uri]
