"""Any table with a column of times, however a program or a spreadsheet saved it."""

import re
from array import array
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

from tsctsf.documents.numbers import NumberStyle
from tsctsf.documents.shape import quote
from tsctsf.traces import doubts
from tsctsf.traces.cells import Amounts, NeedsUnit, Times
from tsctsf.traces.columns import NOT_CONDITIONS, Chooser, Column
from tsctsf.traces.dates import date_in, leaves_order_open, possible_orders
from tsctsf.traces.headers import meaning_of
from tsctsf.traces.layout import Layout
from tsctsf.traces.mapping import DATE_ORDERS, KEYS, PACKED_TIME
from tsctsf.traces.selection import Selection, cell_of
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import LONGEST_SPAN, MAX_ROWS, Origin, Trace
from tsctsf.traces.units import NO_VALUE, QUANTITY

_REMEMBERED = 4096
_SIX_DIGITS = re.compile(r"(?:[01][0-9]|2[0-3])[0-5][0-9][0-5][0-9](?:[.,][0-9]+)?")

# Sees each row before it is read, and may empty cells in it.
RowFilter = Callable[[list[str]], None]


def names_its_conditions(layout: Layout) -> bool:
    keys = {meaning.key for meaning in map(meaning_of, layout.header) if meaning}
    return "time" in keys and bool(keys - {"time", "rtt"})


class Table:
    def __init__(self, source: Source, layout: Layout, mapping: Mapping[str, str]) -> None:
        self._layout = layout
        self._is_mapped = bool(mapping)
        self._chooser = Chooser(layout, mapping)
        self.columns = self._chooser.choose()
        self._selection = Selection(source, layout, self._chooser, self.columns)
        self._selection.refuse_too_many()
        self._source = source
        self._time = self.columns[0]
        self._date = next((each for each in self.columns if each.key == "date"), None)
        self._refuse_packed_times()
        style = NumberStyle(self._marked_numbers(), layout.delimiter)
        unit = None if self._time.unit in DATE_ORDERS else self._time.unit
        self._times = Times(unit, self._date_order(), style, mapped=self._time.unit_is_mapped)
        self._conditions: list[tuple[Column, Amounts, list[Any]]] = [
            (each, Amounts(KEYS[each.key].measure, each.unit, style), [])
            for each in self.columns
            if each.key not in NOT_CONDITIONS
        ]

    def read(self, family: str, row_filter: RowFilter | None = None, slack: int = 0) -> Trace:
        """A time may fall by `slack`, and then counts as the one before."""
        times, first, date = array("q"), None, ""
        # Measured values repeat.
        readers = [
            (column, lru_cache(_REMEMBERED)(partial(_value, column, amounts)), values)
            for column, amounts, values in self._conditions
        ]
        least = min(self._layout.least_width, self._layout.width)
        for line, row in self._selection.rows():
            if 1 < len(row) < least and QUANTITY.match(row[0]):
                raise Unreadable("has fewer cells than the rest; write - for no value", line)
            if len(row) > len(self._layout.header) and not self._is_mapped:
                self._refuse_surplus(row, line)
            if row_filter:
                row_filter(row)
            column = self._time
            try:
                if self._date:
                    date = date_in(cell_of(row, self._date.index_)) or date
                at = self._times.read(cell_of(row, column.index_), date)
                for column, value_of, values in readers:
                    values.append(value_of(cell_of(row, column.index_)))
            except ValueError as error:
                if all(cell_of(row, each.index_).lower() in NO_VALUE for each in self.columns):
                    continue
                raise self._bad_cell(column, row, error, line) from None
            first = at if first is None else first
            last = times[-1] if times else 0
            if at - first < last - slack:
                cause = "the time is earlier than in the row above"
                advice = "If the file has several series, choose one with --where HEADER=VALUE"
                raise self._chooser.refusal(cause, advice, line)
            if at - first > LONGEST_SPAN:
                raise Unreadable("the time is more than 100 years after the first", line)
            if len(times) == MAX_ROWS:
                raise too_long()
            times.append(max(at - first, last))
        if not times:
            which = "that are chosen" if self._selection.wanted else "below the header"
            raise Unreadable(f"has 0 rows {which}", self._layout.line)
        return self._trace(family, times)

    def _trace(self, family: str, times: "array[int]") -> Trace:
        name = f"{self._date.name} + {self._time.name}" if self._date else self._time.name
        trace = Trace(family, len(times), times, {}, {"time": Origin(name, self._times.reading)})
        taken = {each.index_ for each in self.columns} | self._selection.wanted.keys()
        for column, amounts, values in self._conditions:
            reading = ", ".join(amounts.units_seen) + ", halved" * (column.key == "rtt")
            trace.series |= dict.fromkeys(column.sets, values)
            trace.used |= dict.fromkeys(column.sets, Origin(column.name, reading))
        layout = self._layout
        ignored = [
            index
            for index in range(layout.width)
            if index not in taken and (any(layout.header[index:][:1]) or layout.first_cell(index))
        ]
        names = layout.names
        trace.ignored = [names[index] for index in ignored]
        trace.doubts = [*self._doubts(ignored)]
        if len(times) > 1 and not times[-1]:
            trace.doubts.append("every row has the same time")
        elif self._times.is_a_count and self._times.reading == "s":
            trace.doubts += doubts.of_span(self._chooser, self._time, trace)
        return trace

    def _doubts(self, ignored: list[int]) -> Iterator[str]:
        layout, chooser = self._layout, self._chooser
        yield from chooser.doubts(self.columns)
        for column, amounts, _ in self._conditions:
            yield from doubts.of_unit(layout, chooser, column, amounts.units_seen)
        if self._times.is_a_count:
            yield from doubts.of_unit(layout, chooser, self._time, [self._times.reading])
            yield from doubts.of_dates(chooser, self.columns, self._selection.rows())
        if not self._selection.wanted:
            yield from doubts.of_series(layout, self._time, ignored)

    def _marked_numbers(self) -> Iterator[str]:
        numeric = [each.index_ for each in self.columns if KEYS[each.key].measure != "text"]
        for _, row in self._selection.rows():
            for index in numeric:
                cell = cell_of(row, index)
                if ("." in cell or "," in cell) and (match := QUANTITY.fullmatch(cell)):
                    yield match[1]

    def _date_order(self) -> str:
        column = self._date or self._time
        for unit in (column.unit, self._time.unit):
            if unit in DATE_ORDERS:
                return unit
        if not leaves_order_open(date_in(self._layout.first_cell(column.index_))):
            return "dmy"
        cells = (cell_of(row, column.index_) for _, row in self._selection.rows())
        dates = list(dict.fromkeys(filter(None, map(date_in, cells))))
        orders = possible_orders(dates) if dates else []
        if len(orders) > 1:
            cause = f"{quote(dates[0])} and {quote(dates[1])} may have the day or the month first"
            advice = self._chooser.advice(column.key, column.index_, orders[0])
            raise self._chooser.refusal(cause, f"Write {advice}, or :{orders[1]}")
        # With no order that fits all, the row that does not fit is refused when it is read.
        return [*orders, *possible_orders(dates[:1] or [""]), "dmy"][0]

    def _refuse_packed_times(self) -> None:
        """From 080059 to 080100 may be one second, or 41."""
        index = self._time.index_
        first = self._layout.first_cell(index)
        is_likely = re.match("0[1-9]", first) or self._date or self._chooser.dates(self.columns)
        if self._time.unit or not is_likely:
            return
        minutes = set()
        for _, row in self._selection.rows():
            if not _SIX_DIGITS.fullmatch(cell := cell_of(row, index)):
                return
            minutes.add(cell[:4])
        if len(minutes) > 1:
            advice = self._chooser.advice("time", index, PACKED_TIME)
            cause = f"{quote(first)} may be a time of day, or seconds"
            raise self._chooser.refusal(cause, f"Write {advice}, or :s")

    def _refuse_surplus(self, row: list[str], line: int) -> None:
        """A surplus number may be the decimals of another, or have moved the rest along."""
        surplus = (cell_of(row, index) for index in range(len(self._layout.header), len(row)))
        if any(QUANTITY.fullmatch(cell.removeprefix("-")) for cell in surplus):
            cause = "has more cells than the header; quote numbers that hold a comma"
            advice = self._chooser.advice("time", self._time.index_)
            raise self._chooser.refusal(
                cause, f"If the surplus is at the end, write {advice}", line
            )

    def _bad_cell(self, column: Column, row: list[str], error: ValueError, line: int) -> Unreadable:
        cause = f'{column.name[:60]}: "{cell_of(row, column.index_)[:60]}" {error}'
        if not isinstance(error, NeedsUnit):
            return Unreadable(cause, line)
        advice = self._chooser.advice(column.key, column.index_, error.unit)
        return self._chooser.refusal(cause, f"Give the unit, as in {advice}", line)


def _value(column: Column, amounts: Amounts, cell: str) -> Any:
    if amounts.measure == "text":
        return None if cell.lower() in NO_VALUE else cell
    amount = amounts.read(cell)
    if amount is None:
        return None
    if amounts.measure == "rate":
        return int(amount)
    return float(amount / 2 if column.key == "rtt" else amount)
