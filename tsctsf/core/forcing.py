"""What every service checks of an event that the control API forces."""

from tsctsf.base.errors import Problem, incorrect
from tsctsf.documents.shape import suggestion
from tsctsf.models.events import Event
from tsctsf.models.ts29522 import NOT_DELIVERED, SERVICE_PARAMETER_EVENTS
from tsctsf.models.ts29565_asti import ASTI_EVENTS
from tsctsf.models.ts29565_time_sync import PTP_STATE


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
        ("/supi", event.supi, event.event in ASTI_EVENTS),
        ("/gpsi", event.gpsi, event.event in ASTI_EVENTS),
        ("/stateNwtt", event.state_nwtt, event.event == PTP_STATE),
        ("/clkQltIndOfNwtt", event.clk_qlt_ind_of_nwtt, event.event == PTP_STATE),
        ("/stateOfDstts", event.state_of_dstts, event.event == PTP_STATE),
    ):
        if given is not None and not belongs:
            raise incorrect(pointer, f"is not part of the event {event.event}; leave it out")


def no_callback() -> Problem:
    return Problem(409, "NO_CALLBACK", "the event cannot be sent: the session has no callback URI")
