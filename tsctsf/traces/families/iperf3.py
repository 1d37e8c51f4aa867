"""The output of iperf3 -J or --json-stream, from either end. The client is the UE."""

import re
from statistics import fmean

import msgspec
from msgspec import Struct

from tsctsf.base.clock import SECOND
from tsctsf.traces.fields import Field, assemble
from tsctsf.traces.layout import Layout
from tsctsf.traces.source import Source, Unreadable
from tsctsf.traces.trace import Trace

_MESSAGE = re.compile(rb"^(?:iperf3|warning|WARNING):.*", re.MULTILINE)
# A server ends with a sliver of an interval, whose rate says little.
_SLIVER = 0.2


class _Part(Struct, gc=False):
    start: float
    end: float
    bits_per_second: float
    omitted: bool = False
    sender: bool | None = None
    lost_percent: float | None = None
    jitter_ms: float | None = None
    # Microseconds.
    rtt: float | None = None


class _Interval(Struct, gc=False):
    sum: _Part
    streams: list[_Part] = []


class _Settings(Struct):
    protocol: str = "TCP"
    reverse: int = 0


class _Stamp(Struct):
    timesecs: int = 0


class _Start(Struct):
    test_start: _Settings = msgspec.field(default_factory=_Settings)
    timestamp: _Stamp = msgspec.field(default_factory=_Stamp)
    accepted_connection: dict[str, object] | None = None


class _Test(Struct):
    start: _Start = msgspec.field(default_factory=_Start)
    intervals: list[_Interval] = []
    error: str = ""
    server_output_json: "_Test | None" = None
    # With --json-stream, each line has these instead.
    event: str = ""
    data: msgspec.Raw = msgspec.Raw(b"null")


def matches(source: Source, layout: Layout) -> bool:
    head = source.head
    is_text = re.search(r"^\[ ID\] Interval", head, re.MULTILINE) and not source.columns
    return bool(is_text) or ('"start"' in head and ('"iperf ' in head or '"intervals"' in head))


def read(source: Source, layout: Layout) -> Trace:
    if '"start"' not in source.head:
        raise Unreadable("is iperf3's text, which is rounded; run iperf3 with -J")
    tests = _tests(source)
    times: list[int] = []
    samples: list[dict[str, float | None]] = []
    doubts = []
    for test in tests:
        is_udp = test.start.test_start.protocol == "UDP"
        if is_udp and not test.start.test_start.reverse and test.server_output_json:
            test = test.server_output_json
        if not (intervals := _measured(test)):
            continue
        origin = max([test.start.timestamp.timesecs * SECOND, *times[-1:]])
        times += [origin + round(each.sum.start * SECOND) for each in intervals]
        samples += [_sample(test.start, each) for each in intervals]
        times.append(origin + round(intervals[-1].sum.end * SECOND))
        samples.append({})
        if is_udp and intervals[0].sum.lost_percent is None:
            doubts = ["a UDP sender knows only what it sent; use the receiver's output"]
    if not samples:
        error = next((f": {test.error[:200]}" for test in tests if test.error), "")
        raise Unreadable(f"is iperf3's output, but has no interval{error}")

    def values(name: str) -> list[float | None]:
        return [sample.get(name) for sample in samples]

    fields = {
        "to_server": Field("rate", values("to_server"), "capacityUl", "bits_per_second"),
        "to_client": Field("rate", values("to_client"), "capacityDl", "bits_per_second"),
        "lost_percent": Field("share", values("lost_percent"), "packetErrorRate", "%"),
        "jitter_ms": Field("delay", values("jitter_ms"), None, "ms"),
        # It includes the queue that the test itself builds.
        "rtt": Field("delay", values("rtt"), None, "us"),
    }
    trace = assemble(source, "iperf3", sum(map(bool, samples)), times, fields)
    trace.notes = [
        "the client is the UE, so what it sends is uplink; omitted intervals are left out",
        "the rate is what was transferred, which is a lower bound on capacity",
    ]
    trace.doubts = doubts
    return trace


def _tests(source: Source) -> list[_Test]:
    """A server, or --logfile, writes one test after another."""
    tests: list[_Test] = []
    try:
        for each in msgspec.json.Decoder(_Test).decode_lines(_MESSAGE.sub(b"", source.utf8())):
            if each.event == "start":
                tests.append(_Test(msgspec.json.decode(each.data, type=_Start)))
            elif each.event == "interval" and tests:
                tests[-1].intervals.append(msgspec.json.decode(each.data, type=_Interval))
            elif each.event == "error":
                tests.append(_Test(error=msgspec.json.decode(each.data, type=str)))
            elif not each.event:
                tests.append(each)
    except (msgspec.DecodeError, RecursionError) as error:
        raise Unreadable(f"is not iperf3's whole JSON: {error}") from None
    return tests


def _measured(test: _Test) -> list[_Interval]:
    kept = [each for each in test.intervals if not each.sum.omitted]
    spans = [each.sum.end - each.sum.start for each in kept[-2:]]
    return kept[:-1] if len(spans) == 2 and spans[1] < _SLIVER * spans[0] else kept


def _sample(start: _Start, interval: _Interval) -> dict[str, float | None]:
    way = "to_client" if start.test_start.reverse else "to_server"
    sample: dict[str, float | None] = {way: interval.sum.bits_per_second}
    parts = [interval.sum]
    # With --bidir, only the streams tell the directions apart in every version.
    if len({each.sender for each in interval.streams}) > 1:
        parts, is_client = interval.streams, start.accepted_connection is None
        for name, sends in (("to_server", is_client), ("to_client", not is_client)):
            sample[name] = sum(each.bits_per_second for each in parts if each.sender == sends)
    for name, among, scale in (
        ("lost_percent", parts, 100),
        ("jitter_ms", parts, 1),
        ("rtt", interval.streams, 1000),
    ):
        found = [value for each in among if (value := getattr(each, name)) is not None]
        # Late datagrams are taken off the count of lost ones, which can then be negative.
        sample[name] = max(0, fmean(found)) / scale if found else None
    return sample
