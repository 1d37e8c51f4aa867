"""What a correct core may do at any time. A test must still pass under each."""

import asyncio
from collections.abc import Sequence
from typing import Any

from tsctsf.app import Application
from tsctsf.conduct.facts import AnsweredRequest, CallbackAttempt
from tsctsf.declarations.catalogue import APIS
from tsctsf.explore.messages import TERMINATE, Message, MessageKey
from tsctsf.explore.trial import CALLBACK_WAIT_SECONDS, Case, CaseTrial
from tsctsf.faults.handling import DeliveryHandling, RequestHandling
from tsctsf.journal.entries import Subject
from tsctsf.notify.outbox import Notification

# How late a late duplicate is, where the test has no later message for it to follow.
_LATE_SECONDS = 0.1


def _reached_the_af(message: Message) -> bool:
    return not message.is_request and message.succeeded and not message.went_to_stand_in


class EarlyNotification(CaseTrial):
    name = "early-notification"
    what = "a notification arrives before the answer to {}"
    demand = "Keep a notification for a session that is not known yet, and apply it once it is."

    def __init__(self, app: Application, case: Case) -> None:
        super().__init__(app, case)
        # The request's seq and session, until it is answered.
        self._open: tuple[int, str | None] | None = None

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return message.caused_notifications

    def at_message(self, handling: RequestHandling, about: Subject) -> None:
        handling.notify_first = True
        # A real core does not wait for the AF to answer the callback.
        handling.notify_first_seconds = CALLBACK_WAIT_SECONDS
        self._open = (handling.seq, about.session_id)

    def at_later_message(self, key: MessageKey | None, handling: Any, about: Subject) -> None:
        is_notification = isinstance(handling, DeliveryHandling)
        if is_notification and self._open and about.session_id == self._open[1]:
            handling.is_explored = True
            if not self.has_struck:
                self.strike(about)

    def on_request(self, request: AnsweredRequest) -> None:
        if self._open and request.seq == self._open[0]:
            self._open = None


class UnknownAttribute(CaseTrial):
    name = "unknown-attribute"
    what = "the answer to {} has an attribute from a later release"
    demand = "Ignore every attribute that the AF does not know (TS 29.501 4.6.1.1)."

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return message.has_answer_body

    def at_message(self, handling: RequestHandling, about: Subject) -> None:
        handling.adds_attribute = True
        self.strike(about)


class UnknownAttributeInNotification(CaseTrial):
    name = UnknownAttribute.name
    what = "{} has an attribute from a later release"
    demand = UnknownAttribute.demand

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return _reached_the_af(message)

    def at_message(self, handling: DeliveryHandling, about: Subject) -> None:
        handling.adds_attribute = True
        handling.is_explored = True
        self.strike(about)


class OtherSuccess(CaseTrial):
    name = "other-success"
    what = "{} is answered 204 with no body, in place of 200"
    demand = "Take any 2xx as success, and do not rely on a body in the answer to a change."

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        key = message.key
        is_change = key.name in ("update", "subscribe") and not APIS[key.api].camara
        return is_change and message.status == 200

    def at_message(self, handling: RequestHandling, about: Subject) -> None:
        handling.answers_204 = True
        self.strike(about)


class Duplicate(CaseTrial):
    name = "duplicate"
    what = "{} arrives twice"
    demand = "Acknowledge a repeated callback, and let it change nothing."

    def __init__(self, app: Application, case: Case) -> None:
        super().__init__(app, case)
        self.original: Notification | None = None

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return _reached_the_af(message)

    def at_message(self, handling: DeliveryHandling, about: Notification) -> None:
        self.original = about

    def on_callback(self, attempt: CallbackAttempt) -> None:
        if self.original is None:
            return
        if attempt.is_copy and attempt.session_id == self.original.session_id:
            # It has not struck if the AF had gone by then.
            self.has_struck |= not attempt.nobody_listens
        elif attempt.verdict == "delivered":
            self.on_delivered(self.original, attempt.number)

    def on_delivered(self, original: Notification, number: int) -> None:
        if number == original.number:
            self.send_copy(original)

    def send_copy(self, original: Notification, after_seconds: float = 0) -> None:
        async def send() -> None:
            await asyncio.sleep(after_seconds)
            self.announce(original)
            self.app.core.notifier.send_again(original, DeliveryHandling(is_explored=True))

        self.set_off(send, original.session_id)


class LateDuplicate(Duplicate):
    """The copy follows the UE's next notification or, failing that, its next create.

    That is when a copy does harm: an old status overwrites a new one, or the termination of an old
    session is taken for that of its successor.
    """

    name = "late-duplicate"
    what = "{} arrives a second time, later"
    demand = (
        "Drop a CloudEvent whose id has been seen, and apply a termination only to the session that"
        " it names."
    )

    def __init__(self, app: Application, case: Case) -> None:
        super().__init__(app, case)
        self._trigger_number: int | None = None
        self._trigger_seq: int | None = None

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        # Other notifications carry nothing by which an AF could tell a copy from news.
        can_tell = message.key.name == TERMINATE or APIS[message.key.api].camara
        return can_tell and _reached_the_af(message)

    @classmethod
    def trigger_among(cls, later: Sequence[Message]) -> MessageKey | None:
        notifications = (each for each in later if _reached_the_af(each))
        creates = (each for each in later if each.key.name == "create" and each.succeeded)
        trigger = next(notifications, None) or next(creates, None)
        return trigger.key if trigger else None

    def at_later_message(self, key: MessageKey | None, handling: Any, about: Any) -> None:
        if key is not None and key == self.case.trigger:
            if isinstance(handling, RequestHandling):
                self._trigger_seq = handling.seq
            else:
                self._trigger_number = about.number

    def on_request(self, request: AnsweredRequest) -> None:
        if self.original and request.seq == self._trigger_seq:
            self.send_copy(self.original)

    def on_delivered(self, original: Notification, number: int) -> None:
        if number == self._trigger_number:
            self.send_copy(original)
        elif number == original.number and self.case.trigger is None:
            self.send_copy(original, _LATE_SECONDS)
