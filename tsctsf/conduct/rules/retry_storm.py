"""The AF repeats one failing request without backing off."""

from collections import OrderedDict, deque
from collections.abc import Callable

from tsctsf.conduct.facts import AnsweredRequest, FailedRequest
from tsctsf.conduct.histories import Histories
from tsctsf.conduct.rule import Breach, ConductRule, forget_af, remember, the_request

_FAILURES = 10
_WITHIN_SECONDS = 1
# Each takes up to ten failures. A storm is over in a second, so few need to be remembered.
_REMEMBERED_REQUESTS = 2000


class RetryStorm(ConductRule):
    id = "retry-storm"
    fix = "Wait between attempts, and double the wait each time. Do not repeat a 400 or a 403."

    def __init__(self, histories: Histories, report: Callable[[Breach], None]) -> None:
        super().__init__(histories, report)
        # By AF and fingerprint.
        self._failures: OrderedDict[tuple[str | None, int], deque[FailedRequest]] = OrderedDict()

    def on_request(self, request: AnsweredRequest) -> None:
        if not request.has_failed or request.body is None:
            return
        key = (request.af_id, request.fingerprint())
        failures = self._failures.get(key) or deque(maxlen=_FAILURES)
        if failures and request.was_under_way(failures[-1]):
            return
        failures.append(request.as_failure())
        remember(self._failures, key, failures, _REMEMBERED_REQUESTS)
        seconds = request.answered.seconds_since(failures[0].answered)
        if len(failures) == _FAILURES and seconds <= _WITHIN_SECONDS:
            summary = (
                f"sent {the_request(request)} {_FAILURES} times within a second, and each"
                f" failed; the last got {request.outcome}"
            )
            evidence = failures[0].evidence + failures[1].evidence + request.evidence
            self.report(self.breach(request, summary, evidence))
            failures.clear()

    def forget(self, af_id: str | None) -> None:
        forget_af(self._failures, af_id)
