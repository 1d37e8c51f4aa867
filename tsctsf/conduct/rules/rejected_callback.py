"""The AF refuses a callback of a session that it holds, or lets it be given up."""

from tsctsf.conduct.facts import CallbackAttempt, JudgedSession
from tsctsf.conduct.rule import ConductRule
from tsctsf.declarations.catalogue import APIS

_NEVER_TAKEN = "callback-never-taken"


class RejectedCallback(ConductRule):
    id = "rejected-callback"
    fix = (
        "Answer 204 to every callback, also to one that comes before the create's answer, comes"
        " twice or has unknown attributes. If it cannot be handled yet, answer 503."
    )

    def on_callback(self, attempt: CallbackAttempt) -> None:
        if attempt.verdict == "delivered":
            return
        session = self.sessions.find(attempt.session_id)
        if session is None or self._may_refuse(session, attempt):
            return
        what = "the termination request" if attempt.operation == "terminate" else attempt.label
        status = attempt.status or 0
        evidence = [*self.histories.of(session.session_id).evidence, attempt.seq]
        if 400 <= status <= 500 and status != 429:
            summary = f"answered {what} for {session.ue} with {status}"
            self.report(self.breach(session, summary, evidence, cause=f"callback-{status}"))
        elif attempt.verdict == "given up" and attempt.had_fair_chance:
            summary = f"never took {what} for {session.ue}, which was given up: {attempt.reason}"
            fix = "Keep the callback server running and reachable for as long as a session exists."
            self.report(self.breach(session, summary, evidence, cause=_NEVER_TAKEN, fix=fix))

    def _may_refuse(self, session: JudgedSession, attempt: CallbackAttempt) -> bool:
        history = self.histories.of(session.session_id)
        if history.is_delete_asked or history.is_unknown_to_af:
            return True
        # An AF may have forgotten a session that it knew to be over, or left to expire.
        is_over = attempt.is_copy or "DURATION_EXPIRED" in attempt.label
        if is_over and not session.holds_resources:
            return True
        # With 410, a sink tells CAMARA that it wants no more events.
        return attempt.status == 410 and APIS[session.api].camara
