"""Makes, changes and deletes sessions at the PCF, and undoes what went astray."""

import asyncio
import contextlib
from functools import partial

import msgspec
from msgspec.structs import replace

from tsctsf.base.errors import Problem
from tsctsf.base.tasks import Tasks
from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.models.ts29571 import parse_features
from tsctsf.pcf.protocol import PcfSession, encode_request
from tsctsf.pcf.remote import refusals
from tsctsf.pcf.remote.at_pcf import SessionsAtPcf
from tsctsf.pcf.remote.bodies import Bodies
from tsctsf.pcf.remote.flow_limit import RELEASE_SECONDS, FlowLimit
from tsctsf.pcf.remote.intents import Intent, Intents
from tsctsf.pcf.remote.locator import Locator
from tsctsf.pcf.remote.negotiation import Negotiation
from tsctsf.pcf.remote.ownership import GONE, TAKEN, Loss, Ownership
from tsctsf.pcf.remote.remarks import Remarks
from tsctsf.pcf.remote.requests import Requests, Unanswered, may_have_acted, name_of, root_of
from tsctsf.sbi.client import Reply
from tsctsf.sbi.flavours.flavour import Flavour, UpdateMethod
from tsctsf.sbi.flavours.media import component_of
from tsctsf.sbi.transport import NoAnswer

_NOT_REPLACED = Loss("the session was deleted at the PCF to be replaced, and no new one was made")


class Writes:
    """A write that succeeds adds its intent to `unstored`. One that fails clears up itself."""

    def __init__(
        self,
        *,
        requests: Requests,
        locator: Locator,
        ownership: Ownership,
        at_pcf: SessionsAtPcf,
        intents: Intents,
        negotiation: Negotiation,
        bodies: Bodies,
        flow_limit: FlowLimit,
        remarks: Remarks,
        flavour: Flavour,
        background: Tasks,
    ) -> None:
        self._requests = requests
        self._locator = locator
        self._ownership = ownership
        self._at_pcf = at_pcf
        self._intents = intents
        self._negotiation = negotiation
        self._bodies = bodies
        self._flow_limit = flow_limit
        self._remarks = remarks
        self._flavour = flavour
        self._background = background

    def create_body(self, pcf_session: PcfSession) -> bytes:
        return self._bodies.create(pcf_session, root_of(pcf_session.uri))

    async def open(
        self, pcf_session: PcfSession, request: AppSessionContextReqData, unstored: list[Intent]
    ) -> None:
        """With no QoS flow left for it, the PCF is not asked, and the allocation fails."""
        self._require_safe_filters(pcf_session, request)
        async with self._flow_limit.reserve(pcf_session.ue, request) as has_room:
            if has_room:
                await self._open(pcf_session, pcf_session.request, unstored)
            else:
                self._at_pcf.fail_allocation(pcf_session, self._flow_limit.explain(pcf_session.ue))

    async def change(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        encoded: msgspec.Raw,
        unstored: list[Intent],
    ) -> None:
        wanted = replace(pcf_session, request=encoded).decode_request()
        if component_of(wanted).med_sub_comps != component_of(previous).med_sub_comps:
            self._require_safe_filters(pcf_session, wanted)
        method = self._flavour.update_method(
            self._bodies.with_profile_rates(previous), self._bodies.with_profile_rates(wanted)
        )
        if method is UpdateMethod.PATCH:
            # Features are agreed at the create, so one that is first needed now is not to be had.
            unoffered = parse_features(wanted.supp_feat) & ~parse_features(previous.supp_feat)
            pcf_session.refused_features |= unoffered
            await self._patch(pcf_session, previous, encoded, unstored)
            return
        ue = pcf_session.ue
        if method is UpdateMethod.MAKE_BEFORE_BREAK:
            async with self._flow_limit.reserve(ue, wanted) as has_room_for_both:
                if has_room_for_both:
                    await self._make_before_break(pcf_session, encoded, unstored)
                    self._at_pcf.listener.on_session_changed(pcf_session)
                    return
        async with self._flow_limit.reserve(ue, wanted, instead_of=pcf_session) as has_room:
            if not has_room:
                raise refusals.not_now(self._flow_limit.explain(ue))
            pause = RELEASE_SECONDS if method is UpdateMethod.MAKE_BEFORE_BREAK else 0
            await self._break_before_make(pcf_session, previous, encoded, unstored, pause)
        self._at_pcf.listener.on_session_changed(pcf_session)

    async def delete(self, pcf_session: PcfSession, *, ask_usage: bool) -> PcfNotification | None:
        loss = await self._ownership.check(pcf_session)
        if not pcf_session.uri:
            return None
        if loss is None:
            final = await self._requests.delete(pcf_session, ask_usage=ask_usage)
            self._flow_limit.note_deleted(pcf_session)
            return final
        if loss.may_remain or not pcf_session.terminated:
            self._at_pcf.journal_loss(pcf_session, loss)
            self._at_pcf.pending_checks.add_all()
        return None

    def discard(self, pcf_session: PcfSession) -> None:
        """Deletes the app session in the background."""
        if pcf_session.uri:
            intent = self._intents.add("discard", pcf_session)
            what = f"a session, {pcf_session.uri}"
            attempt = partial(self._delete_orphan, intent.pcf_session)
            deleting = self._background.spawn(self._intents.retry(intent, attempt, what))
            self._flow_limit.count_until(pcf_session, deleting)

    def revert(self, unwanted: PcfSession) -> None:
        """Restores the stored request at a PCF that may hold `unwanted.request` instead."""

        async def attempt() -> None:
            async with self._at_pcf.turn(unwanted):
                pcf_session = self._at_pcf.by_token.get(unwanted.token)
                if pcf_session and pcf_session.uri:
                    done: list[Intent] = []
                    held = unwanted.decode_request()
                    try:
                        await self.change(pcf_session, held, pcf_session.request, done)
                    finally:
                        self._intents.drop(*done)

        intent = self._intents.add("update", unwanted)
        self._background.spawn(
            self._intents.retry(intent, attempt, "a change that was to be undone")
        )

    def _require_safe_filters(
        self, pcf_session: PcfSession, request: AppSessionContextReqData
    ) -> None:
        if reason := self._flavour.refusal(component_of(request)):
            self._remarks.on_refused(pcf_session, reason)
            raise Problem(400, "FILTER_RESTRICTIONS", reason)

    async def _open(
        self, pcf_session: PcfSession, encoded: msgspec.Raw, unstored: list[Intent]
    ) -> None:
        root, intent = await self._prepare_create(pcf_session, encoded)
        await self._create(pcf_session, root, intent, unstored)

    async def _prepare_create(
        self, pcf_session: PcfSession, encoded: msgspec.Raw
    ) -> tuple[str, Intent]:
        """Finds the PCF, and stores the intent. Returns the PCF's API root and that intent."""
        created = replace(pcf_session, request=encoded, uri="", provenance=None)
        request = created.decode_request()
        root, created.supi = await self._locator.locate(request, pcf_session)
        if self._flavour.needs_supi:
            known = self._flavour.supi_in(pcf_session.uri) or pcf_session.supi
            created.supi = created.supi or known
        created.refused_features = self._negotiation.withheld(root, request.supp_feat)
        created.provenance = await self._ownership.prepare(created, root)
        return root, await self._store_first(self._intents.add("create", created))

    async def _create(
        self,
        pcf_session: PcfSession,
        root: str,
        intent: Intent,
        unstored: list[Intent],
        *,
        discards_old: bool = False,
    ) -> None:
        """Creates an app session, and points `pcf_session` at it."""
        created = intent.pcf_session
        request, withheld = created.decode_request(), created.refused_features
        try:
            reply = await self._requests.create(
                pcf_session, root, self._bodies.create(created, root)
            )
        except Unanswered as unanswered:
            self._background.spawn(self._undo_late_create(intent, unanswered))
            raise
        self._remarks.on_create_answered(root, created, reply)
        if not (uri := self._requests.uri_in(reply)):
            self._undo_create(intent, reply)
            if reply.status >= 300:
                raise refusals.refusal(name_of(root), reply)
            raise refusals.unusable(f"{name_of(root)} answers {reply.status}, but names no session")
        created.uri = uri
        created.refused_features = self._negotiation.read(root, request.supp_feat, reply)
        self._intents.save(intent)
        leaving = self._intents.add("discard", pcf_session) if discards_old else None
        seen = created.provenance
        if seen is None or root_of(uri) != root:
            seen = await self._ownership.observe(root_of(uri))
        created.provenance = await self._ownership.complete(created, seen)
        self._intents.save(intent)
        unstored.append(intent)
        self._at_pcf.move(pcf_session, created)
        self._remarks.on_accepted(pcf_session, request, reply)
        if self._bodies.gains(created, withheld):
            body = self._bodies.patch(request, created)
            with contextlib.suppress(Problem):
                await self._requests.patch(pcf_session, body)
        if leaving:
            try:
                await self._intents.commit()
                await self._delete_orphan(leaving.pcf_session)
            except Problem:
                self.discard(leaving.pcf_session)
            self._intents.drop(leaving)

    async def _make_before_break(
        self, pcf_session: PcfSession, encoded: msgspec.Raw, unstored: list[Intent]
    ) -> None:
        root, intent = await self._prepare_create(pcf_session, encoded)
        await self._create(pcf_session, root, intent, unstored, discards_old=bool(pcf_session.uri))

    async def _break_before_make(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        encoded: msgspec.Raw,
        unstored: list[Intent],
        pause_seconds: float,
    ) -> None:
        """If the create is refused, the old app session is created again.

        Failing that, the AF is asked to terminate. After a failed delete or a kill, the audit
        finds out whether the old app session is still there.
        """
        root, intent = await self._prepare_create(pcf_session, encoded)
        try:
            await self._verify(pcf_session)
            await self._requests.delete(pcf_session, ask_usage=False)
        except Problem:
            self._intents.drop(intent)
            self._at_pcf.pending_checks.add(pcf_session)
            raise
        await asyncio.sleep(pause_seconds)
        try:
            await self._create(pcf_session, root, intent, unstored)
        except Unanswered:
            # Undoing a create that succeeds late would also remove the rules of a second one.
            self._at_pcf.give_up(pcf_session, _NOT_REPLACED)
            raise
        except Problem:
            try:
                await self._open(pcf_session, encode_request(previous), unstored)
                self._at_pcf.listener.on_session_changed(pcf_session)
            except Problem:
                self._at_pcf.give_up(pcf_session, _NOT_REPLACED)
            raise

    async def _verify(self, pcf_session: PcfSession) -> None:
        if loss := await self._at_pcf.verify(pcf_session):
            raise refusals.no_pdu_session(loss.reason)

    async def _patch(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        encoded: msgspec.Raw,
        unstored: list[Intent],
    ) -> None:
        intent = await self._store_first(self._intents.add("update", pcf_session, request=encoded))
        try:
            await self._verify(pcf_session)
        except Problem:
            self._intents.drop(intent)
            raise
        body = self._bodies.patch(previous, intent.pcf_session)
        try:
            reply = await self._requests.patch(pcf_session, body)
        except Unanswered as unanswered:
            self._background.spawn(self._undo_late_change(intent, unanswered))
            raise
        if reply.status < 300:
            intent.pcf_session.provenance = pcf_session.provenance
            unstored.append(intent)
            self._remarks.on_accepted(pcf_session, intent.pcf_session.decode_request(), reply)
            return
        self._undo_change(intent, reply)
        if refusals.says_gone(reply):
            self._at_pcf.give_up(pcf_session, GONE)
            raise refusals.no_pdu_session(GONE.reason)
        raise refusals.refusal(name_of(intent.pcf_session.uri), reply)

    async def _store_first(self, intent: Intent) -> Intent:
        try:
            await self._intents.commit()
        except Problem:
            self._intents.drop(intent)
            raise
        return intent

    async def _delete_orphan(self, pcf_session: PcfSession) -> None:
        loss = await self._ownership.check(pcf_session)
        # A PCF that has restarted may have given the URI to another session of ours.
        if pcf_session.uri in self._at_pcf.by_uri:
            loss = TAKEN
        if loss is None:
            await self._requests.delete(pcf_session, ask_usage=False)
            self._flow_limit.note_deleted(pcf_session)
        elif loss != GONE:
            self._at_pcf.journal_loss(pcf_session, loss)

    async def _undo_late_create(self, intent: Intent, unanswered: Unanswered) -> None:
        self._undo_create(intent, await unanswered.late)

    def _undo_create(self, intent: Intent, outcome: Reply | NoAnswer) -> None:
        if isinstance(outcome, Reply) and (uri := self._requests.uri_in(outcome)):
            self.discard(replace(intent.pcf_session, uri=uri))
        elif may_have_acted(outcome):
            self._intents.warn(intent.pcf_session, "a session whose URI it never gave")
        self._intents.drop(intent)

    async def _undo_late_change(self, intent: Intent, unanswered: Unanswered) -> None:
        self._undo_change(intent, await unanswered.late)

    def _undo_change(self, intent: Intent, outcome: Reply | NoAnswer) -> None:
        pcf_session = self._at_pcf.by_token.get(intent.pcf_session.token)
        # If the failed write was itself a revert, the task that sent it tries again.
        if (
            may_have_acted(outcome)
            and pcf_session
            and bytes(pcf_session.request) != bytes(intent.pcf_session.request)
        ):
            self.revert(intent.pcf_session)
        self._intents.drop(intent)
