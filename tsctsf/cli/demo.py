"""`tsctsf demo`: a real run, told from the simulator's journal and the AF's inbox."""

import asyncio
from typing import Any

import aiohttp
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tsctsf.app import Application
from tsctsf.client.sink import Received, Sink
from tsctsf.config.settings import make_settings
from tsctsf.notify.reports import describe_report, reports_in

_UE = "10.45.0.2"
_SETTINGS = {
    "port": 0,
    "db": ":memory:",
    "logLevel": "error",
    "ues": {_UE: {"residenceTimeMs": 1.3}},
}
_CHANGES: list[tuple[str, dict[str, Any]]] = [
    ("The cell gets busy.", {"capacityDl": "8 Mbps"}),
    ("The arm moves behind a steel rack, and packets take longer.", {"delayDlMs": 25}),
    ("The network recovers.", {"capacityDl": "1 Gbps", "delayDlMs": 1}),
]


def _request(callback: str) -> dict[str, Any]:
    return {
        "afId": "robot-controller",
        "ueIpAddr": {"ipv4Addr": _UE},
        "appId": "motion-control",
        "tscQosReq": {"reqGbrDl": "20 Mbps", "req5Gsdelay": 10},
        "altQosReqs": [
            {"altQosParamSetRef": "half-speed", "gbrDl": "5 Mbps", "gbrUl": "1 Mbps", "pdb": 20},
            {"altQosParamSetRef": "creep", "gbrDl": "1 Mbps", "gbrUl": "1 Mbps", "pdb": 50},
        ],
        "notifUri": callback,
        "evSubsc": {
            "notifUri": callback,
            "notifCorreId": "arm-1",
            "events": [
                "SUCCESSFUL_RESOURCES_ALLOCATION",
                "FAILED_RESOURCES_ALLOCATION",
                "QOS_GUARANTEED",
                "QOS_NOT_GUARANTEED",
            ],
        },
        "suppFeat": "0",
    }


def play_demo() -> None:
    asyncio.run(_play(Console(highlight=False)))


async def _play(console: Console) -> None:
    inbox: list[Received] = []
    af = Sink(inbox.append)
    await af.start()
    async with (
        Application(make_settings(_SETTINGS)) as app,
        aiohttp.ClientSession(app.url, raise_for_status=True) as http,
    ):
        story = _Narrator(console, http, inbox)
        console.print("A robot controller (the AF) asks a 5G network for QoS for its arm.")
        console.print(f"A real run: TSCTSF at {app.url}, AF at {af.url}.", style="dim")

        created = await http.post("/ntsctsf-qos-tscai/v1/tsc-app-sessions", json=_request(af.url))
        await story.tell("The AF asks for 20 Mbps within 10 ms, and names two fallbacks.")
        for heading, conditions in _CHANGES:
            await http.patch(f"/sim/v1/ues/{_UE}", json=conditions)
            await story.tell(heading)
        await http.post(f"{created.headers['Location']}/delete")
        await story.tell("The AF is done.")
    await af.close()
    console.print(
        "\nNext: run `tsctsf serve`, open its address in a browser, and point your AF at it."
    )


class _Narrator:
    def __init__(
        self, console: Console, http: aiohttp.ClientSession, inbox: list[Received]
    ) -> None:
        self._console = console
        self._http = http
        self._inbox = inbox
        self._chapter = 0
        self._seen = 0

    async def tell(self, heading: str) -> None:
        """Print what has happened since the last chapter."""
        await self._http.post("/sim/v1/clock/advance", json={"seconds": 0})
        page = await (await self._http.get("/sim/v1/journal", params={"since": self._seen})).json()
        self._seen = page["last"]
        self._chapter += 1
        timeline = Table.grid(padding=(0, 2))
        timeline.add_column(width=17, justify="right", style="cyan", no_wrap=True)
        timeline.add_column(overflow="fold")
        for entry in page["items"]:
            timeline.add_row(*self._row(entry))
        self._console.print(f"\n{self._chapter}. {heading}", style="bold")
        self._console.print(timeline)

    def _row(self, entry: dict[str, Any]) -> tuple[str, Text]:
        kind, summary, details = entry["kind"], entry["summary"], entry.get("details", {})
        if "from" not in entry:
            return "network" if kind == "control" else "why", Text(summary, "yellow")
        style = "dim" if kind == "pcf" else ""
        if kind == "delivery" and not entry.get("failed"):
            reports = reports_in("tsctsf", self._inbox.pop(0).body)
            summary = ", ".join(map(describe_report, reports))
            lost = any(each.name == "QOS_NOT_GUARANTEED" for each in reports)
            style = "bold red" if lost else "bold green"
        elif kind == "answer":
            summary = f"{details['status']} {details['phrase']}"
        elif kind == "request" and details["operation"] == "delete":
            summary = f"{details['method']} {details['target'].replace(entry['session'], '{id}')}"
        elif kind == "pcf" and details.get("operation") == "create":
            qos = entry["body"]["ascReqData"]["medComponents"]["1"]["tsnQos"]
            summary += f" with tsnQos.tscPackDelay={qos['tscPackDelay']}"
        return f"{entry['from']} -> {entry['to']}", Text(summary, style)
