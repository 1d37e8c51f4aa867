"""`now+10m` in a body: a time relative to the simulator's clock when the step runs."""

import re
from typing import Any

from tsctsf.base.clock import END_OF_TIME, format_time, from_seconds
from tsctsf.documents.durations import DURATION_PATTERN, parse_duration

TIME_KEYS = (
    "startTime",
    "stopTime",
    "burstArrivalTime",
    "expiry",
    "accessTokenExpiresUtc",
    "monitorExpireTime",
)
RELATIVE_TIME = rf"now(?: ?([+-]) ?({DURATION_PATTERN}))?"


def key_of(name: str, holder: dict[str, Any]) -> str:
    """In a JSON Patch, `value` stands for the attribute that `path` names."""
    return str(holder.get("path", "")).rpartition("/")[2] if name == "value" else name


def resolve_times(data: Any, now: int, key: str = "") -> Any:
    if isinstance(data, dict):
        return {name: resolve_times(each, now, key_of(name, data)) for name, each in data.items()}
    if isinstance(data, list):
        return [resolve_times(each, now) for each in data]
    if key in TIME_KEYS and (match := re.fullmatch(RELATIVE_TIME, str(data))):
        span = from_seconds(parse_duration(match[2] or 0))
        return format_time(max(0, min(now - span if match[1] == "-" else now + span, END_OF_TIME)))
    return data
