"""A trace in figures."""

from bisect import bisect_left
from statistics import median
from typing import Any

from tsctsf.traces.trace import Trace


def summarize(trace: Trace) -> dict[str, Any]:
    ranges = {key: _range(key, values) for key, values in trace.series.items()}
    return {
        "family": trace.family,
        "rows": trace.rows,
        "samples": len(trace),
        "seconds": trace.seconds,
        "used": {key: origin.column for key, origin in trace.used.items()},
        "ignored": trace.ignored,
        "conditions": {key: figures for key, figures in ranges.items() if figures},
        "notes": trace.notes + trace.doubts,
    }


def delay_at(quantiles: list[list[float]], share: float) -> float:
    index = max(1, bisect_left(quantiles, share, key=lambda pair: pair[0]))
    (low_share, low), (high_share, high) = quantiles[index - 1 : index + 1]
    return round(low + (high - low) * (share - low_share) / (high_share - low_share), 6)


def _range(key: str, series: list[Any]) -> dict[str, Any]:
    values = [value for value in series if value is not None]
    if not values:
        return {}
    if key == "cell":
        return {"names": list(dict.fromkeys(values))}
    if key.startswith("delayQuantiles"):
        shares = {"min": 0, "median": 0.5, "max": 1}
        return {name: delay_at(values[0], share) for name, share in shares.items()}
    return {"min": min(values), "median": round(median(values), 12), "max": max(values)}
