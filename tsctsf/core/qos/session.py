"""A TSC application session, whichever API it came through."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

import msgspec

from tsctsf.models.base import Items, Text
from tsctsf.models.ts29522 import EventInfo
from tsctsf.models.ts29565 import EventNotification, EventsSubscReqData, TscAppSessionContextData
from tsctsf.models.ts29571 import Gpsi, PlmnIdNid
from tsctsf.pcf.protocol import Link

State = Literal[
    "pending", "guaranteed", "notGuaranteed", "waiting", "paused", "terminating", "provisioned"
]

NOTHING = msgspec.Raw(b"null")

_CONTEXT = msgspec.json.Decoder(TscAppSessionContextData)


class Session(msgspec.Struct, omit_defaults=True, gc=False):
    """Documents are held as JSON: that is a fraction of the memory, and is what GET answers."""

    session_id: str
    api: str
    af_id: str
    # An address, a GPSI or a group.
    ue: str
    location: str
    # Null for service parameters, which ask for no QoS.
    context: msgspec.Raw
    # The resource of a northbound API.
    resource: msgspec.Raw = NOTHING
    http2: bool = False
    by_identity: bool = False
    number: int = 0
    links: list[Link] = []
    paused: bool = False
    term_cause: str | None = None
    # The URI that takes the place of the callback, and the last sequence number used on it.
    websocket: str | None = None
    last_sequence: int = 0
    # Where they differ from the agreed ones, the features that the AF named; empty for no list.
    named_features: str | None = None
    # For service parameters: whether they have reached each UE.
    reached: dict[str, bool] | None = None

    @property
    def has_qos(self) -> bool:
        return self.reached is None

    def decode_context(self) -> TscAppSessionContextData:
        return _CONTEXT.decode(self.context)

    @property
    def state(self) -> State:
        """A group is as well off as its worst member."""
        if not self.has_qos:
            return "provisioned"
        if self.term_cause:
            return "terminating"
        if self.paused:
            return "paused"
        if not self.links:
            return "waiting"
        outcomes = {link.guaranteed for link in self.links}
        if False in outcomes:
            return "notGuaranteed"
        return "pending" if None in outcomes else "guaranteed"


class Event(EventNotification):
    """An event with the data that only the northbound APIs have."""

    rat_type: Text | None = None
    plmn_id: PlmnIdNid | None = None
    gpsis: Items[Gpsi] | None = None
    event_info: EventInfo | None = None


class Callback(NamedTuple):
    uri: str
    body: object
    # For the 3gpp-Sbi-Callback header.
    name: str | None = None


class Dialect(Protocol):
    """How one API words the core's notifications. None means that the AF has no callback."""

    @property
    def events(self) -> tuple[str, ...]: ...

    def notify(
        self,
        session: Session,
        subscription: EventsSubscReqData | None,
        events: Sequence[EventNotification],
    ) -> Callback | None: ...

    def terminate(self, session: Session, cause: str) -> Callback | None: ...
