"""A request names a session that was never issued."""

import re
from collections import OrderedDict
from collections.abc import Callable

from tsctsf.conduct.facts import AnsweredRequest, JudgedSession
from tsctsf.conduct.histories import Histories
from tsctsf.conduct.rule import Breach, ConductRule, remember

REMEMBERED_SESSIONS = 20_000
_FORM_OF_OUR_IDS = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_SHOWN_CHARACTERS = 60


class UnknownSession(ConductRule):
    id = "unknown-session"
    fix = "Take a session's URI from the answer to its create, and use it only if that succeeded."

    def __init__(self, histories: Histories, report: Callable[[Breach], None]) -> None:
        super().__init__(histories, report)
        # Hashes of the ids. A reset does not forget them, since they were issued all the same.
        self._removed: OrderedDict[int, None] = OrderedDict()

    def on_removed(self, session: JudgedSession) -> None:
        remember(self._removed, hash(session.session_id), None, REMEMBERED_SESSIONS)

    def on_request(self, request: AnsweredRequest) -> None:
        if request.status not in (400, 404) or request.operation == "create":
            return
        if request.session_id is None or self._may_have_been_issued(request.session_id.lower()):
            return
        summary = (
            f"sent a {request.operation} for the session"
            f" {request.session_id[:_SHOWN_CHARACTERS]!r}, which has not been issued since the"
            " simulator started"
        )
        self.report(self.breach(request, summary, request.evidence, level="warning"))

    def _may_have_been_issued(self, session_id: str) -> bool:
        if self.sessions.find(session_id) or hash(session_id) in self._removed:
            return True
        has_forgotten_some = len(self._removed) == REMEMBERED_SESSIONS
        return has_forgotten_some and bool(_FORM_OF_OUR_IDS.fullmatch(session_id))
