"""The single events in a callback's body, whichever API sent it."""

from typing import Any

import msgspec

from tsctsf.journal.entries import Entry
from tsctsf.models.ts29122_common import TEST_NOTIFICATION
from tsctsf.models.ts29565_time_sync import PTP_STATE
from tsctsf.network.addresses import canonical_or_same

Report = dict[str, Any]

TERMINATION = "termination request"

_NAME_KEYS = ("event", "reportEvent", "authResult")
_LISTS = ("events", "eventReports", "eventNotifs", "stateConfigs")


def reports_in(body: Any) -> list[Report]:
    if isinstance(body, dict) and "specversion" in body and isinstance(body.get("data"), dict):
        # A CloudEvent of CAMARA's goes by the status that it reports.
        return [{"event": body["data"].get("qosStatus", body.get("type")), **body["data"]}]
    if isinstance(body, dict) and isinstance(body.get("stateOfConfig"), dict):
        return [{"event": PTP_STATE, **body["stateOfConfig"]}]
    if isinstance(body, dict):
        body = next(filter(None, map(body.get, _LISTS)), [body])
    return [each for each in body if isinstance(each, dict)] if isinstance(body, list) else []


def name_of(report: Report) -> str:
    if "termCause" in report:
        return TERMINATION
    if report.keys() == {"subscription"}:
        return TEST_NOTIFICATION
    return str(next((report[key] for key in _NAME_KEYS if key in report), ""))


def is_named(report: Report, name: str) -> bool:
    """On the northbound APIs, the termination request is an event."""
    return name_of(report) == name or (name, name_of(report)) == (
        TERMINATION,
        "SESSION_TERMINATION",
    )


def describe_report(report: Report) -> str:
    """One event or termination request in a line."""
    left_out = (*_NAME_KEYS, "termCause", "resUri", "subscription", "qosStatus", "status")
    rest = {key: value for key, value in report.items() if key not in left_out}
    values = (
        f"{key}={value if isinstance(value, str) else msgspec.json.encode(value).decode()}"
        for key, value in rest.items()
    )
    return " ".join(filter(None, (name_of(report), str(report.get("termCause") or ""), *values)))


def cause_in(error: Any) -> str | None:
    """3GPP calls it the cause, and CAMARA the code."""
    return error.get("cause") or error.get("code") if isinstance(error, dict) else None


class AcknowledgedEvent(dict[str, Any]):
    """An event as the AF got it. It equals the plain dict, and also tells whose it is."""

    session: str
    # The address, or the GPSI or group of a session that has none.
    ue: str | None


def is_about(subject: AcknowledgedEvent | Entry, session: str | None, ue: str | None) -> bool:
    """`session` is an id or a Location. None stands for any."""
    of_session = session is None or subject.session == session_id_in(session)
    return of_session and (ue is None or subject.ue == canonical_or_same(ue))


def acknowledged_events(body: Any, session: str, ue: str | None) -> list[AcknowledgedEvent]:
    events = [AcknowledgedEvent(each) for each in reports_in(body)]
    for each in events:
        each.session, each.ue = session, ue
    return events


def session_id_in(id_or_location: str) -> str:
    return id_or_location.rpartition("/")[2]
