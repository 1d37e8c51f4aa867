"""The output of Windows' ping, in any language. It has neither numbers nor stamps."""

import re
from itertools import accumulate

from tsctsf.base.clock import SECOND
from tsctsf.documents.shape import quote
from tsctsf.traces.families.ping import unused_stamps
from tsctsf.traces.fields import Field, assemble, outages
from tsctsf.traces.layout import Layout
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import MAX_ROWS, Trace

_TIME = r"(?P<mark>[=<])(?P<ms>[0-9]{1,9}) ?[^\s0-9]{2}"
_REPLIES = [
    re.compile(rf"\s(?P<from>[0-9]+(?:\.[0-9]+){{3}})\b.*=[0-9]+ \S+{_TIME} TTL=[0-9]+$"),
    # Over IPv6 there is no size and no TTL.
    re.compile(rf"\s(?P<from>(?=\S*::|(?:[^\s:]+:){{7}})[0-9a-f:%]+)\s?: [^\s=]+{_TIME}$"),
]
_TIME_OUT = 4


def matches(source: Source, layout: Layout) -> bool:
    return any(map(_reply, source.head.split("\n", 200)[:200]))


def read(source: Source, layout: Layout) -> Trace:
    round_trips: list[float | None] = []
    target = None
    for number, line in enumerate(source.lines(), 1):
        if reply := _reply(line):
            if reply[0] != (target := target or reply[0]):
                cause = f"pings {quote(reply[0])} after {quote(target)}; a trace has one target"
                raise Unreadable(cause, number)
            round_trips.append(reply[1])
        # Of all that it prints only a failure is a sentence. A console's banner has one too.
        elif line.rstrip(' \n",;').endswith((".", "。")) and "Microsoft" not in line:
            round_trips.append(None)
        if len(round_trips) > MAX_ROWS:
            raise too_long("requests")
    lost = [each is None for each in round_trips]
    times = [*accumulate((SECOND * (_TIME_OUT if each else 1) for each in lost[:-1]), initial=0)]
    fields = {"time": Field("delay", round_trips, "rtt", "ms"), "lost": outages(lost)}
    trace = assemble(source, "Windows ping", lost.count(False), times, fields)
    trace.notes = ["requests are taken to be 1 s apart, and <1ms to be 0.5 ms"]
    if any(lost):
        trace.doubts = [
            f"{sum(lost)} of {len(lost)} requests were lost; each is taken to be an outage"
            f" of {_TIME_OUT} s, the default of ping -w"
        ]
    trace.doubts += unused_stamps(source)
    return trace


def _reply(line: str) -> tuple[str, float] | None:
    line = line[:500].rstrip(' \n",;')
    match = next(filter(None, (form.search(line) for form in _REPLIES)), None)
    return (match["from"], int(match["ms"]) / (2 if match["mark"] == "<" else 1)) if match else None
