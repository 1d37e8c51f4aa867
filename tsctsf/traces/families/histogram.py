"""A histogram of delays: each row is a bin's lower bound, and its weight."""

import heapq
import re
from itertools import pairwise

from tsctsf.documents.numbers import NumberStyle
from tsctsf.traces.cells import Amounts
from tsctsf.traces.headers import guess, meaning_of, unit_in
from tsctsf.traces.layout import Layout, clean
from tsctsf.traces.mapping import KEYS, OF_A_HISTOGRAM, listing, locate, spelled
from tsctsf.traces.selection import cell_of
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import Origin, Trace
from tsctsf.traces.units import QUANTITY

_MAX_BINS = 20_000
_MAX_PAIRS = 256
_WEIGHT = re.compile(r"(?i)count|weight|freq|prob|share|fraction|samples|packets|p[dm]f|occurr|^n$")
_NAMED = re.compile(r"(?i)hist(?!or)|p[dm]f")

Pair = tuple[float, float]


def matches(source: Source, layout: Layout) -> bool:
    """Two columns of numbers may as well be a time and a value, so something must tell."""
    if source.columns:
        return all(key.startswith(OF_A_HISTOGRAM) for key in source.columns)
    if layout.width != 2:
        return False
    if layout.header:
        bound, weight = layout.names
        is_time = "time" in (guess(bound), (meaning_of(bound) or [""])[0])
        return not is_time and bool(_WEIGHT.search(weight)) and not re.search("(?i)cum", weight)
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
    if len(names) != 2 and not (weight and mapping):
        advice = spelled({"delayQuantiles": "1:ms", "weight": "2"})
        cause = f"is not two columns. Columns found: {listing(names)}. Map them, as in {advice}"
        raise Unreadable(cause)
    trace, taken = Trace("histogram", 0, [0], {}, {}), set[int]()
    weights = locate("weight", weight, names)[0] if weight else None
    for key, text in (mapping or {f"delayQuantiles{way}": "2" if weights == 0 else "1"}).items():
        bounds, unit = locate(key, text, names)
        unit = unit or unit_in(names[bounds], "delay") or "ms"
        columns = (bounds, 1 - bounds if weights is None else weights)
        bins = _bins(source, layout, columns, unit)
        trace.rows = len(bins)
        taken.update(columns)
        for each in KEYS[key].sets:
            trace.series[each] = [_quantiles(bins)]
            trace.used[each] = Origin(names[bounds], f"{unit}, weighted by {names[columns[1]]}")
    trace.ignored = [name for index, name in enumerate(names) if index not in taken]
    trace.notes = ["a bin reaches from its bound to the next, and its delays are spread evenly"]
    if not way and not mapping:
        choice = "--column delayQuantilesDl=1"
        trace.doubts = [f"its name gives no direction, so it sets both; {choice} picks one"]
    return trace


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


def _quantiles(bins: list[Pair]) -> list[list[float]]:
    total = sum(weight for _, weight in bins)
    # The last bin is as wide as the one before.
    ends = [low for low, _ in bins[1:]] + [2 * bins[-1][0] - bins[-2][0]]
    curve: dict[float, float] = {}
    below, reached = 0.0, None
    for (low, weight), high in zip(bins, ends, strict=True):
        if weight:
            # Shares must rise, so the step over empty bins takes a sliver of the next.
            if low != reached:
                curve.setdefault(round((below + weight / 1000 * bool(curve)) / total, 12), low)
            below, reached = below + weight, high
            curve.setdefault(round(below / total, 12), high)
    pairs = [*list(curve.items())[:-1], (1.0, max(curve.values()))]
    return [[share, round(delay, 9)] for share, delay in _thinned(pairs)]


def _thinned(pairs: list[Pair]) -> list[Pair]:
    """Keeps adding the pair that lies farthest from the line through those kept so far."""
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
