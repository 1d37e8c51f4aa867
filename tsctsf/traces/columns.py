"""Which of a table's columns are used: the mapped ones, and then those with a known header."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from tsctsf.documents.shape import quote
from tsctsf.traces.dates import date_in, is_date, is_day_number, split_moment
from tsctsf.traces.headers import Meaning, guess, has_factor, meaning_of, unit_in
from tsctsf.traces.layout import Layout, is_value
from tsctsf.traces.mapping import (
    KEYS,
    OF_A_HISTOGRAM,
    PACKED_TIME,
    index_of,
    listing,
    locate,
    spelled,
)
from tsctsf.traces.source import Unreadable
from tsctsf.traces.units import NO_VALUE, QUANTITY, BytesOrBits, scale_of

NOT_CONDITIONS = ("time", "date", "ue")
_DATE_HEADER = re.compile(r"(?i)(?:log|local|utc|gps)?[ _]?(?:date|datum|day|fecha)\b.*|date_.*")


class Column(NamedTuple):
    index_: int
    name: str
    key: str
    sets: tuple[str, ...]
    unit: str | None
    unit_is_mapped: bool = False


class Chooser:
    def __init__(self, layout: Layout, mapping: Mapping[str, str]) -> None:
        self._layout = layout
        self._mapping = mapping
        self._names = layout.names

    def choose(self) -> list[Column]:
        """The time comes first."""
        try:
            columns = [self._mapped(key, text) for key, text in self._mapping.items() if text]
        except Unreadable as error:
            raise self.refusal(str(error)) from None
        columns += self._known(columns)
        if not any(each.key == "time" for each in columns):
            columns += [
                each._replace(key="time", sets=("time",)) for each in self.dates(columns)[:1]
            ]
        columns.sort(key=lambda each: each.key != "time")
        if not columns or columns[0].key != "time":
            cause = "has no column for the time" if self._layout.header else "has no header row"
            raise self._incomplete(cause, columns)
        if all(each.key in NOT_CONDITIONS for each in columns):
            raise self._incomplete("has no column for capacity, delay or packetErrorRate", columns)
        for each in columns:
            self._require_clear_unit(each)
        return self._with_date(columns)

    def refusal(self, cause: str, advice: str = "", line: int | None = None) -> Unreadable:
        layout = self._layout
        found = self._names if layout.header else [*map(layout.first_cell, range(layout.width))]
        parts = [cause, f"Columns found: {listing(found)}" if found else "", advice]
        text = " ".join(part + "." * (part[-1] != "?") for part in parts if part)
        return Unreadable(text.removesuffix("."), line or max(layout.line, 1))

    def advice(self, key: str, index: int, unit: str | None = None) -> str:
        return spelled({key: self._reference(index) + (f":{unit}" if unit else "")})

    def doubts(self, columns: list[Column]) -> list[str]:
        """The ignored columns that could set a condition which nothing sets."""
        guesses = self._guesses(columns).items()
        return [
            f"to use {quote(self._names[i])}, write {self._guessed({k: i})}" for k, i in guesses
        ]

    def _mapped(self, key: str, text: str) -> Column:
        if key.startswith(OF_A_HISTOGRAM):
            raise Unreadable(f"{key} is for a histogram, which has no time and no other key")
        index, unit = locate(key, text, self._names)
        column = self._column(index, key, KEYS[key].sets)
        return column._replace(unit=unit, unit_is_mapped=True) if unit else column

    def _column(self, index: int, key: str, sets: tuple[str, ...]) -> Column:
        header = "".join(self._layout.header[index : index + 1])
        below = "".join(self._layout.units[index : index + 1])
        unit = unit_in(f"({below})", KEYS[key].measure) or unit_in(header, KEYS[key].measure)
        return Column(index, self._names[index], key, sets, unit)

    def _known(self, mapped: list[Column]) -> list[Column]:
        decided = {each for key in self._mapping for each in KEYS[key].sets}
        taken = {each.index_ for each in mapped}
        known = [(m, i) for i, name in enumerate(self._layout.header) if (m := meaning_of(name))]
        known = [(meaning, index) for meaning, index in known if index not in taken]
        # Beside other conditions a round trip is not assumed to be one: it may be a probe's.
        keys = {meaning.key for meaning, _ in known} | {each.key for each in mapped}
        if keys - {"rtt", *NOT_CONDITIONS}:
            known = [(meaning, index) for meaning, index in known if meaning.key != "rtt"]
        found: list[tuple[Meaning, Column]] = []
        for meaning, index in sorted(known, key=lambda each: each[0].rank):
            sets = tuple(each for each in KEYS[meaning.key].sets if each not in decided)
            rivals = [(m, each) for m, each in found if set(sets) & set(each.sets)]
            if rivals and rivals[0][0].rank == meaning.rank:
                names = f"{quote(rivals[0][1].name)} and {quote(self._names[index])}"
                advice = f"Choose one, as in {self.advice(rivals[0][1].key, rivals[0][1].index_)}"
                raise self.refusal(f"the columns {names} mean the same", advice)
            if sets and not rivals:
                found.append((meaning, self._column(index, meaning.key, sets)))
        return [column for _, column in found]

    def dates(self, columns: list[Column]) -> list[Column]:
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
            advice = self.advice(column.key, column.index_, column.unit)
            cause = f"{quote(column.name)} has a number before its unit"
            raise self.refusal(cause, f"If the cells are in plain {column.unit}, write {advice}")
        # With no prefix it is as often `bps` with a capital, as in `capacityDlBps`.
        if column.unit == "Bps" and column.key not in self._mapping:
            return
        try:
            scale_of(column.unit or "", KEYS[column.key].measure)
        except BytesOrBits as error:
            advice = self.advice(
                column.key, column.index_, f"{(column.unit or '').split('B')[0]}B/s"
            )
            raise self.refusal(
                str(error), f"For bytes write {advice}; for bits, as in Mbps"
            ) from None

    def _incomplete(self, cause: str, columns: list[Column]) -> Unreadable:
        guesses = self._guesses(columns)
        keys = {*guesses, *(each.key for each in columns)}
        taken = {*guesses.values(), *(each.index_ for each in columns)}
        free = (n for n in range(len(self._names)) if n not in taken and self._has_values(n))
        if "time" not in keys and (index := next(free, None)) is not None:
            guesses = {"time": index} | guesses
        if keys <= set(NOT_CONDITIONS) and (index := next(free, None)) is not None:
            guesses["capacityDl"] = index
        likely = [(key, self._names[n]) for key, n in guesses.items() if guess(self._names[n])]
        if likely:
            cause += f"; did you mean {likely[0][0]} by {quote(likely[0][1])}?"
        advice = f"Map them, as in {self._guessed(guesses)}" if guesses else ""
        if not self._layout.header and len(self._names) == 2:
            advice += ". For a histogram of delays, write --column delayQuantiles=1:ms"
        return self.refusal(cause, advice.removeprefix(". "))

    def _guesses(self, columns: list[Column]) -> dict[str, int]:
        taken = {each.index_ for each in columns}
        given = {name for each in columns for name in each.sets}
        given |= {name for key in self._mapping for name in KEYS[key].sets}
        guesses = {}
        for index, name in enumerate(self._layout.header):
            key = None if index in taken else guess(name)
            if key and given.isdisjoint(KEYS[key].sets) and self._has_values(index):
                guesses[key] = index
                given.update(KEYS[key].sets)
        return guesses

    def _guessed(self, guesses: dict[str, int]) -> str:
        return spelled(
            {k: self._reference(n) + self._likely_unit(k, n) for k, n in guesses.items()}
        )

    def _likely_unit(self, key: str, index: int) -> str:
        """For a rate that has none: the one in which its first values suit a radio link."""
        if KEYS[key].measure != "rate" or self._column(index, key, ()).unit:
            return ""
        cells = [row[index] for row in self._layout.first_rows if row[index:]]
        found = [match for match in map(QUANTITY.fullmatch, cells) if match]
        if any(match[2] for match in found):
            return ""
        digits = max(
            (len(re.split("[.,]", m[1])[0]) + 6 * ("e+" in m[1]) for m in found), default=0
        )
        return ":bps" if digits > 6 else ":kbps" if digits > 4 else ":Mbps"

    def _has_values(self, index: int) -> bool:
        cells = [row[index] for row in self._layout.first_rows if row[index:]]
        return any(is_value(cell) and cell.lower() not in NO_VALUE for cell in cells)

    def _reference(self, index: int) -> str:
        name = "".join(self._layout.header[index : index + 1])
        try:
            return name if index_of(name, self._names) == index else str(index + 1)
        except Unreadable:
            return str(index + 1)


def _is_time_of_day(cell: str) -> bool:
    moment = split_moment(cell)
    return moment is not None and not moment.date
