"""The cells, and who holds their air time."""

import itertools

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call, Page, describe_patch
from tsctsf.api.control.network import without_key
from tsctsf.api.control.network_admin import NetworkAdmin, patched
from tsctsf.api.control.operation import PAGED_BY_NAME, operation
from tsctsf.api.http import json_response
from tsctsf.base.errors import not_found
from tsctsf.base.pacing import run_paced
from tsctsf.documents.shape import suggestion
from tsctsf.models.base import Model
from tsctsf.models.ts29571 import format_bit_rate
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import DOWNLINK, UPLINK
from tsctsf.network.ran.air_time import AirTime
from tsctsf.network.ran.candidates import PARTS
from tsctsf.network.ran.ran import Ran
from tsctsf.network.ran.timeline import Timeline, timeline

_SHOWN_HOLDERS = 100


class Holder(Model):
    """A share is a part of the cell's air time, from 0 to 1."""

    session: str | None
    af_id: str | None
    ue: str
    profile: str
    rate_dl: str
    rate_ul: str
    share_dl: float
    share_ul: float


class CellView(Cell, kw_only=True):
    """With what its preset and the defaults supply; `own` is what was set."""

    name: str
    own: Cell
    sessions: int
    share_dl: float
    share_ul: float
    left_dl: str
    left_ul: str
    # The first in the order of service.
    holders: list[Holder]


class CellTimeline(Model):
    downlink: Timeline
    uplink: Timeline


_READ_ONLY = ("own", "sessions", "shareDl", "shareUl", "leftDl", "leftUl", "holders")


class CellControl(msgspec.Struct):
    admin: NetworkAdmin
    ran: Ran

    @operation(
        "listCells",
        "GET",
        "/cells",
        "The cells",
        answers={200: Page[CellView]},
        query=PAGED_BY_NAME,
    )
    async def list_cells(self, call: Call) -> web.Response:
        names = sorted(n for n in self.admin.network.cells if n > call.query.get("after", ""))
        await self._settled(*names)
        return json_response(call.page(names, str, self._view))

    @operation(
        "getCell", "GET", "/cells/{name}", "Who holds what in a cell", answers={200: CellView}
    )
    async def get_cell(self, call: Call) -> web.Response:
        await self._settled(call.path("name"))
        return json_response(self._view(call.path("name")))

    @operation(
        "setCell",
        "PATCH",
        "/cells/{name}",
        "Create or change a cell",
        answers={200: CellView},
        body=Cell,
        step=True,
    )
    async def set_cell(self, call: Call) -> web.Response:
        name = call.path("name")
        given = without_key(await call.read_object(), "name", name)
        patch = {key: value for key, value in given.items() if key not in _READ_ONLY}
        before = self.admin.network.cells.get(name)
        cell = patched(before or Cell(), patch, Cell)
        earlier = {"before": before, "was": self.admin.network.cell(name)}
        call.record(f"cell {name}: {describe_patch(patch)}", None, patch, **earlier)
        await self.admin.set_cell(name, cell)
        await self._settled(name)
        return json_response(self._view(name))

    @operation(
        "deleteCell", "DELETE", "/cells/{name}", "Remove a cell", answers={204: None}, step=True
    )
    async def delete_cell(self, call: Call) -> web.Response:
        name = call.path("name")
        before = self._known(name)
        self.admin.require_unused(name)
        call.record(f"cell {name} is removed", before=before, was=before.completed())
        await self.admin.set_cell(name, None)
        return web.Response(status=204)

    @operation(
        "getCellTimeline",
        "GET",
        "/cells/{name}/timeline",
        "One cycle of a cell's bursts",
        answers={200: CellTimeline},
    )
    async def get_timeline(self, call: Call) -> web.Response:
        await self._settled(call.path("name"))
        name = call.path("name")
        air = self._air_time(name)
        return json_response(CellTimeline(timeline(air, DOWNLINK), timeline(air, UPLINK)))

    async def _settled(self, *names: str) -> None:
        await run_paced(self.ran.settled(names))

    def _air_time(self, name: str) -> AirTime:
        rates = self._known(name).completed().rates
        return self.ran.cell_pool(name) or AirTime(name, rates)

    def _known(self, name: str) -> Cell:
        cells = self.admin.network.cells
        if name not in cells:
            raise not_found(f"there is no cell {name}{suggestion(name, cells)}")
        return cells[name]

    def _view(self, name: str) -> CellView:
        own = self._known(name)
        cell = own.completed()
        air = self._air_time(name)
        (down, up), (left_down, left_up) = air.totals, air.left
        return CellView(
            **msgspec.structs.asdict(cell),
            name=name,
            own=own,
            sessions=air.size,
            share_dl=_share(down - left_down, down),
            share_ul=_share(up - left_up, up),
            left_dl=format_bit_rate(left_down // PARTS),
            left_ul=format_bit_rate(left_up // PARTS),
            holders=[
                Holder(
                    each.about.session_id,
                    each.about.af_id,
                    each.ue,
                    each.profiles[each.applied].name,
                    format_bit_rate(each.granted.rates[DOWNLINK]),
                    format_bit_rate(each.granted.rates[UPLINK]),
                    _share(each.granted.costs[DOWNLINK], down),
                    _share(each.granted.costs[UPLINK], up),
                )
                for each in itertools.islice(air.holders(), _SHOWN_HOLDERS)
            ],
        )


def _share(part: int, whole: int) -> float:
    return round(part / whole, 9) if whole else 0
