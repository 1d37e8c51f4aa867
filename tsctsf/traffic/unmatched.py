"""Finds the sessions that match no packet, while their UE's packets go as best effort."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tsctsf.journal.entries import About, Journal, Subject
from tsctsf.network.packets.classify import OTHER_DIRECTION, DetectionRule, classify
from tsctsf.network.packets.counters import Counters
from tsctsf.traffic.config_builder import RouteMatch
from tsctsf.traffic.messages import ProcessReport


class Classifiers(NamedTuple):
    # By a relay's route, and by host.
    matches: Mapping[str, RouteMatch]
    rules: Mapping[str, Sequence[DetectionRule]]


class UnmatchedSessions:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        # By session: why the first best-effort packets were not its own. None once it has matched.
        self._reasons: dict[str, str | None] = {}
        self._released: list[Subject] = []

    def knows(self, session: Subject) -> bool:
        return session.session_id in self._reasons

    def note_released(self, session: Subject) -> None:
        self._released.append(session)

    def take(self, report: ProcessReport, in_force: Classifiers) -> None:
        for route, counters in report.routes.items():
            self._reasons.update(dict.fromkeys(counters.session_bytes))
            if (match := in_force.matches.get(route)) and _has_packets(counters):
                self._note(match.session, match.mismatches)
        for host, status in report.hosts.items():
            for flow in status.flows or ():
                self._note(*classify(flow.header, in_force.rules.get(host, ())))

    def remark_on(self, session_id: str) -> str | None:
        reason = self._reasons.get(session_id)
        return reason and (
            f"the session matched no packet, while its UE's packets went as best effort: {reason}"
        )

    def standing_remarks(self) -> list[str]:
        """On the sessions that are still there."""
        remarks = {each: self.remark_on(each) for each in self._reasons}
        return [f"session {each}: {remark}" for each, remark in remarks.items() if remark]

    def journal_released(self) -> None:
        """Call when the process has reported all that happened before the releases."""
        while self._released:
            self._conclude(self._released.pop())

    def journal_all(self) -> None:
        self.journal_released()
        for session_id in list(self._reasons):
            self._conclude(About(session_id))

    def _conclude(self, session: Subject) -> None:
        if remark := self.remark_on(session.session_id or ""):
            self._journal.add_ignored(remark, session)
        self._reasons.pop(session.session_id or "", None)

    def _note(self, session: str | None, mismatches: Mapping[str, str]) -> None:
        if session:
            self._reasons[session] = None
            return
        for passed_over, reason in mismatches.items():
            known = self._reasons.setdefault(passed_over, reason)
            # That a filter is for the other direction explains least.
            if known and OTHER_DIRECTION in known and OTHER_DIRECTION not in reason:
                self._reasons[passed_over] = reason


def _has_packets(counters: Counters) -> bool:
    return bool(counters.bytes or counters.dropped)
