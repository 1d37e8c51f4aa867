"""The log of G-NetTrack, an Android drive-test app, as it writes it or as data sets trim it."""

import re
from itertools import pairwise

from tsctsf.base.clock import SECOND
from tsctsf.traces.layout import Layout
from tsctsf.traces.mapping import KEYS
from tsctsf.traces.selection import cell_of
from tsctsf.traces.source import Source
from tsctsf.traces.table import TableReader
from tsctsf.traces.trace import Trace

# By key, the header in lower case without separators, and its unit.
_MAPPING = {
    "time": "timestamp",
    "capacityDl": "dlbitrate:kbps",
    "capacityUl": "ulbitrate:kbps",
    "rtt": "pingavg:ms",
    "packetErrorRate": "pingloss:%",
}
# Headers that only G-NetTrack has. Other programs have a `dl_bitrate` too, in other units.
_ITS_OWN = {"operatorname", "networkmode", "networktech", "pingavg"}
_RATES = {"dlbitrate", "ulbitrate"}
_DOTTED_TIME = re.compile(r"[0-9]{4}\.[0-9]{2}\.[0-9]{2}_")
# The values of `State` in which no data is sent: idle, and in a voice call.
_WITHOUT_DATA = ("I", "V")
# Real logs step back by a second now and then.
_SLACK = 5 * SECOND
# A direction with less than this share of the other's traffic was probably not loaded.
_ACKNOWLEDGEMENTS = 0.05
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[.,][0-9]{3})+")


def matches(source: Source, layout: Layout) -> bool:
    names = [*map(_plain, layout.header)]
    if "timestamp" not in names or _RATES.isdisjoint(names):
        return False
    first_time = layout.first_cell(names.index("timestamp"))
    return bool(_ITS_OWN.intersection(names) or _DOTTED_TIME.match(first_time))


def read(source: Source, layout: Layout) -> Trace:
    names = [*map(_plain, layout.header)]
    table = TableReader(source, layout, _mapping(source, layout))
    state = names.index("state") if "state" in names else len(names)
    rates = [each.index_ for each in table.columns if _plain(each.name) in _RATES]
    # It logs whole kbit/s, so a mark before three digits is a spreadsheet's, for thousands.
    whole = [each.index_ for each in table.columns if each.index_ in rates and each.unit == "kbps"]
    cells = (cell_of(row, index) for _, row in layout.rows(source) for index in whole)
    has_fractions = any(re.search("[.,]0*[1-9]", c) and not _GROUPED.fullmatch(c) for c in cells)
    idle = 0

    def prepare(row: list[str]) -> None:
        nonlocal idle
        if cell_of(row, state) in _WITHOUT_DATA:
            idle += 1
            row[:] = ["" if index in rates else cell for index, cell in enumerate(row)]
        if not has_fractions:
            for index in whole:
                if _GROUPED.fullmatch(cell := cell_of(row, index)):
                    row[index] = re.sub("[.,]", "", cell)

    trace = table.read("G-NetTrack", prepare, _SLACK)
    repeats = sum(one == other for one, other in pairwise(trace.times))
    trace.ignored = [name for name in trace.ignored if _plain(name) != "state"]
    trace.notes = [
        "the bit rates are what was transferred, which is a lower bound on capacity",
        f"{idle} rows are idle (State I or V), and leave the capacity as it was",
        f"{repeats} rows repeat a second; they are played in order, and the last one holds",
    ]
    trace.doubts = _unloaded_direction(trace)
    if has_fractions:
        trace.doubts.append(
            "the bit rates have fractions, which G-NetTrack's have not; they are read as kbit/s"
        )
    return trace


def _mapping(source: Source, layout: Layout) -> dict[str, str]:
    """The app's own columns, for the conditions that the user's mapping leaves open."""
    names = [*map(_plain, layout.header)]
    decided = {each for key in source.columns for each in KEYS[key].sets}
    mapping = {}
    for key, text in _MAPPING.items():
        name, colon, unit = text.partition(":")
        if name in names and decided.isdisjoint(KEYS[key].sets):
            mapping[key] = layout.header[names.index(name)] + colon + unit
    for key, text in source.columns.items():
        is_rate = re.fullmatch("[du]lbitrate|test.*link", _plain(text))
        mapping[key] = f"{text}:kbps" if is_rate else text
    return mapping


def _plain(header: str) -> str:
    return re.sub(r"[\s_-]", "", header.casefold())


def _unloaded_direction(trace: Trace) -> list[str]:
    totals = {
        key: sum(filter(None, trace.series[key])) for key in trace.series if "capacity" in key
    }
    return [
        f"{key} is under 5% of the other direction, so it may be just acknowledgements;"
        f" --column {key}= leaves it out"
        for key, total in totals.items()
        if total < _ACKNOWLEDGEMENTS * max(totals.values())
    ]
