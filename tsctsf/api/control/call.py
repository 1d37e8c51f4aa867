"""One request to the control API."""

import contextlib
import itertools
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from tsctsf.api import http
from tsctsf.api.control.access import require_access
from tsctsf.api.proxies import path_prefix
from tsctsf.api.routes import Route
from tsctsf.api.services import RequestServices
from tsctsf.base.errors import Problem, invalid
from tsctsf.documents import json_body
from tsctsf.documents.scalars import read_scalar
from tsctsf.documents.shape import find_flaws, suggestion
from tsctsf.documents.spellings import respelled
from tsctsf.journal.entries import Subject

T = TypeVar("T")
U = TypeVar("U")

_DEFAULT_LIMIT = 100

ControlRoute = Route["Call", web.StreamResponse]


class Page(msgspec.Struct, Generic[T]):
    """`next` is the path and query of the following page, or null on the last."""

    items: list[T]
    next: str | None


class Call:
    def __init__(
        self, services: RequestServices, request: web.Request, route: ControlRoute
    ) -> None:
        self._services = services
        self.request = request
        self._route = route
        given = {name: self._parameter(name) for name in request.query}
        self.query = {name: value for name, value in given.items() if value is not None}

    @property
    def prefix(self) -> str:
        return path_prefix(self.request, self._services.settings.api_root)

    def path(self, name: str) -> str:
        return http.path_part(self.request, name)

    async def read_object(self, *, optional: bool = False) -> dict[str, Any]:
        return self._parse(await self._read_body(optional=optional), optional=optional)

    async def read(self, model: Any) -> Any:
        data = await self.read_object(optional=self._route.body_is_optional)
        return json_body.convert_exactly(data, model)

    async def read_bulk(self, model: Any) -> Any:
        """Like `read`, but quick for a long body that has nothing to respell or to refuse."""
        body = await self._read_body(optional=False)
        with contextlib.suppress(Problem):
            value, dropped = json_body.decode(body, model)
            if not dropped:
                return value
        return json_body.convert_exactly(self._parse(body, optional=False), model)

    async def _read_body(self, *, optional: bool) -> bytes:
        types = (http.MERGE_PATCH, http.JSON) if self._route.method == "PATCH" else (http.JSON,)
        timeout = self._services.settings.limits.stall_seconds
        body = await http.read_body(self.request, types, timeout, optional=optional)
        # The wait for the body may have spanned a failure.
        await self._services.store.require_writable()
        return body

    def _parse(self, body: bytes, *, optional: bool) -> dict[str, Any]:
        data = {} if optional and not body else json_body.parse_object(body)
        typed: dict[str, Any] = respelled(data, self._route.body or Any)
        return typed

    async def commit(self) -> None:
        """Store the changes so far, and make them hold for real packets too.

        That happens anyway before the answer. An operation that makes two changes, and needs the
        first to have its full effect, calls this between them.
        """
        await self._services.store.commit()
        await self._services.parts.enforce()

    def record(
        self, summary: str, about: Subject | None = None, body: object = None, **details: Any
    ) -> None:
        """Journal the action, ahead of its effects.

        A change to the network passes what it replaces as `before`. From that, `tsctsf record` and
        the console's plot work out the earlier states. It must be of the resource that the path
        names. For each other one that is changed, add an entry in the name of that one's own
        operation, such as `operation="setUe"`.
        """
        content = None if body is None else msgspec.json.encode(body)
        if "name" in self.request.match_info:
            details["name"] = self.path("name")
        details = {"operation": self._route.operation, **details}
        self._services.journal.add("control", summary, about, None, content, details)

    def page(
        self,
        found: Iterable[U],
        position: Callable[[U], int | str],
        show: Callable[[U], object],
        parameter: str = "after",
    ) -> Page[object]:
        """`found` starts after the position that the query gave."""
        limit = self.query.get("limit", _DEFAULT_LIMIT)
        taken = list(itertools.islice(found, limit + 1))
        following = None
        if len(taken) > limit:
            last = position(taken[limit - 1])
            following = f"{self.prefix}{self.request.rel_url.update_query({parameter: last})}"
        return Page([show(each) for each in taken[:limit]], following)

    def _parameter(self, name: str) -> Any:
        known, param = self._route.query, f"query {name}"
        if name not in known:
            raise invalid("INVALID_QUERY_PARAM", param, f"is not known{suggestion(name, known)}")
        text, *repeats = self.request.query.getall(name)
        # An empty value is no filter, except that `reset?afId=` must not clear every AF.
        if not text and self._route.method == "GET":
            return None
        value = respelled(read_scalar(text, known[name]), known[name])
        for flaw in find_flaws(value, known[name]):
            raise invalid("OPTIONAL_QUERY_PARAM_INCORRECT", param, flaw.reason)
        if repeats:
            raise invalid("OPTIONAL_QUERY_PARAM_INCORRECT", param, "is repeated")
        return value


def describe_patch(patch: dict[str, Any]) -> str:
    def show(value: Any) -> str:
        if value is None:
            return "unset"
        return value if isinstance(value, str) else msgspec.json.encode(value).decode()

    return ", ".join(f"{key} {show(value)}" for key, value in patch.items()) or "no change"


def handler_for(services: RequestServices, route: ControlRoute) -> Handler:
    async def handle(request: web.Request) -> web.StreamResponse:
        require_access(request, services.control_token, services.origins)
        call = Call(services, request, route)
        await services.faults.let_aftermath_finish()
        if route.method == "GET":
            return await route.handler(call)
        await services.parts.collect()
        await services.store.require_writable()
        rollbacks = services.store.rollbacks
        response = await route.handler(call)
        await services.store.commit(rollbacks)
        await services.parts.enforce()
        return response

    return handle
