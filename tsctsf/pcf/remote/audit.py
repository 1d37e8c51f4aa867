"""Finds the sessions that a PCF has lost, without waiting for an AF to touch them."""

import asyncio
import contextlib
import itertools
from collections import defaultdict

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal
from tsctsf.pcf.protocol import PcfSession
from tsctsf.pcf.remote.at_pcf import SessionsAtPcf
from tsctsf.pcf.remote.ownership import Ownership
from tsctsf.pcf.remote.requests import root_of

_AT_ONCE = 8
_FIRST_RETRY_SECONDS = 0.25


class Audit:
    """Checks every session at start and after a loss, and otherwise a sample. On real time."""

    def __init__(
        self,
        at_pcf: SessionsAtPcf,
        ownership: Ownership,
        fixed_pcf: str | None,
        seconds: float,
        journal: Journal,
    ) -> None:
        self._at_pcf = at_pcf
        self._pending_checks = at_pcf.pending_checks
        self._ownership = ownership
        self._fixed_pcf = fixed_pcf
        self._seconds = seconds
        self._journal = journal
        self._failing: set[str] = set()

    async def run(self) -> None:
        retry = _FIRST_RETRY_SECONDS
        for turn in itertools.count():
            self._pending_checks.added.clear()
            pending = self._pending_checks.take(self._at_pcf.by_token)
            by_root = defaultdict(list)
            for pcf_session in self._at_pcf.by_token.values():
                if pcf_session.uri:
                    by_root[root_of(pcf_session.uri)].append(pcf_session)
            checks = [self._check_pcf(root, held, pending, turn) for root, held in by_root.items()]
            await asyncio.gather(*checks)
            wait = retry if self._pending_checks.tokens else self._seconds
            retry = (
                min(retry * 2, self._seconds)
                if self._pending_checks.tokens
                else _FIRST_RETRY_SECONDS
            )
            await asyncio.sleep(_FIRST_RETRY_SECONDS)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait - _FIRST_RETRY_SECONDS):
                    await self._pending_checks.added.wait()

    async def _check_pcf(
        self, root: str, pcf_sessions: list[PcfSession], pending: set[str], turn: int
    ) -> None:
        if self._fixed_pcf not in (None, root):
            self._note_failure(root, "core.pcf now names another")
            return
        await self._ownership.watch(root)
        due = [each for each in pcf_sessions if each.token in pending]
        live = [each for each in pcf_sessions if not each.terminated]
        if not due and live and not await self._ownership.is_undisturbed(live[0]):
            # The oldest is the one that a restart is sure to have taken.
            due = [live[index] for index in {0, turn % len(live)}]
        for pcf_session in live:
            if pcf_session.uri and self._ownership.add_instances(pcf_session):
                self._at_pcf.listener.on_session_changed(pcf_session)
        # Each round starts further on, so that checks that keep failing do not starve the rest.
        first = turn * _AT_ONCE % len(due) if due else 0
        due = due[first:] + due[:first]
        failed = False
        for start in range(0, len(due), _AT_ONCE):
            checked = await asyncio.gather(*map(self._check, due[start : start + _AT_ONCE]))
            failed = failed or not all(checked)
            if not any(checked):
                self._pending_checks.tokens.update(each.token for each in due[start:])
                break
        if due and not failed:
            self._failing.discard(root)
            if any(each.token in pending for each in due):
                self._journal.add("decision", f"sessions checked at the PCF at {root}: {len(due)}")

    async def _check(self, pcf_session: PcfSession) -> bool:
        root = root_of(pcf_session.uri)
        try:
            async with self._at_pcf.turn(pcf_session):
                if pcf_session.uri and self._at_pcf.by_token.get(pcf_session.token) is pcf_session:
                    await self._at_pcf.verify(pcf_session)
        except Problem as problem:
            self._pending_checks.tokens.add(pcf_session.token)
            self._note_failure(root, problem.detail)
            return False
        return True

    def _note_failure(self, root: str, reason: str) -> None:
        if root not in self._failing:
            self._failing.add(root)
            summary = f"the sessions at the PCF at {root} cannot be checked: {reason}"
            self._journal.add("decision", summary, failed=True)
