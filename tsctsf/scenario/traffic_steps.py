"""Steps in which the runner is the application, and sends real packets through a relay."""

import asyncio
import math
import socket
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from tsctsf.client.control import Json, segment
from tsctsf.documents.durations import parse_duration
from tsctsf.models.ts29571 import format_bit_rate, parse_bit_rate
from tsctsf.network.packets.classify import Protocol
from tsctsf.scenario.model import Failure, Step
from tsctsf.scenario.play import Play
from tsctsf.scenario.traffic_format import pattern_of
from tsctsf.traffic.stream import MeasuredStream, StreamResult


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
    direction = args["direction"]
    protocol: Protocol = args.get("protocol") or "udp"
    before, far_end = await play.control.call("GET", path), play.far_ends.by_relay[args["relay"]]
    from_client = (direction == "uplink") == (before["client"] == "ue")
    address, pattern = (await _simulators_address(play), before["port"]), pattern_of(args)

    def accounted_for(view: Json) -> int:
        return int(view[direction]["packets"] + view[direction]["dropped"])

    async def outstanding(sent: int) -> bool:
        return accounted_for(await play.control.call("GET", path)) - accounted_for(before) < sent

    stream = MeasuredStream(address, far_end, pattern, protocol=protocol, from_client=from_client)
    async with stream:
        result = await stream.play(parse_duration(args["for"]), outstanding)
    after = (await play.control.call("GET", path))[direction]
    came = _describe(result) + _describe_drops(before[direction], after)
    if protocol == "tcp" and 0 < result.received < result.sent:
        came += f", {result.sent - result.received} of {result.sent} packets still under way"
    # A simulator of 0.2.0, which `run --url` may meet, has neither `heldBackMs` nor `unchecked`.
    held_back_ms = None
    if "heldBackMs" in after:
        held_back_ms = after["heldBackMs"] - before[direction]["heldBackMs"]
    if held_back_ms:
        came += f", held back for {held_back_ms:.1f} ms"
    match = after[protocol]
    if match.get("unchecked"):
        came += f"; matched with these unchecked: {', '.join(match['unchecked'])}"
    play.notes.append(f"{args['relay']}, {direction}: {came}")
    if missed := _missed(args.get("expect") or {}, result, held_back_ms):
        if not match["session"]:
            came += ", as best effort"
            for session, reason in match["mismatches"].items():
                came += f"; not of session {session}: {reason}"
        raise Failure(" and ".join(missed), came, match["session"])


def _missed(expected: Json, result: StreamResult, held_back_ms: float | None) -> list[str]:
    return missed_bounds(
        expected,
        ("rate", "a rate", "", result.bps, parse_bit_rate),
        ("loss", "a loss", "", result.loss, float),
        ("medianDelayMs", "a median delay", " ms", result.median_delay_ms, float),
        ("heldBackMs", "a time held back", " ms", held_back_ms, float),
    )


def missed_bounds(
    expected: Json, *measured: tuple[str, str, str, float | None, Callable[[Any], float]]
) -> list[str]:
    """Each measurement has its key, its words, its unit, its value, and what reads a bound."""
    missed = []
    for key, words, unit, value, read in measured:
        bounds = expected.get(key) or {}
        # A value that could not be measured fails every bound.
        value = math.nan if value is None else value
        if bounds.get("min") is not None and not value >= read(bounds["min"]):
            missed.append(f"{words} of at least {bounds['min']}{unit}")
        if bounds.get("max") is not None and not value <= read(bounds["max"]):
            missed.append(f"{words} of at most {bounds['max']}{unit}")
    return missed


def _describe(result: StreamResult) -> str:
    if result.median_delay_ms is None:
        return f"none of {result.sent} packets arrived"
    rate = format_bit_rate(round(float(f"{result.bps:.3g}")))
    return f"{rate}, {result.loss:.1%} lost, median delay {result.median_delay_ms:.1f} ms"


def _describe_drops(before: Json, after: Json) -> str:
    """From two readings of one direction of the relay."""
    text = ""
    for cause, total in after["droppedBy"].items():
        if count := total - before["droppedBy"].get(cause, 0):
            text += f", {count} dropped ({cause})"
    return text


async def _simulators_address(play: Play) -> str:
    host = urlsplit(play.control.address.url).hostname
    found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_DGRAM)
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])
