"""The AF has ended, and a session of it still holds resources."""

from collections.abc import Iterator

from tsctsf.conduct.facts import FactTime, JudgedSession
from tsctsf.conduct.histories import ResourceHistory
from tsctsf.conduct.rule import Breach, ConductRule
from tsctsf.declarations.catalogue import APIS

NEVER_DELETED = "never-deleted"
DELETE_ABANDONED = "delete-abandoned"
CREATE_ANSWER_LOST = "create-answer-lost"

LOOK_FOR_IT = (
    "When a create gets no answer, list the UE's sessions before creating again, and adopt or"
    " delete the one that is there."
)
NO_WAY_TO_FIND_IT = (
    "No AF can find such a session, since this API has no list. Log it, so that the operator can"
    " remove it."
)
_RETRY_THE_DELETE = (
    "Repeat a delete until it gets a 2xx or a 404: back off, follow a redirect, and renew a token"
    " that has expired."
)


class LeakedSession(ConductRule):
    id = "leaked-session"
    fix = "Delete each session when it is no longer needed, and at the latest when the AF stops."

    def standing(self, now: FactTime, *, ended: bool) -> Iterator[Breach]:
        if not ended:
            return
        for session in list(self.sessions):
            if session.holds_resources and self.sessions.find(session.session_id):
                history = self.histories.of(session.session_id)
                is_being_deleted = history.is_delete_asked and not history.failed_delete
                if history.failed_delete or not (session.expires or is_being_deleted):
                    yield self._judge(session, history)

    def _judge(self, session: JudgedSession, history: ResourceHistory) -> Breach:
        left = f"left its session for {session.ue} behind"
        if delete := history.failed_delete:
            summary = f"{left}: the delete got {delete.outcome}"
            if delete.is_refused_for_good:
                summary += ", from a fault that lets no delete through"
            elif delete.attempts > 1:
                summary += f", and was given up after {delete.attempts} attempts"
            else:
                summary += ", and was not tried again"
            return self.breach(
                session,
                summary,
                history.evidence + delete.evidence,
                level="warning" if delete.is_refused_for_good else "error",
                cause=DELETE_ABANDONED,
                fix=_RETRY_THE_DELETE,
            )
        if history.is_unknown_to_af:
            can_find = APIS[session.api].listing_operation is not None
            return self.breach(
                session,
                f"{left}: the answer to its create was lost",
                history.evidence,
                level="error" if can_find else "warning",
                cause=CREATE_ANSWER_LOST,
                fix=LOOK_FOR_IT if can_find else NO_WAY_TO_FIND_IT,
            )
        if not history.evidence:
            summary = f"{left}; whether it knew of it is lost with the simulator's restart"
            return self.breach(session, summary, [], level="warning", cause=NEVER_DELETED)
        summary = f"{left}, and never tried to delete it"
        return self.breach(session, summary, history.evidence, cause=NEVER_DELETED)
