"""The keys that a column can be mapped to, and the HEADER[:UNIT] that names it."""

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tsctsf.documents.shape import quote, suggestion
from tsctsf.traces.source import Unreadable
from tsctsf.traces.units import EXAMPLES, BytesOrBits, Measure, scale_of

DATE_ORDERS = ("dmy", "mdy", "ymd")
PACKED_TIME = "hhmmss"
_SHOWN_COLUMNS = 40


class Key(NamedTuple):
    measure: Measure
    # The conditions that it sets: `delay` sets `delayDlMs` and `delayUlMs`.
    sets: tuple[str, ...]


class Column(NamedTuple):
    """A table's column that is used."""

    # From 0. A tuple has a method `index` already.
    index_: int
    name: str
    key: str
    # Those of its key's conditions that no other column sets.
    sets: tuple[str, ...]
    unit: str | None
    unit_is_mapped: bool = False


def _each_way(name: str, measure: Measure, suffix: str = "") -> dict[str, Key]:
    both = {name + way: Key(measure, (f"{name}{way}{suffix}",)) for way in ("Dl", "Ul")}
    return {name: Key(measure, tuple(key.sets[0] for key in both.values())), **both}


KEYS = {
    "time": Key("time", ("time",)),
    "date": Key("time", ("date",)),
    **_each_way("capacity", "rate"),
    **_each_way("delay", "delay", "Ms"),
    "rtt": Key("delay", ("delayDlMs", "delayUlMs")),
    "jitter": Key("delay", ("jitterMs",)),
    "packetErrorRate": Key("share", ("packetErrorRate",)),
    "cell": Key("text", ("cell",)),
    "ue": Key("text", ("ue",)),
    **_each_way("delayQuantiles", "delay"),
    "weight": Key("share", ("weight",)),
}
NOT_CONDITIONS = ("time", "date", "ue")
OF_A_HISTOGRAM = ("delayQuantiles", "weight")
_SPELLINGS = {key.lower(): key for key in KEYS} | {"per": "packetErrorRate"}
_SPELLINGS |= {f"{key}ms".lower(): key for key in ("delay", "delayDl", "delayUl", "rtt", "jitter")}


def checked(columns: Mapping[str, str | int | None]) -> dict[str, str]:
    """With each key in its one spelling. An empty column leaves the key out."""
    found: dict[str, str] = {}
    for name, column in columns.items():
        if (key := _SPELLINGS.get(name.lower())) is None:
            hint = suggestion(name, KEYS) or f"; the keys are {', '.join(KEYS)}"
            raise Unreadable(f"no column can be mapped to {quote(name)}{hint}")
        text = "" if column is None else str(column).strip()
        for other in found:
            if text and found[other] and set(KEYS[key].sets) & set(KEYS[other].sets):
                raise Unreadable(f"{other} and {name} are both mapped, and set the same condition")
        found[key] = text
    return found


def locate(key: str, text: str, names: Sequence[str]) -> tuple[int, str | None]:
    """The index of the column that HEADER[:UNIT] names, and the unit."""
    if (index := index_of(text, names)) is not None:
        return index, None
    name, _, unit = (part.strip() for part in text.rpartition(":"))
    if (index := index_of(name, names)) is None:
        raise no_such_column(name or text, f"for {key}", names)
    measure = KEYS[key].measure
    try:
        is_form = measure == "time" and unit in (*DATE_ORDERS, PACKED_TIME)
        if scale_of(unit, measure) is None and not is_form:
            raise Unreadable(f"{quote(unit)} is not a unit for {key}; use {EXAMPLES[measure]}")
    except BytesOrBits as error:
        raise Unreadable(f"{error}; write it like Mbps or MB/s") from None
    return index, unit


def no_such_column(name: str, purpose: str, names: Sequence[str]) -> Unreadable:
    return Unreadable(f"has no column {quote(name)} {purpose}{suggestion(name, names)}")


def index_of(name: str, names: Sequence[str]) -> int | None:
    """By header, then whatever its case and spacing, then by number from 1."""
    for form in (str, plain):
        found = [index for index, each in enumerate(names) if name and form(each) == form(name)]
        if len(found) > 1:
            numbers = " and ".join(str(index + 1) for index in found[:2])
            raise Unreadable(f"the columns {numbers} are both {quote(name)}; map one by its number")
        if found:
            return found[0]
    is_number = name.isascii() and name.isdigit() and len(name) < 9
    return int(name) - 1 if is_number and 1 <= int(name) <= len(names) else None


def plain(header: str) -> str:
    return "".join(header.casefold().split())


def listing(names: Sequence[str]) -> str:
    shown = [f"{n} {quote(name)}" for n, name in enumerate(names[:_SHOWN_COLUMNS], 1)]
    if len(names) > _SHOWN_COLUMNS:
        shown.append("...")
    return ", ".join(shown)


def spelled(pairs: Mapping[str, str], flag: str = "column", key: str = "columns") -> str:
    """A mapping to paste, for the command line and for a scenario."""
    flags = " ".join(f"--{flag} {shlex.quote(f'{name}={text}')}" for name, text in pairs.items())
    return f"{flags} (in a scenario, {key}: {json.dumps(pairs, ensure_ascii=False)})"
