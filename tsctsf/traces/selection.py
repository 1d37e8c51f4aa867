"""Which of a table's rows are used. A trace is one UE's, so two must not run into one."""

import re
from collections.abc import Iterable, Iterator

from tsctsf.documents.shape import quote
from tsctsf.traces.advice import MappingAdvisor
from tsctsf.traces.layout import Layout, Row, clean, is_comment
from tsctsf.traces.mapping import Column, index_of, no_such_column, spelled
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import MAX_ROWS
from tsctsf.traces.units import NO_VALUE

_SUFFIX = "(?:id|name|no|index|idx|ip|addr|address|ipaddr|ipaddress|ipv)?"
_A_UE = re.compile(f"(?:ue|imsi|supi|gpsi|imei|msisdn){_SUFFIX}")
# One UE may change these on its way, so only values that take turns are two UEs.
_PERHAPS_A_UE = re.compile(f"(?:c?rnti|device|phone|modem|terminal|user|client){_SUFFIX}")


class Selection:
    def __init__(
        self, source: Source, layout: Layout, advisor: MappingAdvisor, used: list[Column]
    ) -> None:
        self._source = source
        self._layout = layout
        self._advisor = advisor
        try:
            # By column, the value that a row must have.
            self.wanted = {_index(name, layout): value for name, value in source.where.items()}
        except Unreadable as error:
            raise advisor.refusal(str(error)) from None
        # The rows that `where` left out, in the latest pass over them.
        self.passed_over = 0
        # The columns that identify a UE. True if any second value in one is surely a second UE.
        self._identities = {each.index_: True for each in used if each.key == "ue"}
        for index, name in enumerate(() if "ue" in source.columns else layout.header):
            letters = re.sub("[^a-z]", "", name.lower())
            is_free = all(each.index_ != index for each in used)
            if is_free and (_A_UE.fullmatch(letters) or _PERHAPS_A_UE.fullmatch(letters)):
                self._identities[index] = bool(_A_UE.fullmatch(letters))

    def refuse_too_many(self) -> None:
        """Counts lines, which is far quicker than reading them."""
        if self._source.most_lines <= MAX_ROWS or self.wanted:
            return
        count = 0
        for number, line in enumerate(self._source.lines(), 1):
            is_row = number > self._layout.line and line.strip(' \t\n,;|"') and not is_comment(line)
            if is_row and (count := count + 1) > MAX_ROWS:
                raise too_long()

    def rows(self) -> Iterator[Row]:
        rows = self._layout.rows(self._source)
        if self.wanted:
            rows = self._chosen(rows)
        for index, is_certain in self._identities.items():
            rows = self._of_one_ue(rows, index, is_certain)
        return rows

    def _chosen(self, rows: Iterable[Row]) -> Iterator[Row]:
        self.passed_over = 0
        for line, row in rows:
            if all(cell_of(row, index) == value for index, value in self.wanted.items()):
                yield line, row
            else:
                self.passed_over += 1

    def _of_one_ue(self, rows: Iterable[Row], index: int, is_certain: bool) -> Iterator[Row]:
        seen: set[str] = set()
        last = ""
        for line, row in rows:
            value = cell_of(row, index)
            if value != last and value.lower() not in NO_VALUE:
                if last and (is_certain or value in seen):
                    raise self._mixed(index, last, value, line)
                seen.add(last := value)
            yield line, row

    def _mixed(self, index: int, one: str, other: str, line: int) -> Unreadable:
        name = self._layout.names[index]
        reference = name if self._layout.names.count(name) == 1 else str(index + 1)
        cause = f"has rows of several UEs: {quote(name)} is {quote(one)}, and here {quote(other)}"
        choice = spelled({reference: one[:60]}, "where", "where")
        return self._advisor.refusal(
            cause, f"Choose one with {choice}; --column ue= takes all", line
        )


def cell_of(row: list[str], index: int) -> str:
    return clean(row[index]) if index < len(row) else ""


def _index(name: str, layout: Layout) -> int:
    index = index_of(name, layout.names)
    if index is None:
        raise no_such_column(name, "to choose rows by", layout.names)
    return index
