"""Relays, and what has passed through them."""

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call, Page, describe_patch
from tsctsf.api.control.operation import PAGED_BY_NAME, operation
from tsctsf.api.http import json_response
from tsctsf.base.errors import incorrect, not_found
from tsctsf.config.relays import BadRelay, Relay, RelayName, checked
from tsctsf.documents.json_body import convert_exactly
from tsctsf.documents.shape import find_flaws, quote, suggestion
from tsctsf.journal.entries import About
from tsctsf.traffic.record import HistorySample, RelayRecord
from tsctsf.traffic.relays import Relays
from tsctsf.traffic.views import SHOWN_ONLY, RelayView, view_of


class History(msgspec.Struct):
    """Four samples a second, of the last two minutes."""

    items: list[HistorySample]


class RelayControl(msgspec.Struct):
    relays: Relays

    @operation(
        "listRelays",
        "GET",
        "/relays",
        "The relays",
        answers={200: Page[RelayView]},
        query=PAGED_BY_NAME,
    )
    async def list_relays(self, call: Call) -> web.Response:
        relays = self.relays
        await relays.read()
        names = sorted(name for name in relays.records if name > call.query.get("after", ""))
        return json_response(call.page(names, str, lambda name: self._view(relays.records[name])))

    @operation(
        "getRelay", "GET", "/relays/{name}", "A relay and its counters", answers={200: RelayView}
    )
    async def get_relay(self, call: Call) -> web.Response:
        await self.relays.read()
        return json_response(self._view(self._known(call)))

    @operation(
        "getRelayHistory",
        "GET",
        "/relays/{name}/history",
        "A relay's recent rate and delay",
        answers={200: History},
    )
    async def get_history(self, call: Call) -> web.Response:
        return json_response(History(list(self._known(call).history)))

    @operation(
        "setRelay",
        "PUT",
        "/relays/{name}",
        "Pass real UDP and TCP through a UE's link",
        answers={200: RelayView, 201: RelayView},
        body=Relay,
    )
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
        call.record(summary, About(ue=record.relay.ue), data, before=before)
        return json_response(self._view(record), 200 if before else 201)

    @operation("deleteRelay", "DELETE", "/relays/{name}", "Remove a relay", answers={204: None})
    async def delete_relay(self, call: Call) -> web.Response:
        name, relay = call.path("name"), self._known(call).relay
        call.record(f"relay {name} is removed", About(ue=relay.ue), before=relay)
        await self.relays.remove(name)
        return web.Response(status=204)

    def _known(self, call: Call) -> RelayRecord:
        name, records = call.path("name"), self.relays.records
        if name not in records:
            raise not_found(f"there is no relay {quote(name)}{suggestion(name, records)}")
        return records[name]

    def _view(self, record: RelayRecord) -> RelayView:
        return view_of(record, self.relays.supervisor)
