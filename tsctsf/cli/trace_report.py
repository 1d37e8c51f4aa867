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
from tsctsf.traces.units import amount_in_words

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
    rows = "1 row" if trace.rows == 1 else f"{trace.rows:,} rows"
    click.secho(printable(f"{name}: {trace.family}, {rows}{span}"), bold=True)
    for label, lines in _sections(trace, summary["conditions"], width):
        click.echo()
        for line in lines:
            click.echo(f"{label:{_INDENT}}{printable(line)}")
            label = ""


def _sections(trace: Trace, ranges: dict[str, Any], width: int) -> Iterator[tuple[str, list[str]]]:
    for key, origin in trace.used.items():
        reading = f" ({origin.reading})" if origin.reading else ""
        lines = [f"from {origin.column.removesuffix(reading)}{reading}"]
        values, figures = trace.series.get(key), ranges.get(key)
        twin = key.replace("Ul", "Dl")
        if twin != key and trace.used.get(twin) == origin:
            lines = [f"the same as {twin}"]
        elif values is not None and figures is None:
            lines.append("no values")
        elif figures and key == "cell":
            names = figures["names"]
            more = ", ..." if len(names) > _SHOWN_CELLS else ""
            lines.append(", ".join(names[:_SHOWN_CELLS]) + more)
        elif figures and values:
            lines.append(
                ", ".join(f"{name} {amount_in_words(key, n)}" for name, n in figures.items())
            )
            lines += _plot(key, trace, values, width)
        yield key, lines
    if trace.ignored:
        yield "ignored", textwrap.wrap(", ".join(trace.ignored), width)
    how, notes = list(trace.notes), list(trace.doubts)
    if trace.unused.count:
        notes.append(str(trace.unused))
    elif how:
        how.append(str(trace.unused))
    # Not wrapped, since they hold options to copy.
    for label, lines in (("how", how), ("note", notes)):
        if lines:
            yield label, lines


def _plot(key: str, trace: Trace, values: list[Any], width: int) -> list[str]:
    if key.startswith("delayQuantiles"):
        tail = [
            f"{share:.1%} within {amount_in_words(key, delay_at(values[0], share))}"
            for share in (0.99, 0.999)
        ]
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
        is_last = step == width
        end = len(values) if is_last else bisect_left(trace.times, trace.times[-1] * step / width)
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


def _span(seconds: float) -> str:
    text = f"{seconds:.3f}".rstrip("0").rstrip(".") if seconds >= 0.001 else f"{seconds:g}"
    if seconds < 3600:
        return f"{text} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{text} s ({hours} h {minutes} min)"
