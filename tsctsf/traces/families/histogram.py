"""A histogram of delays: each row is a bin's lower bound, and its weight.

It becomes quantiles: pairs of a share of the packets and the delay within which they arrive. The
weights are summed up, and a bin's delays are taken to be spread evenly. So the bins 1 ms: 10 and
2 ms: 30 become (0, 1 ms), (0.25, 2 ms), (1, 3 ms). The shares must rise and the delays never fall.
"""

import heapq
import re
from itertools import pairwise

from tsctsf.documents.numbers import NumberStyle
from tsctsf.documents.shape import quote
from tsctsf.traces.amounts import Amounts
from tsctsf.traces.headers import (
    guess,
    has_factor,
    has_unknown_unit,
    meaning_of,
    other_quantity,
    unit_in,
)
from tsctsf.traces.layout import Layout, clean
from tsctsf.traces.mapping import KEYS, OF_A_HISTOGRAM, listing, locate, spelled
from tsctsf.traces.selection import cell_of
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import Origin, Trace
from tsctsf.traces.units import QUANTITY

_MAX_BINS = 20_000
_MAX_PAIRS = 256
_WEIGHT = re.compile(
    r"(?i)count|weight|freq|prob|share|fraction|samples|packets|[cp][dm]f|occurr|^n$"
)
_BOUND = re.compile(r"(?i)bin|bucket|bound|edge|lower|upper|^(?:from|x|value)$")
_CUMULATIVE = re.compile(r"(?i)cum|cdf")
# How much of its bin lies below the bound that a header names.
_BELOW = {"upper": 1, "cent(?:er|re)|mid(?:dle|point)|(?<![a-z])mid(?![a-z])": 0.5}
_NAMED = re.compile(r"(?i)hist(?!or)|p[dm]f")

# A bin's bound and weight, or a share and its delay.
Pair = tuple[float, float]


def matches(source: Source, layout: Layout) -> bool:
    """Two columns of numbers may as well be a time and a value, so something must tell."""
    if source.columns:
        return all(key.startswith(OF_A_HISTOGRAM) for key in source.columns)
    if layout.header:
        columns = _columns_by_header(layout)
        if columns is None:
            return False
        return _is_usual(columns, layout) or _has_bins(source, layout, columns)
    if layout.width != 2:
        return False
    if _NAMED.search(source.path.name):
        return True
    try:
        bins = _bins(source, layout, (0, 1), "ms")
    except Unreadable:
        return False
    widths = [high - low for (low, _), (high, _) in pairwise(bins)]
    is_closed = bins[0][0] > 0 and bins[-1][1] == 0 and max(widths) < 1.1 * min(widths)
    return is_closed or abs(sum(weight for _, weight in bins) - 1) < 0.001


def read(source: Source, layout: Layout) -> Trace:
    way, names = source.named_direction(), layout.names
    mapping = {key: text for key, text in source.columns.items() if text}
    weight = mapping.pop("weight", None)
    if source.where:
        raise Unreadable("is a histogram, which has no rows to choose among")
    by_header = None if source.columns else _columns_by_header(layout)
    if len(names) != 2 and not (weight and mapping) and not by_header:
        advice = spelled({"delayQuantiles": "HEADER" if layout.header else "1:ms", "weight": "2"})
        cause = f"is not two columns. Columns found: {listing(names)}. Map them, as in {advice}"
        raise Unreadable(cause)
    trace, taken = Trace("histogram", 0, [0], {}, {}), set[int]()
    weights = locate("weight", weight, names)[0] if weight else None
    usual_bounds = 1 if weights == 0 else 0
    if by_header:
        usual_bounds, weights = by_header
    for key, text in (mapping or {f"delayQuantiles{way}": str(usual_bounds + 1)}).items():
        bounds, unit = locate(key, text, names)
        if unit is None:
            unit = layout.unit_of(bounds, "delay") or "ms"
            trace.doubts += _doubts_about_unit(key, bounds, layout.label(bounds), unit)
        columns = (bounds, 1 - bounds if weights is None else weights)
        bins = _bins(source, layout, columns, unit)
        trace.rows = len(bins)
        taken.update(columns)
        pairs, reading = _distribution(bins, names[bounds], names[columns[1]])
        for each in KEYS[key].sets:
            trace.series[each] = [[[share, round(ms, 9)] for share, ms in _thinned(pairs)]]
            trace.used[each] = Origin(names[bounds], f"{unit}, {reading}")
    trace.ignored = [name for index, name in enumerate(names) if index not in taken]
    trace.unused = layout.unused_lines(source, trace.rows)
    trace.notes = ["a bin reaches from its bound to the next, and its delays are spread evenly"]
    if not way and not mapping:
        choice = "--column delayQuantilesDl=1"
        trace.doubts.append(f"its name gives no direction, so it sets both; {choice} picks one")
    if by_header and not _is_usual(by_header, layout):
        advice = spelled({"time": "HEADER"})
        trace.doubts.append(f"it is read as a histogram; for delays over time, write {advice}")
    is_guessed = not (source.columns or layout.header or _NAMED.search(source.path.name))
    if is_guessed and all(low.is_integer() for low, _ in bins):
        advice = spelled({"time": "1", "capacityDl": "2:Mbps"})
        trace.doubts.append(f"it is read as a histogram; for a time and a value, write {advice}")
    return trace


def _columns_by_header(layout: Layout) -> tuple[int, int] | None:
    """The indexes of the bounds and the weights, if the headers name one of each and no time."""
    bounds, weights = [], []
    for index, name in enumerate(layout.names):
        known = meaning_of(name)
        key = known.key if known else guess(name) or ""
        if _WEIGHT.search(name) or _CUMULATIVE.search(name):
            weights.append(index)
        elif key == "time":
            return None
        elif _names_a_bound(name, key):
            bounds.append(index)
    # The first of two columns may have both kinds of word, as "delay of packets" has.
    if layout.width == 2 and weights == [0, 1]:
        first = layout.names[0]
        return (0, 1) if _names_a_bound(first, guess(first) or "") else None
    return (bounds[0], weights[0]) if len(bounds) == len(weights) == 1 else None


def _is_usual(columns: tuple[int, int], layout: Layout) -> bool:
    """Just a bound and then a weight. Elsewhere, `count` may as well number the rows."""
    return columns == (0, 1) and layout.width == 2


def _has_bins(source: Source, layout: Layout, columns: tuple[int, int]) -> bool:
    try:
        _bins(source, layout, columns, "ms")
    except Unreadable:
        return False
    return True


def _names_a_bound(header: str, key: str) -> bool:
    if key:
        return key.startswith(("delay", "rtt"))
    return bool(_BOUND.search(header) or unit_in(header, "delay"))


def _doubts_about_unit(key: str, index: int, header: str, unit: str) -> list[str]:
    is_unclear = other_quantity(header, "delay") or has_unknown_unit(header, "delay")
    if not is_unclear and not has_factor(header, unit):
        return []
    advice = spelled({key: f"{index + 1}:UNIT"})
    return [f"{quote(header)} is read in {unit}; a mapping gives the unit: {advice}"]


def _distribution(bins: list[Pair], bound: str, weight: str) -> tuple[list[Pair], str]:
    """Shares with their one-way delays, and how the columns were understood."""
    weights = [each for _, each in bins]
    rises = weights == sorted(weights)
    is_whole = len(bins) > 2 and weights[-1] == 1 and weights[0] < 1 < sum(weights) - 1e-3
    if _CUMULATIVE.search(weight) or (rises and is_whole):
        if not rises:
            raise Unreadable(f"{quote(weight)} is cumulative, so it may not fall")
        start = max(low for low, each in bins if not each or low == bins[0][0])
        reached = {each / weights[-1]: low for low, each in reversed(bins) if each}
        pairs, reading = [(0.0, start), *sorted(reached.items())], f"cumulated in {weight}"
    else:
        part = next((n for word, n in _BELOW.items() if re.search(word, bound, re.I)), 0)
        pairs = _quantiles(_moved_down(bins, part) if part else bins)
        reading = f"weighted by {weight}"
    if guess(bound) == "rtt":
        return [(share, ms / 2) for share, ms in pairs], f"{reading}, halved"
    return pairs, reading


def _moved_down(bins: list[Pair], part: float) -> list[Pair]:
    """With lower bounds in place of centres or upper bounds, and an empty bin at the end."""
    marks = [mark for mark, _ in bins]
    marks = [2 * marks[0] - marks[1], *marks, 2 * marks[-1] - marks[-2]]
    lows = [max(0.0, mark - part * (mark - before)) for before, mark in pairwise(marks)]
    return [*zip(lows, [*(weight for _, weight in bins), 0.0], strict=True)]


def _bins(source: Source, layout: Layout, columns: tuple[int, int], unit: str) -> list[Pair]:
    rows, width = [], layout.width
    for line, row in layout.rows(source):
        if any(map(clean, row[width:])):
            raise Unreadable("has more cells than the rest; quote numbers that hold a comma", line)
        rows.append((line, cell_of(row, columns[0]), cell_of(row, columns[1]).rstrip(" %")))
        if len(rows) > _MAX_BINS:
            raise too_long("bins", _MAX_BINS)
    numbers = (m[1] for row in rows for m in map(QUANTITY.fullmatch, row[1:]) if m)
    style = NumberStyle(numbers, layout.delimiter)
    bounds = Amounts("delay", unit, style)
    bins: list[Pair] = []
    for line, bound, weight in rows:
        cell = bound
        try:
            low = bounds.read(cell)
            if low is None or not QUANTITY.fullmatch(cell := weight):
                raise ValueError("is not a number of 0 or more")
            bins.append((float(low), float(style.read(weight))))
        except ValueError as error:
            raise Unreadable(f'"{cell[:60]}" {error}', line) from None
        if len(bins) > 1 and bins[-1][0] <= bins[-2][0]:
            raise Unreadable("the bin's bound is not above the one before", line)
    if len(bins) < 2 or not any(weight for _, weight in bins):
        raise Unreadable("is a histogram, which needs two bins and some weight")
    return bins


def _quantiles(bins: list[Pair]) -> list[Pair]:
    total = sum(weight for _, weight in bins)
    # The last bin is as wide as the one before.
    ends = [low for low, _ in bins[1:]] + [2 * bins[-1][0] - bins[-2][0]]
    curve: dict[float, float] = {}
    below, reached = 0.0, None
    for (low, weight), high in zip(bins, ends, strict=True):
        if weight:
            # Shares must rise, so the step over empty bins takes a sliver of the next.
            if low != reached:
                sliver = weight / 1000 if curve else 0
                curve.setdefault(round((below + sliver) / total, 12), low)
            below, reached = below + weight, high
            curve.setdefault(round(below / total, 12), high)
    return [*list(curve.items())[:-1], (1.0, max(curve.values()))]


def _thinned(pairs: list[Pair]) -> list[Pair]:
    """Douglas-Peucker: keeps adding the pair farthest from the line through those kept so far."""
    if len(pairs) <= _MAX_PAIRS:
        return pairs
    kept = [0, len(pairs) - 1]
    gaps: list[tuple[float, int, int, int]] = []

    def note_gap(start: int, end: int) -> None:
        (s0, d0), (s1, d1) = pairs[start], pairs[end]
        errors = (
            (-abs(d0 + (d1 - d0) * (share - s0) / (s1 - s0) - delay) / (delay or 1), index)
            for index, (share, delay) in enumerate(pairs[start + 1 : end], start + 1)
        )
        if end - start > 1:
            heapq.heappush(gaps, (*min(errors), start, end))

    note_gap(*kept)
    while len(kept) < _MAX_PAIRS:
        _, index, start, end = heapq.heappop(gaps)
        kept.append(index)
        note_gap(start, index)
        note_gap(index, end)
    return [pairs[index] for index in sorted(kept)]
