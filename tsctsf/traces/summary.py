"""A trace in figures."""

from statistics import median
from typing import Any

from tsctsf.network.quantiles import delay_at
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
        "unusedLines": trace.unused.count,
        "conditions": {key: figures for key, figures in ranges.items() if figures},
        "notes": [*trace.notes, str(trace.unused), *trace.doubts],
    }


def _range(key: str, series: list[Any]) -> dict[str, Any]:
    values = [value for value in series if value is not None]
    if not values:
        return {}
    if key == "cell":
        return {"names": list(dict.fromkeys(values))}
    if key.startswith("delayQuantiles"):
        shares = {"min": 0, "median": 0.5, "max": 1}
        return {name: round(delay_at(values[0], share), 6) for name, share in shares.items()}
    return {"min": min(values), "median": round(median(values), 12), "max": max(values)}
