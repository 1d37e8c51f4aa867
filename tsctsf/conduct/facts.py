"""What the rules are told: each request with its answer, and each attempt at a callback."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any, Literal, Protocol

import msgspec
from msgspec import Struct

from tsctsf.base.clock import SECOND
from tsctsf.declarations.declaration import ApiDeclaration

# An AF may give each attempt a callback URI and a correlation id of its own.
_ABOUT_CALLBACKS = re.compile("notif|sink|webhook", re.IGNORECASE)
# How long a request may take from the AF to us, on a connection that is open.
_TRANSIT_SECONDS = 0.02


class FactTime(Struct, frozen=True, gc=False):
    """On both clocks: an AF may wait in real time, or by the simulated time of its test."""

    real_seconds: float
    simulated: int

    def seconds_since(self, earlier: "FactTime") -> float:
        """By the clock that has moved further."""
        simulated = (self.simulated - earlier.simulated) / SECOND
        return max(self.real_seconds - earlier.real_seconds, simulated)


class AnsweredRequest(Struct, kw_only=True, gc=False):
    api: ApiDeclaration
    operation: str
    path: str
    af_id: str | None
    ue: str | None
    # The session that the path names, whether or not it exists; for a create, the new one.
    session_id: str | None
    # None if it has a body that we did not get.
    body: bytes | None
    # In the journal.
    seq: int
    answer_seq: int
    # In real seconds.
    arrived: float
    connection_opened: float
    answered: FactTime
    # None if it was dropped before it had any effect.
    status: int | None
    answer: bytes | None
    is_answer_lost: bool
    retry_after: int
    # A fault with no end refused it, so no retry could have succeeded.
    is_refused_for_good: bool
    caused_notifications: bool

    @property
    def took_effect(self) -> bool:
        return self.status is not None and 200 <= self.status < 300

    @property
    def has_failed(self) -> bool:
        """As the AF sees it."""
        return self.is_answer_lost or (self.status or 0) >= 400

    @property
    def outcome(self) -> str:
        return "no answer" if self.is_answer_lost else str(self.status)

    @property
    def evidence(self) -> list[int]:
        return [self.seq, self.answer_seq]

    def fingerprint(self) -> int:
        """The same for a request and its repeat. It parses the body, so call it sparingly."""
        body = self.body or b""
        with contextlib.suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            body = msgspec.json.encode(_what_is_asked(msgspec.json.decode(body)), order="sorted")
        return hash((self.af_id, self.ue, self.operation, self.path, body))

    def was_under_way(self, earlier: "FailedRequest") -> bool:
        """Whether it may have been sent before the AF could know of that failure."""
        answered = earlier.answered.real_seconds
        if self.arrived <= answered:
            return True
        on_another_connection = self.connection_opened != earlier.connection_opened
        was_open = on_another_connection and self.connection_opened <= answered
        return was_open and self.arrived - answered < _TRANSIT_SECONDS

    def as_failure(self) -> "FailedRequest":
        return FailedRequest(self.evidence, self.answered, self.connection_opened, self.retry_after)


class FailedRequest(Struct, frozen=True, gc=False):
    """What is kept of a request that failed. Its body is not."""

    evidence: list[int]
    answered: FactTime
    connection_opened: float
    retry_after: int


class CallbackAttempt(Struct, kw_only=True, gc=False):
    session_id: str
    operation: str
    # The events, or the cause of a termination.
    label: str
    uri: str
    # The notification's, which is the same in each attempt.
    number: int
    seq: int
    at: FactTime
    verdict: Literal["delivered", "failed", "given up"]
    status: int | None
    reason: str
    nobody_listens: bool
    # False if a fault or a limit of ours kept it from the AF, or left it no second attempt.
    had_fair_chance: bool
    is_copy: bool


class JudgedSession(Protocol):
    """A resource of any API."""

    @property
    def session_id(self) -> str: ...
    @property
    def api(self) -> str: ...
    @property
    def af_id(self) -> str: ...
    @property
    def ue(self) -> str: ...
    @property
    def holds_resources(self) -> bool: ...
    @property
    def expires(self) -> bool: ...


class LiveSessions(Protocol):
    def find(self, session_id: str) -> JudgedSession | None: ...
    def __iter__(self) -> Iterator[JudgedSession]: ...


class Observer:
    """Overrides the methods that it needs."""

    def on_request(self, request: AnsweredRequest) -> None:
        pass

    def on_callback(self, attempt: CallbackAttempt) -> None:
        pass

    def on_removed(self, session: JudgedSession) -> None:
        pass


def _what_is_asked(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    return {k: _what_is_asked(v) for k, v in data.items() if not _ABOUT_CALLBACKS.search(k)}
