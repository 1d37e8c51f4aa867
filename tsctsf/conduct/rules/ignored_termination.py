"""The AF acknowledged the end of a session, and did not act on it."""

from collections.abc import Callable, Iterator

from msgspec import Struct

from tsctsf.conduct.facts import AnsweredRequest, CallbackAttempt, FactTime, JudgedSession
from tsctsf.conduct.histories import Histories
from tsctsf.conduct.rule import Breach, ConductRule, Level
from tsctsf.conduct.rules.leaked_session import DELETE_ABANDONED
from tsctsf.declarations.catalogue import APIS

# One change soon after the acknowledgement, which another thread may have sent before it knew.
CHANGED_AT_ONCE = "changed-at-once"

_SECONDS_TO_DELETE = 30
_REAL_SECONDS_TO_TAKE_NOTICE = 0.5
_CHANGES = ("update", "extend", "subscribe")


class _Acknowledgement(Struct, gc=False):
    seq: int
    at: FactTime
    changes_since: int = 0


class IgnoredTermination(ConductRule):
    id = "ignored-termination"
    fix = "Answer a termination request with 204, and then delete the session at its resUri."
    clause = "TS 29.565 5.3.2.5.3"

    def __init__(self, histories: Histories, report: Callable[[Breach], None]) -> None:
        super().__init__(histories, report)
        self._acknowledged: dict[str, _Acknowledgement] = {}

    def on_callback(self, attempt: CallbackAttempt) -> None:
        # CAMARA has no termination request, only a status.
        tells_the_end = attempt.operation == "terminate" or attempt.label.startswith("UNAVAILABLE")
        if tells_the_end and attempt.verdict == "delivered":
            session = self.sessions.find(attempt.session_id)
            if session and not session.holds_resources:
                acknowledgement = _Acknowledgement(attempt.seq, attempt.at)
                self._acknowledged.setdefault(attempt.session_id, acknowledgement)

    def on_request(self, request: AnsweredRequest) -> None:
        known = self._acknowledged.get(request.session_id or "")
        if not known or request.operation not in _CHANGES or request.api.demands_delete:
            return
        seconds = request.arrived - known.at.real_seconds
        if seconds <= 0:
            return
        known.changes_since += 1
        is_at_once = known.changes_since == 1 and seconds < _REAL_SECONDS_TO_TAKE_NOTICE
        breach = self.breach(
            request,
            f"went on changing its session for {request.ue} after it had acknowledged its end",
            [known.seq, *request.evidence],
            cause=CHANGED_AT_ONCE if is_at_once else None,
            fix="When the network ends a session, stop using it, and create a new one if needed.",
        )
        breach.clause = None
        self.report(breach)

    def on_removed(self, session: JudgedSession) -> None:
        self._acknowledged.pop(session.session_id, None)

    def standing(self, now: FactTime, *, ended: bool) -> Iterator[Breach]:
        for session_id, known in list(self._acknowledged.items()):
            session = self.sessions.find(session_id)
            is_overdue = ended or now.seconds_since(known.at) >= _SECONDS_TO_DELETE
            if session and is_overdue and APIS[session.api].demands_delete:
                yield self._not_deleted(session, known)

    def _not_deleted(self, session: JudgedSession, known: _Acknowledgement) -> Breach:
        history = self.histories.of(session.session_id)
        summary = f"acknowledged the termination of its session for {session.ue}, and "
        evidence = [*history.evidence, known.seq]
        level: Level = "error"
        if delete := history.failed_delete:
            summary += f"gave up its delete after {delete.outcome}"
            level = "warning" if delete.is_refused_for_good else "error"
            evidence += delete.evidence
            return self.breach(session, summary, evidence, level=level, cause=DELETE_ABANDONED)
        summary += "did not delete it"
        if history.is_unknown_to_af:
            summary += "; the answer to its create had been lost"
            level = "warning"
        return self.breach(session, summary, evidence, level=level)
