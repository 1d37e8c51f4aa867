"""The JSON of irtt's client, which is the UE."""

import msgspec
from msgspec import Struct, field

from tsctsf.base.clock import MILLISECOND
from tsctsf.traces.fields import Field, assemble, outages
from tsctsf.traces.layout import Layout
from tsctsf.traces.source import Source, Unreadable
from tsctsf.traces.trace import Trace


# The parts of irtt's JSON that are read. All times and delays are in nanoseconds.
class _ClockReading(Struct, gc=False):
    wall: int | None = None
    monotonic: int | None = None


class _ClientTimes(Struct, gc=False):
    send: _ClockReading


class _Timestamps(Struct, gc=False):
    client: _ClientTimes


class _Delays(Struct, gc=False):
    rtt: int | None = None
    send: int | None = None
    receive: int | None = None


class _RoundTrip(Struct, gc=False):
    # "false", "true", "true_up" or "true_down".
    lost: str | bool
    timestamps: _Timestamps
    delay: _Delays = field(default_factory=_Delays)


class _IrttOutput(Struct):
    round_trips: list[_RoundTrip] | None = None


def matches(source: Source, layout: Layout) -> bool:
    is_json = source.head.lstrip().startswith("{")
    if "] [Connected] connection established" in source.head and not source.columns:
        raise Unreadable("is irtt's text, which has no times; run irtt client with -o FILE")
    return is_json and ('"irtt"' in source.head or '"round_trips"' in source.head)


def read(source: Source, layout: Layout) -> Trace:
    try:
        trips = msgspec.json.decode(source.utf8(), type=_IrttOutput).round_trips
    except (msgspec.DecodeError, RecursionError) as error:
        raise Unreadable(f"is not irtt's whole JSON: {error}") from None
    if not trips:
        raise Unreadable("is irtt's output, but has no round_trips")
    stamps = [each.timestamps.client.send for each in trips]
    has_monotonic_clock = all(each.monotonic is not None for each in stamps)
    times = [(each.monotonic if has_monotonic_clock else each.wall) or 0 for each in stamps]
    lost = [each.lost not in ("false", False) for each in trips]
    one_way = [v for each in trips for v in (each.delay.send, each.delay.receive) if v is not None]
    # A one-way delay is negative only if the two hosts' clocks differ.
    clocks_agree = bool(one_way) and min(one_way) >= 0

    def delays(name: str, key: str | None) -> Field:
        found = (getattr(each.delay, name) for each in trips)
        return Field("delay", [v if v is None else v / MILLISECOND for v in found], key, "ns")

    fields = {
        "send": delays("send", "delayUl" if clocks_agree else None),
        "receive": delays("receive", "delayDl" if clocks_agree else None),
        "rtt": delays("rtt", None if clocks_agree else "rtt"),
        "lost": outages(lost),
    }
    trace = assemble(source, "irtt", len(trips), times, fields)
    trace.notes = [
        "the client is the UE; one-way delays are as good as the two clocks agree"
        if clocks_agree
        else "one-way delays are missing or negative, so each direction gets half the round trip",
        f"{sum(lost)} of {len(lost)} packets were lost; each is an outage until the next reply",
    ]
    return trace
