"""What every service checks of an event that the control API forces."""

from tsctsf.base.errors import Problem, incorrect
from tsctsf.documents.shape import suggestion
from tsctsf.models.events import Event
from tsctsf.models.ts29522 import NOT_DELIVERED, SERVICE_PARAMETER_EVENTS


def require_one_of(value: str, known: tuple[str, ...], pointer: str) -> None:
    if value not in known:
        reason = f"must be one of {', '.join(known)}{suggestion(value, known)}"
        raise incorrect(pointer, reason, mandatory=True)


def check_forced(event: Event, known: tuple[str, ...]) -> None:
    require_one_of(event.event, known, "/event")
    for pointer, given, belongs in (
        ("/ratType", event.rat_type, event.event == "ACCESS_TYPE_CHANGE"),
        ("/plmnId", event.plmn_id, event.event == "PLMN_CHG"),
        ("/gpsis", event.gpsis, event.event in SERVICE_PARAMETER_EVENTS),
        ("/eventInfo", event.event_info, event.event == NOT_DELIVERED),
    ):
        if given is not None and not belongs:
            raise incorrect(pointer, f"does not go with {event.event}")


def no_callback() -> Problem:
    return Problem(409, "NO_CALLBACK", "the session has no callback for events")
