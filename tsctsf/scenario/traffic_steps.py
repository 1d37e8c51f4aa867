"""Steps in which the runner is the application, and sends real packets through a relay."""

import asyncio
import math
import socket
from urllib.parse import urlsplit

from tsctsf.client.control import Json, segment
from tsctsf.documents.durations import parse_duration
from tsctsf.models.ts29571 import format_bit_rate, parse_bit_rate
from tsctsf.scenario.model import Failure, Step
from tsctsf.scenario.play import Play
from tsctsf.scenario.traffic_format import pattern_of
from tsctsf.traffic.stream import Result, Stream


async def add_relay(play: Play, step: Step) -> None:
    relay = {key: value for key, value in step.args.items() if value is not None}
    name = relay.pop("name")
    if "to" not in relay:
        relay["to"] = play.far_ends.target_for(name)
    await play.stage.involve(None, [relay["ue"]])
    await play.stage.set_relay(name, relay)


async def remove_relay(play: Play, step: Step) -> None:
    await play.stage.set_relay(step.args["name"], None)


async def send(play: Play, step: Step) -> None:
    args, path = step.args, f"/relays/{segment(step.args['relay'])}"
    direction, protocol = args["direction"], args.get("protocol") or "udp"
    before, far_end = await play.control.call("GET", path), play.far_ends.by_relay[args["relay"]]
    from_client = (direction == "uplink") == (before["client"] == "ue")
    address, pattern = (await _simulators_address(play), before["port"]), pattern_of(args)

    def accounted_for(view: Json) -> int:
        return int(view[direction]["packets"] + view[direction]["dropped"] + view["hostDropped"])

    async def outstanding(sent: int) -> bool:
        return accounted_for(await play.control.call("GET", path)) - accounted_for(before) < sent

    options = {"protocol": protocol, "from_client": from_client}
    async with Stream(address, far_end, pattern, **options) as stream:
        result = await stream.play(parse_duration(args["for"]), outstanding)
    play.notes.append(f"{args['relay']}, {direction}: {_describe(result)}")
    if missed := _missed(args.get("expect") or {}, result):
        view = (await play.control.call("GET", path))[direction][protocol]
        why = "".join(f"; not of session {key}: {text}" for key, text in view["mismatches"].items())
        why = "" if view["session"] else f", as best effort{why}"
        raise Failure(" and ".join(missed), _describe(result) + why, view["session"])


def _missed(expected: Json, result: Result) -> list[str]:
    missed = []
    for key, words, value, read in (
        ("rate", "a rate", result.bps, parse_bit_rate),
        ("loss", "a loss", result.loss, float),
        ("medianDelayMs", "a median delay", result.median_delay_ms, float),
    ):
        bounds, unit = expected.get(key) or {}, " ms" if key == "medianDelayMs" else ""
        value = math.nan if value is None else value
        if bounds.get("min") is not None and not value >= read(bounds["min"]):
            missed.append(f"{words} of at least {bounds['min']}{unit}")
        if bounds.get("max") is not None and not value <= read(bounds["max"]):
            missed.append(f"{words} of at most {bounds['max']}{unit}")
    return missed


def _describe(result: Result) -> str:
    if result.median_delay_ms is None:
        return f"none of {result.sent} packets arrived"
    rate = format_bit_rate(round(float(f"{result.bps:.3g}")))
    return f"{rate}, {result.loss:.1%} lost, median delay {result.median_delay_ms:.1f} ms"


async def _simulators_address(play: Play) -> str:
    host = urlsplit(play.control.address.url).hostname
    found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_DGRAM)
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])
