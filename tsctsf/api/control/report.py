"""The report, and the measurements behind it."""

import asyncio

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call
from tsctsf.api.control.operation import operation
from tsctsf.api.http import json_response
from tsctsf.api.openapi import HtmlPage
from tsctsf.models.base import Text
from tsctsf.report.evidence import Witness
from tsctsf.report.sections import simulator_page
from tsctsf.traffic.measurements import Measurements, measure


class ReportControl(msgspec.Struct):
    witness: Witness

    @operation(
        "getReport",
        "GET",
        "/report",
        "Conduct, remarks, traffic and messages since the last reset, as one HTML file",
        answers={200: HtmlPage},
    )
    async def get_report(self, call: Call) -> web.Response:
        content = await asyncio.to_thread(simulator_page, await self.witness.evidence())
        body, headers = content.encode(errors="replace"), {"Cache-Control": "no-store"}
        return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)

    @operation(
        "getMeasurements",
        "GET",
        "/report/measurements",
        "What `tsctsf run` asks about real packets; of no use to other clients",
        answers={200: Measurements},
        query={"ue": Text},
    )
    async def get_measurements(self, call: Call) -> web.Response:
        only = [call.query["ue"]] if "ue" in call.query else None
        return json_response(await measure(self.witness.relays, only))
