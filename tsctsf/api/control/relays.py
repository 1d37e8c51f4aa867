"""Relays, and what has passed through them."""

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call, ControlRoute, Limit, Page, describe_patch
from tsctsf.api.http import json_response
from tsctsf.api.routes import Route
from tsctsf.base.errors import incorrect, not_found
from tsctsf.config.relays import BadRelay, Relay, RelayName, checked
from tsctsf.documents.json_body import convert_exactly
from tsctsf.documents.shape import find_flaws, quote, suggestion
from tsctsf.journal.entries import About
from tsctsf.models.base import Text
from tsctsf.traffic.record import HistorySample, RelayRecord
from tsctsf.traffic.relays import Relays
from tsctsf.traffic.views import SHOWN_ONLY, RelayView, view_of

_RELAY = "/relays/{name}"


class History(msgspec.Struct):
    """Four samples a second, of the last two minutes."""

    items: list[HistorySample]


class RelayControl(msgspec.Struct):
    relays: Relays

    def routes(self) -> list[ControlRoute]:
        return [
            Route(
                "GET",
                "/relays",
                "listRelays",
                "The relays",
                self.list_relays,
                {200: Page[RelayView]},
                query={"after": Text, "limit": Limit},
            ),
            Route(
                "GET",
                _RELAY,
                "getRelay",
                "A relay and its counters",
                self.get_relay,
                {200: RelayView},
            ),
            Route(
                "GET",
                f"{_RELAY}/history",
                "getRelayHistory",
                "A relay's rate and delay of late",
                self.get_history,
                {200: History},
            ),
            Route(
                "PUT",
                _RELAY,
                "setRelay",
                "Pass real UDP and TCP through a UE's link",
                self.set_relay,
                {200: RelayView, 201: RelayView},
                Relay,
            ),
            Route(
                "DELETE", _RELAY, "deleteRelay", "Remove a relay", self.delete_relay, {204: None}
            ),
        ]

    async def list_relays(self, call: Call) -> web.Response:
        relays = self.relays
        await relays.collect()
        names = sorted(name for name in relays.records if name > call.query.get("after", ""))
        return json_response(call.page(names, str, lambda name: self._view(relays.records[name])))

    async def get_relay(self, call: Call) -> web.Response:
        await self.relays.collect()
        return json_response(self._view(self._known(call)))

    async def get_history(self, call: Call) -> web.Response:
        return json_response(History(list(self._known(call).history)))

    async def set_relay(self, call: Call) -> web.Response:
        relays, name, data = self.relays, call.path("name"), await call.read_object()
        for flaw in find_flaws(name, RelayName):
            raise incorrect("{name}", flaw.reason, mandatory=True)
        if data.get("name", name) != name:
            raise incorrect("/name", "differs from the path")
        # What GET returned may be sent back as it is.
        data = {key: value for key, value in data.items() if key not in SHOWN_ONLY}
        before = relays.records[name].relay if name in relays.records else None
        try:
            record = await relays.put(name, checked(convert_exactly(data, Relay)))
        except BadRelay as error:
            problem = incorrect(f"/{error.key}", error.reason, mandatory=error.key in ("ue", "to"))
            problem.status = 409 if error.conflict else 400
            raise problem from None
        summary = f"relay {name}: {describe_patch(data | {'port': record.port})}"
        call.record(summary, About(ue=record.relay.ue), data, name=name, before=before)
        return json_response(self._view(record), 200 if before else 201)

    async def delete_relay(self, call: Call) -> web.Response:
        name, relay = call.path("name"), self._known(call).relay
        call.record(f"relay {name} is removed", About(ue=relay.ue), name=name, before=relay)
        await self.relays.remove(name)
        return web.Response(status=204)

    def _known(self, call: Call) -> RelayRecord:
        name, records = call.path("name"), self.relays.records
        if name not in records:
            raise not_found(f"there is no relay {quote(name)}{suggestion(name, records)}")
        return records[name]

    def _view(self, record: RelayRecord) -> RelayView:
        return view_of(record, self.relays.supervisor)
