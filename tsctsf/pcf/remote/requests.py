"""The requests to a PCF. Those that change something are journalled with their answers."""

import asyncio

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.base.tasks import Tasks
from tsctsf.base.uris import origin_of
from tsctsf.journal.entries import FROM_PCF, TO_PCF, Journal
from tsctsf.models.base import Model
from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.pcf.protocol import APP_SESSIONS_PATH, PcfSession, encode_request
from tsctsf.pcf.remote import refusals
from tsctsf.pcf.remote.locator import Locator
from tsctsf.pcf.remote.negotiation import Negotiation
from tsctsf.sbi.client import Reply
from tsctsf.sbi.peers import POLICY_AUTHORIZATION, Peers
from tsctsf.sbi.problems import phrase
from tsctsf.sbi.replies import body_as, describe
from tsctsf.sbi.transport import NoAnswer, NotProcessed

_ASK_USAGE = b'{"events":[{"event":"USAGE_REPORT"}]}'
_NO_CHANGE = b'{"ascReqData":{}}'
# How long an answer is still listened for, once the AF has been told that none came.
_LATE_ANSWER_SECONDS = 60


class Unanswered(Problem):
    """`late` is what comes of the request in the end."""

    def __init__(self, problem: Problem, late: asyncio.Task[Reply | NoAnswer]) -> None:
        super().__init__(problem.status, problem.cause, problem.detail)
        self.late = late


class _FinalContext(Model):
    evs_notif: PcfNotification | None = None


class Requests:
    def __init__(
        self,
        peers: Peers,
        locator: Locator,
        negotiation: Negotiation,
        journal: Journal,
        background: Tasks,
    ) -> None:
        self._negotiation = negotiation
        self._peers = peers
        self._locator = locator
        self._journal = journal
        self._background = background

    async def create(self, pcf_session: PcfSession, root: str, body: bytes) -> Reply:
        return await self._write(pcf_session, "create", "POST", root + APP_SESSIONS_PATH, body)

    async def patch(self, pcf_session: PcfSession, body: bytes) -> Reply:
        return await self._write(pcf_session, "update", "PATCH", pcf_session.uri, body)

    async def delete(self, pcf_session: PcfSession, *, ask_usage: bool) -> PcfNotification | None:
        uri, body = pcf_session.uri, _ASK_USAGE if ask_usage else None
        reply = await self._write(pcf_session, "delete", "POST", f"{uri}/delete", body)
        # The open PCFs remove a session themselves when they ask for its termination.
        if reply.status >= 300 and not refusals.says_gone(reply):
            raise refusals.refusal(name_of(uri), reply)
        final = body_as(reply, _FinalContext) if reply.status == 200 else None
        return final.evs_notif if final else None

    async def read(self, uri: str) -> Reply:
        return await self._ask("GET", uri, None)

    async def probe_session(self, uri: str) -> Reply:
        """A patch that changes nothing, sent for the words of its refusal."""
        return await self._ask("PATCH", uri, _NO_CHANGE)

    async def probe_address(self, pcf_session: PcfSession, root: str) -> Reply:
        """A create that asks for nothing, sent for the words of its refusal."""
        full = pcf_session.decode_request()
        bare = AppSessionContextReqData(
            notif_uri=full.notif_uri, supp_feat="0", ue_ipv4=full.ue_ipv4, ue_ipv6=full.ue_ipv6
        )
        return await self._ask("POST", root + APP_SESSIONS_PATH, bytes(encode_request(bare)))

    def uri_in(self, reply: Reply) -> str | None:
        """A PCF behind a port mapping calls itself by an address that leads nowhere from here."""
        if reply.status >= 300 or not reply.location:
            return None
        _, path, rest = reply.location.rpartition(APP_SESSIONS_PATH)
        fixed = self._locator.fixed_pcf
        return f"{fixed}{path}{rest}" if fixed and path else reply.location

    async def _ask(self, method: str, url: str, body: bytes | None) -> Reply:
        outcome = await self._call(method, url, body, self._peers.timeout)
        if isinstance(outcome, NoAnswer):
            self._locator.expire_cache()
            raise refusals.no_answer(name_of(url), outcome)
        return outcome

    async def _write(
        self, pcf_session: PcfSession, operation: str, method: str, url: str, body: bytes | None
    ) -> Reply:
        self._journal.add(
            "pcf", operation, pcf_session, TO_PCF, body, {"operation": operation, "uri": url}
        )
        timeout = self._peers.timeout
        longest_wait = timeout if operation == "delete" else timeout + _LATE_ANSWER_SECONDS
        call = self._background.spawn(
            self._journalled_call(pcf_session, method, url, body, longest_wait)
        )
        await asyncio.wait([call], timeout=timeout)
        outcome = call.result() if call.done() else NoAnswer.after(timeout)
        if isinstance(outcome, Reply):
            return outcome
        self._locator.expire_cache()
        self._journal.add("pcf", str(outcome), pcf_session, FROM_PCF, failed=True)
        raise Unanswered(refusals.no_answer(name_of(url), outcome), call)

    async def _journalled_call(
        self, pcf_session: PcfSession, method: str, url: str, body: bytes | None, timeout: float
    ) -> Reply | NoAnswer:
        reply = await self._call(method, url, body, timeout)
        if isinstance(reply, Reply):
            failed, shown = reply.status >= 300, body_as(reply, dict)
            summary = describe(reply) if failed else f"{reply.status} {phrase(reply.status)}"
            content = msgspec.json.encode(shown) if shown else None
            self._journal.add("pcf", summary, pcf_session, FROM_PCF, content, failed=failed)
        return reply

    async def _call(
        self, method: str, url: str, body: bytes | None, timeout: float
    ) -> Reply | NoAnswer:
        media_type = "application/merge-patch+json" if method == "PATCH" else "application/json"
        try:
            reply = await self._peers.call(
                POLICY_AUTHORIZATION, method, url, body, media_type, timeout=timeout
            )
        except NoAnswer as error:
            return error
        self._negotiation.note_answer(root_of(url), reply)
        return reply


def may_have_acted(outcome: Reply | NoAnswer) -> bool:
    """A 502 or 504 may be an SCP's, which lost the PCF's answer."""
    if isinstance(outcome, NoAnswer):
        return outcome.kind != "unreachable" and not isinstance(outcome, NotProcessed)
    return outcome.status < 300 or outcome.status in (502, 504)


def root_of(uri: str) -> str:
    return uri.rpartition(APP_SESSIONS_PATH)[0] or origin_of(uri)


def name_of(uri: str) -> str:
    return f"the PCF at {origin_of(uri)}"
