"""Takes the PCF's events, keeps the session's state by them, and passes them on to the AF."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from tsctsf.base.tasks import Tasks
from tsctsf.core.outgoing import Outgoing
from tsctsf.core.qos.from_pcf import keeps_resources, translate
from tsctsf.core.qos.pcf_sessions import PcfSessions
from tsctsf.core.qos.session import Dialect, Session
from tsctsf.core.resources import Registry
from tsctsf.journal.entries import Journal, Subject
from tsctsf.models.ts29514 import PcfNotification
from tsctsf.models.ts29565 import EventNotification, EventsSubscReqData, TscAppSessionContextData
from tsctsf.pcf.protocol import PcfSession


class PcfEvents:
    def __init__(
        self,
        registry: Registry,
        dialects: Mapping[str, Dialect],
        outgoing: Outgoing,
        pcf_sessions: PcfSessions,
        journal: Journal,
        tasks: Tasks,
    ) -> None:
        self._registry = registry
        self._dialects = dialects
        self._outgoing = outgoing
        self._pcf_sessions = pcf_sessions
        self._journal = journal
        self._tasks = tasks
        self._decoded: tuple[Session, TscAppSessionContextData] | None = None
        self._held: dict[str, list[Callable[[], None]]] = {}

    def hold(self, session: Session) -> None:
        """Keep events back during a change, so that they meet the changed subscription."""
        self._held[session.session_id] = []

    def release(self, session: Session, stored: TscAppSessionContextData | None = None) -> None:
        """`stored` is the session's context, which is then not decoded again."""
        self._decoded = (session, stored) if stored else None
        for deliver in self._held.pop(session.session_id):
            deliver()
        self._decoded = None

    def on_events(self, pcf_session: PcfSession, notification: PcfNotification) -> None:
        if (held := self._held.get(pcf_session.session_id)) is not None:
            held.append(partial(self.on_events, pcf_session, notification))
        elif session := self._session_of(pcf_session):
            events = translate(notification)
            for event in events:
                has_failed = event.event == "FAILED_RESOURCES_ALLOCATION"
                if not (has_failed and keeps_resources(notification)):
                    _apply_event(pcf_session, event)
            # A measurement changes nothing that is stored, so it needs no write.
            if len(events) != 1 or events[0].event != "QOS_MONITORING":
                self._registry.save(session)
            self.forward(session, events, pcf_session)

    def lose_guarantee(self, session: Session, pcf_session: PcfSession) -> None:
        event = EventNotification("QOS_NOT_GUARANTEED")
        _apply_event(pcf_session, event)
        self._registry.save(session)
        self.forward(session, [event], pcf_session)

    def on_termination(self, pcf_session: PcfSession, cause: str) -> None:
        if (held := self._held.get(pcf_session.session_id)) is not None:
            held.append(partial(self.on_termination, pcf_session, cause))
        elif session := self._session_of(pcf_session):
            if session.by_identity:
                self.detach(session, pcf_session)
            else:
                self.request_termination(session, cause)

    def on_session_changed(self, pcf_session: PcfSession) -> None:
        if (held := self._held.get(pcf_session.session_id)) is not None:
            held.append(partial(self.on_session_changed, pcf_session))
        elif session := self._session_of(pcf_session):
            self._registry.save(session)

    def forward(self, session: Session, events: list[EventNotification], about: Subject) -> None:
        """Send those of the events that the AF has subscribed to."""
        decoded = self._decoded
        if decoded and decoded[0] is session:
            subscription = decoded[1].ev_subsc
        else:
            subscription = session.decode_subscription()
        subscribed = subscription.events if subscription else ()
        wanted = []
        for each in events:
            if each.event in subscribed:
                wanted.append(each)
            else:
                summary = f"{each.event} is not subscribed to"
                details = {"unsent": each.event}
                self._journal.add("decision", summary, about, details=details)
        if wanted:
            self.notify(session, subscription, wanted, about)

    def notify(
        self,
        session: Session,
        subscription: EventsSubscReqData | None,
        events: Sequence[EventNotification],
        about: Subject,
    ) -> None:
        if callback := self._dialects[session.api].notify(session, subscription, events):
            label = ", ".join([each.event for each in events])
            self._outgoing.send(session, callback, label, about.ue)

    def request_termination(self, session: Session, cause: str) -> None:
        """The session stays until its AF deletes it (TS 29.565 5.3.2.5.3)."""
        if session.term_cause:
            return
        session.term_cause = cause
        for pcf_session in session.pcf_sessions:
            self._pcf_sessions.release(pcf_session)
            pcf_session.guaranteed = False
            pcf_session.applied_ref = None
        self._registry.save(session)
        if callback := self._dialects[session.api].terminate(session, cause):
            self._outgoing.send(session, callback, cause, operation="terminate")

    def detach(self, session: Session, pcf_session: PcfSession) -> None:
        """A group's session lives on, so its AF gets no termination request (5.3.2.5.9)."""
        session.pcf_sessions = [each for each in session.pcf_sessions if each is not pcf_session]
        self._pcf_sessions.dismiss(pcf_session)
        self._registry.save(session)
        self._journal.add("decision", f"UE {pcf_session.ue} is detached", pcf_session)
        self._tasks.spawn(self._send_final_reports(session, pcf_session))

    async def _send_final_reports(self, session: Session, pcf_session: PcfSession) -> None:
        final = await self._pcf_sessions.abandon([pcf_session])
        if final and self._registry.holds(session):
            self.forward(session, final, pcf_session)

    def _session_of(self, pcf_session: PcfSession) -> Session | None:
        session = self._registry.find(pcf_session.session_id)
        if isinstance(session, Session):
            for each in session.pcf_sessions:
                if each is pcf_session:
                    return session
        return None


def _apply_event(pcf_session: PcfSession, event: EventNotification) -> None:
    match event.event:
        case "SUCCESSFUL_RESOURCES_ALLOCATION":
            pcf_session.guaranteed = event.applied_qos_ref is None
            pcf_session.applied_ref = event.applied_qos_ref
        case "QOS_GUARANTEED" | "QOS_NOT_GUARANTEED":
            pcf_session.guaranteed = event.event == "QOS_GUARANTEED"
            pcf_session.applied_ref = event.applied_qos_ref
        case "FAILED_RESOURCES_ALLOCATION" if event.flow_ids is None:
            pcf_session.guaranteed = False
            pcf_session.applied_ref = None
        case "USAGE_REPORT":
            pcf_session.usage_reported = True
