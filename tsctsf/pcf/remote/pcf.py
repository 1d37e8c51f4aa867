"""Keeps a real PCF's sessions in line with the links."""

import secrets
from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.errors import Problem
from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.pcf.protocol import CALLBACK_PATH, Link, PcfListener
from tsctsf.pcf.remote import refusals
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.locator import Locator
from tsctsf.pcf.remote.requests import Requests
from tsctsf.pcf.remote.wording import create_body, patch_body
from tsctsf.sbi.client import Reply
from tsctsf.sbi.flavours import Flavour
from tsctsf.tasks import Tasks
from tsctsf.turns import Turns


class RemotePcf:
    """The PCF knows nothing of a link with no URI: it has lost it, or the mock PCF made it."""

    listener: PcfListener

    def __init__(
        self,
        requests: Requests,
        locator: Locator,
        bridges: Bridges,
        flavour: Flavour,
        api_root: str,
        chores: Tasks,
    ) -> None:
        self._requests = requests
        self._locator = locator
        self._bridges = bridges
        self._flavour = flavour
        self._api_root = api_root
        self._chores = chores
        self._turns = Turns()
        self.links_by_token: dict[str, Link] = {}
        self._links_by_uri: dict[str, Link] = {}
        requests.is_in_use = lambda uri: uri in self._links_by_uri

    def restore(self, links: Iterable[Link], listener: PcfListener) -> None:
        """After a rollback, the PCF is ahead of what was stored."""
        self.listener = listener
        before, self.links_by_token = self.links_by_token, {e.token: e for e in links if e.uri}
        for token, undone in before.items():
            link = self.links_by_token.get(token)
            if link is None:
                self.abandon(undone)
            elif (link.uri, bytes(link.request)) != (undone.uri, bytes(undone.request)):
                link.uri = undone.uri
                self._chores.spawn(self._put_back(link, undone.decode_request()))
        self._links_by_uri = {link.uri: link for link in self.links_by_token.values()}

    def callback_uri(self, link: Link) -> str:
        link.token = link.token or secrets.token_hex(16)
        return f"{self._api_root}{CALLBACK_PATH}/{link.token}"

    def residence_time(self, ue: str) -> Decimal | None:
        return self._bridges.residence_time(ue)

    def as_sent(self, link: Link) -> msgspec.Raw:
        return msgspec.Raw(create_body(link.decode_request(), link.supi, self._flavour))

    async def create(self, link: Link, request: AppSessionContextReqData) -> None:
        # A notification can overtake the answer.
        self.links_by_token[link.token] = link
        try:
            await self._open(link, request)
        except BaseException:
            self.links_by_token.pop(link.token, None)
            raise

    async def update(
        self, link: Link, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> None:
        if link.uri:
            async with self._turns.of(link.token):
                await self._change(link, previous, wanted, undo_if_late=True)

    async def delete(self, link: Link, *, ask_usage: bool = False) -> PcfNotification | None:
        if not link.uri:
            return None
        async with self._turns.of(link.token):
            final = await self._requests.delete(link, link.uri, ask_usage=ask_usage)
        self._forget(link)
        return final

    def release(self, link: Link) -> None:
        """The PCF's session stays until the AF's delete, which collects its usage."""

    def abandon(self, link: Link) -> None:
        self._forget(link)
        if link.uri:
            self._chores.spawn(self._requests.insist_on_delete(link, link.uri))

    async def _open(self, link: Link, request: AppSessionContextReqData) -> None:
        root, link.supi = await self._locator.locate(request, link)
        body = create_body(request, link.supi, self._flavour)
        uri = await self._requests.create(link, root, body)
        self._links_by_uri.pop(link.uri, None)
        # Open5GS numbers its sessions from 1 again after a restart.
        if stale := self._links_by_uri.pop(uri, None):
            stale.uri = ""
            self._lose(stale)
            self._forget(stale)
        link.uri, self._links_by_uri[uri] = uri, link

    def _lose(self, link: Link) -> None:
        self._bridges.forget(link.ue)
        self.listener.on_link_changed(link)
        self.listener.on_termination(link, "PDU_SESSION_TERMINATION")

    def _forget(self, link: Link) -> None:
        self.links_by_token.pop(link.token, None)
        if self._links_by_uri.get(link.uri) is link:
            del self._links_by_uri[link.uri]

    async def _change(
        self,
        link: Link,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
        *,
        undo_if_late: bool,
    ) -> None:
        async def undo(late: Reply | None) -> None:
            if late is None or late.status < 300:
                await self._put_back(link, wanted)

        if not self._flavour.changes_qos_reference and _reference(previous) != _reference(wanted):
            replaced = link.uri
            await self._open(link, wanted)
            try:
                if replaced not in self._links_by_uri:
                    await self._requests.delete(link, replaced, ask_usage=False)
            except Problem:
                self._chores.spawn(self._requests.insist_on_delete(link, replaced))
            self.listener.on_link_changed(link)
            return
        body = patch_body(previous, wanted, self._flavour)
        if not await self._requests.patch(link, body, undo if undo_if_late else None):
            self._lose(link)
            raise refusals.no_pdu_session("the PCF no longer knows the session")

    async def _put_back(self, changed: Link, unwanted: AppSessionContextReqData) -> None:
        """The PCF may hold `unwanted`, which the AF was told had failed."""

        async def attempt() -> None:
            async with self._turns.of(changed.token):
                if link := self.links_by_token.get(changed.token):
                    await self._change(link, unwanted, link.decode_request(), undo_if_late=False)

        await self._requests.insist(changed, attempt, "a change that was to be undone")


def _reference(request: AppSessionContextReqData) -> list[str | None]:
    return [each.qos_reference for each in (request.med_components or {}).values()]
