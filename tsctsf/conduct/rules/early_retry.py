"""The AF repeats a request before its Retry-After has passed."""

from collections import OrderedDict
from collections.abc import Callable

from tsctsf.conduct.facts import AnsweredRequest, FactTime, FailedRequest
from tsctsf.conduct.histories import Histories
from tsctsf.conduct.rule import Breach, ConductRule, forget_af, remember, the_request

# Timers may fire a little early.
_TOLERANCE_SECONDS = 0.02


class EarlyRetry(ConductRule):
    id = "early-retry"
    fix = "Wait for the seconds in Retry-After before sending the request again."
    clause = "RFC 9110 10.2.3"

    def __init__(self, histories: Histories, report: Callable[[Breach], None]) -> None:
        super().__init__(histories, report)
        # By AF and fingerprint.
        self._refused: OrderedDict[tuple[str | None, int], FailedRequest] = OrderedDict()
        # The paths and UEs of those, so that other requests need no fingerprint.
        self._places: OrderedDict[tuple[str, str | None], None] = OrderedDict()

    def on_request(self, request: AnsweredRequest) -> None:
        place = (request.path, request.ue)
        if request.body is None or not (request.retry_after or place in self._places):
            return
        key = (request.af_id, request.fingerprint())
        refusal = self._refused.get(key)
        if refusal and request.was_under_way(refusal):
            return
        if refusal:
            del self._refused[key]
            self._judge(request, refusal)
        if request.retry_after and not request.is_answer_lost:
            remember(self._refused, key, request.as_failure())
            remember(self._places, place, None)

    def forget(self, af_id: str | None) -> None:
        forget_af(self._refused, af_id)

    def _judge(self, request: AnsweredRequest, refusal: FailedRequest) -> None:
        waited = FactTime(request.arrived, request.answered.simulated).seconds_since(
            refusal.answered
        )
        if waited < refusal.retry_after - _TOLERANCE_SECONDS:
            summary = (
                f"repeated {the_request(request)} before its Retry-After of"
                f" {refusal.retry_after} s had passed"
            )
            self.report(self.breach(request, summary, [*refusal.evidence, request.seq]))
