"""Going back to the configuration."""

from typing import Annotated

from aiohttp import web
from msgspec import Meta

from tsctsf.api.control.call import Call, ControlRoute
from tsctsf.api.routes import Route
from tsctsf.base.errors import incorrect
from tsctsf.journal.entries import About
from tsctsf.models.base import MAX_TEXT

_NAMED_SESSIONS = 100


async def reset(call: Call) -> web.Response:
    # An afId sent in the body by mistake must not clear every other AF too.
    for key in await call.read_object(optional=True):
        raise incorrect(f"/{key}", "is not known; reset takes afId in the query, and no body")
    services, af_id = call.services, call.query.get("afId")
    async with services.resets.of(af_id):
        removed = await services.clear(af_id)
        if af_id is None:
            await services.admin.reset()
    if af_id is None:
        services.journal.clear()
        call.record("reset")
    else:
        call.record(f"reset of AF {af_id}", About(af_id=af_id), sessions=removed[:_NAMED_SESSIONS])
    return web.Response(status=204)


ROUTES: list[ControlRoute] = [
    Route(
        "POST",
        "/reset",
        "reset",
        "Go back to the configuration, or clear what one AF has left",
        reset,
        {204: None},
        query={"afId": Annotated[str, Meta(min_length=1, max_length=MAX_TEXT)]},
    )
]
