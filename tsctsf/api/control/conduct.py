"""The AFs' conduct."""

from operator import itemgetter

from aiohttp import web
from msgspec import Struct

from tsctsf.api.control.call import Call, Page
from tsctsf.api.control.operation import Limit, Position, operation
from tsctsf.api.http import json_response
from tsctsf.conduct.items import ConductItem, item_of
from tsctsf.conduct.judge import Conduct
from tsctsf.models.base import Text


class ConductControl(Struct):
    conduct: Conduct

    @operation(
        "listConduct",
        "GET",
        "/conduct",
        "How the AFs have misbehaved over time; with ended, also what they have left undone",
        answers={200: Page[ConductItem]},
        query={"afId": Text, "ended": bool, "after": Position, "limit": Limit},
    )
    async def list_conduct(self, call: Call) -> web.Response:
        af_id = call.query.get("afId")
        breaches = await self.conduct.breaches(af_id, ended=call.query.get("ended", False))
        if af_id is None:
            self.conduct.mark_read(breaches)
        numbered = list(enumerate(breaches, 1))[call.query.get("after", 0) :]
        return json_response(call.page(numbered, itemgetter(0), lambda each: item_of(each[1])))
