"""Makes a trace of what a family has measured, under the family's mapping or its user's."""

from array import array
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tsctsf.traces.mapping import KEYS, OF_A_HISTOGRAM, listing, locate
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import LONGEST_SPAN, MAX_ROWS, Origin, Trace
from tsctsf.traces.units import Measure

_MOST: dict[Measure, float] = {"rate": 1e18, "delay": 86_400_000, "share": 1}


class Field(NamedTuple):
    """One thing that a tool measured, which a mapping can name as it would a column."""

    measure: Measure
    # One for each time, in bits per second or milliseconds. None is no change.
    values: Sequence[float | None]
    # What it sets unless the user says otherwise.
    key: str | None
    reading: str = ""


def assemble(
    source: Source, family: str, rows: int, times: Sequence[int], fields: Mapping[str, Field]
) -> Trace:
    """`times` are nanoseconds from any origin."""
    if len(times) > MAX_ROWS:
        raise too_long("samples")
    if source.where:
        raise Unreadable(f"is {family} output, which has no rows to choose among")
    if max(times) - times[0] > LONGEST_SPAN:
        raise Unreadable("lasts more than 100 years")
    trace = Trace(family, rows, array("q"), {}, {})
    trace.times = _rising(times)
    fields = {name: f for name, f in fields.items() if any(v is not None for v in f.values)}
    for name, key, sets in _choices(source.columns, fields):
        field, halves = fields[name], key == "rtt"
        values = [_value(name, field, value, halves) for value in field.values]
        if negative := sum(value is not None and value < 0 for value in field.values):
            trace.doubts.append(f"{name}: {negative} values below 0 count as no measurement")
        trace.series |= dict.fromkeys(sets, values)
        reading = f"{field.reading}, halved" if halves else field.reading
        trace.used |= dict.fromkeys(sets, Origin(name, reading))
    if not trace.series:
        raise Unreadable("has no measurement that sets a condition")
    trace.ignored = [name for name in fields if all(u.column != name for u in trace.used.values())]
    return trace


def outages(lost: Sequence[bool]) -> Field:
    """A probe that is lost is an outage until the next that is not."""
    values = [float(each) for each in lost] if any(lost) else [None] * len(lost)
    return Field("share", values, "packetErrorRate", "1 if lost, else 0")


def _rising(times: Sequence[int]) -> "array[int]":
    """From 0. A time that falls counts as the one before."""
    rising = array("q", [0])
    for time in times[1:]:
        rising.append(max(time - times[0], rising[-1]))
    return rising


def _choices(
    mapping: Mapping[str, str], fields: Mapping[str, Field]
) -> list[tuple[str, str, list[str]]]:
    """For each field that is used: its name, its key, and the conditions that it sets."""
    names, chosen = list(fields), []
    for key, text in mapping.items():
        if text:
            try:
                index, unit = locate(key, text, names)
                is_plain = not key.startswith(OF_A_HISTOGRAM)
                if unit or KEYS[key].measure != fields[names[index]].measure or not is_plain:
                    raise Unreadable(f"{key} cannot be taken from {text}")
            except Unreadable as error:
                raise Unreadable(f"{error}. Columns found: {listing(names)}") from None
            chosen.append((names[index], key, list(KEYS[key].sets)))
    decided = {each for key in mapping for each in KEYS[key].sets}
    taken = {name for name, _, _ in chosen}
    for name, field in fields.items():
        if field.key and name not in taken:
            chosen.append((name, field.key, [s for s in KEYS[field.key].sets if s not in decided]))
    return chosen


def _value(name: str, field: Field, value: float | None, halves: bool) -> Any:
    if value is None or value < 0:
        return None
    if not value <= _MOST[field.measure]:
        raise Unreadable(f"has a {name} of {value:g}, which is out of range")
    if field.measure == "rate":
        return round(value)
    return value / 2 if halves else value
