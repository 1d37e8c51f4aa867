"""What real packets got: for each UE its charts and totals, and then all flows."""

from collections.abc import Iterator, Mapping
from html import escape

import msgspec

from tsctsf.network.packets.counters import Counters, percentile_ms
from tsctsf.notify.reports import describe_report, reports_delivered
from tsctsf.report.evidence import MARKED_KINDS, Json, evenly
from tsctsf.report.markup import note, section, table, text
from tsctsf.traffic.measurements import MOST_REPORTED_UES, Measurements, UeMeasurements
from tsctsf.traffic.timeline import BEST_EFFORT, SHORTEST_POINT_SECONDS

# `report.js` draws into each element that has this attribute.
CHART_ATTRIBUTE = "data-chart"

_MOST_MARKS = 150
_LONGEST_MARK = 160
_LISTED_MARKS = 40
_LEGEND = (
    '<p class="legend"><span class="key series">rate, and median delay</span>'
    '<span class="key tail">99th percentile</span><span class="key limit">GBR, and PDB</span>'
    "Dots mark events and changes. Time is real. While sessions carry packets, the delay is that"
    " of the one with the tightest PDB.</p>"
)


def traffic_sections(traffic: Measurements, entries: list[Json], names: Mapping[str, str]) -> str:
    """`entries` are those to mark. `names` are the sessions' own, by their ids."""
    if not traffic.ues:
        return ""
    left_out = ""
    if traffic.ues_left_out:
        left_out = note(
            f"Only the last {MOST_REPORTED_UES} UEs with traffic are here, and not"
            f" {traffic.ues_left_out:,} others."
        )
    parts = [_ue_part(each, entries, names) for each in traffic.ues]
    flows = table(
        ("UE", "Direction", "Flow", "Packets", "Bytes", "Dropped", "Session, at the end"),
        (row for each in traffic.ues for row in _flow_rows(each, names)),
    )
    caveat = "A host has its 20 busiest flows here, and only the last host at each address."
    return section("Traffic", left_out, _LEGEND, *parts) + section(
        "Flows", flows, flows and note(caveat)
    )


def _ue_part(measured: UeMeasurements, entries: list[Json], names: Mapping[str, str]) -> str:
    points = [point for each in measured.timelines.values() for point in each.points]
    start, end = min(each.start for each in points), max(each.end for each in points)
    marks = [
        (entry["elapsed"], words[:_LONGEST_MARK])
        for entry in entries
        if entry.get("ue", measured.ue) == measured.ue and start <= entry.get("elapsed", -1) <= end
        for words in _marks_of(entry)
    ]
    parts, shown = [f"<h3>{text(measured.ue)}</h3>"], evenly(marks, _MOST_MARKS)
    busier_first = sorted(
        measured.timelines.items(), key=lambda each: -sum(p.bytes for p in each[1].points)
    )
    for direction, timeline in busier_first:
        chart = {"direction": direction, "start": start, "end": end, "marks": shown}
        data = msgspec.json.encode(chart | {"points": timeline.points}).decode()
        parts.append(f'<div class="plot" {CHART_ATTRIBUTE}="{escape(data)}"></div>')
        if timeline.point_seconds > SHORTEST_POINT_SECONDS:
            thinned = (
                f"Thinned to a point for each {timeline.point_seconds:g} s, with its mean rate, the"
                " mean of its medians and the highest of its 99th percentiles."
            )
            parts.append(note(thinned))
    totals = (
        (direction, _session_name(session, names), *_figures(counters))
        for direction, timeline in busier_first
        for session, counters in timeline.totals.items()
    )
    headings = ("Packets", "Bytes", "Dropped", "Late", "Median delay", "99th percentile")
    parts.append(table(("Direction", "Carried by", *headings), totals))
    if shown:
        listed = table(("Real time", "What"), ((f"+{at:.3f} s", words) for at, words in shown))
        count = f"{len(shown)}" if shown == marks else f"thinned to {len(shown)} of {len(marks):,}"
        opened = " open" if len(shown) <= _LISTED_MARKS else ""
        parts.append(
            f"<details{opened}><summary>Events and changes ({count})</summary>{listed}</details>"
        )
    return "".join(parts)


def _marks_of(entry: Json) -> list[str]:
    details = entry.get("details", {})
    if entry["kind"] not in MARKED_KINDS or details.get("operation") == "advance":
        return []
    if entry["kind"] == "delivery":
        reports = reports_delivered(entry) if details["attempt"] <= 1 else []
        return list(map(describe_report, reports))
    if entry["kind"] == "pcf":
        return [f"session: {entry['summary']}"] if entry["to"] == "PCF" else []
    return [entry["summary"]]


def _session_name(session: str, names: Mapping[str, str]) -> str:
    return "best effort" if session == BEST_EFFORT else names.get(session, session)


def _figures(counters: Counters) -> tuple[str, ...]:
    causes = ", ".join(f"{count:,} ({cause})" for cause, count in counters.dropped.items())
    delays = (percentile_ms(counters.delays, share) for share in (0.5, 0.99))
    return (
        f"{counters.packets:,}",
        f"{counters.bytes:,}",
        causes or "0",
        f"{counters.late:,}",
        *("" if each is None else f"{each:.2f} ms" for each in delays),
    )


def _flow_rows(measured: UeMeasurements, names: Mapping[str, str]) -> Iterator[tuple[str, ...]]:
    for flow in measured.flows:
        carrier = _session_name(flow.session or BEST_EFFORT, names)
        if flow.reason and not flow.session:
            carrier += f": {flow.reason[:500]}"
        counts = (f"{each:,}" for each in (flow.packets, flow.bytes, flow.dropped))
        yield measured.ue, flow.direction, flow.description, *counts, carrier
