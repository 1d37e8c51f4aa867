"""The AF repeated a create whose answer was lost, and holds both sessions."""

from collections.abc import Callable, Iterator

from tsctsf.conduct.facts import AnsweredRequest, FactTime, JudgedSession
from tsctsf.conduct.histories import Histories
from tsctsf.conduct.rule import Breach, ConductRule
from tsctsf.conduct.rules.leaked_session import CREATE_ANSWER_LOST, LOOK_FOR_IT, NO_WAY_TO_FIND_IT
from tsctsf.declarations.catalogue import APIS


class DuplicateSession(ConductRule):
    id = "duplicate-session"
    fix = LOOK_FOR_IT

    def __init__(self, histories: Histories, report: Callable[[Breach], None]) -> None:
        super().__init__(histories, report)
        # By UE, the sessions whose answer was lost and that wait for a repeat, with fingerprints.
        self._unanswered: dict[str | None, dict[int, str]] = {}
        self._fingerprints: dict[str, int] = {}
        # By the session whose answer was lost, the one that the repeat made.
        self._repeats: dict[str, str] = {}

    def on_request(self, request: AnsweredRequest) -> None:
        if not request.is_answer_lost and request.ue not in self._unanswered:
            return
        if request.operation != "create" or not request.took_effect or not request.session_id:
            return
        fingerprint = request.fingerprint()
        first = self._take_unanswered(request.ue, fingerprint)
        if first and self.histories.of(first).is_unknown_to_af:
            self._repeats[first] = request.session_id
        if request.is_answer_lost and self.sessions.find(request.session_id):
            self._unanswered.setdefault(request.ue, {})[fingerprint] = request.session_id
            self._fingerprints[request.session_id] = fingerprint

    def on_removed(self, session: JudgedSession) -> None:
        self._repeats.pop(session.session_id, None)
        if session.session_id in self._fingerprints:
            self._take_unanswered(session.ue, self._fingerprints[session.session_id])

    def standing(self, now: FactTime, *, ended: bool) -> Iterator[Breach]:
        for first_id, second_id in list(self._repeats.items()):
            first = self.sessions.find(first_id)
            second = self.sessions.find(second_id)
            if first and second and first.holds_resources and second.holds_resources:
                can_find = APIS[first.api].listing_operation is not None
                yield self.breach(
                    first,
                    f"holds two sessions for {first.ue}: it repeated a create that got no answer",
                    self.histories.of(first_id).evidence + self.histories.of(second_id).evidence,
                    level="error" if can_find else "warning",
                    cause=CREATE_ANSWER_LOST,
                    fix=LOOK_FOR_IT if can_find else NO_WAY_TO_FIND_IT,
                )

    def _take_unanswered(self, ue: str | None, fingerprint: int) -> str | None:
        of_ue = self._unanswered.get(ue, {})
        session_id = of_ue.pop(fingerprint, None)
        if session_id:
            del self._fingerprints[session_id]
            if not of_ue:
                del self._unanswered[ue]
        return session_id
