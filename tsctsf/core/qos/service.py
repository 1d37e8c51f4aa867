"""The life cycle of a session (TS 29.565 5.3.2).

Nothing is stored until the PCF has accepted. Callers hold the session's turn around `update` and
`delete`, and wait for the store before they answer.
"""

import asyncio
from collections.abc import Callable, Mapping

import msgspec

from tsctsf.base.clock import Clock
from tsctsf.base.errors import Problem, not_stored
from tsctsf.base.tasks import Tasks
from tsctsf.base.turns import Turns
from tsctsf.core.parameters.service import Provisioning
from tsctsf.core.qos.groups import Groups
from tsctsf.core.qos.links import Change, Links
from tsctsf.core.qos.pauses import Pauses
from tsctsf.core.qos.pcf_events import Relay
from tsctsf.core.qos.session import Dialect, Session
from tsctsf.core.registry import Registry
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29565 import EventNotification, TscAppSessionContextData
from tsctsf.network.model import Network
from tsctsf.notify.outbox import Outbox
from tsctsf.pcf.protocol import Pcf
from tsctsf.store.table import Rows, Table


class Tsctsf:
    on_websocket_removed: Callable[[str], object]

    def __init__(
        self,
        *,
        pcf: Pcf,
        network: Network,
        table: Table,
        outbox: Outbox,
        dialects: Mapping[str, Dialect],
        clock: Clock,
        journal: Journal,
        tasks: Tasks,
        max_sessions: int,
        time_domain_5gs: int | None,
    ) -> None:
        self.pcf = pcf
        self._network = network
        self._max_sessions = max_sessions
        self._being_created = 0
        self._turns = Turns()
        self._links = Links(pcf, network, journal, time_domain_5gs)
        self.dialects = dialects
        self.sessions = Registry(table)
        self.relay = Relay(self.sessions, dialects, outbox, journal, pcf.release)
        self.groups = Groups(
            self.sessions, self._links, self.relay, self._turns, network, journal, tasks
        )
        self.relay.on_member_lost = self.groups.detach
        self.provisioning = Provisioning(self.sessions, self.relay, network, journal)
        self._pauses = Pauses(self.sessions, self._turns, self._resend, clock, journal, tasks)

    def restore(self, rows: Rows) -> None:
        self.sessions.restore(rows)
        if doomed := self.pcf.interrupted_deletes():
            for session in list(self.sessions):
                if any(link.token in doomed for link in session.links):
                    self._forget(session)
        self.pcf.restore([link for each in self.sessions for link in each.links], self.relay)
        self._pauses.restore()
        self.groups.restore()

    def turn(self, session_id: str) -> asyncio.Lock:
        return self._turns.of(session_id)

    def admit(self, session: Session) -> None:
        self._network.policy.authorize_af(session.af_id)
        if len(self.sessions) + self._being_created >= self._max_sessions:
            detail = f"the limit of {self._max_sessions} sessions is reached (limits.sessions)"
            raise Problem(503, "NF_CONGESTION", detail)
        session.number = self.sessions.next_number()

    async def ue_changed(self, address: str) -> None:
        await self.groups.ue_changed(address)
        self.provisioning.ue_changed(address)

    async def create(
        self,
        session: Session,
        context: TscAppSessionContextData,
        abandoned: Callable[[], bool],
        on_added: Callable[[], None] | None = None,
    ) -> None:
        """`abandoned` says whether the AF has gone, and so could never learn the session's URI.

        What `on_added` sends goes ahead of the first events.
        """
        self.admit(session)
        generation = self.sessions.generation
        session.by_identity = not (context.ue_ip_addr or context.ue_mac)
        session.paused = self._pauses.covers_now(context)
        self._being_created += 1
        self.relay.hold(session)
        try:
            if session.by_identity:
                await self.groups.open(session, context)
            else:
                await self._links.open(session, context, session.ue)
            if generation != self.sessions.generation:
                raise not_stored("a commit was rolled back")
            if abandoned():
                raise Problem(504, "TIMED_OUT_REQUEST", "the AF left before the answer")
            self.sessions.add(session)
            self.pcf.settle(session.links)
            if on_added:
                on_added()
        except Problem:
            await self._links.abandon(session.links)
            raise
        finally:
            self._being_created -= 1
            self.relay.release(session, context)
        if context.temp_in_validity:
            self._pauses.watch(session, context)

    async def update(
        self,
        session: Session,
        context: TscAppSessionContextData,
        *,
        recalculate: bool,
        new_threshold: bool,
        resource: msgspec.Raw | None = None,
    ) -> None:
        if session.term_cause and recalculate:
            detail = f"the session is being terminated ({session.term_cause}); delete it"
            raise Problem(403, "MODIFICATION_NOT_ALLOWED", detail)
        change = Change(self._pauses.covers_now(context), recalculate, new_threshold)
        self.relay.hold(session)
        try:
            if not session.term_cause:
                await self._links.update(session, context, change)
            self._require_current(session)
            session.context = msgspec.Raw(msgspec.json.encode(context))
            session.resource = resource or session.resource
            session.paused = change.paused
            self.sessions.save(session)
        finally:
            self.pcf.settle(session.links)
            self.relay.release(session)
        self._pauses.watch(session, context)

    async def delete(self, session: Session, *, ask_usage: bool = False) -> list[EventNotification]:
        """Returns the final reports. Once one member's link is gone, there is no way back."""
        links = list(session.links)
        self.pcf.intend_delete(links)
        try:
            final = await self._links.close(links[0], ask_usage=ask_usage) if links else []
        except Problem:
            self.pcf.settle(session.links)
            raise
        final += await self._links.abandon(links[1:], ask_usage=ask_usage)
        self._require_current(session)
        self._forget(session)
        return final

    async def discard(self, sessions: list[Session]) -> None:
        """Delete sessions whatever the PCF says."""
        # From the last in line, so that none is told of capacity that it is about to lose.
        for session in reversed(sessions):
            async with self.turn(session.session_id):
                if self.sessions.holds(session):
                    self._forget(session)
                    self.pcf.intend_delete(session.links)
                    await self._links.abandon(session.links)

    async def _resend(self, session: Session, context: TscAppSessionContextData) -> None:
        await self.update(session, context, recalculate=False, new_threshold=False)

    def _forget(self, session: Session) -> None:
        self._pauses.forget(session)
        self.sessions.remove(session)
        if session.websocket:
            self.on_websocket_removed(session.session_id)

    def _require_current(self, session: Session) -> None:
        if not self.sessions.holds(session):
            raise not_stored("a commit was rolled back")
