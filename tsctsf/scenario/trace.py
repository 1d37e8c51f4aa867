"""Measured conditions from a CSV file, however a spreadsheet saved it."""

import csv
import difflib
import io
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from tsctsf.base.errors import UserError
from tsctsf.documents.numbers import NumberStyle
from tsctsf.documents.text_file import read_text
from tsctsf.models.ts29571 import format_bit_rate

MAX_TRACE_BYTES = 16 * 2**20
MAX_ROWS = 200_000

_LINES_ABOVE_HEADER = 20
_DELIMITERS = ",;\t|"
_RATES = {"bps": 1, "kbps": 10**3, "mbps": 10**6, "gbps": 10**9, "tbps": 10**12}
_RATES |= {unit.replace("bps", "bit/s"): scale for unit, scale in _RATES.items()}
_MILLISECONDS: dict[str, Any] = {"us": Decimal("0.001"), "ms": 1, "s": 1000, "min": 60_000}
_MILLISECONDS |= {"sec": 1000, "seconds": 1000}
_UNITS: dict[str, dict[str, Any]] = {
    "time": _MILLISECONDS,
    "capacity": _RATES,
    "delay": _MILLISECONDS,
    "packetErrorRate": {"": 1, "%": Decimal("0.01")},
}
_USUAL_UNIT = {"time": "s", "delay": "ms", "packetErrorRate": ""}
_WAYS = {"dl": "Dl", "downlink": "Dl", "ul": "Ul", "uplink": "Ul"}
# A header without its unit, in lower-case letters: what it measures, and the keys that it sets.
_NAMES = {name: ("time", ["time"]) for name in ("time", "timestamp", "t")}
_NAMES |= {name: ("packetErrorRate", ["packetErrorRate"]) for name in ("packeterrorrate", "per")}
for _what, _unit in (("capacity", ""), ("delay", "Ms")):
    _NAMES[_what] = (_what, [f"{_what}Dl{_unit}", f"{_what}Ul{_unit}"])
    for _word, _way in _WAYS.items():
        _NAMES[_what + _word] = _NAMES[_word + _what] = (_what, [f"{_what}{_way}{_unit}"])

_QUANTITY = re.compile(r"(\+?[0-9.,][0-9.,' ]*(?:[eE][-+]?[0-9]{1,2})?) ?([A-Za-z/%]*)")
_SPREADSHEET_DATE = re.compile(r"[4-6][0-9]{4}[.,][0-9]{5,}")
_CLOCK_TIME = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]{1,9})?)")


class Sample(NamedTuple):
    # Since the first row.
    seconds: Decimal
    conditions: dict[str, Any]


class _Column(NamedTuple):
    index_: int
    header: str
    measures: str
    keys: list[str]
    unit: str | None


def read_trace(path: Path) -> list[Sample]:
    text = read_text(path, MAX_TRACE_BYTES, only_ascii_matters=True)
    line = 1
    try:
        delimiter, line, header = _find_header(text)
        columns = _columns(header)
        rows = [(n, row) for n, row in _rows(text, delimiter) if n > line and any(row)]
        if not 0 < len(rows) <= MAX_ROWS:
            raise ValueError(f"has {len(rows)} rows below it; a trace has 1 to {MAX_ROWS}")
        cells = (row[each.index_] for _, row in rows for each in columns if each.index_ < len(row))
        style = NumberStyle((m[1] for m in map(_QUANTITY.fullmatch, cells) if m), delimiter)
        samples: list[Sample] = []
        for line, row in rows:  # noqa: B007 (the error names it)
            samples.append(_sample(row, len(header), columns, style))
            if len(samples) > 1 and samples[-1].seconds < samples[-2].seconds:
                raise ValueError("the time is earlier than in the row above")
    except (ValueError, csv.Error) as error:
        raise UserError(f"{path}:{line}: {error}") from None
    return [Sample(each.seconds - samples[0].seconds, each.conditions) for each in samples]


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [" ".join(cell.strip("\u200b\ufeff").split()) for cell in row]
        yield reader.line_num, [] if cells and cells[0].startswith("#") else cells


def _find_header(text: str) -> tuple[str, int, list[str]]:
    top = "\n".join(text.split("\n", _LINES_ABOVE_HEADER + 1)[:-1] or [text])
    candidates = [
        (delimiter, line, row)
        for delimiter in _DELIMITERS
        for line, row in _rows(top, delimiter)
        if len(row) > 1 and any(_column(0, cell, "time") for cell in row)
    ]
    if not candidates:
        raise ValueError('has no header row such as "time, capacityDl (Mbps), delayDlMs"')
    return max(candidates, key=lambda each: sum(bool(_column(0, cell)) for cell in each[2]))


def _column(index: int, header: str, only: str | None = None) -> _Column | None:
    letters = re.sub(r"[^a-z/%]", "", header.lower().replace("µ", "u").replace("μ", "u"))
    for name, (measures, keys) in _NAMES.items():
        unit = letters.removeprefix(name).removeprefix("in")
        known = not unit or unit in _UNITS[measures]
        if letters.startswith(name) and known and only in (None, measures):
            _refuse_bytes(header)
            return _Column(index, header, measures, keys, unit or None)
    return None


def _columns(header: list[str]) -> list[_Column]:
    """Columns about other things are passed over, unless they look like a misspelling."""
    columns: list[_Column] = []
    for index, cell in enumerate(header):
        column = _column(index, cell)
        letters = re.sub(r"[^a-z]", "", re.split(r"[(\[]", cell.lower())[0])
        if column is None and (near := difflib.get_close_matches(letters, _NAMES, 1, 0.8)):
            what, keys = _NAMES[near[0]]
            name, units = keys[0] if len(keys) == 1 else what, ", ".join(_UNITS[what])
            raise ValueError(f'the column "{cell}" is not known; did you mean {name} ({units})?')
        for earlier in columns if column else ():
            if column and set(column.keys) & set(earlier.keys):
                raise ValueError(f'the columns "{earlier.header}" and "{cell}" mean the same')
        columns += [column] if column else []
    if len(columns) < 2:
        raise ValueError("has no column for capacity, delay or packetErrorRate")
    return columns


def _sample(row: list[str], width: int, columns: list[_Column], style: NumberStyle) -> Sample:
    if any(row[width:]):
        raise ValueError("has more cells than the header; quote numbers that hold a comma")
    values: dict[str, Any] = {}
    for column in columns:
        cell = row[column.index_] if column.index_ < len(row) else ""
        if cell or column.measures == "time":
            try:
                values |= dict.fromkeys(column.keys, _value(cell, column, style))
            except ValueError as error:
                raise ValueError(f'{column.header}: "{cell[:60]}" {error}') from None
    return Sample(values.pop("time"), values)


def _value(cell: str, column: _Column, style: NumberStyle) -> Any:
    measures, match = column.measures, _QUANTITY.fullmatch(cell)
    if match is None:
        if measures == "time":
            return _moment(cell)
        raise ValueError("is not a number of 0 or more; an empty cell means no change")
    _refuse_bytes(match[2])
    if measures == "time" and not column.unit and _SPREADSHEET_DATE.fullmatch(cell):
        raise ValueError("may be a spreadsheet's date; if it is seconds, put (s) in the header")
    unit = match[2].lower() or column.unit or _USUAL_UNIT.get(measures)
    if unit is None:
        raise ValueError(f'has no unit; write "{cell} Mbps", or put (Mbps) in the header')
    if unit not in _UNITS[measures]:
        raise ValueError(f"must have one of the units {', '.join(_UNITS[measures])}")
    amount = style.read(match[1]) * _UNITS[measures][unit]
    most = {"time": 10**16, "capacity": 10**18, "delay": 86_400_000, "packetErrorRate": 1}
    if amount > most[measures]:
        raise ValueError("is too large")
    if measures == "time":
        return amount / 1000
    return format_bit_rate(int(amount)) if measures == "capacity" else float(amount)


def _refuse_bytes(text: str) -> None:
    if re.search(r"[kKMGT]Bps", text):
        raise ValueError(f'"{text}" may mean bytes or bits; write the rate in Mbps')


def _moment(cell: str) -> Decimal:
    if match := _CLOCK_TIME.fullmatch(cell):
        return int(match[1]) * 3600 + int(match[2]) * 60 + Decimal(match[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell.replace("/", "-"))
    except ValueError:
        raise ValueError("must be seconds, hh:mm:ss, or a time like 2030-01-01T08:00:00") from None
    return round(Decimal(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()), 6)
