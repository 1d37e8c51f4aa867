"""A TSC application session, whichever API it came through."""

from typing import Literal, NamedTuple, Protocol

import msgspec

from tsctsf.models.ts29565 import EventNotification, TscAppSessionContextData
from tsctsf.pcf.protocol import Link

State = Literal["pending", "guaranteed", "notGuaranteed", "waiting", "paused", "terminating"]

_CONTEXT = msgspec.json.Decoder(TscAppSessionContextData)


class Session(msgspec.Struct, omit_defaults=True, gc=False):
    """Documents are held as JSON: that is a fraction of the memory, and is what GET answers."""

    session_id: str
    api: str
    af_id: str
    # An address, a GPSI or a group.
    ue: str
    location: str
    context: msgspec.Raw
    # The resource of an API that is translated onto `context`.
    resource: msgspec.Raw = msgspec.Raw(b"null")
    http2: bool = False
    by_identity: bool = False
    number: int = 0
    links: list[Link] = []
    paused: bool = False
    term_cause: str | None = None

    def decode_context(self) -> TscAppSessionContextData:
        return _CONTEXT.decode(self.context)

    @property
    def state(self) -> State:
        """A group is as well off as its worst member."""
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
        self, session: Session, context: TscAppSessionContextData, events: list[EventNotification]
    ) -> Callback | None: ...

    def terminate(
        self, session: Session, context: TscAppSessionContextData, cause: str
    ) -> Callback | None: ...
