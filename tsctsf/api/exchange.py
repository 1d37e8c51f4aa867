"""One request of an AF, from its arrival to the release of the notifications that it caused.

A handler reads the request, calls `begin` once it knows whom the request is about, changes the
core, and returns an Answer. Journalling, faults, the commit and the reply happen here.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from tsctsf.api import http
from tsctsf.api.conventions import THREE_GPP, Conventions
from tsctsf.api.proxies import path_prefix, request_origin
from tsctsf.api.routes import Route
from tsctsf.api.services import AfRequestServices
from tsctsf.base.errors import Problem, invalid, not_found
from tsctsf.base.ids import random_uuid
from tsctsf.core.resources import Resource
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.documents import json_body
from tsctsf.documents.shape import near_misses
from tsctsf.faults.handling import RequestHandling
from tsctsf.journal.entries import FROM_AF, TO_AF
from tsctsf.journal.findings import Finding
from tsctsf.models.base import MAX_TEXT
from tsctsf.sbi.destinations import Forbidden
from tsctsf.sbi.problems import phrase

T = TypeVar("T")

REDIRECT_MARK = "redirected"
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
        self.af_id: str | None = None
        self.ue: str | None = None
        self.token_subject: str | None = None
        self.token_holder: str | None = None
        self._body: bytes | None = None
        self._journalled = False
        self._handling = _NO_FAULTS
        self._overtaken = False
        self._pause: asyncio.Event | None = None
        self._rollbacks = services.store.rollbacks

    @property
    def http2(self) -> bool:
        return bool(self.request.get_extra_info("http2"))

    @property
    def api_root(self) -> str:
        configured, request = self._services.settings.api_root, self.request
        return configured or request_origin(request) + path_prefix(request, None)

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
        body = await self._read((http.MERGE_PATCH if self.route.method == "PATCH" else http.JSON,))
        data = json_body.parse_object(body)
        self._body = body
        return data

    def _check_oauth2_token(self) -> None:
        if self._services.token_check:
            self.token_subject, self.token_holder = self._services.token_check.holder(
                self.request.headers.get("Authorization", ""),
                realm=self.api_root + self.api.root,
                scope=self.api.root.split("/")[1],
                nf_type=self.api.declaration.nf_type,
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
        if services.faults.armed:
            handling = RequestHandling(was_redirected=REDIRECT_MARK in self.request.query)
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
        if found:
            self._services.findings.record(found, self)

    def require_allowed(self, uri: str | None, pointer: str) -> None:
        try:
            if uri is not None:
                self._services.destinations.check(uri)
        except Forbidden as error:
            reason = f"is not an allowed callback destination: {error}"
            raise invalid("MANDATORY_IE_INCORRECT", pointer, reason) from None

    async def run(self) -> web.StreamResponse:
        started, services, held = time.perf_counter(), self._services, None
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
                # Even a read waits, so that it shows nothing that a crash could take back.
                if self.route.method != "GET" or not services.store.failure:
                    await services.store.commit(self._rollbacks)
                await services.parts.enforce()
                if self._handling.notify_first:
                    await services.notifier.attempted(self.session_id)
                if self._handling.drop_after:
                    raise _Diverted(None)
            except Problem as refusal:
                problem = _overtaken() if self._overtaken else self._with_near_miss(refusal)
                problem = self.api.conventions.reword(problem)
                response = self.api.conventions.error_response(problem)
                self._conclude(response, started, f"{problem.cause}: {problem.detail}")
                return response
            except _Diverted as diverted:
                if diverted.answer is None:
                    return self._drop()
                answer = diverted.answer
            response = http.json_response(answer.body, answer.status, answer.location)
            self._conclude(response, started, answer.location)
            if held:
                await _send(self.request, response)
            return response
        finally:
            services.resets.requests.discard(self)
            if held and self.session_id:
                services.notifier.release(self.session_id, held)

    async def _read(self, media_types: tuple[str, ...], *, optional: bool = False) -> bytes:
        timeout = self._services.settings.limits.stall_seconds
        return await http.read_body(self.request, media_types, timeout, optional=optional)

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
            target = self.request.rel_url
            if handling.redirect_root is None:
                target = target.update_query({REDIRECT_MARK: "true"})
            root = (handling.redirect_root or self.api_root).rstrip("/")
            raise _Diverted(Answer(handling.redirect_status, None, f"{root}{target}"))

    def _drop(self) -> web.StreamResponse:
        details = {"api": self.api.name, "operation": self.route.operation, "status": None}
        self._services.journal.add("answer", "no answer", self, TO_AF, None, details, failed=True)
        if self.request.transport:
            self.request.transport.abort()
        return web.Response()

    def _journal_request(self) -> None:
        self._journalled = True
        method, target = self.route.method, http.printable_target(self.request)[:MAX_TEXT]
        details = {"api": self.api.name, "operation": self.route.operation}
        details["method"], details["target"] = method, target
        summary = f"{method} {target}"
        body = self._body and self.api.conventions.for_the_journal(self._body)
        if body is not self._body:
            details["omitted"] = "credential"
        self._services.journal.add("request", summary, self, FROM_AF, body, details)

    def _conclude(self, response: web.Response, started: float, remark: str | None) -> None:
        if not self._journalled:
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
        tally[1] += time.perf_counter() - started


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
