"""Reads a file as the first family that recognises it, or else as a table."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from tsctsf.base.errors import UserError
from tsctsf.traces.families import gnettrack, histogram, iperf3, irtt, mahimahi, ping, windows_ping
from tsctsf.traces.layout import Layout, find_layout, refuse_too_wide
from tsctsf.traces.mapping import checked
from tsctsf.traces.plausibility import implausible_values
from tsctsf.traces.source import Source, Unreadable
from tsctsf.traces.table import TableReader, names_its_conditions
from tsctsf.traces.trace import Trace


class Family(Protocol):
    def matches(self, source: Source, layout: Layout) -> bool: ...

    def read(self, source: Source, layout: Layout) -> Trace: ...


FAMILIES: list[Family] = [irtt, iperf3, ping, windows_ping, gnettrack, mahimahi, histogram]


def read_trace(
    path: Path,
    columns: Mapping[str, str | int | None] | None = None,
    where: Mapping[str, object] | None = None,
) -> Trace:
    try:
        if path.exists() and not path.is_file():
            raise Unreadable("is not a file")
        wanted = {name: str(value) for name, value in (where or {}).items()}
        trace = _read(Source(path, checked(columns or {}), wanted))
    except Unreadable as error:
        place = f"{path}:{error.line}" if error.line else path
        raise UserError(f"{place}: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"{path}: cannot be read: {cause}") from None
    trace.doubts += implausible_values(trace)
    return trace


def _read(source: Source) -> Trace:
    if not source.head.strip():
        raise Unreadable("is empty")
    layout = find_layout(source)
    # A table with our own headers is taken as one, whatever a cell of it may quote.
    if not names_its_conditions(layout):
        for family in FAMILIES:
            if family.matches(source, layout):
                return family.read(source, layout)
        if source.head.lstrip().startswith(("{", "[{", "[\n")):
            raise Unreadable("is JSON, but not iperf3's or irtt's; write it as a table")
    try:
        return TableReader(source, layout, source.columns).read("table")
    except Unreadable:
        # Only the first columns were looked at, so any other cause may be a false one.
        refuse_too_wide(source)
        raise
