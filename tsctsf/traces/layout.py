"""How a table is laid out: its separator, its header, and where its rows begin.

Nothing in the file says so, and it may start with a title. Its first 60 lines are therefore split
with each separator in turn, and judged in two ways:

1. By headers: the line with the most known or mapped headers wins, if the time is among them.
2. Failing that, by shape: the separator that leaves the most numbers and times wins. The rows begin
   at the first line with at least half as many of those as is usual, and the header is just above.

In `Drive test`, `t;delay`, `0;1,5`, only `;` on line 2 gives two known headers, so `1,5` is one
number. The layout is found for every file, since the families are recognised by it too.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median_high

from tsctsf.traces.dates import is_date, split_moment
from tsctsf.traces.headers import meaning_of, unit_in
from tsctsf.traces.mapping import plain
from tsctsf.traces.source import Source, Unreadable
from tsctsf.traces.trace import UnusedLines
from tsctsf.traces.units import NO_VALUE, QUANTITY, Measure, is_unit

_DELIMITERS = ",;\t|"
_SPACES = " "
_COMMENTS = ("#", "//", "% ", "%%")
# A line that starts with # is a comment, unless that is a spreadsheet's error such as #N/A.
_HASH_COMMENT = re.compile(r"#(?!N/A(?:[,;\t|]|$)|(?:DIV/0|VALUE|REF|NUM)!|NAME\?)")
_PROBED_LINES = 60
_WIDEST = 2000
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Between spaces, a cell is a quoted text, a word with its brackets as in `delay (ms)`, or a word.
_WORD = re.compile(r'"([^"]*)"|([^\s(\[]*[(\[][^)\]]{0,20}[)\]]\S*|\S+)')
# A ruled line or a code fence, as around a Markdown table.
_RULE = re.compile(r"[-=+|:_ ]*[-=]{4}[-=+|:_ ]*\n?|```\w*\n?")

# The number of its last line, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    # Empty if there is none.
    header: list[str]
    # The last line above the rows.
    line: int
    # A sample, from which the columns are judged.
    first_rows: list[list[str]]
    # The row of units below the header. Empty if there is none.
    units: list[str]

    @property
    def width(self) -> int:
        widths = (
            max((n for n, cell in enumerate(row, 1) if cell), default=0) for row in self.first_rows
        )
        return max(len(self.header), *widths, 0)

    @property
    def names(self) -> list[str]:
        padded = self.header + [""] * (self.width - len(self.header))
        return [name or f"column {number}" for number, name in enumerate(padded, 1)]

    @property
    def least_width(self) -> int:
        """The cells that a row must have. Between spaces, an empty one would shift the rest."""
        rows = self.first_rows if self.delimiter == _SPACES else []
        ends = [max((n for n, c in enumerate(row, 1) if is_value(c)), default=0) for row in rows]
        return min(median_high(ends or [0]), len(self.header) or _WIDEST)

    def label(self, index: int) -> str:
        """A column's header, with what the row of units says of it in brackets."""
        header = self.header[index] if index < len(self.header) else ""
        unit = self.units[index].strip("()[]-") if index < len(self.units) else ""
        return f"{header} ({unit})" if unit else header

    def unit_of(self, index: int, measure: Measure) -> str | None:
        header = self.header[index] if index < len(self.header) else ""
        below = self.units[index] if index < len(self.units) else ""
        return unit_in(f"({below})", measure) or unit_in(header, measure)

    def first_cell(self, index: int) -> str:
        return next((row[index] for row in self.first_rows if row[index:] and row[index]), "")

    def rows(self, source: Source) -> Iterator[Row]:
        """The cells are raw: `clean` is called only on those that are used, to save time."""
        rows = _split(islice(source.lines(), self.line, None), self.delimiter, self.line)
        return _body(rows, self.delimiter, self.header)

    def unused_lines(self, source: Source, lines_of_rows: int) -> UnusedLines:
        """Titles, comments, and rows that have no values."""
        headers = len([each for each in (self.header, self.units) if each])
        return UnusedLines(max(0, source.count_lines_with_text() - headers - lines_of_rows))


def clean(cell: str) -> str:
    if cell.isascii() and " " not in cell:
        return cell.strip()
    return " ".join(cell.strip("\u200b\ufeff").split())


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(_COMMENTS)


def refuse_too_wide(source: Source) -> None:
    for number, text in enumerate(source.head.split("\n")[:_PROBED_LINES], 1):
        cells = max(len(text.split(each)) for each in _DELIMITERS)
        if (cells if cells > 1 else len(text.split())) > _WIDEST:
            cause = f"has more than {_WIDEST} columns, which is the limit for a trace"
            raise Unreadable(f"{cause}; save only the columns that you need", number)


def find_layout(source: Source) -> Layout:
    lines, wanted = [], _PROBED_LINES
    for text in source.head.split("\n"):
        lines.append(text[: _WIDEST * 20])
        if text.strip() and not is_comment(text):
            wanted -= 1
        if wanted == 0:
            break
    delimiter, line, header = _by_headers(lines, source) or _by_shape(lines)
    below = _probe(lines[line:], delimiter, line)
    rows = [(number, [*map(clean, row)]) for number, row in _body(below, delimiter, header)]
    # R names its rows, in a first column that has no header.
    has_row_names = header and rows and lines[rows[0][0] - 1].startswith(f'"1"{delimiter}')
    if has_row_names and all(len(row) == len(header) + 1 for _, row in rows):
        header = ["", *header]
    units: list[str] = []
    if header and rows and _is_units(rows[0][1]):
        line, units = rows.pop(0)
    return Layout(delimiter, header, line, [row for _, row in rows], units)


def _by_headers(lines: list[str], source: Source) -> tuple[str, int, list[str]] | None:
    """The line with the most headers that are known or mapped, if the time is among them."""
    mapped = {
        plain(name): key
        for key, text in source.columns.items()
        for name in (text, text.rpartition(":")[0])
        if name and not name.isdigit()
    }

    def keys(row: list[str]) -> list[str]:
        found = (mapped.get(plain(cell)) or (meaning_of(cell) or [""])[0] for cell in row)
        return [key for key in found if key]

    for delimiters in (_DELIMITERS, _SPACES):
        rows = [(each, *row) for each in delimiters for row in _probe(lines, each)]
        candidates = [
            (delimiter, line, [*map(clean, row)])
            for delimiter, line, row in rows
            if len(row) > 1 and not is_comment(row[0]) and "time" in keys(row)
        ]
        # With spaces, any sentence about time would pass for a header.
        if candidates and delimiters == _SPACES:
            by_shape = _by_shape(lines)[:2]
            candidates = [each for each in candidates if each[:2] == by_shape]
        if candidates:
            return max(candidates, key=lambda each: len(keys(each[2])))
    return None


def _by_shape(lines: list[str]) -> tuple[str, int, list[str]]:
    """The separator that leaves the most values, and the line of names above the first of them."""

    def share_of_values(delimiter: str) -> float:
        rows = [row for _, row in _body(_probe(lines, delimiter), delimiter, [])][-10:]
        return sum(_values(row) / len(row) for row in rows if len(row) > 1)

    delimiter = max("\t;|," + _SPACES, key=share_of_values)
    rows = list(_body(_probe(lines, delimiter), delimiter, []))
    usual = median_high([_values(row) for _, row in rows[-10:]] or [0])
    # Between spaces, a title may well hold a number.
    least = max(1, usual + 1 if delimiter == _SPACES else usual)
    first, cells = next((each for each in rows if 2 * _values(each[1]) >= least), (1, []))
    above = [(n, line) for n, line in enumerate(lines[: first - 1], 1) if re.search(r"\w", line)]
    for line, text in reversed(above[-2:]):
        names = [clean(c) for _, row in _probe([text.lstrip(" #%/")], delimiter) for c in row]
        if _is_units(names) and line > above[0][0]:
            continue
        # A comment, or words with spaces between, may be prose: then the count must fit.
        fits = len(names) in (len(cells), len(_with_dates_joined(cells)))
        is_sure = delimiter != _SPACES and not is_comment(text)
        if (
            sum(map(bool, names)) > 1
            and (fits or is_sure)
            and not any(map(_NUMBER.fullmatch, names))
        ):
            return delimiter, line, names
        break
    return delimiter, first - 1, []


def _is_units(row: list[str]) -> bool:
    has_unit = any(is_unit(cell.strip("()[]")) for cell in row)
    return has_unit and not any(re.search("[0-9]", cell) for cell in row)


def _values(row: list[str]) -> int:
    return sum(map(is_value, map(clean, row[:100])))


def is_value(cell: str) -> bool:
    quantity = QUANTITY.fullmatch(cell)
    if _NUMBER.fullmatch(quantity[1].strip() if quantity and is_unit(quantity[2]) else cell):
        return True
    return bool(cell) and (cell.lower() in NO_VALUE or _is_moment(cell))


def _is_moment(cell: str) -> bool:
    moment = split_moment(cell)
    return moment is not None and (not moment.date or is_date(moment.date))


def _probe(lines: list[str], delimiter: str, above: int = 0) -> list[Row]:
    rows = []
    try:
        for line, row in _split(lines, delimiter, above):
            rows.append((line, row[:_WIDEST]))
    except Unreadable:
        pass
    return rows


def _split(lines: Iterable[str], delimiter: str, above: int) -> Iterator[Row]:
    # A comment may hold a lone quote, which would swallow the lines after it.
    kept = ("" if _HASH_COMMENT.match(line) or _RULE.fullmatch(line) else line for line in lines)
    if delimiter == _SPACES:
        yield from enumerate(map(_words, kept), above + 1)
        return
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True)
    try:
        last = above
        for row in reader:
            if above + reader.line_num > last + 1 and _swallows_rows(row, delimiter):
                raise Unreadable("has a quote that is not closed, and takes in rows", last + 1)
            yield (last := above + reader.line_num), row
    except csv.Error as error:
        raise Unreadable(f"is not a table: {error}", above + reader.line_num) from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a quoted cell holds lines that look like rows, as a note of several would not."""
    inner = (line.split(delimiter) for cell in row for line in cell.split("\n")[1:])
    return len(row) > 1 and any(len(each) >= len(row) and _values(each) > 1 for each in inner)


def _words(line: str) -> list[str]:
    """Splits a line at spaces. A unit stays with its number or its header."""
    cells: list[str] = []
    for quoted, word in _WORD.findall(line):
        bare = word.strip("()[]")
        belongs = cells and (cells[-1][-1:].isdigit() or bare != word) and not bare[:1].isdigit()
        if belongs and (is_unit(bare) or bare in ("AM", "PM")):
            cells[-1] += f" {word}"
        else:
            cells.append(quoted or word)
    return cells


def _body(rows: Iterable[Row], delimiter: str, header: list[str]) -> Iterator[Row]:
    """The rows that are neither empty, comments nor the header again."""
    # In a first column of free text, only # is sure to begin a comment.
    keys = [(meaning_of(name) or [""])[0] for name in header]
    is_free = delimiter != _SPACES and "time" in keys and not keys[0]
    for line, row in rows:
        first = clean(row[0]) if row else ""
        marks = "#" if is_free and len(row) == len(header) else _COMMENTS
        is_error = first[:1] == "#" and keys[:1] != ["time"] and not _HASH_COMMENT.match(first)
        if (first.startswith(marks) and not is_error) or not (first or any(map(clean, row))):
            continue
        # Logs that were joined repeat their header.
        if header and first == header[0] and [*map(clean, row)] == header:
            continue
        is_split = delimiter == _SPACES and 0 < len(header) < len(row)
        yield line, _with_dates_joined(row) if is_split else row


def _with_dates_joined(row: list[str]) -> list[str]:
    for index, cell in enumerate(row[1:]):
        if ":" in cell and is_date(row[index]):
            return [*row[:index], f"{row[index]} {cell}", *row[index + 2 :]]
    return row
