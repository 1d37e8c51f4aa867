"""What a table's user may not have meant. None is sure enough to refuse the table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

from tsctsf.documents.shape import quote
from tsctsf.traces.advice import MappingAdvisor
from tsctsf.traces.dates import date_in
from tsctsf.traces.headers import has_unknown_unit, other_quantity, unit_of_amount
from tsctsf.traces.layout import Layout, Row
from tsctsf.traces.mapping import KEYS, Column, spelled
from tsctsf.traces.selection import cell_of
from tsctsf.traces.trace import Trace
from tsctsf.traces.units import USUAL, BytesOrBits, scale_of

_SERIES = re.compile(r"(?i)(?:dir|direction|link|src|source|host|node|flow|ip|addr)[ _]?(?:i[dp])?")
_MOST_SERIES = 16
# Seconds between rows. A few rows this far apart were written by hand; many are milliseconds.
_LONG_STEP = 100
_ROWS_OF_A_MEASUREMENT = 10


def of_unit(
    layout: Layout, advisor: MappingAdvisor, column: Column, seen: list[str]
) -> Iterator[str]:
    """`seen` are the units in which the column's cells were read."""
    name, measure = quote(column.name), KEYS[column.key].measure
    if not seen:
        return
    read_in = seen[0] or "shares of 1"
    if "Bps" in seen:
        advice = advisor.advice(column.key, column.index_, "B/s")
        yield f"Bps in {name} is read as bits per second; for bytes write B/s, as in {advice}"
    if said := _contradiction(layout, column, seen[0]):
        yield f"{name} is read in {read_in}, but its header says {quote(said)}"
    elif not column.unit and seen == [USUAL.get(measure)]:
        is_plural = column.name.lower().endswith("delays")
        has_units = any(name.lower() in ("unit", "units") for name in layout.header)
        if is_plural or has_units or has_unknown_unit(layout.label(column.index_), measure):
            advice = advisor.advice(column.key, column.index_, "UNIT")
            yield f"{name} is read in {read_in}; a mapping gives the unit: {advice}"


def _contradiction(layout: Layout, column: Column, unit: str) -> str | None:
    """The word in the header that does not go with reading the column in `unit`."""
    measure, label = KEYS[column.key].measure, layout.label(column.index_)
    stated = layout.unit_of(column.index_, measure)
    if measure == "rate":
        stated = stated or unit_of_amount(label)
    if not stated:
        return other_quantity(label, measure)
    try:
        differs = column.unit_is_mapped and scale_of(stated, measure) != scale_of(unit, measure)
    except BytesOrBits:
        return None
    return (other_quantity(label, measure) or stated) if differs else None


def of_span(advisor: MappingAdvisor, time: Column, trace: Trace) -> Iterator[str]:
    """For a time with no unit, which is read as seconds."""
    if time.unit or trace.rows < 2:
        return
    step = trace.seconds / (trace.rows - 1)
    # A spreadsheet counts a time of day in days, so rows a second apart seem 12 µs apart.
    if step < 0.001 and trace.seconds < 1:
        advice = advisor.advice("time", time.index_, "d")
        yield f"the rows are less than 1 ms apart; for a spreadsheet's times of day add {advice}"
    elif step >= _LONG_STEP and trace.rows >= _ROWS_OF_A_MEASUREMENT:
        advice = advisor.advice("time", time.index_, "ms")
        yield f"the rows are {step:,.0f} s apart; if the time is in milliseconds, add {advice}"


def of_dates(advisor: MappingAdvisor, dates: list[Column], rows: Iterable[Row]) -> Iterator[str]:
    """For a time that is a count: it may run on across midnight, or start again."""
    for date in dates[:1]:
        days = filter(None, (date_in(cell_of(row, date.index_)) for _, row in rows))
        first = next(days, None)
        if any(day != first for day in days):
            advice = advisor.advice("date", date.index_)
            yield f"{quote(date.name)} changes; if the time counts from each midnight, add {advice}"


def of_series(layout: Layout, time: Column, ignored: Iterable[int]) -> Iterator[str]:
    """An ignored column may tell several series apart, as `direction` does with UL, DL, UL, DL.

    Its values then take turns, and either share their times or have a header like `host`.
    """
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
