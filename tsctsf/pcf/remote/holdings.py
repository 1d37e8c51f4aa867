"""The links that have a session at a PCF, and what follows when one turns out to have none."""

import asyncio
from collections.abc import Iterable

from tsctsf.base.turns import Turns
from tsctsf.journal.entries import Journal
from tsctsf.pcf.protocol import Link, PcfListener
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.ownership import TAKEN, Loss, Ownership

PDU_SESSION_GONE = "PDU_SESSION_TERMINATION"


class Doubts:
    """The links that are due for a check."""

    def __init__(self) -> None:
        self.arisen = asyncio.Event()
        self.tokens: set[str] = set()
        self._about_all = True

    def about(self, link: Link) -> None:
        self.tokens.add(link.token)
        self.arisen.set()

    def about_all(self) -> None:
        self._about_all = True
        self.arisen.set()

    def take(self, every_token: Iterable[str]) -> set[str]:
        taken = set(every_token) if self._about_all else self.tokens
        self.tokens, self._about_all = set(), False
        return taken


class Holdings:
    listener: PcfListener

    def __init__(
        self, ownership: Ownership, bridges: Bridges, doubts: Doubts, journal: Journal
    ) -> None:
        self._ownership = ownership
        self._bridges = bridges
        self._journal = journal
        self._turns = Turns()
        self.doubts = doubts
        self.by_token: dict[str, Link] = {}
        self.by_uri: dict[str, Link] = {}

    def restore(self, links: Iterable[Link], listener: PcfListener) -> None:
        self.listener = listener
        self.by_token = {link.token: link for link in links if link.uri}
        self.by_uri = {link.uri: link for link in self.by_token.values()}
        self.doubts.about_all()

    def turn(self, link: Link) -> asyncio.Lock:
        return self._turns.of(link.token)

    def move(self, link: Link, made: Link) -> None:
        """The link takes over the PCF's session that `made` stands for."""
        self._vacate(link)
        # Open5GS numbers its sessions from 1 again after a restart.
        if stale := self.by_uri.get(made.uri):
            self.lose(stale, TAKEN)
        link.uri, link.supi, link.provenance = made.uri, made.supi, made.provenance
        link.refused_features, link.terminated = made.refused_features, False
        self.by_uri[link.uri] = self.by_token[link.token] = link

    def forget(self, link: Link) -> None:
        self.by_token.pop(link.token, None)
        self._vacate(link)

    async def verify(self, link: Link) -> Loss | None:
        """Loses the link unless its session is still ours. Raises Problem if that is unclear."""
        before = link.provenance
        loss = await self._ownership.check(link)
        if not link.uri:
            # Its URI was given out again meanwhile.
            return TAKEN
        if loss:
            self.lose(link, loss)
        elif link.provenance != before:
            self.listener.on_link_changed(link)
        return loss

    def lose(self, link: Link, loss: Loss) -> None:
        if not link.uri:
            return
        if loss == TAKEN:
            self._ownership.condemn(link)
        if loss.may_remain or not link.terminated:
            self.explain(link, loss)
        self.forget(link)
        link.uri = ""
        self.listener.on_link_changed(link)
        if not link.terminated:
            self.doubts.about_all()
            self.terminate(link, PDU_SESSION_GONE)

    def terminate(self, link: Link, cause: str) -> None:
        link.terminated = True
        if cause == PDU_SESSION_GONE:
            request = link.decode_request()
            self._bridges.forget(link.ue, request.ip_domain, request.dnn, request.slice_info)
        self.listener.on_link_changed(link)
        self.listener.on_termination(link, cause)

    def explain(self, link: Link, loss: Loss) -> None:
        rest = ", where the PCF may still hold the session" * loss.may_remain
        summary = f"{loss.reason}; nothing more is sent to {link.uri}{rest}"
        self._journal.add("decision", summary, link, failed=True)

    def _vacate(self, link: Link) -> None:
        if self.by_uri.get(link.uri) is link:
            del self.by_uri[link.uri]
