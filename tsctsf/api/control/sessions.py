"""Looking at sessions, and forcing events on them."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from tsctsf.api.control.call import Call, Page
from tsctsf.api.control.operation import Limit, Position, operation
from tsctsf.api.control.session_views import SessionDetail, SessionView, Views
from tsctsf.api.http import json_response
from tsctsf.core.forcing import require_one_of
from tsctsf.core.resources import Registry, Resource, State
from tsctsf.models.base import MAX_TEXT, Model, Text
from tsctsf.models.events import Event
from tsctsf.models.ts29514 import TERMINATION_CAUSES
from tsctsf.network.addresses import canonical_or_same
from tsctsf.notify.notifier import Notifier

_FILTERS = {"afId": Text, "ue": Text, "api": Text, "state": State, "search": Text}


class Termination(Model):
    # The choices that the console offers.
    term_cause: Annotated[str, Meta(max_length=MAX_TEXT, examples=[*TERMINATION_CAUSES])] = (
        "PDU_SESSION_TERMINATION"
    )


class SessionPage(Page[SessionView]):
    total: int


class SessionControl(Struct):
    registry: Registry
    views: Views
    notifier: Notifier

    @operation(
        "listSessions",
        "GET",
        "/sessions",
        "The sessions, oldest first",
        answers={200: SessionPage},
        query={**_FILTERS, "after": Position, "limit": Limit},
    )
    async def list_sessions(self, call: Call) -> web.Response:
        matching = list(self._matching(call))
        after = call.query.get("after", 0)
        # Creates can finish out of order when the PCF is remote.
        later = sorted((each for each in matching if each.number > after), key=attrgetter("number"))
        page = call.page(later, attrgetter("number"), self.views.view)
        return json_response({"items": page.items, "next": page.next, "total": len(matching)})

    def _matching(self, call: Call) -> Iterator[Resource]:
        query = call.query
        af_id, api, state = query.get("afId"), query.get("api"), query.get("state")
        ue, text = canonical_or_same(query.get("ue")), query.get("search", "").lower()
        for each in self.registry:
            if (
                af_id in (None, each.af_id)
                and api in (None, each.api)
                and (ue in (None, each.ue) or ue in each.members)
                and (state is None or state == each.state)
                and (not text or text in "\n".join(each.keywords).lower())
            ):
                yield each

    @operation(
        "getSession",
        "GET",
        "/sessions/{id}",
        "One session",
        answers={200: SessionDetail},
        query={"ue": Text},
    )
    async def get_session(self, call: Call) -> web.Response:
        member = canonical_or_same(call.query.get("ue"))
        await self.views.prepare_detail(self.registry.get(call.path("id")), member)
        resource = self.registry.get(call.path("id"))
        detail = self.views.detail(resource, member)
        if explanation := self.registry.services[resource.api].explain(resource):
            detail.explanation = explanation
        return json_response(detail)

    @operation(
        "deleteSession", "DELETE", "/sessions/{id}", "Remove it", answers={204: None}, step=True
    )
    async def delete_session(self, call: Call) -> web.Response:
        resource = self.registry.get(call.path("id"))
        call.record("the session is removed, and its AF is not notified", resource)
        await self.registry.discard(resource)
        await call.commit()
        self.notifier.discard(resource.af_id, resource.session_id)
        return web.Response(status=204)

    @operation(
        "forceEvent",
        "POST",
        "/sessions/{id}/events",
        "Send an event to the session's AF",
        answers={204: None},
        body=Event,
        step=True,
    )
    async def force_event(self, call: Call) -> web.Response:
        event: Event = await call.read(Event)
        resource = self.registry.get(call.path("id"))
        record = partial(call.record, f"{event.event} is forced", resource, event)
        self.registry.services[resource.api].force(resource, event, record)
        return web.Response(status=204)

    @operation(
        "terminate",
        "POST",
        "/sessions/{id}/terminate",
        "Ask the session's AF to delete it",
        answers={204: None},
        body=Termination,
        body_is_optional=True,
        step=True,
    )
    async def terminate(self, call: Call) -> web.Response:
        cause = (await call.read(Termination)).term_cause
        require_one_of(cause, TERMINATION_CAUSES, "/termCause")
        async with self.registry.turn(call.path("id")):
            resource, summary = (
                self.registry.get(call.path("id")),
                f"termination is forced: {cause}",
            )
            record = partial(call.record, summary, resource, {"termCause": cause})
            self.registry.services[resource.api].terminate(resource, cause, record)
        return web.Response(status=204)
