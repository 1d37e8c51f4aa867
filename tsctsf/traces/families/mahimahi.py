"""A Mahimahi link: each line is the millisecond at which 1,500 bytes can be delivered."""

from collections import Counter

from tsctsf.base.clock import MILLISECOND, SECOND
from tsctsf.documents.shape import quote
from tsctsf.traces.fields import Field, assemble
from tsctsf.traces.layout import Layout, is_comment
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import MAX_ROWS, Trace

_BITS = 1500 * 8


def matches(source: Source, layout: Layout) -> bool:
    rows = [[cell for cell in row if cell] for row in layout.first_rows]
    is_one_column = bool(rows) and all(len(row) == 1 for row in rows)
    return is_one_column and not layout.header and all(_is_time(row[0]) for row in rows[:5])


def read(source: Source, layout: Layout) -> Trace:
    per_second: Counter[int] = Counter()
    last = 0
    for number, line in enumerate(source.lines(), 1):
        text = line.strip(' \t\n",;')
        if not _is_time(text) or number <= layout.line:
            if number <= layout.line or not text or is_comment(line):
                continue
            raise Unreadable(f"{quote(text)} is not a whole number of milliseconds", number)
        if (time := int(text)) < last:
            cause = "the time is earlier than in the row above, so this is no Mahimahi trace"
            raise Unreadable(f"{cause}; any other table needs a column of times", number)
        if time >= MAX_ROWS * 1000:
            raise too_long("seconds")
        per_second[(last := time) // 1000] += 1
    if not last:
        raise Unreadable("is a Mahimahi trace that lasts no time")
    rows, whole = per_second.total(), last // 1000
    # Mahimahi repeats a trace, so one shorter than a second states a steady rate.
    rates = [per_second[n] * _BITS for n in range(whole)] or [rows * _BITS * 1000 // last]
    # In a trace of exactly a second, the deliveries at 1,000 ms belong to that second.
    if last == 1000:
        rates = [rows * _BITS]
    times = [n * SECOND for n in range(len(rates))] + [last * MILLISECOND]
    way = source.named_direction()
    field = Field("rate", [*rates, None], f"capacity{way}", "1,500 bytes each, per second")
    trace = assemble(source, "Mahimahi", rows, times, {"deliveries": field})
    trace.unused = layout.unused_lines(source, rows)
    trace.notes = ["each whole second is one rate, which holds through the fraction at the end"]
    if not way and not source.columns:
        trace.doubts = [
            "its name gives no direction, so it sets both; --column capacityDl=1 picks one"
        ]
    return trace


def _is_time(text: str) -> bool:
    return text.isdigit() and text.isascii() and len(text) < 20
