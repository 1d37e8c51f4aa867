"""Keeps a real PCF's sessions in line with the links.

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
from tsctsf.pcf.protocol import CALLBACK_PATH, Link, PcfListener, encode_request
from tsctsf.pcf.remote import refusals
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.holdings import Holdings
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
    """The PCF knows nothing of a link with no URI: it has lost it, or the mock PCF made it."""

    def __init__(
        self,
        writes: Writes,
        holdings: Holdings,
        intents: Intents,
        bridges: Bridges,
        api_root: str,
        journal: Journal,
    ) -> None:
        self._writes = writes
        self._holdings = holdings
        self._intents = intents
        self._bridges = bridges
        self._api_root = api_root
        self._journal = journal
        # By token: the intents whose outcome the core has yet to store.
        self._unsettled: dict[str, list[Intent]] = {}

    def interrupted_deletes(self) -> set[str]:
        return {each.link.token for each in self._intents.interrupted if each.kind == "delete"}

    def restore(self, links: Iterable[Link], listener: PcfListener) -> None:
        """After a rollback or a kill, the PCF is ahead of what was stored."""
        before = self._holdings.by_token
        self._holdings.restore(links, listener)
        for undone in before.values():
            self._catch_up(undone)
        interrupted, self._intents.interrupted = self._intents.interrupted, []
        for intent in interrupted:
            self._resume(intent)
        self._intents.drop(*interrupted)

    def callback_uri(self, link: Link) -> str:
        link.token = link.token or secrets.token_hex(16)
        return f"{self._api_root}{CALLBACK_PATH}/{link.token}"

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return self._bridges.residence_time(ue, ip_domain, dnn, snssai)

    def as_sent(self, link: Link) -> msgspec.Raw:
        return msgspec.Raw(self._writes.create_body(link))

    async def create(self, link: Link, request: AppSessionContextReqData) -> None:
        # A notification can overtake the answer.
        self._holdings.by_token[link.token] = link
        try:
            await self._writes.open(link, link.request, self._unsettled.setdefault(link.token, []))
        except Problem:
            self._close(link)
            raise

    async def update(
        self, link: Link, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> None:
        async with self._holdings.turn(link):
            if link.uri:
                unsettled = self._unsettled.setdefault(link.token, [])
                await self._writes.change(link, previous, encode_request(wanted), unsettled)
            elif link.terminated:
                # It was lost while the change waited for its turn.
                raise refusals.no_pdu_session(GONE.reason)

    def intend_delete(self, links: Iterable[Link]) -> None:
        for link in links:
            if link.uri:
                unsettled = self._unsettled.setdefault(link.token, [])
                if not any(each.kind == "delete" for each in unsettled):
                    unsettled.append(self._intents.add("delete", link))

    async def delete(self, link: Link, *, ask_usage: bool = False) -> PcfNotification | None:
        final = None
        async with self._holdings.turn(link):
            if link.uri:
                self.intend_delete([link])
                await self._intents.commit()
                final = await self._writes.delete(link, ask_usage=ask_usage)
            self._close(link)
        return final

    def settle(self, links: Iterable[Link]) -> None:
        for link in links:
            unsettled = self._unsettled.pop(link.token, [])
            # The delete failed, and may have arrived all the same.
            if any(each.kind == "delete" for each in unsettled):
                self._holdings.doubts.about(link)
            if written := [each.link for each in unsettled if each.kind != "delete"]:
                self._catch_up(written[-1])
            self._intents.drop(*unsettled)

    def release(self, link: Link) -> None:
        """The PCF's session stays until the AF's delete, which collects its usage."""

    def abandon(self, link: Link) -> None:
        self._close(link)
        self._writes.discard(link)

    def _close(self, link: Link) -> None:
        self._holdings.forget(link)
        self._intents.drop(*self._unsettled.pop(link.token, []))

    def _catch_up(self, at_pcf: Link) -> None:
        """Brings the PCF, which may hold `at_pcf`, back to what is stored."""
        link = self._holdings.by_token.get(at_pcf.token)
        if link is None:
            self._writes.discard(at_pcf)
            return
        if at_pcf.uri and at_pcf.uri != link.uri:
            self._holdings.move(link, at_pcf)
            self._holdings.listener.on_link_changed(link)
        if bytes(link.request) != bytes(at_pcf.request):
            self._writes.put_back(at_pcf)

    def _resume(self, intent: Intent) -> None:
        link = intent.link
        if not link.uri:
            what = f"a session for UE {link.ue}: the simulator stopped before it learnt the URI"
            self._intents.warn(link, what)
            return
        self._journal.add("decision", _INTERRUPTED[intent.kind], link)
        if intent.kind == "create":
            self._catch_up(link)
        elif intent.kind == "update":
            self._writes.put_back(link)
        else:
            self._writes.discard(link)
