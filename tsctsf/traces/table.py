"""Any table with a column of times, however a program or a spreadsheet saved it.

What holds for the whole file is settled before any value is read: the columns, the decimal mark,
and the order of day and month. Each takes a pass over the rows that stops once it knows. A last
pass then reads each row as one sample, so `1,250` means the same on the first row as on the last.
The rows are never all in memory.
"""

import re
from array import array
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

from tsctsf.documents.numbers import NumberStyle
from tsctsf.documents.shape import quote
from tsctsf.traces import doubts
from tsctsf.traces.advice import MappingAdvisor
from tsctsf.traces.amounts import Amounts, NeedsUnit
from tsctsf.traces.column_times import Times
from tsctsf.traces.columns import ColumnChooser
from tsctsf.traces.dates import date_in, leaves_order_open, possible_orders
from tsctsf.traces.headers import meaning_of
from tsctsf.traces.layout import Layout, Row
from tsctsf.traces.mapping import DATE_ORDERS, KEYS, NOT_CONDITIONS, PACKED_TIME, Column
from tsctsf.traces.selection import Selection, cell_of
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import LONGEST_SPAN, MAX_ROWS, Origin, Trace
from tsctsf.traces.units import NO_VALUE, QUANTITY, marks_no_measurement

_REMEMBERED = 4096
_UNMEASURED = object()
_SIX_DIGITS = re.compile(r"(?:[01][0-9]|2[0-3])[0-5][0-9][0-5][0-9](?:[.,][0-9]+)?")

# Sees each row before it is read, and may empty cells in it.
RowFilter = Callable[[list[str]], None]


def names_its_conditions(layout: Layout) -> bool:
    keys = {meaning.key for meaning in map(meaning_of, layout.header) if meaning}
    return "time" in keys and bool(keys - {"time", "rtt"})


class TableReader:
    def __init__(self, source: Source, layout: Layout, mapping: Mapping[str, str]) -> None:
        self._layout = layout
        self._is_mapped = bool(mapping)
        self._advisor = MappingAdvisor(layout, mapping)
        self._chooser = ColumnChooser(layout, mapping, self._advisor)
        self.columns = self._chooser.choose()
        self._selection = Selection(source, layout, self._advisor, self.columns)
        self._selection.refuse_too_many()
        self._source = source
        # By column, the first row in which a logger has marked that it measured nothing.
        self._unmeasured: dict[Column, Row] = {}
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
        """A time may fall by up to `slack` nanoseconds, and then counts as the one before."""
        times, first, date = array("q"), None, ""
        # Measured values repeat, so each column remembers what its latest cells came to.
        readers = [
            (column, lru_cache(_REMEMBERED)(partial(_value, column, amounts)), values)
            for column, amounts, values in self._conditions
        ]
        least_width = min(self._layout.least_width, self._layout.width)
        lines_used = previous_line = 0
        for line, row in self._selection.rows():
            if 1 < len(row) < least_width and QUANTITY.match(row[0]):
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
                    if values[-1] is _UNMEASURED:
                        self._unmeasured.setdefault(column, (line, row))
            except ValueError as error:
                if all(cell_of(row, each.index_).lower() in NO_VALUE for each in self.columns):
                    continue
                raise self._bad_cell(column, row, error, line) from None
            first = at if first is None else first
            last = times[-1] if times else 0
            if at - first < last - slack:
                cause = "the time is earlier than in the row above"
                advice = "If the file has several series, choose one with --where HEADER=VALUE"
                raise self._advisor.refusal(cause, advice, line)
            if at - first > LONGEST_SPAN:
                raise Unreadable("the time is more than 100 years after the first", line)
            if len(times) == MAX_ROWS:
                raise too_long()
            times.append(max(at - first, last))
            lines_used += 1
            if line > previous_line + 1:
                # A quoted cell may run over several lines.
                lines_used += sum(cell.count("\n") for cell in row)
            previous_line = line
        if not times:
            which = "that are chosen" if self._selection.wanted else "below the header"
            raise Unreadable(f"has 0 rows {which}", self._layout.line)
        # The rows that `where` left out are the user's own choice.
        unused = self._layout.unused_lines(self._source, lines_used + self._selection.passed_over)
        remarks = [*self._drop_unmeasured()]
        trace = self._trace(family, times)
        trace.doubts += remarks + self._times.doubts
        trace.unused = unused
        return trace

    def _drop_unmeasured(self) -> Iterator[str]:
        """A column with nothing else is refused: it is likely a signal level, or the like."""
        for column, _, values in self._conditions:
            if column not in self._unmeasured:
                continue
            line, row = self._unmeasured[column]
            count = values.count(_UNMEASURED)
            if count + values.count(None) == len(values):
                cause = ValueError("is not a number of 0 or more, and the column has no other")
                raise self._bad_cell(column, row, cause, line)
            values[:] = [None if each is _UNMEASURED else each for each in values]
            cells = "1 cell counts" if count == 1 else f"{count} cells count"
            first = f"{quote(cell_of(row, column.index_))} at line {line}"
            yield f"{column.name[:60]}: {cells} as no measurement, starting with {first}"

    def _trace(self, family: str, times: "array[int]") -> Trace:
        name = f"{self._date.name} + {self._time.name}" if self._date else self._time.name
        trace = Trace(family, len(times), times, {}, {"time": Origin(name, self._times.reading)})
        taken = {each.index_ for each in self.columns} | self._selection.wanted.keys()
        for column, amounts, values in self._conditions:
            reading = ", ".join(amounts.units_seen)
            if column.key == "rtt":
                reading += ", halved"
            trace.series |= dict.fromkeys(column.sets, values)
            trace.used |= dict.fromkeys(column.sets, Origin(column.name, reading))
        layout = self._layout
        ignored = [
            index
            for index in range(layout.width)
            if index not in taken and (layout.label(index) or layout.first_cell(index))
        ]
        names = layout.names
        trace.ignored = [names[index] for index in ignored]
        trace.doubts = [*self._doubts(ignored)]
        if len(times) > 1 and not times[-1]:
            trace.doubts.append("every row has the same time")
        elif self._times.count_unit == "s":
            trace.doubts += doubts.of_span(self._advisor, self._time, trace)
        return trace

    def _doubts(self, ignored: list[int]) -> Iterator[str]:
        layout, advisor = self._layout, self._advisor
        yield from advisor.unused_conditions(self.columns)
        for column, amounts, _ in self._conditions:
            yield from doubts.of_unit(layout, advisor, column, [*amounts.units_seen])
        if unit := self._times.count_unit:
            yield from doubts.of_unit(layout, advisor, self._time, [unit])
            dates = self._chooser.dates(self.columns)
            yield from doubts.of_dates(advisor, dates, self._selection.rows())
        if not self._selection.wanted:
            yield from doubts.of_series(layout, self._time, ignored)

    def _marked_numbers(self) -> Iterator[str]:
        """The numbers with a point or a comma, which show the file's decimal mark."""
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
            advice = self._advisor.advice(column.key, column.index_, orders[0])
            raise self._advisor.refusal(cause, f"Write {advice}, or :{orders[1]}")
        # With no order that fits all, the row that does not fit is refused when it is read.
        orders = orders or possible_orders(dates[:1] or [""])
        return orders[0] if orders else "dmy"

    def _refuse_packed_times(self) -> None:
        """Six digits may be hhmmss or seconds: from 080059 to 080100 is then 1 s, or 41 s."""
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
            advice = self._advisor.advice("time", index, PACKED_TIME)
            cause = f"{quote(first)} may be a time of day, or seconds"
            raise self._advisor.refusal(cause, f"Write {advice}, or :s")

    def _refuse_surplus(self, row: list[str], line: int) -> None:
        """In `0,1,5` under `time,delay`, the 5 may be the decimals of the delay."""
        surplus = (cell_of(row, index) for index in range(len(self._layout.header), len(row)))
        if any(QUANTITY.fullmatch(cell.removeprefix("-")) for cell in surplus):
            cause = "has more cells than the header; quote numbers that hold a comma"
            advice = self._advisor.advice("time", self._time.index_)
            raise self._advisor.refusal(
                cause, f"If the surplus is at the end, write {advice}", line
            )

    def _bad_cell(self, column: Column, row: list[str], error: ValueError, line: int) -> Unreadable:
        cause = f'{column.name[:60]}: "{cell_of(row, column.index_)[:60]}" {error}'
        if not isinstance(error, NeedsUnit):
            return Unreadable(cause, line)
        advice = self._advisor.advice_on_unit(column, error.unit, self.columns)
        return self._advisor.refusal(cause, f"Give the unit, as in {advice}", line)


def _value(column: Column, amounts: Amounts, cell: str) -> Any:
    if amounts.measure == "text":
        return None if cell.lower() in NO_VALUE else cell
    if marks_no_measurement(cell):
        return _UNMEASURED
    amount = amounts.read(cell)
    if amount is None:
        return None
    if amounts.measure == "rate":
        return int(amount)
    return float(amount / 2 if column.key == "rtt" else amount)
