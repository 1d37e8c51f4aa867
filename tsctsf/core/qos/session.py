"""A TSC application session, whichever API it came through."""

from collections.abc import Sequence
from typing import Protocol

import msgspec

from tsctsf.core.camara.state import CamaraState
from tsctsf.core.outgoing import Callback
from tsctsf.core.qos.monitoring import ExtendedContext
from tsctsf.core.resources import NOTHING, Resource, State
from tsctsf.models.base import Model
from tsctsf.models.ts29565 import EventNotification, EventsSubscReqData, TscAppSessionContextData
from tsctsf.pcf.protocol import PcfSession


class _Subscribed(Model):
    ev_subsc: EventsSubscReqData | None = None


_CONTEXT = msgspec.json.Decoder(ExtendedContext)
_SUBSCRIBED = msgspec.json.Decoder(_Subscribed)


class Session(Resource, kw_only=True):
    """On the TSCTSF's own API, the context is also the AF's document."""

    context: msgspec.Raw = NOTHING
    by_identity: bool = False
    pcf_sessions: list[PcfSession] = msgspec.field(default_factory=list, name="links")
    paused: bool = False
    term_cause: str | None = None
    # Whether it gets only the packets that no other session of its UE matches.
    catches_the_rest: bool = False
    camara: CamaraState | None = None

    def decode_context(self) -> TscAppSessionContextData:
        return _CONTEXT.decode(self.context)

    def decode_subscription(self) -> EventsSubscReqData | None:
        return _SUBSCRIBED.decode(self.context).ev_subsc

    @property
    def state(self) -> State:
        """A group's session has the worst state among its members."""
        if self.camara and self.camara.ended is not None:
            return "ended"
        if self.term_cause:
            return "terminating"
        if self.paused:
            return "paused"
        if not self.pcf_sessions:
            return "waiting"
        outcomes = {pcf_session.guaranteed for pcf_session in self.pcf_sessions}
        if False in outcomes:
            return "notGuaranteed"
        return "pending" if None in outcomes else "guaranteed"

    @property
    def expires(self) -> bool:
        return bool(self.camara and self.camara.seconds)

    @property
    def members(self) -> list[str]:
        return [pcf_session.ue for pcf_session in self.pcf_sessions]

    @property
    def keywords(self) -> list[str]:
        return [
            *super().keywords,
            *(pcf_session.applied_ref or "" for pcf_session in self.pcf_sessions),
        ]


class Dialect(Protocol):
    """How one API words the core's notifications. None means that there is nothing to send."""

    @property
    def events(self) -> tuple[str, ...]: ...

    def has_callback(self, session: Session) -> bool: ...

    def notify(
        self,
        session: Session,
        subscription: EventsSubscReqData | None,
        events: Sequence[EventNotification],
    ) -> Callback | None: ...

    def terminate(self, session: Session, cause: str) -> Callback | None: ...

    def forget(self, session: Session) -> None:
        """The session has been removed."""
