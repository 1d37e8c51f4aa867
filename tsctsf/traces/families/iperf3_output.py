"""Finds the tests in what iperf3 wrote with -J or --json-stream, each with the reports of its ends.

A file holds one test after another. A test is one JSON document, or a line for each event, or with
--json-stream-full-output the events and then the same again as a document. With
--get-server-output it holds the server's report too: as JSON if the server ran with -J, and
otherwise as text.
"""

import re

import msgspec
from msgspec import Struct, field

from tsctsf.traces.source import Source, Unreadable
from tsctsf.traces.trace import UnusedLines

_MESSAGE = re.compile(rb"^(?:iperf3|warning|WARNING):.*", re.MULTILINE)
# "[  5][RX-S]   0.00-1.00   sec   267 KBytes  2.19 Mbits/sec  0.713 ms  296/485 (61%)"
_TEXT_INTERVAL = re.compile(
    r"\[ *(?P<stream>[0-9]+)\](?:\[(?P<role>[RT]X)-S\])? +"
    r"(?P<start>[0-9]+\.[0-9]+)-(?P<end>[0-9]+\.[0-9]+) +sec +[0-9.]+ \w+ +"
    r"(?P<rate>[0-9]+(?:\.[0-9]+)?) (?P<prefix>[KMGT]?)(?P<what>bits|Bytes)/sec"
    r"(?: +(?P<jitter>[0-9]+\.[0-9]+) ms +(?P<lost>-?[0-9]{1,18})/(?P<packets>[0-9]{1,18}))?"
    r"(?P<rest>.*)"
)


class StreamFigures(Struct, gc=False):
    """Of one stream or the sum of several, over an interval or the whole test."""

    start: float = 0
    end: float = 0
    bits_per_second: float = 0
    omitted: bool = False
    # Whether the end that wrote the report is the one that sent. Old versions do not say.
    sender: bool | None = None
    packets: int | None = None
    lost_percent: float | None = None
    jitter_ms: float | None = None
    # Microseconds.
    rtt: float | None = None


class ReportInterval(Struct, gc=False):
    sum: StreamFigures
    streams: list[StreamFigures] = []


class _TestOptions(Struct):
    protocol: str = "TCP"
    reverse: int = 0
    # Seconds, or 0 for a test that ends after so many bytes.
    duration: float = 0


class _StartTime(Struct):
    timesecs: int = 0


class _ReportStart(Struct):
    test_start: _TestOptions = field(default_factory=_TestOptions)
    timestamp: _StartTime = field(default_factory=_StartTime)
    # Both ends of a test have the same.
    cookie: str = ""
    # Only a server has it.
    accepted_connection: dict[str, object] | None = None


class _ReportTotals(Struct):
    sum: StreamFigures | None = None
    sum_received: StreamFigures | None = None


class IperfReport(Struct):
    """What one end says of one test."""

    start: _ReportStart = field(default_factory=_ReportStart)
    intervals: list[ReportInterval] = []
    end: _ReportTotals = field(default_factory=_ReportTotals)
    error: str = ""
    server_output_json: "IperfReport | None" = None
    server_output_text: str = ""
    # With --json-stream, each line has these two instead.
    event: str = ""
    data: msgspec.Raw = msgspec.Raw(b"null")

    @property
    def is_the_servers(self) -> bool:
        return self.start.accepted_connection is not None

    def of_the_server(self) -> "IperfReport | None":
        """The server's report, if this one is the client's and holds it."""
        if self.server_output_json:
            intervals = self.server_output_json.intervals
        elif self.server_output_text:
            intervals = _intervals_in_text(self.server_output_text, self.start.test_start.reverse)
        else:
            return None
        return IperfReport(msgspec.structs.replace(self.start, accepted_connection={}), intervals)


def reports_in(source: Source, unused: UnusedLines) -> list[IperfReport]:
    """One for each test."""
    content = source.utf8()
    line, position = 1, 0
    for message in _MESSAGE.finditer(content):
        line += content.count(b"\n", position, message.start())
        position = message.start()
        unused.add(line, message[0].decode(errors="replace").strip())
    try:
        documents = msgspec.json.Decoder(IperfReport).decode_lines(_MESSAGE.sub(b"", content))
        return _with_both_ends_joined(_with_events_joined(documents))
    except (msgspec.DecodeError, RecursionError) as error:
        raise Unreadable(f"is not iperf3's whole JSON: {error}") from None


def _with_events_joined(documents: list[IperfReport]) -> list[IperfReport]:
    reports: list[IperfReport] = []
    streamed = None
    for document in documents:
        if document.event == "start":
            streamed = IperfReport(msgspec.json.decode(document.data, type=_ReportStart))
            reports.append(streamed)
        elif document.event:
            if streamed is None:
                reports.append(streamed := IperfReport())
            _take_event(streamed, document.event, document.data)
        elif streamed and streamed.start == document.start:
            # The full output repeats the events before it, but some versions drop its intervals.
            document.intervals = document.intervals or streamed.intervals
            reports[-1], streamed = document, None
        else:
            reports.append(document)
            streamed = None
    return reports


def _take_event(report: IperfReport, event: str, data: msgspec.Raw) -> None:
    if event == "interval":
        report.intervals.append(msgspec.json.decode(data, type=ReportInterval))
    elif event == "end":
        report.end = msgspec.json.decode(data, type=_ReportTotals)
    elif event == "error":
        report.error = msgspec.json.decode(data, type=str)
    elif event == "server_output_json":
        report.server_output_json = msgspec.json.decode(data, type=IperfReport)
    elif event == "server_output_text":
        report.server_output_text = msgspec.json.decode(data, type=str)


def _with_both_ends_joined(reports: list[IperfReport]) -> list[IperfReport]:
    """A client's file and its server's may have been put together."""
    clients = {each.start.cookie: each for each in reports if not each.is_the_servers}
    kept = []
    for report in reports:
        if report.is_the_servers and report.start.cookie and report.start.cookie in clients:
            clients[report.start.cookie].server_output_json = report
        else:
            kept.append(report)
    return kept


def _intervals_in_text(text: str, is_reverse: int) -> list[ReportInterval]:
    intervals: list[ReportInterval] = []
    streams_seen: set[str] = set()
    for match in _TEXT_INTERVAL.finditer(text):
        # The totals at the end look like an interval.
        if "sender" in match["rest"] or "receiver" in match["rest"]:
            continue
        figures = _figures_in_text(match, is_reverse)
        if not intervals or match["stream"] in streams_seen:
            intervals.append(ReportInterval(figures))
            streams_seen.clear()
        streams_seen.add(match["stream"])
        intervals[-1].streams.append(figures)
    return intervals


def _figures_in_text(match: re.Match[str], is_reverse: int) -> StreamFigures:
    power = "KMGT".index(match["prefix"]) + 1 if match["prefix"] else 0
    # iperf3 counts bits in thousands, and bytes in 1,024s.
    scale = 1000**power if match["what"] == "bits" else 8 * 1024**power
    figures = StreamFigures(
        start=float(match["start"]),
        end=float(match["end"]),
        bits_per_second=float(match["rate"]) * scale,
        omitted="omitted" in match["rest"],
        sender=match["role"] == "TX" if match["role"] else bool(is_reverse),
    )
    if match["packets"]:
        figures.packets = int(match["packets"])
        figures.lost_percent = 100 * int(match["lost"]) / max(1, figures.packets)
        figures.jitter_ms = float(match["jitter"])
    return figures
