"""The AF repeats an extension whose answer was lost, so that it counts twice."""

from collections.abc import Callable

from msgspec import Struct

from tsctsf.conduct.facts import AnsweredRequest, FailedRequest, JudgedSession
from tsctsf.conduct.histories import Histories
from tsctsf.conduct.rule import Breach, ConductRule

# After this long, the same extension is taken for the AF's next regular one.
_LONGEST_RETRY_SECONDS = 30


class _LostExtension(Struct, frozen=True, gc=False):
    request: FailedRequest
    fingerprint: int
    # The hash of the answer. It stays the same if a repeat adds nothing to the duration.
    result: int


class RepeatedExtension(ConductRule):
    id = "repeated-extension"
    fix = "When an extension gets no answer, read the session, and extend only if it is not longer."

    def __init__(self, histories: Histories, report: Callable[[Breach], None]) -> None:
        super().__init__(histories, report)
        # By UE and session.
        self._lost: dict[str | None, dict[str | None, _LostExtension]] = {}

    def on_request(self, request: AnsweredRequest) -> None:
        if not request.took_effect:
            return
        if request.operation == "extend":
            self._on_extension(request)
        elif self._lost and not request.is_answer_lost:
            if request.operation == "read":
                self._take(request.ue, request.session_id)
            elif request.operation == request.api.listing_operation:
                self._lost.pop(request.ue, None)

    def on_removed(self, session: JudgedSession) -> None:
        if self._lost:
            self._take(session.ue, session.session_id)

    def _on_extension(self, request: AnsweredRequest) -> None:
        lost = self._take(request.ue, request.session_id)
        if lost and _counts_twice(request, lost):
            summary = (
                f"extended its session for {request.ue} twice: it repeated an extension whose"
                " answer was lost"
            )
            self.report(self.breach(request, summary, lost.request.evidence + request.evidence))
        if request.is_answer_lost:
            extension = _LostExtension(
                request.as_failure(), request.fingerprint(), hash(request.answer)
            )
            self._lost.setdefault(request.ue, {})[request.session_id] = extension

    def _take(self, ue: str | None, session_id: str | None) -> _LostExtension | None:
        lost = self._lost.get(ue, {}).pop(session_id, None)
        if lost and not self._lost[ue]:
            del self._lost[ue]
        return lost


def _counts_twice(request: AnsweredRequest, lost: _LostExtension) -> bool:
    return (
        request.fingerprint() == lost.fingerprint
        and hash(request.answer) != lost.result
        and request.answered.seconds_since(lost.request.answered) < _LONGEST_RETRY_SECONDS
    )
