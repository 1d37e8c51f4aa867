"""The single events in a callback's body, read as its API declares."""

from collections.abc import Mapping
from typing import Any

import msgspec

from tsctsf.base.clock import SECOND
from tsctsf.declarations.catalogue import APIS
from tsctsf.declarations.declaration import TERMINATION, CallbackBody
from tsctsf.faults.unknown_attribute import ADDED_ATTRIBUTE
from tsctsf.journal.entries import Entry
from tsctsf.models.ts29122_common import TEST_NOTIFICATION
from tsctsf.network.addresses import canonical_or_same


class Report(dict[str, Any]):
    """One event or termination request. It equals the plain dict, and also has a name."""

    name: str = ""


def reports_in(api: str | None, body: Any) -> list[Report]:
    """`api` is None where nobody can know it, as in `tsctsf listen`. Then each API's is tried."""
    for declaration in [APIS[api]] if api else APIS.values():
        forms = declaration.callback_bodies
        flags = [report for form in forms if form.is_flag for report in _read(form, body)]
        for form in forms:
            # MonitoringEvent's reports have `subscription` too, as a test notification has.
            is_other_apis = not api and form.name == TEST_NOTIFICATION and _has_more(body)
            if not is_other_apis and (reports := _read(form, body)):
                return reports if form.is_flag else reports + flags
    return []


def reports_delivered(entry: Mapping[str, Any]) -> list[Report]:
    """Those in a journal entry of the kind `delivery`."""
    return reports_for_tests(entry["details"], entry.get("body"))


def reports_for_tests(details: Mapping[str, Any], body: Any) -> list[Report]:
    """Without what a case of `explore` has added: that is to try the AF, and not its test."""
    if details.get("explored") == "copy":
        return []
    reports = reports_in(details.get("api"), body)
    if "explored" in details:
        for report in reports:
            report.pop(ADDED_ATTRIBUTE, None)
    return reports


def named_report(name: str, attributes: Mapping[str, Any]) -> Report:
    report = Report(attributes)
    report.name = name
    return report


def _read(form: CallbackBody, body: Any) -> list[Report]:
    held = body
    if form.attribute is not None:
        held = body.get(form.attribute) if isinstance(body, dict) else None
        if form.is_flag:
            return [named_report(form.name, {form.attribute: held})] if held else []
        if held is not None and form.is_one_event:
            return [named_report(form.name, body)]
        if isinstance(held, dict):
            name = _name_in(form, held)
            return [named_report(name, {"event": name, **held})]
    if not isinstance(held, list):
        return []
    return [named_report(_name_in(form, each), each) for each in held if isinstance(each, dict)]


def _has_more(body: Any) -> bool:
    return isinstance(body, dict) and len(body.keys() - {ADDED_ATTRIBUTE}) > 1


def _name_in(form: CallbackBody, event: Mapping[str, Any]) -> str:
    return str(next((event[key] for key in form.name_keys if key in event), form.name))


def is_named(report: Report, name: str) -> bool:
    """On the northbound APIs, the termination request is an event."""
    return report.name == name or (name == TERMINATION and report.name == "SESSION_TERMINATION")


def describe_report(report: Report) -> str:
    """One event or termination request in a line."""
    left_out = {"termCause", "resUri", "subscription"} | {
        key for key in report if report[key] == report.name
    }
    rest = {key: value for key, value in report.items() if key not in left_out}
    values = (
        f"{key}={value if isinstance(value, str) else msgspec.json.encode(value).decode()}"
        for key, value in rest.items()
    )
    return " ".join(filter(None, (report.name, str(report.get("termCause") or ""), *values)))


def cause_in(error: Any) -> str | None:
    """3GPP calls it the cause, and CAMARA the code."""
    return error.get("cause") or error.get("code") if isinstance(error, dict) else None


class AcknowledgedEvent(Report):
    """An event as the AF got it. It equals the plain dict, and also tells whose it is."""

    session: str
    # The address, or the GPSI or group of a session that has none.
    ue: str | None


def is_about(subject: AcknowledgedEvent | Entry, session: str | None, ue: str | None) -> bool:
    """`session` is an id or a Location. None stands for any."""
    of_session = session is None or subject.session == session_id_in(session)
    return of_session and (ue is None or subject.ue == canonical_or_same(ue))


def acknowledged_events(
    reports: list[Report], session: str, ue: str | None
) -> list[AcknowledgedEvent]:
    events = [AcknowledgedEvent(each) for each in reports]
    for event, report in zip(events, reports, strict=True):
        event.name, event.session, event.ue = report.name, session, ue
    return events


def session_id_in(id_or_location: str) -> str:
    return id_or_location.rpartition("/")[2]


def manual_clock_hint(nanoseconds_to_next_timer: int) -> str:
    """Why a wait for an event may have timed out."""
    seconds = nanoseconds_to_next_timer / SECOND
    return f"The clock is manual, and its next timer is due after an advance of {seconds:g} s"
