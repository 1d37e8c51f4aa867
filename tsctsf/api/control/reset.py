"""Going back to the configuration."""

from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from tsctsf.api.control.call import Call
from tsctsf.api.control.operation import operation
from tsctsf.api.resets import Resets
from tsctsf.base.errors import incorrect
from tsctsf.base.parts import Parts
from tsctsf.core.resources import Registry
from tsctsf.journal.entries import About
from tsctsf.models.base import MAX_TEXT

_NAMED_SESSIONS = 100


class ResetControl(Struct):
    parts: Parts
    registry: Registry
    resets: Resets

    @operation(
        "reset",
        "POST",
        "/reset",
        "Go back to the configuration, or clear what one AF has left",
        answers={204: None},
        query={"afId": Annotated[str, Meta(min_length=1, max_length=MAX_TEXT)]},
        step=True,
    )
    async def reset(self, call: Call) -> web.Response:
        # An afId sent in the body by mistake must not clear every other AF too.
        for key in await call.read_object(optional=True):
            raise incorrect(f"/{key}", "is not known; reset takes afId in the query, and no body")
        af_id = call.query.get("afId")
        async with self.resets.of(af_id):
            removed = [each.session_id for each in self.registry.of_af(af_id)]
            await self.parts.clear(af_id)
        if af_id is None:
            call.record("reset")
        else:
            call.record(
                f"reset of AF {af_id}", About(af_id=af_id), sessions=removed[:_NAMED_SESSIONS]
            )
        return web.Response(status=204)
