"""`tsctsf demo traffic`: a real stream, measured at its receiver while its QoS comes and goes."""

import asyncio
import contextlib
from typing import Any

import aiohttp
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from tsctsf.app import Application
from tsctsf.base.uris import authority
from tsctsf.client.sink import Received, Sink
from tsctsf.config.settings import make_settings
from tsctsf.notify.reports import describe_report, is_named, reports_in
from tsctsf.traffic.messages import now
from tsctsf.traffic.stream import FarEnd, MeasuredStream, SendPattern

_UE = "10.45.0.2"
_SESSIONS = "/ntsctsf-qos-tscai/v1/tsc-app-sessions"
_RELAY = "/sim/v1/relays/video"
_SETTINGS = {
    "port": 0,
    "db": ":memory:",
    "logLevel": "error",
    "cells": {"hall": {"capacityDl": "100 Mbps", "busyUes": 49}},
    "network": {"cell": "hall"},
}
_MBPS = 20
_SETTLE_SECONDS, _MEASURE_SECONDS = 0.5, 1.2
_BAR_WIDTH = 30


def _request(callback: str, flow: str) -> dict[str, Any]:
    events = ["SUCCESSFUL_RESOURCES_ALLOCATION", "FAILED_RESOURCES_ALLOCATION"]
    return {
        "afId": "video-server",
        "ueIpAddr": {"ipv4Addr": _UE},
        "flowInfo": [{"flowId": 1, "flowDescriptions": [flow]}],
        "tscQosReq": {"reqGbrDl": f"{_MBPS} Mbps", "req5Gsdelay": 30},
        "altQosReqs": [
            {"altQosParamSetRef": "low-resolution", "gbrDl": "8 Mbps", "gbrUl": "0 bps"}
        ],
        "notifUri": callback,
        "evSubsc": {
            "notifUri": callback,
            "notifCorreId": "video",
            "events": [*events, "QOS_GUARANTEED", "QOS_NOT_GUARANTEED"],
        },
        "suppFeat": "0",
    }


def play_traffic_demo() -> None:
    asyncio.run(_play(Console(highlight=False)))


async def _play(console: Console) -> None:
    inbox: list[Received] = []
    async with contextlib.AsyncExitStack() as stack:
        af = Sink(inbox.append)
        await af.start()
        stack.push_async_callback(af.close)
        app = await stack.enter_async_context(Application(make_settings(_SETTINGS)))
        http = aiohttp.ClientSession(app.url, raise_for_status=True)
        await stack.enter_async_context(http)
        server = stack.enter_context(contextlib.closing(FarEnd()))
        added = await http.put(_RELAY, json={"ue": _UE, "to": authority(*server.address)})
        relay = "127.0.0.1", (await added.json())["port"]
        stream = MeasuredStream(relay, server, SendPattern.constant(_MBPS * 1e6), from_client=False)
        story = _TrafficDemo(console, http, inbox, await stack.enter_async_context(stream))

        console.print(f"A server sends {_MBPS} Mbps of video to a UE, through a relay.")
        console.print("The datagrams are real, and the figures are the receiver's.", style="dim")
        await story.tell("The cell has 100 Mbps, and 49 other UEs take all that they can get.")

        created = await http.post(
            _SESSIONS, json=_request(af.url, f"permit out 17 from any to {_UE}")
        )
        await story.tell(f"The AF asks for {_MBPS} Mbps, and names 8 Mbps as its fallback.")

        await http.patch("/sim/v1/cells/hall", json={"capacityDl": "10 Mbps"})
        await story.tell("The cell shrinks to 10 Mbps.")

        await http.post(f"{created.headers['Location']}/delete")
        await http.patch("/sim/v1/cells/hall", json={"capacityDl": "100 Mbps"})
        await story.tell("The AF deletes its session, and the cell recovers.")

        await http.post(_SESSIONS, json=_request(af.url, f"permit out 17 from {_UE} to any"))
        await story.tell("The AF asks again, with its filter the wrong way round: no gain.")
    console.print("\nNext: `tsctsf serve --relay UE:PORT:HOST:PORT` does this to your own traffic.")


class _TrafficDemo:
    def __init__(
        self,
        console: Console,
        http: aiohttp.ClientSession,
        inbox: list[Received],
        stream: MeasuredStream,
    ) -> None:
        self._console = console
        self._http = http
        self._inbox = inbox
        self._stream = stream
        self._chapter = 0

    async def tell(self, heading: str) -> None:
        self._chapter += 1
        self._console.print(f"\n{self._chapter}. {heading}", style="bold")
        await self._http.post("/sim/v1/clock/advance", json={"seconds": 0})
        while self._inbox:
            reports = reports_in("tsctsf", self._inbox.pop(0).body)
            degraded = any(is_named(each, "QOS_NOT_GUARANTEED") for each in reports)
            heard = ", ".join(map(describe_report, reports))
            self._say(Text(f"The AF hears {heard}", "red" if degraded else "green"))
        await asyncio.sleep(_SETTLE_SECONDS)
        since = now()
        await asyncio.sleep(_MEASURE_SECONDS)
        result = self._stream.measure(since, now())
        filled = min(round(_BAR_WIDTH * result.bps / 1e6 / _MBPS), _BAR_WIDTH)
        figures = f" {result.bps / 1e6:4.1f} Mbps, {result.loss:3.0%} lost"
        if result.median_delay_ms is not None:
            figures += f", delay {result.median_delay_ms:.1f} ms"
        bar = ("#" * filled, "cyan"), ("." * (_BAR_WIDTH - filled), "dim")
        self._say(Text.assemble(*bar, figures))
        view = await (await self._http.get(_RELAY)).json()
        for reason in view["downlink"]["udp"]["mismatches"].values():
            self._say(Text(f"The relay says: {reason}.", "yellow"))

    def _say(self, text: Text) -> None:
        self._console.print(Padding.indent(text, 3))
