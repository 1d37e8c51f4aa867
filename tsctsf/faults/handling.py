"""What faults act on. Each stage says how it would handle a message, and the faults change that."""

from msgspec import Struct

from tsctsf.base.errors import Problem


class RequestHandling(Struct, kw_only=True):
    """For a request from an AF. Seconds are real."""

    api: str = ""
    # Of the request, in the journal.
    seq: int = 0
    has_token: bool = False
    was_redirected: bool = False

    wait_seconds: float = 0
    problem: Problem | None = None
    redirect_status: int | None = None
    redirect_root: str | None = None
    drop_before: bool = False
    drop_after: bool = False
    notify_first: bool = False
    # How long the answer waits for those notifications. None is until they have been attempted.
    notify_first_seconds: float | None = None
    # How long the answer waits once the change is made.
    answer_wait_seconds: float = 0
    adds_attribute: bool = False
    answers_204: bool = False
    # A fault refuses it that has no count and no probability.
    is_refused_for_good: bool = False

    @property
    def is_refused(self) -> bool:
        return bool(self.problem or self.drop_before or self.redirect_root)


class PcfHandling(Struct):
    """For a request to the PCF."""

    wait_seconds: float = 0
    problem: Problem | None = None


class DeliveryHandling(Struct):
    """For one notification. Spans are simulated nanoseconds."""

    label: str = ""
    delay: int = 0
    lose: bool = False
    extra_copies: int = 0
    # How long after its delivery each late copy follows.
    late_copies: tuple[int, ...] = ()
    give_way_for: int = 0
    adds_attribute: bool = False
    # Its attempts fail for so long, or so many times, without reaching the AF.
    unreachable_for: int = 0
    unreachable_attempts: int = 0

    # A case of `explore` has touched it. Its test knows nothing of that and advances no clock for
    # it, so it is retried in real time.
    is_explored: bool = False
