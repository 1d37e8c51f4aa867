"""Which of a table's columns are used: the mapped ones, and then those with a known header.

Each condition is set by one column at most. A mapping beats a header, and of two known headers the
lower rank wins, so `delay` is taken and `delay95` ignored. Two of equal rank are refused. There
must be a time and a condition; if not, `advice.py` words the refusal and a mapping to write.
"""

import re
from collections.abc import Mapping

from tsctsf.documents.shape import quote
from tsctsf.traces.advice import MappingAdvisor
from tsctsf.traces.dates import date_in, is_date, is_day_number, split_moment
from tsctsf.traces.headers import KnownHeader, has_factor, meaning_of
from tsctsf.traces.layout import Layout
from tsctsf.traces.mapping import (
    KEYS,
    NOT_CONDITIONS,
    OF_A_HISTOGRAM,
    PACKED_TIME,
    Column,
    locate,
)
from tsctsf.traces.source import Unreadable
from tsctsf.traces.units import BytesOrBits, scale_of

_DATE_HEADER = re.compile(r"(?i)(?:log|local|utc|gps)?[ _]?(?:date|datum|day|fecha)\b.*|date_.*")


class ColumnChooser:
    def __init__(self, layout: Layout, mapping: Mapping[str, str], advisor: MappingAdvisor) -> None:
        self._layout = layout
        self._mapping = mapping
        self._advisor = advisor
        self._names = layout.names

    def choose(self) -> list[Column]:
        """The time comes first."""
        try:
            columns = [self._mapped(key, text) for key, text in self._mapping.items() if text]
        except Unreadable as error:
            raise self._advisor.refusal(str(error)) from None
        columns += self._known(columns)
        if not any(each.key == "time" for each in columns):
            columns += [
                each._replace(key="time", sets=("time",)) for each in self.dates(columns)[:1]
            ]
        columns.sort(key=lambda each: each.key != "time")
        if not columns or columns[0].key != "time":
            cause = "has no column for the time" if self._layout.header else "has no header row"
            raise self._advisor.refusal_with_guesses(cause, columns)
        if all(each.key in NOT_CONDITIONS for each in columns):
            raise self._advisor.refusal_with_guesses(
                "has no column for capacity, delay or packetErrorRate", columns
            )
        for each in columns:
            self._require_clear_unit(each)
        return self._with_date(columns)

    def _mapped(self, key: str, text: str) -> Column:
        if key.startswith(OF_A_HISTOGRAM):
            raise Unreadable(f"{key} is for a histogram, which has no time and no other key")
        index, unit = locate(key, text, self._names)
        column = self._column(index, key, KEYS[key].sets)
        return column._replace(unit=unit, unit_is_mapped=True) if unit else column

    def _column(self, index: int, key: str, sets: tuple[str, ...]) -> Column:
        unit = self._layout.unit_of(index, KEYS[key].measure)
        return Column(index, self._names[index], key, sets, unit)

    def _known(self, mapped: list[Column]) -> list[Column]:
        decided = {each for key in self._mapping for each in KEYS[key].sets}
        taken = {each.index_ for each in mapped}
        known = [
            (meaning, index)
            for index, name in enumerate(self._layout.header)
            if index not in taken and (meaning := meaning_of(name))
        ]
        # `rtt` is used only if nothing else is. Beside a capacity, say, it may be the round trip of
        # the test that loaded the link, with the queue that this test built.
        keys = {meaning.key for meaning, _ in known} | {each.key for each in mapped}
        if keys - {"rtt", *NOT_CONDITIONS}:
            known = [(meaning, index) for meaning, index in known if meaning.key != "rtt"]
        found: list[tuple[KnownHeader, Column]] = []
        for meaning, index in sorted(known, key=lambda each: each[0].rank):
            sets = tuple(each for each in KEYS[meaning.key].sets if each not in decided)
            rivals = [(known, column) for known, column in found if set(sets) & set(column.sets)]
            if rivals and rivals[0][0].rank == meaning.rank:
                rival = rivals[0][1]
                names = f"{quote(rival.name)} and {quote(self._names[index])}"
                advice = f"Choose one, as in {self._advisor.advice(rival.key, rival.index_)}"
                raise self._advisor.refusal(f"the columns {names} mean the same", advice)
            if sets and not rivals:
                found.append((meaning, self._column(index, meaning.key, sets)))
        return [column for _, column in found]

    def dates(self, columns: list[Column]) -> list[Column]:
        """The other columns that hold a date, and are named so."""
        taken = {each.index_ for each in columns}
        return [
            Column(index, name, "date", ("date",), None)
            for index, name in enumerate(self._layout.header)
            if index not in taken and _DATE_HEADER.fullmatch(name)
            if is_date(day := date_in(self._layout.first_cell(index))) or is_day_number(day)
        ]

    def _with_date(self, columns: list[Column]) -> list[Column]:
        """A time of day is on the date in a column of that name, or in the one before it."""
        time, cell = columns[0], self._layout.first_cell
        if "date" in self._mapping:
            return columns
        if is_date(cell(time.index_)) and _is_time_of_day(cell(time.index_ + 1)):
            after = time._replace(index_=time.index_ + 1, name=self._names[time.index_ + 1])
            return [after, *columns[1:], time._replace(key="date", sets=("date",))]
        if not _is_time_of_day(cell(time.index_)) and time.unit != PACKED_TIME:
            return columns
        dates, before = self.dates(columns), time.index_ - 1
        if not self._layout.header and before >= 0 and is_date(cell(before)):
            dates = [Column(before, self._names[before], "date", ("date",), None)]
        return columns + dates[:1]

    def _require_clear_unit(self, column: Column) -> None:
        if column.unit and not column.unit_is_mapped and has_factor(column.name, column.unit):
            advice = self._advisor.advice(column.key, column.index_, column.unit)
            cause = f"{quote(column.name)} has a number before its unit"
            raise self._advisor.refusal(
                cause, f"If the cells are in plain {column.unit}, write {advice}"
            )
        # `Bps` with no prefix is often bits in camel case, as in `capacityDlBps`. It gets a doubt.
        if column.unit == "Bps" and column.key not in self._mapping:
            return
        try:
            scale_of(column.unit or "", KEYS[column.key].measure)
        except BytesOrBits as error:
            advice = self._advisor.advice(
                column.key, column.index_, f"{(column.unit or '').split('B')[0]}B/s"
            )
            raise self._advisor.refusal(
                str(error), f"For bytes write {advice}; for bits, as in Mbps"
            ) from None


def _is_time_of_day(cell: str) -> bool:
    moment = split_moment(cell)
    return moment is not None and not moment.date
