"""One run of the test, and how much of its conduct can fairly be held against the AF."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from tsctsf.client.control import Json
from tsctsf.conduct.rule import Breach
from tsctsf.conduct.rules.ignored_termination import CHANGED_AT_ONCE, IgnoredTermination
from tsctsf.conduct.rules.leaked_session import DELETE_ABANDONED, LeakedSession
from tsctsf.explore.messages import Message
from tsctsf.explore.trial import Case
from tsctsf.explore.watcher import Watcher
from tsctsf.journal.entries import present
from tsctsf.traffic.measurements import Measurements, measure

# Of the baseline, and of a run that may show a bug: so many entries from the start, and all that
# are evidence.
_KEPT_ENTRIES = 300


class Ending(NamedTuple):
    """How the test ended."""

    # None if it was stopped at its time-out.
    exit_status: int | None
    # The end of its output, or its exception.
    output: str = ""

    @property
    def has_failed(self) -> bool:
        return self.exit_status != 0


@dataclass
class Run:
    # None for the baseline.
    case: Case | None
    ending: Ending
    has_struck: bool
    requests: int
    messages: list[Message]
    # By API and UE.
    creates: Counter[tuple[str, str | None]]
    # Without those that the baseline has too.
    breaches: list[Breach]
    seconds: float
    entries: list[Json] = field(default_factory=list)
    traffic: Measurements = field(default_factory=Measurements)


async def judge_run(watcher: Watcher, ending: Ending, baseline: Run | None) -> Run:
    """On the simulator's loop, once the test and its clean-up are over."""
    await watcher.let_messages_finish()
    app = watcher.app
    breaches = await app.core.conduct.breaches(ended=True)
    if baseline:
        known = {(_place(each), each.level) for each in baseline.breaches}
        breaches = [
            each
            for each in breaches
            if known.isdisjoint({(_place(each), each.level), (_place(each), "error")})
        ]
    last = next(app.journal.since(app.journal.last_seq - 1), None)
    run = Run(
        case=watcher.case,
        ending=ending,
        has_struck=bool(watcher.trial and watcher.trial.has_struck),
        requests=watcher.requests,
        messages=[] if watcher.case else watcher.messages,
        creates=Counter({key: len(creates) for key, creates in watcher.creates.items()}),
        breaches=[_with_benefit_of_doubt(each, watcher, ending, baseline) for each in breaches],
        seconds=last.elapsed if last else 0,
    )
    if run.breaches or ending.has_failed or watcher.case is None:
        run.entries = _entries(watcher, run)
        run.traffic = await measure(app.relays)
    return run


def _place(breach: Breach) -> tuple[str, str, str | None]:
    return breach.rule, breach.api, breach.ue


def _with_benefit_of_doubt(
    breach: Breach, watcher: Watcher, ending: Ending, baseline: Run | None
) -> Breach:
    doubt = _doubt_about(breach, watcher, ending, baseline) if breach.level == "error" else None
    if doubt is None:
        return breach
    return msgspec.structs.replace(breach, level="warning", summary=f"{breach.summary}; {doubt}")


def _doubt_about(
    breach: Breach, watcher: Watcher, ending: Ending, baseline: Run | None
) -> str | None:
    if breach.cause == DELETE_ABANDONED:
        return None
    if breach.cause == CHANGED_AT_ONCE and watcher.case:
        return "but the change may have been under way by then"
    is_at_stand_in = breach.session in watcher.terminated_at_stand_in
    if breach.rule == IgnoredTermination.id and watcher.case and is_at_stand_in:
        return "but it was the fixture's callback_url that acknowledged it"
    is_leak_after_failure = breach.rule == LeakedSession.id and ending.has_failed
    if is_leak_after_failure and not (baseline and _was_replaced(breach, watcher, baseline)):
        return "but the test failed, and may not have reached its clean-up"
    return None


def _was_replaced(leak: Breach, watcher: Watcher, baseline: Run) -> bool:
    """Whether the fault made the AF create another session in its place."""
    creates = watcher.creates.get((leak.api, leak.ue), [])
    usual = baseline.creates[leak.api, leak.ue]
    ids = [session_id for session_id, _ in creates]
    if len(creates) <= usual or leak.session not in ids:
        return False
    (_, fingerprint), *later = creates[ids.index(leak.session) :]
    # Where a UE has several sessions by design, only the same request again is a replacement.
    return any(usual == 1 or other == fingerprint for _, other in later)


def _entries(watcher: Watcher, run: Run) -> list[Json]:
    evidence = {seq for breach in run.breaches for seq in breach.evidence}
    return [
        msgspec.json.decode(present(entry, with_elapsed=True))
        for number, entry in enumerate(watcher.app.journal.since(0))
        if number < _KEPT_ENTRIES or entry.seq in evidence or "case" in (entry.details or {})
    ]
