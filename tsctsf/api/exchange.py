"""One request of an AF, from its arrival to the release of the notifications that it caused.

A handler reads the request, calls `begin` once it knows whom the request is about, changes the
core, and returns an Answer. Journalling, faults, the commit and the reply happen here.
"""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from tsctsf.api import http, request_faults
from tsctsf.api.conventions import THREE_GPP, Conventions
from tsctsf.api.proxies import api_root_of
from tsctsf.api.request_faults import REDIRECT_MARK
from tsctsf.api.routes import Route
from tsctsf.api.services import AfRequestServices
from tsctsf.base import real_time
from tsctsf.base.errors import Problem, invalid, not_found
from tsctsf.base.ids import random_uuid
from tsctsf.conduct.facts import AnsweredRequest
from tsctsf.core.resources import Resource
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.documents import json_body
from tsctsf.documents.shape import near_misses
from tsctsf.faults.handling import RequestHandling
from tsctsf.journal import findings
from tsctsf.journal.entries import FROM_AF, TO_AF
from tsctsf.journal.findings import Finding
from tsctsf.models.base import MAX_TEXT
from tsctsf.sbi.destinations import Forbidden
from tsctsf.sbi.http1 import RequestHandler
from tsctsf.sbi.problems import phrase

T = TypeVar("T")

# These need not wait for what a real PCF has reported and the core has not yet handled.
_INDEPENDENT_OF_PCF_EVENTS = ("create", "read", "list")
_NO_FAULTS = RequestHandling()


class Answer(NamedTuple):
    status: int
    body: object = None
    location: str | None = None


class Api(NamedTuple):
    """An API as it is served."""

    declaration: ApiDeclaration
    routes: Callable[[], Sequence["Route[Exchange, Answer]"]]
    conventions: Conventions = THREE_GPP
    # Raises Problem for a caller who may not make the request. None checks tokens as 3GPP does.
    authenticate: Callable[["Exchange"], None] | None = None

    @property
    def name(self) -> str:
        return self.declaration.name

    @property
    def root(self) -> str:
        return self.declaration.root


class _Diverted(Exception):
    """A fault ends the request before its change: with this answer, or with none."""

    def __init__(self, answer: Answer | None) -> None:
        self.answer = answer


class Exchange:
    def __init__(
        self,
        services: AfRequestServices,
        request: web.Request,
        api: Api,
        route: "Route[Exchange, Answer]",
    ) -> None:
        self._services = services
        self.request = request
        self.api = api
        self.route = route
        self.session_id: str | None = None
        # The id in the path, whether or not there is such a resource.
        self.named_id: str | None = None
        self.af_id: str | None = None
        self.ue: str | None = None
        self.token_subject: str | None = None
        self.token_holder: str | None = None
        # As it came, and once it is known to be valid JSON.
        self._received: bytes | None = None
        self._body: bytes | None = None
        self._found_in_headers: Sequence[Finding] = ()
        # Of the request, in the journal. 0 until it is there.
        self._seq = 0
        self._arrived = real_time.monotonic()
        self._caused_notifications = False
        self._handling = _NO_FAULTS
        self._overtaken = False
        self._pause: asyncio.Event | None = None
        self._rollbacks = services.store.rollbacks

    @property
    def http2(self) -> bool:
        return bool(self.request.get_extra_info("http2"))

    @property
    def api_root(self) -> str:
        return api_root_of(self.request, self._services.settings.api_root)

    @property
    def valid_json(self) -> bytes | None:
        """The body, once it has been read. Even one that its model refuses."""
        return self._body

    def abandoned(self) -> bool:
        return self._overtaken or http.client_has_left(self.request)

    def overtake(self) -> None:
        self._overtaken = True
        if self._pause:
            self._pause.set()

    async def read(self, model: type[T]) -> tuple[T, list[Finding]]:
        return self._decode(await self._read((http.JSON,)), model)

    async def read_optional(self, model: type[T]) -> tuple[T | None, list[Finding]]:
        body = await self._read((http.JSON,), optional=True)
        # Generated clients send one of these for a body that was left out.
        return (None, []) if body.strip() in (b"", b"{}", b"null") else self._decode(body, model)

    async def read_object(self) -> dict[str, Any]:
        """The body as plain data; for PATCH, a merge patch."""
        is_patch = self.route.method == "PATCH"
        body = await self.read_bytes(http.MERGE_PATCH if is_patch else http.JSON)
        data = json_body.parse_object(body)
        self._body = body
        return data

    async def read_bytes(self, media_type: str) -> bytes:
        """The journal gets nothing of it unless `journal_as_body` is called."""
        if self.route.method != "PATCH":
            return await self._read((media_type,))
        body = await self._read((media_type, http.JSON))
        if http.media_type_of(self.request) != media_type:
            detail = f"is {http.JSON}, and the body is read as {media_type} all the same"
            self._found_in_headers = [
                findings.PATCH_MEDIA_TYPE.broken("header Content-Type", detail)
            ]
        return body

    def journal_as_body(self, valid_json: bytes) -> None:
        self._body = valid_json

    def _check_oauth2_token(self) -> None:
        bearer, authorization = self._services.bearer, self.request.headers.get("Authorization", "")
        if authorization or bearer.is_demanded:
            self.token_subject, self.token_holder = bearer.holder(
                authorization, self.api.declaration, realm=self.api_root + self.api.root
            )

    def may_reach(self, resource: Resource) -> bool:
        """A token reaches what its holder made. A subject also reaches what is in its name."""
        if self.token_holder in (None, resource.creator):
            return True
        if self.token_subject is None or not self.api.declaration.subject_is_af:
            return resource.creator is None
        return self.token_subject == resource.af_id

    def require_reach(self, resource: Resource) -> None:
        """Somebody else's resource is as good as absent."""
        if not self.may_reach(resource):
            raise not_found(f"there is no session {resource.session_id}")

    def new_id(self) -> str:
        return random_uuid()

    def about(self, session_id: str | None, af_id: str | None, ue: str | None) -> None:
        self.session_id, self.af_id, self.ue = session_id, af_id, ue

    async def begin(self) -> None:
        """Journal the request, and let the faults that concern it strike."""
        services = self._services
        await services.resets.enter(self)
        self._journal_request()
        if self.route.operation == "delete" and self.session_id:
            services.conduct.on_delete_arrived(self.session_id)
        if services.faults.is_active:
            handling = RequestHandling(
                api=self.api.name,
                seq=self._seq,
                has_token=self.request.headers.get("Authorization", "")[:7].lower() == "bearer ",
                was_redirected=REDIRECT_MARK in self.request.query,
            )
            self._handling = services.faults.shape(handling, self, self.route.operation)
            await self._apply_faults(handling)
        if self.route.operation not in _INDEPENDENT_OF_PCF_EVENTS:
            await services.parts.collect()
        if services.store.failure and self.route.method != "GET":
            await services.store.require_writable()
        if self._overtaken:
            raise _overtaken()
        self._rollbacks = services.store.rollbacks

    def report(self, found: Sequence[Finding]) -> None:
        """Record the findings or, when strict, refuse the request for them."""
        if found or self._found_in_headers:
            found, self._found_in_headers = [*self._found_in_headers, *found], ()
            self._services.findings.record(found, self)

    def require_allowed(self, uri: str | None, pointer: str) -> None:
        try:
            if uri is not None:
                self._services.destinations.check(uri)
        except Forbidden as error:
            reason = f"is not an allowed callback destination: {error}"
            raise invalid("MANDATORY_IE_INCORRECT", pointer, reason) from None

    async def run(self) -> web.StreamResponse:
        services = self._services
        held = None
        try:
            try:
                services.origins.refuse_foreign_origin(self.request)
                authenticate = self.api.authenticate or Exchange._check_oauth2_token
                authenticate(self)
                accept = self.request.headers.get("Accept")
                if accept and accept != "*/*" and any(self.route.answers.values()):
                    http.require_acceptable(accept)
                answer = await self.route.handler(self)
                if self.session_id and not self._handling.notify_first:
                    held = services.notifier.hold(self.session_id)
                    self._caused_notifications = bool(held)
                # Even a read waits, so that it shows nothing that a crash could take back.
                if self.route.method != "GET" or not services.store.failure:
                    await services.store.commit(self._rollbacks)
                await services.parts.enforce()
                if self._handling is not _NO_FAULTS:
                    await self._wait_before_answering(self._handling)
            except Problem as refusal:
                problem = _overtaken() if self._overtaken else self._with_near_miss(refusal)
                problem = self.api.conventions.reword(problem)
                response = self.api.conventions.error_response(problem)
                self._conclude(response, f"{problem.cause}: {problem.detail}")
                return response
            except _Diverted as diverted:
                if diverted.answer is None:
                    return self._drop(None)
                answer = diverted.answer
            response = http.json_response(answer.body, answer.status, answer.location)
            if self._handling.drop_after and response.status < 300:
                return self._drop(response)
            if self._handling is not _NO_FAULTS:
                response = request_faults.altered(self._handling, response)
            self._conclude(response, answer.location)
            if held:
                await _send(self.request, response)
            return response
        finally:
            services.resets.requests.discard(self)
            if held and self.session_id:
                services.notifier.release(self.session_id, held)

    async def _read(self, media_types: tuple[str, ...], *, optional: bool = False) -> bytes:
        timeout = self._services.settings.limits.stall_seconds
        self._received = await http.read_body(self.request, media_types, timeout, optional=optional)
        return self._received

    def _decode(self, body: bytes, model: type[T]) -> tuple[T, list[Finding]]:
        try:
            decoded = json_body.decode(body, model)
        except Problem as problem:
            if problem.cause != "INVALID_MSG_FORMAT":
                # Valid JSON: keep it, and file the refusal under its AF.
                self._body = body
                data = msgspec.json.decode(body)
                named = data.get(self.api.declaration.af_key or "afId")
                if self.af_id is None and isinstance(named, str):
                    self.af_id = named[:MAX_TEXT]
            raise
        self._body = body
        return decoded

    def _with_near_miss(self, problem: Problem) -> Problem:
        """A misspelt attribute is dropped, and then the right one is missing."""
        if problem.cause == "MANDATORY_IE_MISSING" and self._body and self.route.body:
            flaws = near_misses(msgspec.json.decode(self._body), self.route.body)
            wanted = {each.param.rpartition("/")[2] for each in problem.invalid_params}
            meant = [each for each in flaws if wanted.intersection(each.near_names)]
            for flaw in (meant or flaws)[:1]:
                problem.detail += f"; {flaw.pointer} {flaw.reason}"
        return problem

    async def _apply_faults(self, handling: RequestHandling) -> None:
        if handling.wait_seconds:
            self._pause = asyncio.Event()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._pause.wait(), handling.wait_seconds)
                raise _overtaken()
        if handling.drop_before:
            raise _Diverted(None)
        if handling.problem:
            raise handling.problem
        if handling.redirect_status:
            location = request_faults.redirect_location(handling, self.request, self.api_root)
            raise _Diverted(Answer(handling.redirect_status, None, location))

    async def _wait_before_answering(self, handling: RequestHandling) -> None:
        if handling.notify_first:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(handling.notify_first_seconds):
                    await self._services.notifier.attempted(self.session_id)
        await request_faults.hold_answer(handling, self.request)

    def _drop(self, unsent: web.Response | None) -> web.StreamResponse:
        details = {"api": self.api.name, "operation": self.route.operation, "status": None}
        self._services.journal.add("answer", "no answer", self, TO_AF, None, details, failed=True)
        self._tell_conduct(unsent, is_answer_lost=True)
        if self.request.transport:
            self.request.transport.abort()
        return web.Response()

    def _journal_request(self) -> None:
        method, target = self.route.method, http.printable_target(self.request)[:MAX_TEXT]
        details = {"api": self.api.name, "operation": self.route.operation}
        details["method"], details["target"] = method, target
        summary = f"{method} {target}"
        body = self._body and self.api.conventions.for_the_journal(self._body)
        if body is not self._body:
            details["omitted"] = "credential"
        self._services.journal.add("request", summary, self, FROM_AF, body, details)
        self._seq = self._services.journal.last_seq

    def _conclude(self, response: web.Response, remark: str | None) -> None:
        if not self._seq:
            self._journal_request()
        self.api.conventions.finish(self.request, response)
        status, body = response.status, response.body
        key = (self.api.name, self.route.operation, status)
        summary, details = _answer_entry(*key)
        self._services.journal.add(
            "answer",
            f"{summary}, {remark}" if remark else summary,
            self,
            TO_AF,
            body if isinstance(body, bytes) else None,
            details,
            failed=status >= 400,
        )
        tally = self._services.answers[key]
        tally[0] += 1
        tally[1] += real_time.monotonic() - self._arrived
        self._tell_conduct(response, is_answer_lost=http.client_has_left(self.request))

    def _tell_conduct(self, response: web.Response | None, *, is_answer_lost: bool) -> None:
        request, conduct = self.request, self._services.conduct
        answer = response.body if response is not None else None
        retry_after = response.headers.get("Retry-After", "") if response is not None else ""
        fact = AnsweredRequest(
            api=self.api.declaration,
            operation=self.route.operation,
            path=request.raw_path,
            af_id=self.af_id,
            ue=self.ue,
            session_id=self.session_id or self.named_id,
            body=self._received or http.unread_body(request),
            seq=self._seq,
            answer_seq=self._services.journal.last_seq,
            arrived=self._arrived,
            connection_opened=cast(RequestHandler, request.protocol).opened_at,
            answered=conduct.now(),
            status=None if response is None else response.status,
            answer=answer if isinstance(answer, bytes) else None,
            is_answer_lost=is_answer_lost,
            retry_after=int(retry_after) if retry_after.isdigit() else 0,
            is_refused_for_good=self._handling.is_refused_for_good,
            caused_notifications=self._caused_notifications,
        )
        conduct.on_request(fact)


def _overtaken() -> Problem:
    return Problem(
        503, "SIMULATOR_RESET", "the simulator was reset while the request waited; send it again"
    )


@cache
def _answer_entry(api: str, operation: str, status: int) -> tuple[str, dict[str, Any]]:
    details = {"api": api, "operation": operation, "status": status, "phrase": phrase(status)}
    return f"{operation}: {status} {phrase(status)}", details


async def _send(request: web.Request, response: web.Response) -> None:
    try:
        await response.prepare(request)
        await response.write_eof()
    except ConnectionError:
        # aiohttp finds the connection gone as well, when it is handed the response.
        pass


def handler_for(services: AfRequestServices, api: Api, route: Route[Exchange, Answer]) -> Handler:
    async def handle(request: web.Request) -> web.StreamResponse:
        return await Exchange(services, request, api, route).run()

    return handle
