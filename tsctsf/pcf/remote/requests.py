"""The three requests to a PCF, each journalled with its answer."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

import msgspec

from tsctsf.errors import Problem
from tsctsf.journal import FROM_PCF, TO_PCF, Journal
from tsctsf.models.base import Model
from tsctsf.models.ts29514 import PcfNotification
from tsctsf.pcf.protocol import APP_SESSIONS_PATH, Link
from tsctsf.pcf.remote import refusals
from tsctsf.pcf.remote.locator import Locator
from tsctsf.sbi.client import NoAnswer, Reply
from tsctsf.sbi.peers import POLICY_AUTHORIZATION, Peers
from tsctsf.sbi.problems import phrase
from tsctsf.sbi.replies import body_as, describe
from tsctsf.tasks import Tasks
from tsctsf.uris import origin_of

_ASK_USAGE = b'{"events":[{"event":"USAGE_REPORT"}]}'
# How long an answer is still listened for, once the AF has been told that none came.
_LATE_ANSWER_SECONDS = 60
_RETRY_SECONDS = (0, 1, 2, 4, 8, 15, 30)

# Gets the late answer, or None if the request may have arrived but no answer ever came.
Afterthought = Callable[[Reply | None], Coroutine[Any, Any, None]]


class _FinalContext(Model):
    evs_notif: PcfNotification | None = None


class Requests:
    is_in_use: Callable[[str], bool]

    def __init__(self, peers: Peers, locator: Locator, journal: Journal, chores: Tasks) -> None:
        self._peers = peers
        self._locator = locator
        self._journal = journal
        self._chores = chores

    async def create(self, link: Link, root: str, body: bytes) -> str:
        """Returns the session's URI. One that is made after the time-out is deleted."""

        async def undo(late: Reply | None) -> None:
            if late and late.status < 300 and late.location:
                await self.insist_on_delete(link, self._reachable(late.location))
            else:
                self._warn_if_in_doubt(link, late)

        reply = await self._exchange(link, "create", "POST", root + APP_SESSIONS_PATH, body, undo)
        if reply.status < 300 and reply.location:
            return self._reachable(reply.location)
        self._warn_if_in_doubt(link, reply)
        if reply.status >= 300:
            raise refusals.refusal(_name(root), reply)
        raise refusals.unusable(f"{_name(root)} answers {reply.status}, but names no session")

    async def patch(self, link: Link, body: bytes, undo: Afterthought | None) -> bool:
        """Returns whether the PCF knows the session."""
        reply = await self._exchange(link, "update", "PATCH", link.uri, body, undo)
        if reply.status >= 300 and not refusals.says_gone(reply):
            raise refusals.refusal(_name(link.uri), reply)
        return reply.status != 404

    async def delete(self, link: Link, uri: str, *, ask_usage: bool) -> PcfNotification | None:
        body = _ASK_USAGE if ask_usage else None
        reply = await self._exchange(link, "delete", "POST", f"{uri}/delete", body, None)
        # The open PCFs remove a session themselves when they ask for its termination.
        if reply.status >= 300 and not refusals.says_gone(reply):
            raise refusals.refusal(_name(uri), reply)
        final = body_as(reply, _FinalContext) if reply.status == 200 else None
        return final.evs_notif if final else None

    async def insist_on_delete(self, link: Link, uri: str) -> None:
        async def delete() -> None:
            # A PCF that has restarted meanwhile may have given the URI to a new session.
            if not self.is_in_use(uri):
                await self.delete(link, uri, ask_usage=False)

        await self.insist(link, delete, f"a session, {uri}")

    async def insist(self, link: Link, attempt: Callable[[], Awaitable[None]], what: str) -> None:
        reason = ""
        for seconds in _RETRY_SECONDS:
            await asyncio.sleep(seconds)
            try:
                await attempt()
            except Problem as problem:
                reason = problem.detail
            else:
                return
        self._give_up(link, f"{what}: {reason}")

    def _warn_if_in_doubt(self, link: Link, reply: Reply | None) -> None:
        if reply is None or reply.status < 300 or reply.status in (502, 504):
            self._give_up(link, "a session whose URI it never gave")

    def _give_up(self, link: Link, what: str) -> None:
        self._journal.add("decision", f"the PCF may still hold {what}", link, failed=True)

    def _reachable(self, location: str) -> str:
        """A PCF behind a port mapping calls itself by an address that leads nowhere from here."""
        _, path, rest = location.rpartition(APP_SESSIONS_PATH)
        fixed = self._locator.fixed_pcf
        return f"{fixed}{path}{rest}" if fixed and path else location

    async def _exchange(
        self,
        link: Link,
        operation: str,
        method: str,
        url: str,
        body: bytes | None,
        afterthought: Afterthought | None,
    ) -> Reply:
        self._journal.add(
            "pcf", operation, link, TO_PCF, body, {"operation": operation, "uri": url}
        )
        timeout = self._peers.timeout
        patience = timeout + _LATE_ANSWER_SECONDS * bool(afterthought)
        call = self._chores.spawn(self._call(link, method, url, body, patience))
        try:
            await asyncio.wait([call], timeout=timeout)
        finally:
            if afterthought:
                self._follow_up(call, afterthought)
        outcome = call.result() if call.done() else NoAnswer.after(timeout)
        if isinstance(outcome, Reply):
            return outcome
        self._locator.doubt()
        self._journal.add("pcf", str(outcome), link, FROM_PCF, failed=True)
        raise refusals.silence(_name(url), outcome)

    def _follow_up(self, call: asyncio.Task[Reply | NoAnswer], afterthought: Afterthought) -> None:
        async def when_over() -> None:
            late = await call
            if isinstance(late, Reply):
                await afterthought(late)
            elif late.kind != "unreachable":
                await afterthought(None)

        if not (call.done() and isinstance(call.result(), Reply)):
            self._chores.spawn(when_over())

    async def _call(
        self, link: Link, method: str, url: str, body: bytes | None, timeout: float
    ) -> Reply | NoAnswer:
        media_type = "application/merge-patch+json" if method == "PATCH" else "application/json"
        try:
            reply = await self._peers.call(
                POLICY_AUTHORIZATION, method, url, body, media_type, timeout=timeout
            )
        except NoAnswer as error:
            return error
        failed, shown = reply.status >= 300, body_as(reply, dict)
        summary = describe(reply) if failed else f"{reply.status} {phrase(reply.status)}"
        content = msgspec.json.encode(shown) if shown else None
        self._journal.add("pcf", summary, link, FROM_PCF, content, failed=failed)
        return reply


def _name(uri: str) -> str:
    return f"the PCF at {origin_of(uri)}"
