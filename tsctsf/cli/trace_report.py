"""Says how a file was read, with a small plot of each condition."""

import json
import shutil
import sys
import textwrap
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

import click

from tsctsf.base.text import printable
from tsctsf.network.quantiles import delay_at
from tsctsf.traces.summary import summarize
from tsctsf.traces.trace import Trace

_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.:-=+*#"
_INDENT = 18
_SHOWN_CELLS = 12


def report(name: str, trace: Trace, *, as_json: bool) -> None:
    summary = summarize(trace)
    if as_json:
        click.echo(json.dumps(summary, indent=2))
        return
    width = max(40, min(shutil.get_terminal_size().columns, 120)) - _INDENT
    span = f" over {_span(trace.seconds)}" if trace.seconds else ""
    rows = f"{trace.rows:,} row{'s' * (trace.rows != 1)}"
    click.secho(printable(f"{name}: {trace.family}, {rows}{span}"), bold=True)
    for label, lines in _sections(trace, summary["conditions"], width):
        click.echo()
        for line in lines:
            click.echo(f"{label:{_INDENT}}{printable(line)}")
            label = ""


def _sections(trace: Trace, ranges: dict[str, Any], width: int) -> Iterator[tuple[str, list[str]]]:
    for key, origin in trace.used.items():
        reading = f" ({origin.reading})" * bool(origin.reading)
        lines = [f"from {origin.column.removesuffix(reading)}{reading}"]
        values, figures = trace.series.get(key), ranges.get(key)
        twin = key.replace("Ul", "Dl")
        if twin != key and trace.used.get(twin) == origin:
            lines = [f"the same as {twin}"]
        elif values is not None and figures is None:
            lines.append("no values")
        elif figures and key == "cell":
            names = figures["names"]
            lines.append(", ".join(names[:_SHOWN_CELLS] + ["..."] * (len(names) > _SHOWN_CELLS)))
        elif figures and values:
            lines.append(", ".join(f"{name} {_amount(key, n)}" for name, n in figures.items()))
            lines += _plot(key, trace, values, width)
        yield key, lines
    if trace.ignored:
        yield "ignored", textwrap.wrap(", ".join(trace.ignored), width)
    # Not wrapped, since they hold options to copy.
    for label, lines in (("how", trace.notes), ("note", trace.doubts)):
        if lines:
            yield label, lines


def _plot(key: str, trace: Trace, values: list[Any], width: int) -> list[str]:
    if key.startswith("delayQuantiles"):
        tail = (f"{s:.1%} within {_amount(key, delay_at(values[0], s))}" for s in (0.99, 0.999))
        heights = [delay_at(values[0], n / (width - 1)) for n in range(width)]
        return [", ".join(tail), _bars([*heights]), _axis("0%", "100% of packets", width)]
    if not trace.seconds:
        return []
    return [_bars(_over_time(trace, values, width)), _axis("0", _span(trace.seconds), width)]


def _over_time(trace: Trace, values: list[Any], width: int) -> list[float | None]:
    """The mean of the values set in each stretch, or else the one that still holds."""
    heights: list[float | None] = []
    start, held = 0, None
    for step in range(1, width + 1):
        end = bisect_left(trace.times, trace.times[-1] * step / width + (step == width))
        found = [value for value in values[start:end] if value is not None]
        heights.append(sum(found) / len(found) if found else held)
        start, held = end, found[-1] if found else held
    return heights


def _bars(heights: list[float | None]) -> str:
    bars = _BARS if "utf" in (sys.stdout.encoding or "").lower() else _PLAIN_BARS
    top = max(filter(None, heights), default=1)
    return "".join(" " if h is None else bars[round(h / top * (len(bars) - 1))] for h in heights)


def _axis(left: str, right: str, width: int) -> str:
    return left + right.rjust(width - len(left))


def _amount(key: str, value: float) -> str:
    if key.startswith("capacity"):
        scales = {"Gbps": 10**9, "Mbps": 10**6, "kbps": 10**3, "bps": 1}
        unit = next((unit for unit, scale in scales.items() if value >= scale), "bps")
        return f"{value / scales[unit]:.4g} {unit}"
    return f"{value:.3g}" if key == "packetErrorRate" else f"{value:.6g} ms"


def _span(seconds: float) -> str:
    text = f"{seconds:.3f}".rstrip("0").rstrip(".") if seconds >= 0.001 else f"{seconds:g}"
    minutes = round(seconds / 60)
    return f"{text} s" + f" ({minutes // 60} h {minutes % 60} min)" * (seconds >= 3600)
