"""Watches one run from inside its simulator: names each message, and lets the case strike."""

import asyncio
import contextlib
from collections import Counter
from typing import Any

from tsctsf.api.exchange import Exchange
from tsctsf.app import Application
from tsctsf.conduct.facts import AnsweredRequest, CallbackAttempt, Observer
from tsctsf.core.qos.session import Session
from tsctsf.explore.messages import TERMINATE, Message, MessageKey
from tsctsf.explore.trial import CALLBACK_WAIT_SECONDS, Case
from tsctsf.faults.handling import DeliveryHandling, PcfHandling, RequestHandling

# A load test is no test to explore. Its later messages get no cases.
MOST_MESSAGES = 10_000


class Watcher(Observer):
    def __init__(self, app: Application, case: Case | None, stand_in_url: str | None) -> None:
        """With no case, it is the baseline. `stand_in_url` is the fixture's `callback_url`."""
        self.app = app
        self.case = case
        self.trial = case.fault(app, case) if case else None
        self.messages: list[Message] = []
        self.requests = 0
        # By API and UE, each session that was created, with its request's fingerprint.
        self.creates: dict[tuple[str, str | None], list[tuple[str | None, int]]] = {}
        # The sessions whose termination the fixture's `callback_url` acknowledged, and not the AF.
        self.terminated_at_stand_in: set[str] = set()
        self._stand_in_url = stand_in_url
        self._counts = Counter[tuple[str, str, str | None]]()
        self._has_reached_case = False
        self._unanswered: dict[int, tuple[Message, str | None]] = {}
        self._undelivered: dict[int, Message] = {}
        app.faults.explorer = self._shape
        app.core.conduct.observers += [self, self.trial] if self.trial else [self]

    def on_request(self, request: AnsweredRequest) -> None:
        self.requests += 1
        if request.operation == "create" and request.took_effect:
            creates = self.creates.setdefault((request.api.name, request.ue), [])
            creates.append((request.session_id, request.fingerprint()))
        message, _ = self._unanswered.pop(request.seq, (None, None))
        if message and request.took_effect:
            message.status = request.status
            message.has_answer_body = request.answer not in (None, b"[]")
            message.caused_notifications = request.caused_notifications
            self._note_success(message, request.session_id)

    def on_callback(self, attempt: CallbackAttempt) -> None:
        if attempt.verdict != "delivered":
            return
        went_to_stand_in = f"{attempt.uri}/".startswith(f"{self._stand_in_url}/")
        if went_to_stand_in and attempt.operation == TERMINATE:
            self.terminated_at_stand_in.add(attempt.session_id)
        if message := self._undelivered.pop(attempt.number, None):
            message.went_to_stand_in = went_to_stand_in
            self._note_success(message, attempt.session_id)

    async def let_messages_finish(self) -> None:
        """Once the test is over. Its last request, or the AF's last answer, may be under way."""
        await self.app.faults.let_aftermath_finish()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(CALLBACK_WAIT_SECONDS):
                await asyncio.sleep(0.001)
                while any(isinstance(each, Exchange) for each in self.app.resets.requests):
                    await asyncio.sleep(0.005)
                await self.app.core.notifier.attempted()

    def _shape(self, handling: Any, about: Any, operation: str) -> None:
        key = self._take_note(handling, about, operation)
        if self.case is None or self.trial is None:
            return
        if key == self.case.at:
            self._has_reached_case = True
            self.trial.at_message(handling, about)
        elif self._has_reached_case:
            if isinstance(handling, DeliveryHandling) and not self.trial.demand:
                # After a disruption, an AF may put a callback off that it took in the baseline.
                handling.is_explored = True
            self.trial.at_later_message(key, handling, about)

    def _take_note(self, handling: Any, about: Any, operation: str) -> MessageKey | None:
        if isinstance(handling, PcfHandling):
            for message, session_id in self._unanswered.values():
                message.asks_pcf |= session_id == about.session_id
            return None
        if isinstance(handling, RequestHandling):
            message = self._add(handling.api, operation, about.ue, is_request=True)
            message.has_token = handling.has_token
            self._unanswered[handling.seq] = (message, about.session_id)
        else:
            name = TERMINATE if operation == TERMINATE else about.label.replace(", ", "+")
            message = self._add(about.api, name, about.ue, is_request=False)
            self._undelivered[about.number] = message
        return message.key

    def _add(self, api: str, name: str, ue: str | None, *, is_request: bool) -> Message:
        self._counts[api, name, ue] += 1
        message = Message(MessageKey(api, name, ue, self._counts[api, name, ue]), is_request)
        if len(self.messages) < MOST_MESSAGES:
            self.messages.append(message)
        return message

    def _note_success(self, message: Message, session_id: str | None) -> None:
        message.succeeded = True
        session = self.app.registry.find(session_id or "")
        if isinstance(session, Session) and session.holds_resources:
            message.can_be_terminated = True
            subscription = session.decode_subscription()
            is_subscribed = subscription and "QOS_NOT_GUARANTEED" in subscription.events
            message.would_hear_of_lost_qos = bool(is_subscribed and session.state == "guaranteed")
