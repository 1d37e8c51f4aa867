"""Overlays: default conditions for some UEs only."""

from typing import Annotated, Any

import msgspec
from aiohttp import web
from msgspec import Meta, field
from msgspec.structs import replace

from tsctsf.api.control.call import Call, Page, describe_patch
from tsctsf.api.control.network import checked_address
from tsctsf.api.control.network_admin import NetworkAdmin
from tsctsf.api.control.operation import PAGED_BY_NAME, operation
from tsctsf.api.http import json_response
from tsctsf.base.errors import Problem
from tsctsf.documents.json_body import convert_exactly
from tsctsf.documents.pointers import Renaming
from tsctsf.models.base import Model, Text
from tsctsf.network.conditions import Defaults
from tsctsf.network.overlay import Overlay

_MOST_OVERLAYS = 100
_MOST_UES = 10_000
_IN_CONDITIONS = Renaming({"": "/conditions"})


class OverlayView(Model, omit_defaults=False):
    ues: Annotated[list[Text], Meta(max_length=_MOST_UES)] = field(default_factory=list)
    conditions: Defaults = field(default_factory=Defaults)


class NamedOverlay(OverlayView, kw_only=True):
    name: str


class OverlayControl(msgspec.Struct):
    admin: NetworkAdmin

    @operation(
        "listOverlays",
        "GET",
        "/overlays",
        "The overlays",
        answers={200: Page[NamedOverlay]},
        query=PAGED_BY_NAME,
    )
    async def list_overlays(self, call: Call) -> web.Response:
        names = sorted(n for n in self.admin.network.overlays if n > call.query.get("after", ""))
        return json_response(call.page(names, str, self._view))

    @operation(
        "addOverlay",
        "PUT",
        "/overlays/{name}",
        "Give some UEs default conditions of their own",
        answers={200: NamedOverlay},
        body=OverlayView,
    )
    async def add_overlay(self, call: Call) -> web.Response:
        name, data = call.path("name"), await call.read_object()
        given: OverlayView = convert_exactly(data, OverlayView)
        if len(self.admin.network.overlays.keys() - {name}) >= _MOST_OVERLAYS:
            raise Problem(409, "TOO_MANY_OVERLAYS", f"the limit is {_MOST_OVERLAYS} overlays")
        with _IN_CONDITIONS:
            self.admin.require_cell(given.conditions.cell)
        overlay = Overlay(_addresses(given.ues), given.conditions, Defaults())
        return await self._set(call, name, overlay, data)

    @operation(
        "setOverlay",
        "PATCH",
        "/overlays/{name}",
        "Change an overlay",
        answers={200: NamedOverlay},
        body=OverlayView,
    )
    async def set_overlay(self, call: Call) -> web.Response:
        name, patch = call.path("name"), await call.read_object()
        overlay, conditions = self.admin.overlay(name), patch.get("conditions") or {}
        given: OverlayView = convert_exactly(patch | {"conditions": {}}, OverlayView)
        with _IN_CONDITIONS:
            overlay = replace(overlay, changed=self.admin.patched_defaults(conditions, name))
        if "ues" in patch:
            overlay = replace(overlay, ues=_addresses(given.ues))
        return await self._set(call, name, overlay, patch)

    @operation(
        "deleteOverlay", "DELETE", "/overlays/{name}", "Remove an overlay", answers={204: None}
    )
    async def delete_overlay(self, call: Call) -> web.Response:
        name = call.path("name")
        self.admin.overlay(name)
        call.record(f"overlay {name} is removed", **self._details(name))
        await self.admin.set_overlay(name, None)
        return web.Response(status=204)

    async def _set(
        self, call: Call, name: str, overlay: Overlay, given: dict[str, Any]
    ) -> web.Response:
        words = describe_patch(given.get("conditions") or {"ues": len(overlay.ues)})
        call.record(f"overlay {name}: {words}", None, given, **self._details(name))
        await self.admin.set_overlay(name, overlay)
        return json_response(self._view(name))

    def _details(self, name: str) -> dict[str, Any]:
        return {"before": self.admin.network.defaults_under(name)}

    def _view(self, name: str) -> NamedOverlay:
        overlay = self.admin.overlay(name)
        return NamedOverlay(sorted(overlay.ues), overlay.conditions, name=name)


def _addresses(texts: list[str]) -> frozenset[str]:
    return frozenset(checked_address(text, f"/ues/{index}") for index, text in enumerate(texts))
