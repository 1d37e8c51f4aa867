"""Words a table's refusals and notes, each with a mapping that its user can paste.

Users do paste it, so it must not turn a refusal into a misreading. A unit is suggested only where
the header leaves it open. `throughput` with values near 50 gets `:Mbps`; `Bytes` gets `:Bytes/s` if
the rows are a second apart; `All Packets` is not offered as a capacity at all. Where nothing can be
told, the mapping has the word HEADER or UNIT for the user to replace.
"""

import re
from collections.abc import Mapping
from itertools import pairwise

from tsctsf.base.clock import SECOND
from tsctsf.documents.shape import quote
from tsctsf.traces.dates import split_moment
from tsctsf.traces.headers import (
    guess,
    has_unknown_unit,
    may_be_a_bit_rate,
    other_quantity,
    unit_of_amount,
)
from tsctsf.traces.layout import Layout, is_value
from tsctsf.traces.mapping import KEYS, NOT_CONDITIONS, Column, index_of, listing, spelled
from tsctsf.traces.source import Unreadable
from tsctsf.traces.units import NO_VALUE, QUANTITY

_ANY_UNIT = "UNIT"


class MappingAdvisor:
    def __init__(self, layout: Layout, mapping: Mapping[str, str]) -> None:
        self._layout = layout
        self._mapping = mapping
        self._names = layout.names

    def refusal(self, cause: str, advice: str = "", line: int | None = None) -> Unreadable:
        layout = self._layout
        found = self._names if layout.header else [*map(layout.first_cell, range(layout.width))]
        sentences = [cause, f"Columns found: {listing(found)}" if found else "", advice]
        ended = [each if each.endswith("?") else f"{each}." for each in sentences if each]
        return Unreadable(" ".join(ended).removesuffix("."), line or max(layout.line, 1))

    def advice(self, key: str, index: int, unit: str | None = None) -> str:
        return spelled({key: self._reference(index, unit)})

    def advice_on_unit(self, column: Column, unit: str, columns: list[Column]) -> str:
        """With `unit`, or for a rate the likely one, unless the header says otherwise."""
        measure, header = KEYS[column.key].measure, self._layout.label(column.index_)
        if measure == "rate":
            time = _index_of_time(columns, {})
            unit = self._rate_unit(column.index_, time) or _ANY_UNIT
        elif other_quantity(header, measure) or has_unknown_unit(header, measure):
            unit = _ANY_UNIT
        return self.advice(column.key, column.index_, unit)

    def unused_conditions(self, columns: list[Column]) -> list[str]:
        """A note for each ignored column that could set a condition which nothing sets."""
        notes = []
        for key, index in self._guesses(columns).items():
            reference = self._with_unit(key, index, _index_of_time(columns, {}))
            notes.append(f"to use {quote(self._names[index])}, write {spelled({key: reference})}")
        return notes

    def refusal_with_guesses(self, cause: str, columns: list[Column]) -> Unreadable:
        """For a table that lacks a time or a condition."""
        guesses = self._guesses(columns)
        keys = {*guesses, *(each.key for each in columns)}
        taken = {*guesses.values(), *(each.index_ for each in columns)}
        free = [n for n in range(len(self._names)) if n not in taken and self._has_values(n)]
        if "time" not in keys:
            times = [n for n in free if not other_quantity(self._layout.label(n), "time")]
            if times:
                guesses = {"time": times[0]} | guesses
                free.remove(times[0])
        time = _index_of_time(columns, guesses)
        lacks_condition = keys <= set(NOT_CONDITIONS)
        if lacks_condition and (rates := [n for n in free if self._is_a_rate(n, time)]):
            guesses["capacityDl"] = rates[0]

        likely = [(key, self._names[n]) for key, n in guesses.items() if guess(self._names[n])]
        if likely:
            cause += f"; did you mean {likely[0][0]} by {quote(likely[0][1])}?"
        mapping = {} if time is not None else {"time": "HEADER"}
        mapping |= {key: self._with_unit(key, index, time) for key, index in guesses.items()}
        if lacks_condition:
            mapping.setdefault("capacityDl", f"HEADER:{_ANY_UNIT}")
        advice = f"Map them, as in {spelled(mapping)}"
        if not self._layout.header and len(self._names) == 2:
            advice += ". For a histogram of delays, write --column delayQuantiles=1:ms"
        return self.refusal(cause, advice)

    def _guesses(self, columns: list[Column]) -> dict[str, int]:
        """By key, the index of an unused column whose header suggests that key."""
        taken = {each.index_ for each in columns}
        given = {name for each in columns for name in each.sets}
        given |= {name for key in self._mapping for name in KEYS[key].sets}
        guesses = {}
        for index, name in enumerate(self._layout.header):
            key = None if index in taken else guess(name)
            if key is None or not given.isdisjoint(KEYS[key].sets) or not self._has_values(index):
                continue
            label, measure = self._layout.label(index), KEYS[key].measure
            if not other_quantity(label, measure) or (measure == "rate" and unit_of_amount(label)):
                guesses[key] = index
                given.update(KEYS[key].sets)
        return guesses

    def _with_unit(self, key: str, index: int, time: int | None) -> str:
        measure = KEYS[key].measure
        if self._layout.unit_of(index, measure) or self._cells_have_units(index):
            return self._reference(index)
        if measure == "rate":
            return self._reference(index, self._rate_unit(index, time) or _ANY_UNIT)
        is_unknown = has_unknown_unit(self._layout.label(index), measure)
        return self._reference(index, _ANY_UNIT if is_unknown else None)

    def _is_a_rate(self, index: int, time: int | None) -> bool:
        return bool(self._layout.unit_of(index, "rate") or self._rate_unit(index, time))

    def _rate_unit(self, index: int, time: int | None) -> str | None:
        """For a column with no unit of a rate: the one that its header and first values suggest."""
        header, numbers = self._layout.label(index), self._numbers(index)
        if unit := unit_of_amount(header):
            # A counter that only rises is a total since the start.
            is_total = len(numbers) > 2 and all(a < b for a, b in pairwise(numbers))
            return unit if time is not None and self._is_per_second(time) and not is_total else None
        if not may_be_a_bit_rate(header):
            return None
        # The unit in which the values suit a radio link.
        highest = max(numbers, default=0)
        if highest >= 1_000_000:
            return "bps"
        return "kbps" if highest >= 10_000 else "Mbps"

    def _is_per_second(self, time: int) -> bool:
        if self._layout.unit_of(time, "time") not in (None, "s", "sec"):
            return False
        moments = [split_moment(cell) for cell in self._cells(time)]
        seconds = [each.time / SECOND for each in moments if each] or self._numbers(time)
        return len(seconds) > 1 and all(abs(b - a - 1) < 0.01 for a, b in pairwise(seconds))

    def _numbers(self, index: int) -> list[float]:
        """Roughly: a mark is taken for the decimal one."""
        found = (re.match(r"[0-9]+(?:[.,][0-9]+)?(?:[eE]\+?[0-9])?", c) for c in self._cells(index))
        return [float(match[0].replace(",", ".")) for match in found if match]

    def _cells(self, index: int) -> list[str]:
        return [row[index] for row in self._layout.first_rows if index < len(row)]

    def _cells_have_units(self, index: int) -> bool:
        return any(match and match[2] for match in map(QUANTITY.fullmatch, self._cells(index)))

    def _has_values(self, index: int) -> bool:
        return any(is_value(cell) and cell.lower() not in NO_VALUE for cell in self._cells(index))

    def _reference(self, index: int, unit: str | None = None) -> str:
        """HEADER[:UNIT], with the column's number where its header does not tell it apart."""
        name = self._layout.header[index] if index < len(self._layout.header) else ""
        try:
            is_distinct = index_of(name, self._names) == index
        except Unreadable:
            is_distinct = False
        reference = name if is_distinct else str(index + 1)
        return f"{reference}:{unit}" if unit else reference


def _index_of_time(columns: list[Column], guesses: Mapping[str, int]) -> int | None:
    return next((each.index_ for each in columns if each.key == "time"), guesses.get("time"))
