"""A notification in its queue, and the record of each attempt to deliver it."""

from collections import Counter
from http import HTTPStatus
from typing import Any, Literal

import msgspec

from tsctsf.conduct.facts import CallbackAttempt
from tsctsf.conduct.judge import Conduct
from tsctsf.declarations.catalogue import APIS
from tsctsf.faults.handling import DeliveryHandling
from tsctsf.faults.unknown_attribute import with_unknown_attribute
from tsctsf.journal.entries import TO_AF, Journal
from tsctsf.notify.http_sender import Outcome
from tsctsf.notify.outbox import Notification

UNREACHABLE = Outcome(
    False, "the callback server is unreachable (an injected fault)", worth_retrying=True
)


class Pending(msgspec.Struct, eq=False):
    notification: Notification
    # When it was queued. Its retries end `retry_for` later.
    since: int
    # What faults do to its delivery.
    handling: DeliveryHandling | None
    attempts: int = 0
    # It is for a WebSocket to which no client has connected yet.
    awaits_client: bool = False
    # The AF has acknowledged it before.
    is_copy: bool = False
    # An attempt of it has failed through the AF's own doing.
    has_failed_at_af: bool = False

    def is_cut_off(self, now: int) -> bool:
        """Whether a fault keeps the present attempt from the AF."""
        return self.handling is not None and (
            now < self.since + self.handling.unreachable_for
            or self.attempts <= self.handling.unreachable_attempts
        )


def says_sink_is_gone(notification: Notification, outcome: Outcome) -> bool:
    """CAMARA's way for a sink to ask for no more events."""
    return notification.envelope is not None and outcome.status == HTTPStatus.GONE


def with_added_attribute(notification: Notification) -> Notification:
    forms = APIS[notification.api].callback_bodies if notification.api else ()
    body = with_unknown_attribute(bytes(notification.body), tuple(f.attribute for f in forms))
    return msgspec.structs.replace(notification, body=msgspec.Raw(body))


class AttemptLog:
    """Tells the journal, the metrics and the rules of conduct."""

    def __init__(self, journal: Journal, conduct: Conduct) -> None:
        self._journal = journal
        self._conduct = conduct
        self.outcomes: Counter[str] = Counter()

    def record(
        self,
        item: Pending,
        outcome: Outcome,
        verdict: Literal["delivered", "failed", "given up"],
        retry_in: int | None = None,
    ) -> None:
        notification = item.notification
        self.outcomes[verdict] += 1
        self._write_entry(item, outcome, verdict, retry_in)
        attempt = CallbackAttempt(
            session_id=notification.session_id,
            operation=notification.operation,
            label=notification.label,
            uri=notification.uri,
            number=notification.number,
            seq=self._journal.last_seq,
            at=self._conduct.now(),
            verdict=verdict,
            status=outcome.status,
            reason=outcome.reason,
            nobody_listens=outcome.nobody_listens,
            had_fair_chance=not outcome.delivered and _had_fair_chance(item, outcome),
            is_copy=item.is_copy,
        )
        self._conduct.on_callback(attempt)
        if not outcome.delivered and outcome is not UNREACHABLE:
            item.has_failed_at_af = True

    def _write_entry(
        self, item: Pending, outcome: Outcome, verdict: str, retry_in: int | None
    ) -> None:
        notification = item.notification
        what = f"{notification.operation} {notification.label} to {notification.uri}"
        summary = f"{what} {verdict}: {outcome.reason}"
        details: dict[str, Any] = {
            "api": notification.api,
            "operation": notification.operation,
            "label": notification.label,
            "uri": notification.uri,
            "outcome": verdict,
            "reason": outcome.reason,
            "status": outcome.status,
            "attempt": item.attempts,
        }
        if retry_in is not None:
            summary += f"; next attempt in {retry_in} s"
            details["retryInSeconds"] = retry_in
        if item.handling and item.handling.is_explored:
            details["explored"] = "copy" if item.is_copy else "original"
        self._journal.add(
            "delivery",
            summary,
            notification,
            TO_AF,
            notification.body,
            details,
            failed=not outcome.delivered,
        )


def _had_fair_chance(item: Pending, outcome: Outcome) -> bool:
    if item.is_copy or outcome is UNREACHABLE or says_sink_is_gone(item.notification, outcome):
        return False
    if outcome.worth_retrying:
        return item.has_failed_at_af
    # With neither, it was we who did not send it: for a limit, a setting or an expired token.
    return outcome.status is not None or outcome.awaits_client
