"""The cases that follow from a baseline's messages."""

from collections.abc import Sequence

from tsctsf.base.errors import UserError
from tsctsf.documents.shape import suggestion
from tsctsf.explore import disruptive, harmless
from tsctsf.explore.messages import Message
from tsctsf.explore.trial import Case, CaseTrial

BASELINE = "baseline"
FAULTS: tuple[type[CaseTrial], ...] = (
    harmless.EarlyNotification,
    harmless.Duplicate,
    harmless.LateDuplicate,
    harmless.UnknownAttribute,
    harmless.UnknownAttributeInNotification,
    harmless.OtherSuccess,
    disruptive.RetryAfter,
    disruptive.Overload,
    disruptive.RequestLost,
    disruptive.AnswerLost,
    disruptive.SlowAnswer,
    disruptive.PcfRefusal,
    disruptive.ExpiredToken,
    disruptive.Redirect,
    disruptive.NotificationLost,
    disruptive.CallbackUnreachable,
    disruptive.QosLost,
    disruptive.Terminated,
)
# How far ahead a fault looks for the message that triggers it.
_LATER_MESSAGES = 50


def cases_of(messages: Sequence[Message], *, every_message: bool) -> list[Case]:
    """Unless `every_message`, a fault strikes only the first of each API and operation or event."""
    by_ue: dict[tuple[str, str | None], list[Message]] = {}
    for message in reversed(messages):
        by_ue.setdefault((message.key.api, message.key.ue), []).append(message)
    cases: dict[object, Case] = {}
    for message in messages:
        key = message.key
        # The UE's later messages, the last one first.
        later = by_ue[key.api, key.ue]
        later.pop()
        for fault in FAULTS:
            kind = (key, fault) if every_message else (key.api, key.name, fault)
            if kind not in cases and fault.applies_to(message):
                trigger = fault.trigger_among(later[: -_LATER_MESSAGES - 1 : -1])
                cases[kind] = Case(key, fault, trigger)
    return list(cases.values())


def case_named(name: str, messages: Sequence[Message]) -> Case:
    cases = {case.name: case for case in cases_of(messages, every_message=True)}
    if name not in cases:
        raise UserError(f"the baseline of this test has no case {name}{suggestion(name, cases)}")
    return cases[name]
