"""How the network tells what happens, without knowing who listens."""

from collections.abc import Sequence
from enum import Enum, auto

from tsctsf.network.ran.qos_flow import QosFlow


class FlowEvent(Enum):
    """Of one QoS flow. Where it concerns only some of its service data flows, they are named."""

    # The outcome of a set-up or a change; or service data flows that are lost, or carried again.
    ALLOCATED = auto()
    NOT_ALLOCATED = auto()
    # A change cannot be met, and what was requested before it stays in force.
    CHANGE_REJECTED = auto()
    # Another profile applies, or none.
    PROFILE_CHANGED = auto()
    # The RAN wishes for another shift or period.
    TIMING_CHANGED = auto()
    # Its `reported` state has changed and is to be stored, with nothing to tell the AF.
    STATE_CHANGED = auto()
    # It has been compared with its conditions. This follows any of the above.
    REVIEWED = auto()
    DELAYS_CHANGED = auto()
    MONITORING_SUPPORT_CHANGED = auto()
    # It holds nothing any more.
    RELEASED = auto()
    # The network ends it: its UE is leaving, has left, or it cannot be served.
    DISCONNECTING = auto()
    DISCONNECTED = auto()
    REJECTED = auto()


class Listener:
    """Overrides what it cares about, and passes itself to `Network.add_listener`."""

    def on_flow_event(
        self, event: FlowEvent, qos_flow: QosFlow, flows: Sequence[int] | None
    ) -> None:
        """Without awaiting, so that what follows is stored with the change that caused it."""

    async def ue_changed(self, address: str) -> None:
        """Its entry was set or removed. The call that did so waits for this."""

    async def network_changed(self) -> None:
        """Likewise, for a change that may concern any UE."""
