"""The life cycle of a session (TS 29.565 5.3.2).

Nothing is stored until the PCF has accepted. Callers hold the session's turn around `update` and
`delete`, and wait for the store before they answer.
"""

from collections.abc import Callable

import msgspec

from tsctsf.base.clock import Clock
from tsctsf.base.errors import Problem, not_stored
from tsctsf.base.parts import Snapshot
from tsctsf.base.tasks import Tasks
from tsctsf.core.forcing import check_forced, no_callback
from tsctsf.core.outgoing import Outgoing
from tsctsf.core.qos.groups import Groups
from tsctsf.core.qos.pauses import Pauses
from tsctsf.core.qos.pcf_events import PcfEvents
from tsctsf.core.qos.pcf_sessions import PcfSessions, UpdateEffects
from tsctsf.core.qos.remarks import remarks_on_change, remarks_on_create
from tsctsf.core.qos.session import Dialect, Session
from tsctsf.core.resources import Registry, Service
from tsctsf.journal.entries import Journal
from tsctsf.models.events import Event
from tsctsf.models.ts29122_common import AccumulatedUsage
from tsctsf.models.ts29122_qos import QosMonitoringReport
from tsctsf.models.ts29514 import PACKET_DELAY, BatOffsetInfo, capability_reports
from tsctsf.models.ts29565 import EventNotification, TscAppSessionContextData
from tsctsf.network.conditions import Radio
from tsctsf.network.model import Network
from tsctsf.network.monitoring import whole_ms
from tsctsf.network.ran.forced_timing import forced_shift
from tsctsf.pcf.mock.reading import read_request
from tsctsf.pcf.protocol import Pcf


class QosService(Service[Session]):
    kind = Session

    def __init__(
        self,
        *,
        registry: Registry,
        outgoing: Outgoing,
        pcf: Pcf,
        network: Network,
        clock: Clock,
        journal: Journal,
        tasks: Tasks,
        time_domain_5gs: int | None,
    ) -> None:
        super().__init__(registry, ())
        self.pcf = pcf
        self.network = network
        self.outgoing = outgoing
        self._journal = journal
        dialects: dict[str, Dialect] = {}
        self._dialects = dialects
        self._pcf_sessions = pcf_sessions = PcfSessions(pcf, network, journal, time_domain_5gs)
        self._events = PcfEvents(registry, dialects, outgoing, pcf_sessions, journal, tasks)
        self._groups = Groups(registry, pcf_sessions, self._events, network, journal, tasks)
        self._pauses = Pauses(registry, self._resend, clock, journal, tasks)

    def restore(self, snapshot: Snapshot) -> None:
        sessions = self.resources.values()
        if being_deleted := self.pcf.interrupted_deletes():
            for session in list(sessions):
                if any(pcf_session.token in being_deleted for pcf_session in session.pcf_sessions):
                    self._forget(session)
        self.pcf.restore(
            [pcf_session for each in sessions for pcf_session in each.pcf_sessions], self._events
        )
        self._pauses.restore(sessions)
        self._groups.restore(sessions)

    async def clear(self, af_id: str | None) -> None:
        """Before the registry deletes them one by one, which would share out air time each time."""
        sessions = [each for each in self.resources.values() if af_id in (None, each.af_id)]
        await self.pcf.release_all(p for each in reversed(sessions) for p in each.pcf_sessions)

    def add_dialect(self, api: str, dialect: Dialect) -> None:
        """Take on the sessions of one more API."""
        self._dialects[api] = dialect
        self.registry.services[api] = self

    def is_known_reference(self, name: str) -> bool:
        return name in self.network.catalogue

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
        self.registry.admit(session)
        generation = self.registry.generation
        session.by_identity |= not (context.ue_ip_addr or context.ue_mac)
        session.paused = self._pauses.covers_now(context)
        self.registry.coming += 1
        self._events.hold(session)
        try:
            if session.by_identity:
                await self._groups.open(session, context)
            else:
                await self._pcf_sessions.open(session, context, session.ue)
            for remark in remarks_on_create(session, context):
                self._journal.add_ignored(remark, session)
            if generation != self.registry.generation:
                raise not_stored("a commit was rolled back")
            if abandoned():
                raise Problem(504, "TIMED_OUT_REQUEST", "the AF left before the answer")
            self.registry.add(session)
            if session.by_identity:
                self._groups.sessions[session.session_id] = session
            self.pcf.confirm_stored(session.pcf_sessions)
            if on_added:
                on_added()
        except Problem:
            await self._pcf_sessions.abandon(session.pcf_sessions)
            raise
        finally:
            self.registry.coming -= 1
            self._events.release(session, context)
        if context.temp_in_validity:
            self._pauses.watch(session, context)

    async def update(
        self,
        session: Session,
        context: TscAppSessionContextData,
        *,
        recalculate: bool,
        new_threshold: bool,
        document: msgspec.Raw | None = None,
    ) -> None:
        if session.term_cause and recalculate:
            detail = f"the session is being terminated ({session.term_cause}); delete it"
            raise Problem(403, "MODIFICATION_NOT_ALLOWED", detail)
        for remark in remarks_on_change(session, context):
            self._journal.add_ignored(remark, session)
        change = UpdateEffects(self._pauses.covers_now(context), recalculate, new_threshold)
        encoded = msgspec.Raw(msgspec.json.encode(context))
        change.is_repeated = recalculate and encoded == session.context
        self._events.hold(session)
        try:
            if not session.term_cause:
                await self._pcf_sessions.update(session, context, change)
            self._require_current(session)
            session.context = encoded
            session.document = document or session.document
            session.paused = change.paused
            self.registry.save(session)
        finally:
            self.pcf.confirm_stored(session.pcf_sessions)
            self._events.release(session)
        self._pauses.watch(session, context)

    async def delete(self, session: Session, *, ask_usage: bool = False) -> list[EventNotification]:
        """Returns the final reports. Only the first member's delete at the PCF can fail it."""
        pcf_sessions = list(session.pcf_sessions)
        self.pcf.intend_delete(pcf_sessions)
        try:
            final = (
                await self._pcf_sessions.close(pcf_sessions[0], ask_usage=ask_usage)
                if pcf_sessions
                else []
            )
        except Problem:
            self.pcf.confirm_stored(session.pcf_sessions)
            raise
        final += await self._pcf_sessions.abandon(pcf_sessions[1:], ask_usage=ask_usage)
        self._require_current(session)
        self._forget(session)
        return final

    async def give_up_resources(self, session: Session) -> None:
        """Delete the session's app sessions at the PCF for good. The session itself stays."""
        async with self.registry.turn(session.session_id):
            if self.registry.holds(session):
                self._groups.sessions.pop(session.session_id, None)
                pcf_sessions = session.pcf_sessions
                session.pcf_sessions = []
                session.term_cause = session.term_cause or "ALL_SDF_DEACTIVATION"
                self.registry.save(session)
                self.pcf.intend_delete(pcf_sessions)
                await self._pcf_sessions.abandon(pcf_sessions)

    async def discard(self, resource: Session) -> None:
        self._forget(resource)
        self.pcf.intend_delete(resource.pcf_sessions)
        await self._pcf_sessions.abandon(resource.pcf_sessions)

    def force(self, resource: Session, event: Event, on_accepted: Callable[[], None]) -> None:
        """The event is sent even if it is not subscribed to. The session's state is unchanged."""
        dialect = self._dialects[resource.api]
        subscription = resource.decode_subscription()
        check_forced(event, dialect.events)
        if not dialect.has_callback(resource):
            raise no_callback()
        on_accepted()
        _complete(event, resource, self.network.radio([*resource.members, resource.ue][0]))
        self._events.notify(resource, subscription, [event], resource)

    def terminate(self, resource: Session, cause: str, on_accepted: Callable[[], None]) -> None:
        if resource.term_cause:
            detail = f"termination has been requested already ({resource.term_cause})"
            raise Problem(409, "ALREADY_TERMINATING", detail)
        on_accepted()
        self._events.request_termination(resource, cause)

    def lose_guarantee(self, session: Session) -> None:
        """As if the PCF had reported it. The RAN knows nothing of this."""
        for pcf_session in list(session.pcf_sessions):
            self._events.lose_guarantee(session, pcf_session)

    async def _resend(self, session: Session, context: TscAppSessionContextData) -> None:
        await self.update(session, context, recalculate=False, new_threshold=False)

    def _forget(self, session: Session) -> None:
        self._pauses.forget(session)
        self._dialects[session.api].forget(session)
        self.registry.remove(session)
        self._groups.sessions.pop(session.session_id, None)
        self.outgoing.end(session)

    def _require_current(self, session: Session) -> None:
        if not self.registry.holds(session):
            raise not_stored("a commit was rolled back")


def _complete(event: Event, session: Session, radio: Radio) -> None:
    """Fill in the data without which the event would break the API's rules."""
    if event.event == "QOS_MONITORING" and not event.qos_mon_reports:
        delays = (radio.delay_ul_ms, radio.delay_dl_ms, radio.delay_ul_ms + radio.delay_dl_ms)
        uplink, downlink, round_trip = ([whole_ms(each)] for each in delays)
        event.qos_mon_reports = [QosMonitoringReport(uplink, downlink, round_trip)]
    elif event.event == "USAGE_REPORT" and not event.usg_rep:
        event.usg_rep = AccumulatedUsage(duration=0, total_volume=0)
    elif event.event == "BAT_OFFSET_INFO" and not event.bat_offset_info:
        shift = radio.bat_offset_ms
        if session.pcf_sessions:
            shift = forced_shift(
                read_request(session.pcf_sessions[0].decode_request())[0].qos, radio
            )
        event.bat_offset_info = BatOffsetInfo(shift)
    elif event.event == "QOS_MON_CAP_REPO" and not event.qos_mon_cap_repos:
        event.qos_mon_cap_repos = capability_reports(
            [PACKET_DELAY], supported=radio.monitoring_supported
        )
