"""The single events in a callback's body, whichever API sent it."""

from typing import Any

import msgspec

Report = dict[str, Any]

TERMINATION = "termination request"


def reports_in(body: Any) -> list[Report]:
    if isinstance(body, dict):
        body = body.get("events") or body.get("eventReports") or [body]
    return [each for each in body if isinstance(each, dict)] if isinstance(body, list) else []


def name_of(report: Report) -> str:
    return TERMINATION if "termCause" in report else str(report.get("event", ""))


def describe_report(report: Report) -> str:
    """One event or termination request in a line."""
    rest = {k: v for k, v in report.items() if k not in ("event", "termCause", "resUri")}
    values = (
        f"{key}={value if isinstance(value, str) else msgspec.json.encode(value).decode()}"
        for key, value in rest.items()
    )
    return " ".join(filter(None, (name_of(report), str(report.get("termCause") or ""), *values)))
