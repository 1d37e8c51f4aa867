"""What goes wrong in a real network. A test may fail under it, but conduct must stay good."""

from typing import Any

from tsctsf.app import Application
from tsctsf.conduct.facts import AnsweredRequest, CallbackAttempt, FactTime
from tsctsf.core.qos.session import Session
from tsctsf.declarations.catalogue import APIS
from tsctsf.explore.messages import Message, MessageKey
from tsctsf.explore.trial import Case, CaseTrial
from tsctsf.faults.error import ErrorFault
from tsctsf.faults.handling import DeliveryHandling, PcfHandling, RequestHandling
from tsctsf.faults.pcf_refusal import PcfRefusalFault
from tsctsf.faults.redirect import RedirectFault
from tsctsf.journal.entries import Subject
from tsctsf.notify.outbox import Notification

_OVERLOAD_SECONDS = 2
_SLOW_ANSWER_SECONDS = 2
_UNREACHABLE_ATTEMPTS = 2


class _AtAnyRequest(CaseTrial):
    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return message.is_request and message.succeeded

    def at_message(self, handling: RequestHandling, about: Subject) -> None:
        self.change(handling)
        self.strike(about)

    def change(self, handling: RequestHandling) -> None:
        raise NotImplementedError


class RetryAfter(_AtAnyRequest):
    name = "retry-after"
    what = "{} is answered 503 with Retry-After: 1"

    def change(self, handling: RequestHandling) -> None:
        ErrorFault(status=503, retry_after=1).strike(handling)


class Overload(_AtAnyRequest):
    name = "overload"
    what = "{} is answered 503 with no Retry-After, and so are its repeats for two seconds"

    def __init__(self, app: Application, case: Case) -> None:
        super().__init__(app, case)
        self._began: FactTime | None = None

    def change(self, handling: RequestHandling) -> None:
        self._began = self._began or self.app.core.conduct.now()
        ErrorFault(status=503).strike(handling)

    def at_later_message(self, key: MessageKey | None, handling: Any, about: Subject) -> None:
        at = self.case.at
        is_repeat = key is not None and key._replace(occurrence=at.occurrence) == at
        now = self.app.core.conduct.now()
        if is_repeat and self._began and now.seconds_since(self._began) < _OVERLOAD_SECONDS:
            self.change(handling)


class RequestLost(_AtAnyRequest):
    name = "request-lost"
    what = "{} is lost"

    def change(self, handling: RequestHandling) -> None:
        handling.drop_before = True


class AnswerLost(_AtAnyRequest):
    name = "answer-lost"
    what = "{} is carried out, but its answer is lost"

    def change(self, handling: RequestHandling) -> None:
        handling.drop_after = True


class SlowAnswer(_AtAnyRequest):
    name = "slow-answer"
    what = "{} is carried out, but its answer takes two seconds"

    def change(self, handling: RequestHandling) -> None:
        handling.answer_wait_seconds = _SLOW_ANSWER_SECONDS


class ExpiredToken(_AtAnyRequest):
    name = "expired-token"
    what = "{} is answered 401, as for a token that has expired"

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return message.has_token and super().applies_to(message)

    def change(self, handling: RequestHandling) -> None:
        ErrorFault(status=401, cause="UNAUTHORIZED").strike(handling)


class Redirect(_AtAnyRequest):
    name = "redirect"
    what = "{} is redirected with 307"

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        key = message.key
        return APIS[key.api].lists_redirects(key.name) and super().applies_to(message)

    def change(self, handling: RequestHandling) -> None:
        RedirectFault().strike(handling)


class PcfRefusal(CaseTrial):
    name = "pcf-refusal"
    what = "the PCF refuses {}"

    def __init__(self, app: Application, case: Case) -> None:
        super().__init__(app, case)
        self._session_id: str | None = None

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return message.asks_pcf and message.succeeded

    def at_message(self, handling: RequestHandling, about: Subject) -> None:
        self._session_id = about.session_id

    def at_later_message(self, key: MessageKey | None, handling: Any, about: Subject) -> None:
        is_ours = isinstance(handling, PcfHandling) and about.session_id == self._session_id
        if is_ours and not self.has_struck:
            PcfRefusalFault().strike(handling)
            self.strike(about)


class NotificationLost(CaseTrial):
    name = "notification-lost"
    what = "{} is lost"

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return not message.is_request and message.succeeded

    def at_message(self, handling: DeliveryHandling, about: Notification) -> None:
        handling.lose = True
        # With its body, by which a wait for it can fail at once.
        self.strike(about, about.body, api=about.api)


class CallbackUnreachable(NotificationLost):
    name = "callback-unreachable"
    what = "{} reaches the callback server only at the third attempt"

    def at_message(self, handling: DeliveryHandling, about: Notification) -> None:
        handling.unreachable_attempts = _UNREACHABLE_ATTEMPTS
        handling.is_explored = True
        self.strike(about)


class _JustAfter(CaseTrial):
    """Something befalls the message's session, as soon as the message has had its answer."""

    def __init__(self, app: Application, case: Case) -> None:
        super().__init__(app, case)
        self._seq: int | None = None
        self._number: int | None = None

    def at_message(self, handling: Any, about: Any) -> None:
        if isinstance(handling, RequestHandling):
            self._seq = handling.seq
        else:
            self._number = about.number

    def on_request(self, request: AnsweredRequest) -> None:
        if request.seq == self._seq and request.session_id:
            self._begin(request.session_id)

    def on_callback(self, attempt: CallbackAttempt) -> None:
        if attempt.number == self._number and attempt.verdict == "delivered":
            self._begin(attempt.session_id)

    def befall(self, session: Session) -> None:
        raise NotImplementedError

    def _begin(self, session_id: str) -> None:
        async def act() -> None:
            registry = self.app.registry
            async with registry.turn(session_id):
                session = registry.find(session_id)
                if isinstance(session, Session) and session.holds_resources:
                    self.strike(session)
                    self.befall(session)

        self.set_off(act, session_id)


class QosLost(_JustAfter):
    name = "qos-lost"
    what = "the session's QoS is lost just after {}"

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return message.would_hear_of_lost_qos

    def befall(self, session: Session) -> None:
        self.app.core.qos.lose_guarantee(session)


class Terminated(_JustAfter):
    name = "terminated"
    what = "the network terminates the session just after {}"

    @classmethod
    def applies_to(cls, message: Message) -> bool:
        return message.can_be_terminated

    def befall(self, session: Session) -> None:
        self.app.core.qos.terminate(session, "PDU_SESSION_TERMINATION", lambda: None)
