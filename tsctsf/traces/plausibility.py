"""Values that no mobile link has. They are played as they are, with a note, in every family.

The usual cause is a wrong unit, which is off by a factor of 100 or more. So the bounds are wide.
"""

from collections.abc import Iterator
from statistics import median
from typing import Any

from tsctsf.documents.shape import quote
from tsctsf.network.quantiles import delay_at
from tsctsf.traces.trace import Origin, Trace
from tsctsf.traces.units import amount_in_words

# The peak rate that IMT-2020 asks of a downlink (ITU-R M.2410).
_HIGHEST_RATE = 20e9
_LOWEST_PEAK_RATE = 10e3
# One way, in milliseconds. A geostationary satellite takes about 300.
_HIGHEST_DELAY = 60_000
_HIGHEST_MEDIAN_DELAY = 2_000
_LOWEST_PEAK_DELAY = 0.1
_HIGHEST_MEDIAN_LOSS = 0.2


def implausible_values(trace: Trace) -> Iterator[str]:
    # A column that sets both directions is named once.
    key_by_origin: dict[Origin, str] = {}
    for key, origin in trace.used.items():
        key_by_origin.setdefault(origin, key)
    for origin, key in key_by_origin.items():
        values = [value for value in trace.series.get(key, ()) if value is not None]
        if values and key != "cell" and (finding := _implausible(key, values)):
            column = quote(origin.column)
            yield f"{key} {finding}, which is implausible for a mobile link; check {column}"


def _implausible(key: str, values: list[Any]) -> str | None:
    if key.startswith("delayQuantiles"):
        values = [delay_at(values[0], share) for share in (0, 0.5, 1)]
    highest, middle = max(values), median(values)
    if key == "packetErrorRate":
        return f"is {middle:.0%} at the median" if middle > _HIGHEST_MEDIAN_LOSS else None
    is_rate = key.startswith("capacity")
    if highest > (_HIGHEST_RATE if is_rate else _HIGHEST_DELAY):
        return f"reaches {amount_in_words(key, highest)}"
    if not is_rate and middle > _HIGHEST_MEDIAN_DELAY:
        return f"is {amount_in_words(key, middle)} at the median"
    # Little or no jitter is plausible.
    if key != "jitterMs" and 0 < highest < (_LOWEST_PEAK_RATE if is_rate else _LOWEST_PEAK_DELAY):
        return f"is never above {amount_in_words(key, highest)}"
    return None
