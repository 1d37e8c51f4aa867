"""Takes the PCF's events, keeps the session's state by them, and passes them on to the AF."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import msgspec

from tsctsf.core.qos.from_pcf import translate
from tsctsf.core.qos.session import Callback, Dialect, Session
from tsctsf.core.registry import Registry
from tsctsf.journal.entries import Journal, Subject
from tsctsf.models.ts29122_common import TEST_NOTIFICATION, TestNotification
from tsctsf.models.ts29514 import PcfNotification
from tsctsf.models.ts29565 import EventNotification, EventsSubscReqData, TscAppSessionContextData
from tsctsf.notify.outbox import Notification, Outbox
from tsctsf.pcf.protocol import Link


class Relay:
    on_member_lost: Callable[[Session, Link], None]

    def __init__(
        self,
        sessions: Registry,
        dialects: Mapping[str, Dialect],
        outbox: Outbox,
        journal: Journal,
        release: Callable[[Link], None],
    ) -> None:
        self._sessions = sessions
        self._dialects = dialects
        self._outbox = outbox
        self._journal = journal
        self._release = release
        self._at_hand: tuple[Session, TscAppSessionContextData] | None = None
        self._held: dict[str, list[Callable[[], None]]] = {}

    def hold(self, session: Session) -> None:
        """Keep events back during a change, so that they meet the changed subscription."""
        self._held[session.session_id] = []

    def release(self, session: Session, stored: TscAppSessionContextData | None = None) -> None:
        """`stored` is the session's context, which is then not decoded again."""
        self._at_hand = (session, stored) if stored else None
        for deliver in self._held.pop(session.session_id):
            deliver()
        self._at_hand = None

    def on_events(self, link: Link, notification: PcfNotification) -> None:
        if (held := self._held.get(link.session_id)) is not None:
            held.append(partial(self.on_events, link, notification))
        elif session := self._session_of(link):
            events = translate(notification)
            for event in events:
                _follow(link, event)
            self._sessions.save(session)
            self.forward(session, events, link)

    def on_termination(self, link: Link, cause: str) -> None:
        if (held := self._held.get(link.session_id)) is not None:
            held.append(partial(self.on_termination, link, cause))
        elif session := self._session_of(link):
            if session.by_identity:
                self.on_member_lost(session, link)
            else:
                self.request_termination(session, cause)

    def on_link_changed(self, link: Link) -> None:
        if (held := self._held.get(link.session_id)) is not None:
            held.append(partial(self.on_link_changed, link))
        elif session := self._session_of(link):
            self._sessions.save(session)

    def forward(self, session: Session, events: list[EventNotification], about: Subject) -> None:
        """Send those of the events that the AF has subscribed to."""
        at_hand = self._at_hand
        context = at_hand[1] if at_hand and at_hand[0] is session else session.decode_context()
        subscription = context.ev_subsc
        subscribed = subscription.events if subscription else ()
        wanted = []
        for each in events:
            if each.event in subscribed:
                wanted.append(each)
            else:
                self._journal.add("decision", f"{each.event} is not subscribed to", about)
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
            self.send(session, callback, "notify", label, about.ue)

    def send_test(self, session: Session, destination: str) -> None:
        """TS 29.122 5.2.5.3."""
        callback = Callback(destination, TestNotification(session.location))
        self.send(session, callback, "notify", TEST_NOTIFICATION, session.ue)

    def request_termination(self, session: Session, cause: str) -> None:
        """The session stays until its AF deletes it (TS 29.565 5.3.2.5.3)."""
        if session.term_cause:
            return
        session.term_cause = cause
        for link in session.links:
            self._release(link)
            link.guaranteed, link.applied_ref = False, None
        self._sessions.save(session)
        if callback := self._dialects[session.api].terminate(session, cause):
            self.send(session, callback, "terminate", cause, session.ue)

    def send(
        self, session: Session, callback: Callback, operation: str, label: str, ue: str | None
    ) -> None:
        if session.websocket:
            session.last_sequence = (session.last_sequence + 1) % 2**32
            self._sessions.save(session)
        self._outbox.add(
            Notification(
                session_id=session.session_id,
                af_id=session.af_id,
                ue=ue,
                operation=operation,
                label=label,
                uri=session.websocket or callback.uri,
                body=msgspec.Raw(msgspec.json.encode(callback.body)),
                callback_name=callback.name,
                http2=session.http2,
                sequence=session.last_sequence if session.websocket else None,
            )
        )

    def _session_of(self, link: Link) -> Session | None:
        session = self._sessions.find(link.session_id)
        for each in session.links if session else ():
            if each is link:
                return session
        return None


def _follow(link: Link, event: EventNotification) -> None:
    match event.event:
        case "SUCCESSFUL_RESOURCES_ALLOCATION":
            link.guaranteed = event.applied_qos_ref is None
            link.applied_ref = event.applied_qos_ref
        case "QOS_GUARANTEED" | "QOS_NOT_GUARANTEED":
            link.guaranteed = event.event == "QOS_GUARANTEED"
            link.applied_ref = event.applied_qos_ref
        case "FAILED_RESOURCES_ALLOCATION" if event.flow_ids is None:
            link.guaranteed, link.applied_ref = False, None
        case "USAGE_REPORT":
            link.usage_reported = True
