"""The keys of the steps that send real packets."""

from typing import Annotated, Any

from msgspec import Meta, field

from tsctsf.config.relays import RelayName, RelayTraits, Target
from tsctsf.documents.durations import Duration, parse_duration
from tsctsf.documents.shape import suggestion
from tsctsf.models.base import Model, Text
from tsctsf.models.ip_filter import Direction
from tsctsf.models.ts29571 import BitRate, parse_bit_rate
from tsctsf.network.conditions import Milliseconds
from tsctsf.network.packets.classify import Protocol
from tsctsf.scenario.control_steps import Label
from tsctsf.traffic.stream import LARGEST_PACKET, MAX_PACKETS, SMALLEST_PACKET, SendPattern

_USUAL_BYTES = 1200
_MOST_PACKETS_A_SECOND = 50_000

Share = Annotated[float, Meta(ge=0, le=1)]


class AddRelay(RelayTraits, kw_only=True):
    name: RelayName
    # Without it, the relay leads to the runner, and `send` can use it.
    to: Target | None = None


class RateBounds(Model):
    min: BitRate | None = None
    max: BitRate | None = None


class LossBounds(Model):
    min: Share | None = None
    max: Share | None = None


class DelayBounds(Model):
    min: Milliseconds | None = None
    max: Milliseconds | None = None


class ExpectedStream(Model):
    rate: RateBounds | None = None
    loss: LossBounds | None = None
    median_delay_ms: DelayBounds | None = None
    held_back_ms: DelayBounds | None = None


class SendStream(Model, kw_only=True):
    relay: RelayName
    direction: Direction
    protocol: Protocol = "udp"
    length: Duration = field(name="for")
    rate: BitRate | None = None
    every: Duration | None = None
    bytes: Annotated[int, Meta(ge=SMALLEST_PACKET, le=LARGEST_PACKET)] = _USUAL_BYTES
    packets: Annotated[int, Meta(ge=1, le=1000)] = 1
    expect: ExpectedStream | None = None


class ExpectTraffic(Model, kw_only=True):
    ue: Text
    direction: Direction
    # An earlier step, by its `as` or its number. By default, the last that is no wait and no check.
    since: Label | Annotated[int, Meta(ge=1)] | None = None
    # Null for best effort.
    session: Label | None = None
    rate: RateBounds | None = None
    loss: LossBounds | None = None
    median_delay_ms: DelayBounds | None = None
    p99_delay_ms: DelayBounds | None = None


def counts_from(since: str | int | None, earlier: list[tuple[str, Any]]) -> int:
    """The index among the earlier steps, each a kind and its keys. Raises ValueError."""
    names = [args.get("as") if isinstance(args, dict) else None for _, args in earlier]
    if since is None:
        is_change = [not kind.startswith(("expect", "pause")) for kind, _ in earlier]
        if not any(is_change):
            raise ValueError("needs an earlier step to count from")
        return len(earlier) - 1 - is_change[::-1].index(True)
    if str(since) in names:
        return len(names) - 1 - names[::-1].index(str(since))
    if str(since).isdecimal() and 1 <= int(since) <= len(earlier):
        return int(since) - 1
    hint = suggestion(str(since), list(filter(None, names)))
    raise ValueError(f"counts since {since}, which is no earlier step's `as` or number{hint}")


def pattern_of(args: dict[str, Any]) -> SendPattern:
    """Raises ValueError, whose message completes a sentence about the step."""
    size, at_once = args.get("bytes") or _USUAL_BYTES, args.get("packets") or 1
    if (args.get("rate") is None) == (args.get("every") is None):
        raise ValueError("needs either a rate, or a period as every")
    if args.get("every") is not None:
        interval = parse_duration(args["every"])
    else:
        bps = parse_bit_rate(args["rate"])
        interval = bps and 8 * size * at_once / bps
    seconds = parse_duration(args["for"])
    if not (interval and seconds):
        raise ValueError("needs a rate, a period and a length above 0")
    if at_once / interval > _MOST_PACKETS_A_SECOND:
        raise ValueError(f"would send over {_MOST_PACKETS_A_SECOND:,} packets a second")
    if seconds * at_once / interval > MAX_PACKETS:
        raise ValueError(f"would send over {MAX_PACKETS:,} packets")
    return SendPattern(size, interval, at_once)
