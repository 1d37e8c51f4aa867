"""Arming and disarming faults."""

from operator import itemgetter

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call, Page, describe_patch
from tsctsf.api.control.operation import Limit, Position, operation
from tsctsf.api.http import json_response
from tsctsf.api.proxies import request_origin
from tsctsf.base.errors import incorrect
from tsctsf.faults.catalogue import AnyFault
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import About
from tsctsf.models.base import Text
from tsctsf.network.addresses import canonical_or_same


class FaultControl(msgspec.Struct):
    faults: Injector

    @operation(
        "listFaults",
        "GET",
        "/faults",
        "The faults that are armed",
        answers={200: Page[AnyFault]},
        query={"afId": Text, "after": Position, "limit": Limit},
    )
    async def list_faults(self, call: Call) -> web.Response:
        armed = (fault for fault, _ in self.faults.armed.values())
        faults = [each for each in armed if call.query.get("afId") in (None, each.af_id)]
        numbered = list(enumerate(faults, 1))[call.query.get("after", 0) :]
        return json_response(call.page(numbered, itemgetter(0), itemgetter(1)))

    @operation("addFault", "POST", "/faults", "Arm a fault", answers={201: AnyFault}, body=AnyFault)
    async def add_fault(self, call: Call) -> web.Response:
        fault: AnyFault = await call.read(AnyFault)
        if fault.id is not None:
            raise incorrect("/id", "is given by the simulator")
        fault.ue = canonical_or_same(fault.ue)
        given = msgspec.to_builtins(fault)
        self.faults.add(fault)
        about = About(None, fault.af_id, fault.ue)
        call.record(f"fault armed: {describe_patch(given)}", about, given, fault=fault.id)
        collection = f"{request_origin(call.request)}{call.prefix}{call.request.path}"
        return json_response(fault, 201, f"{collection}/{fault.id}")

    @operation("removeFault", "DELETE", "/faults/{id}", "Disarm a fault", answers={204: None})
    async def remove_fault(self, call: Call) -> web.Response:
        fault = self.faults.remove(call.path("id"))
        call.record(
            f"fault {fault.id} is removed", About(None, fault.af_id, fault.ue), fault=fault.id
        )
        return web.Response(status=204)
