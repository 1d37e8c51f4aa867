"""What has happened to each live session, as far as several rules need it."""

from msgspec import Struct

from tsctsf.conduct.facts import AnsweredRequest, JudgedSession, LiveSessions, Observer


class FailedDelete(Struct, frozen=True, gc=False):
    evidence: list[int]
    outcome: str
    is_refused_for_good: bool
    attempts: int


class ResourceHistory(Struct, gc=False):
    # Of its create, in the journal. 0 for a session from before a restart.
    request_seq: int = 0
    answer_seq: int = 0
    # The answer to its create was lost, and the AF has not named it since.
    is_unknown_to_af: bool = False
    is_delete_asked: bool = False
    # The last one.
    failed_delete: FailedDelete | None = None

    @property
    def evidence(self) -> list[int]:
        return [self.request_seq, self.answer_seq] if self.request_seq else []


class Histories(Observer):
    def __init__(self, sessions: LiveSessions) -> None:
        self.sessions = sessions
        self._by_session: dict[str, ResourceHistory] = {}

    def of(self, session_id: str) -> ResourceHistory:
        """For a live session."""
        history = self._by_session.get(session_id)
        if history is None:
            history = self._by_session[session_id] = ResourceHistory()
        return history

    def on_request(self, request: AnsweredRequest) -> None:
        if request.session_id is None or self.sessions.find(request.session_id) is None:
            return
        history = self.of(request.session_id)
        if request.operation == "create":
            if request.took_effect:
                history.request_seq = request.seq
                history.answer_seq = request.answer_seq
                history.is_unknown_to_af = request.is_answer_lost
            return
        history.is_unknown_to_af = False
        if request.operation == "delete" and not request.took_effect:
            history.is_delete_asked = True
            attempts = history.failed_delete.attempts + 1 if history.failed_delete else 1
            history.failed_delete = FailedDelete(
                request.evidence, request.outcome, request.is_refused_for_good, attempts
            )

    def on_removed(self, session: JudgedSession) -> None:
        self._by_session.pop(session.session_id, None)
