"""Makes, changes and deletes sessions at the PCF, and undoes what went astray."""

import contextlib

import msgspec
from msgspec.structs import replace

from tsctsf.base.errors import Problem
from tsctsf.base.tasks import Tasks
from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.pcf.protocol import Link
from tsctsf.pcf.remote import refusals, wording
from tsctsf.pcf.remote.holdings import Holdings
from tsctsf.pcf.remote.intents import Intent, Intents
from tsctsf.pcf.remote.locator import Locator
from tsctsf.pcf.remote.negotiation import Negotiation
from tsctsf.pcf.remote.ownership import GONE, TAKEN, Ownership
from tsctsf.pcf.remote.requests import Requests, Unanswered, may_have_acted, name_of, root_of
from tsctsf.sbi.client import Reply
from tsctsf.sbi.flavours import Flavour
from tsctsf.sbi.transport import NoAnswer


class Writes:
    """A write that succeeds adds its intent to `unsettled`. One that fails clears up itself."""

    def __init__(
        self,
        *,
        requests: Requests,
        locator: Locator,
        ownership: Ownership,
        holdings: Holdings,
        intents: Intents,
        negotiation: Negotiation,
        flavour: Flavour,
        chores: Tasks,
    ) -> None:
        self._requests = requests
        self._locator = locator
        self._ownership = ownership
        self._holdings = holdings
        self._intents = intents
        self._negotiation = negotiation
        self._flavour = flavour
        self._chores = chores

    def create_body(self, link: Link) -> bytes:
        return wording.create_body(link, self._flavour)

    async def open(self, link: Link, encoded: msgspec.Raw, unsettled: list[Intent]) -> None:
        """Makes a session for the link, in place of any that it has."""
        made = replace(link, request=encoded, uri="", provenance=None)
        request = made.decode_request()
        root, made.supi = await self._locator.locate(request, link)
        made.refused_features = withheld = self._negotiation.refused.get(root, 0)
        seen = await self._ownership.prepare(made, root)
        intent = await self._announce(self._intents.add("create", made, provenance=seen))
        made = intent.link
        try:
            reply = await self._requests.create(link, root, self.create_body(made))
        except Unanswered as silence:
            self._chores.spawn(self._undo_late_create(intent, silence))
            raise
        if not (uri := self._requests.uri_in(reply)):
            self._undo_create(intent, reply)
            if reply.status >= 300:
                raise refusals.refusal(name_of(root), reply)
            raise refusals.unusable(f"{name_of(root)} answers {reply.status}, but names no session")
        made.uri = uri
        made.refused_features = self._negotiation.read(root, request.supp_feat, reply)
        self._intents.save(intent)
        replaced = replace(link)
        leaving = [self._intents.add("discard", replaced)] if replaced.uri else []
        if root_of(uri) != root:
            seen = await self._ownership.observe(root_of(uri))
        made.provenance = await self._ownership.complete(made, seen)
        self._intents.save(intent)
        unsettled.append(intent)
        self._holdings.move(link, made)
        self._tell(link, request)
        if wording.gains(made, withheld, self._flavour):
            with contextlib.suppress(Problem):
                await self._requests.patch(link, wording.patch_body(request, made, self._flavour))
        for old in leaving:
            try:
                await self._intents.commit()
                await self._delete_stray(old.link)
            except Problem:
                self.discard(old.link)
            self._intents.drop(old)

    async def change(
        self,
        link: Link,
        previous: AppSessionContextReqData,
        encoded: msgspec.Raw,
        unsettled: list[Intent],
    ) -> None:
        wanted = replace(link, request=encoded).decode_request()
        if not self._flavour.changes_qos_reference and _reference(previous) != _reference(wanted):
            await self.open(link, encoded, unsettled)
            self._holdings.listener.on_link_changed(link)
            return
        intent = await self._announce(self._intents.add("update", link, request=encoded))
        try:
            if loss := await self._holdings.verify(link):
                raise refusals.no_pdu_session(loss.reason)
        except Problem:
            self._intents.drop(intent)
            raise
        body = wording.patch_body(previous, intent.link, self._flavour)
        try:
            reply = await self._requests.patch(link, body)
        except Unanswered as silence:
            self._chores.spawn(self._undo_late_change(intent, silence))
            raise
        if reply.status < 300:
            intent.link.provenance = link.provenance
            unsettled.append(intent)
            self._tell(link, wanted)
            return
        self._undo_change(intent, reply)
        if refusals.says_gone(reply):
            self._holdings.lose(link, GONE)
            raise refusals.no_pdu_session(GONE.reason)
        raise refusals.refusal(name_of(intent.link.uri), reply)

    async def delete(self, link: Link, *, ask_usage: bool) -> PcfNotification | None:
        loss = await self._ownership.check(link)
        if not link.uri:
            return None
        if loss is None:
            return await self._requests.delete(link, ask_usage=ask_usage)
        if loss.may_remain or not link.terminated:
            self._holdings.explain(link, loss)
            self._holdings.doubts.about_all()
        return None

    def discard(self, link: Link) -> None:
        """Deletes the PCF's session in the background."""
        if link.uri:
            intent = self._intents.add("discard", link)
            what = f"a session, {link.uri}"
            self._chores.spawn(
                self._intents.pursue(intent, lambda: self._delete_stray(intent.link), what)
            )

    def put_back(self, unwanted: Link) -> None:
        """The PCF may hold this link's request, which the AF was not told had succeeded."""

        async def attempt() -> None:
            async with self._holdings.turn(unwanted):
                link = self._holdings.by_token.get(unwanted.token)
                if link and link.uri:
                    done: list[Intent] = []
                    await self.change(link, unwanted.decode_request(), link.request, done)
                    self._intents.drop(*done)

        intent = self._intents.add("update", unwanted)
        self._chores.spawn(self._intents.pursue(intent, attempt, "a change that was to be undone"))

    async def _announce(self, intent: Intent) -> Intent:
        try:
            await self._intents.commit()
        except Problem:
            self._intents.drop(intent)
            raise
        return intent

    async def _delete_stray(self, link: Link) -> None:
        loss = await self._ownership.check(link)
        # A PCF that has restarted may have given the URI to another link.
        if link.uri in self._holdings.by_uri:
            loss = TAKEN
        if loss is None:
            await self._requests.delete(link, ask_usage=False)
        elif loss != GONE:
            self._holdings.explain(link, loss)

    async def _undo_late_create(self, intent: Intent, silence: Unanswered) -> None:
        self._undo_create(intent, await silence.late)

    def _undo_create(self, intent: Intent, outcome: Reply | NoAnswer) -> None:
        if isinstance(outcome, Reply) and (uri := self._requests.uri_in(outcome)):
            self.discard(replace(intent.link, uri=uri))
        elif may_have_acted(outcome):
            self._intents.warn(intent.link, "a session whose URI it never gave")
        self._intents.drop(intent)

    async def _undo_late_change(self, intent: Intent, silence: Unanswered) -> None:
        self._undo_change(intent, await silence.late)

    def _undo_change(self, intent: Intent, outcome: Reply | NoAnswer) -> None:
        link = self._holdings.by_token.get(intent.link.token)
        # Putting back what is stored is retried by its own chore.
        if may_have_acted(outcome) and link and bytes(link.request) != bytes(intent.link.request):
            self.put_back(intent.link)
        self._intents.drop(intent)

    def _tell(self, link: Link, request: AppSessionContextReqData) -> None:
        self._negotiation.tell(link, wording.adapt(request, self._flavour), self._flavour.max_flows)


def _reference(request: AppSessionContextReqData) -> list[str | None]:
    return [each.qos_reference for each in (request.med_components or {}).values()]
