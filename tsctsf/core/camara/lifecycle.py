"""The status of CAMARA's sessions and assignments, which follows from the TSC events and the clock.

    REQUESTED --allocated--> AVAILABLE --duration over--> UNAVAILABLE --retention over--> gone
        '------------------------'------failed, lost----------^

There is no way back from UNAVAILABLE, so the session's resources at the PCF are given up then. Each
change of status is stored, and sent as one CloudEvent. A session has at most one timer: for its
expiry while it is AVAILABLE, and for its removal after that.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter

import msgspec

from tsctsf.base.clock import SECOND, Clock, Timer
from tsctsf.base.errors import Problem
from tsctsf.base.parts import Part, Snapshot
from tsctsf.base.tasks import Tasks
from tsctsf.config.settings import CamaraSettings
from tsctsf.core.camara.device_sessions import DeviceSessions, state_of
from tsctsf.core.camara.profiles import CAMARA_PROFILES
from tsctsf.core.camara.state import PROVISIONING, QOD, QOD_V0, CamaraState
from tsctsf.core.camara.traffic import flow_descriptions
from tsctsf.core.camara.wording import cloud_event, document_of
from tsctsf.core.outgoing import Callback
from tsctsf.core.qos.service import QosService
from tsctsf.core.qos.session import Session
from tsctsf.journal.entries import Journal
from tsctsf.models.camara import CAMARA_EVENTS, StatusInfo
from tsctsf.models.ts29122_qos import FlowInfo, TscQosRequirement
from tsctsf.models.ts29565 import (
    TSC_EVENTS,
    EventNotification,
    EventsSubscReqData,
    TscAppSessionContextData,
)
from tsctsf.models.ts29571 import IpAddr
from tsctsf.network.addresses import subnet_of
from tsctsf.notify.outbox import Envelope

# A context needs a callback. The events go to the session's subscriber instead.
_NO_CALLBACK = "http://af.invalid"


class Lifecycle(Part):
    """Keeps each session's status, and is the `Dialect` of the three APIs that have sessions."""

    events: tuple[str, ...] = CAMARA_EVENTS

    def __init__(
        self,
        qos: QosService,
        settings: CamaraSettings,
        clock: Clock,
        journal: Journal,
        tasks: Tasks,
    ) -> None:
        self.qos = qos
        self.clock = clock
        self._settings = settings
        self._journal = journal
        self._tasks = tasks
        self.devices = DeviceSessions(qos.network)
        self._timers: dict[str, Timer] = {}
        for api in (QOD, QOD_V0, PROVISIONING):
            qos.add_dialect(api, self)

    def restore(self, snapshot: Snapshot) -> None:
        while self._timers:
            self.clock.cancel(self._timers.popitem()[1])
        self.devices = DeviceSessions(self.qos.network)
        for session in self.qos.resources.values():
            if session.camara:
                self.devices.add(session)
                self._set_timer(session, session.camara)
                if session.camara.ended is not None and session.pcf_sessions:
                    self._tasks.spawn(self.qos.give_up_resources(session))

    def of_device(self, ues: Iterable[str], public_port: int | None) -> list[Session]:
        """The sessions and assignments at any of the device's addresses, oldest first."""
        found = {s.session_id: s for ue in ues for s in self.devices.of_device(ue, public_port)}
        return sorted(filter(self.qos.registry.holds, found.values()), key=attrgetter("number"))

    async def create(self, session: Session, abandoned: Callable[[], bool]) -> None:
        """`session.camara` is set, and its document holds what the AF asked for."""
        state = state_of(session)
        state.subnet = subnet_of(session.ue)
        self._refuse_conflict(session, state)
        context = self._context(session, state)
        session.context = msgspec.Raw(msgspec.json.encode(context))
        session.document = document_of(session, state)
        # An assignment outlasts its UE's PDU sessions, as a session for a GPSI does.
        session.by_identity = session.catches_the_rest = session.api == PROVISIONING
        # It is listed before the PCF is asked, so that a create in the meantime conflicts with it.
        self.devices.add(session)
        try:
            await self.qos.create(session, context, abandoned)
        except Problem as refusal:
            if refusal.cause != "PDU_SESSION_NOT_AVAILABLE" or abandoned():
                self.forget(session)
                raise
            # CAMARA has no error for a device that is off: the session fails instead.
            self.qos.registry.add(session)
            self._send(session, self._end(session, "NETWORK_TERMINATED", refusal.detail))

    def extend(self, session: Session, seconds: int) -> None:
        """`seconds` is the new total duration."""
        state = state_of(session)
        state.seconds = seconds
        self._save(session, state)

    async def delete(self, session: Session) -> None:
        await self.qos.delete(session)
        if state_of(session).status == "AVAILABLE":
            self._send(session, self._event(session, "UNAVAILABLE", "DELETE_REQUESTED"))

    def has_callback(self, session: Session) -> bool:
        return state_of(session).subscriber is not None

    def notify(
        self,
        session: Session,
        subscription: EventsSubscReqData | None,
        events: Sequence[EventNotification],
    ) -> Callback | None:
        state = state_of(session)
        names = {each.event for each in events}
        # These two events are forced through the control API, which leaves the state as it is.
        if "AVAILABLE" in names:
            return self._event(session, "AVAILABLE", None)
        if "UNAVAILABLE" in names:
            return self._event(session, "UNAVAILABLE", "NETWORK_TERMINATED")
        if state.status == "UNAVAILABLE":
            return None
        if "FAILED_RESOURCES_ALLOCATION" in names:
            return self._end(session, "NETWORK_TERMINATED", "the network has no resources for it")
        if "QOS_NOT_GUARANTEED" in names:
            if self._settings.not_guaranteed == "terminate":
                return self._end(session, "NETWORK_TERMINATED", "its QoS is no longer guaranteed")
            summary = "its QoS is not guaranteed, but it stays AVAILABLE (camara.notGuaranteed)"
            self._journal.add_ignored(summary, session)
        elif "SUCCESSFUL_RESOURCES_ALLOCATION" in names and state.status == "REQUESTED":
            state.status = "AVAILABLE"
            state.started = self.clock.now()
            self._save(session, state)
            return self._event(session, "AVAILABLE", None)
        return None

    def terminate(self, session: Session, cause: str) -> Callback | None:
        if state_of(session).status == "UNAVAILABLE":
            return None
        return self._end(session, "NETWORK_TERMINATED", f"the network ends it ({cause})")

    def forget(self, session: Session) -> None:
        self.clock.cancel(self._timers.pop(session.session_id, None))
        self.devices.remove(session)

    def _refuse_conflict(self, session: Session, state: CamaraState) -> None:
        if other := self.devices.conflicting(session):
            what = "a session for this traffic" if state.traffic else "an assignment"
            whose = other.session_id if other.af_id == session.af_id else "another client's"
            detail = f"the device has {what} already ({whose}, {state_of(other).status})"
            raise Problem(409, "CONFLICT", f"{detail}; delete that one first")

    def _context(self, session: Session, state: CamaraState) -> TscAppSessionContextData:
        ue = session.ue
        context = TscAppSessionContextData(
            af_id=session.af_id,
            notif_uri=_NO_CALLBACK,
            ue_ip_addr=IpAddr(ipv6_prefix=state.subnet) if state.subnet else IpAddr(ipv4_addr=ue),
            flow_info=[FlowInfo(1, flow_descriptions(state.subnet or ue, state.traffic))],
            ev_subsc=EventsSubscReqData([*TSC_EVENTS[:4]], _NO_CALLBACK, ""),
            supp_feat="0",
        )
        if self.qos.is_known_reference(state.profile):
            context.qos_reference = state.profile
        else:
            own = CAMARA_PROFILES[state.profile]
            context.tsc_qos_req = TscQosRequirement(req_gbr_dl=own.gbr_dl, req_gbr_ul=own.gbr_ul)
        return context

    def _end(
        self, session: Session, info: StatusInfo, reason: str, at: int | None = None
    ) -> Callback | None:
        state = state_of(session)
        state.status = "UNAVAILABLE"
        state.status_info = info
        state.ended = self.clock.now() if at is None else at
        self._journal.add("decision", f"{reason}, so it is UNAVAILABLE ({info})", session)
        self._save(session, state)
        # This runs later, since the RAN may be in the middle of the change that ended the session.
        self._tasks.spawn(self.qos.give_up_resources(session))
        return self._event(session, "UNAVAILABLE", info)

    def _expire(self, session: Session, due: int) -> None:
        self._send(session, self._end(session, "DURATION_EXPIRED", "its duration is over", due))

    def _remove(self, session: Session) -> None:
        self._journal.add("decision", "its retention time is over, so it is removed", session)
        self._tasks.spawn(self.qos.registry.discard(session))

    def _save(self, session: Session, state: CamaraState) -> None:
        session.document = document_of(session, state)
        self.qos.registry.save(session)
        self._set_timer(session, state)

    def _set_timer(self, session: Session, state: CamaraState) -> None:
        self.clock.cancel(self._timers.pop(session.session_id, None))
        if state.ended is not None:
            due = state.ended + self._settings.retention_seconds * SECOND
            action = partial(self._remove, session)
        elif state.started is not None and state.seconds:
            due = state.started + state.seconds * SECOND
            action = partial(self._expire, session, due)
        else:
            return
        self._timers[session.session_id] = self.clock.call_at(due, action)

    def _event(self, session: Session, status: str, info: StatusInfo | None) -> Callback | None:
        subscriber = state_of(session).subscriber
        if subscriber is None:
            return None
        body = cloud_event(session, status, info, self.clock.now())
        envelope = Envelope(
            "application/cloudevents+json", subscriber.token, subscriber.token_expires
        )
        label = f"{status}, {info}" if info else status
        return Callback(subscriber.uri, body, label=label, envelope=envelope)

    def _send(self, session: Session, callback: Callback | None) -> None:
        if callback:
            self.qos.outgoing.send(session, callback, "")
