"""What a table's user may not have meant. None is sure enough to refuse the table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

from tsctsf.documents.shape import quote
from tsctsf.traces.columns import Chooser, Column
from tsctsf.traces.dates import date_in
from tsctsf.traces.layout import Layout, Row
from tsctsf.traces.mapping import KEYS, spelled
from tsctsf.traces.selection import cell_of
from tsctsf.traces.trace import Trace
from tsctsf.traces.units import USUAL

_IN_BRACKETS = re.compile(r"[(\[][^)\]]")
_SERIES = re.compile(r"(?i)(?:dir|direction|link|src|source|host|node|flow|ip|addr)[ _]?(?:i[dp])?")
_MOST_SERIES = 16


def of_unit(layout: Layout, chooser: Chooser, column: Column, seen: Iterable[str]) -> Iterator[str]:
    """`seen` are the units in which its cells were read."""
    name, usual = quote(column.name), USUAL.get(KEYS[column.key].measure)
    if "Bps" in seen:
        advice = chooser.advice(column.key, column.index_, "B/s")
        yield f"Bps in {name} is read as bits per second; for bytes write B/s, as in {advice}"
    if column.unit or usual is None or [*seen] != [usual]:
        return
    is_plural = column.name.lower().endswith("delays")
    has_units = any(name.lower() in ("unit", "units") for name in layout.header)
    if is_plural or has_units or _IN_BRACKETS.search(column.name):
        advice = chooser.advice(column.key, column.index_, usual or "%")
        yield f"{name} is read in {usual or 'shares of 1'}; a mapping gives the unit: {advice}"


def of_span(chooser: Chooser, time: Column, trace: Trace) -> Iterator[str]:
    """Read as seconds, a spreadsheet's times of day are rows 12 µs apart for each real second."""
    if not time.unit and 0 < trace.seconds < min(1, (trace.rows - 1) / 1000):
        advice = chooser.advice("time", time.index_, "d")
        yield f"the rows are less than 1 ms apart; for a spreadsheet's times of day add {advice}"


def of_dates(chooser: Chooser, columns: list[Column], rows: Iterable[Row]) -> Iterator[str]:
    """For a time that is a count: it may run on across midnight, or start again."""
    for date in chooser.dates(columns)[:1]:
        days = filter(None, (date_in(cell_of(row, date.index_)) for _, row in rows))
        first = next(days, None)
        if any(day != first for day in days):
            advice = chooser.advice("date", date.index_)
            yield f"{quote(date.name)} changes; if the time counts from each midnight, add {advice}"


def of_series(layout: Layout, time: Column, ignored: Iterable[int]) -> Iterator[str]:
    """Values that take turns, and either share their times or are named like an origin."""
    times = [cell_of(row, time.index_) for row in layout.first_rows]
    for index in ignored:
        name, values = layout.names[index], [cell_of(row, index) for row in layout.first_rows]
        counts = Counter(values)
        if "" in counts or not 1 < len(counts) <= _MOST_SERIES or min(counts.values()) < 2:
            continue
        is_key = len({*zip(times, values, strict=True)}) == len(times) >= 1.5 * len(set(times))
        if len([*groupby(values)]) > len(counts) and (is_key or _SERIES.fullmatch(name)):
            choice = spelled({name: values[0][:60]}, "where", "where")
            yield f"the values of {quote(name)} take turns; if each is a series, add {choice}"
            return
