"""Delivers service parameters to the simulated UEs, and reports the outcome (TS 29.522 4.4.20)."""

from collections.abc import Callable

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.base.pacing import pace
from tsctsf.core.forcing import check_forced, no_callback
from tsctsf.core.outgoing import Callback, Outgoing
from tsctsf.core.resources import Registry, Resource, Service, State
from tsctsf.journal.entries import Journal
from tsctsf.models.events import Event
from tsctsf.models.ts29522 import (
    AUTH_REVOKED,
    DELIVERED,
    NOT_DELIVERED,
    SERVICE_PARAMETER_EVENTS,
    AfNotification,
    EventInfo,
    ServiceParameterData,
)
from tsctsf.network.listener import Listener
from tsctsf.network.model import Network
from tsctsf.network.names import ANY_UE, identity_key

API_NAME = "serviceParameter"

_WILL_RETRY = "UE_TEMP_UNREACHABLE"
_UNKNOWN_UE = "UE_NOT_REACHABLE"
_SUMMARY_BY_FAILURE = {
    None: "the parameters have reached",
    _WILL_RETRY: "the parameters wait for the disconnected",
    _UNKNOWN_UE: "the network does not know",
}


class Parameters(Resource, kw_only=True):
    # For each UE, whether the parameters have reached it.
    reached: dict[str, bool] = msgspec.field(default_factory=dict)

    @property
    def state(self) -> State:
        return "provisioned"

    def decode(self) -> ServiceParameterData:
        return msgspec.json.decode(self.document, type=ServiceParameterData)


class ParameterService(Service[Parameters], Listener):
    """A UE is known by its GPSI if it has one, since it may have several addresses."""

    kind = Parameters

    def __init__(
        self, registry: Registry, outgoing: Outgoing, network: Network, journal: Journal
    ) -> None:
        super().__init__(registry, [API_NAME])
        self.outgoing = outgoing
        self._network = network
        self._journal = journal
        network.add_listener(self)

    async def discard(self, resource: Parameters) -> None:
        self.registry.remove(resource)
        self.outgoing.end(resource)

    def force(self, resource: Parameters, event: Event, on_accepted: Callable[[], None]) -> None:
        check_forced(event, SERVICE_PARAMETER_EVENTS)
        if not (resource.decode().notification_destination or resource.websocket):
            raise no_callback()
        on_accepted()
        if event.event == NOT_DELIVERED:
            event.event_info = event.event_info or EventInfo("UNSPECIFIED")
        self._notify(resource, [event])

    def terminate(self, resource: Parameters, cause: str, on_accepted: Callable[[], None]) -> None:
        detail = "service parameters have no termination request; force AUTH_REVOKED"
        raise Problem(409, "NO_TERMINATION", detail)

    def deliver(self, resource: Parameters) -> None:
        """Send new or changed parameters to every UE of the target."""
        resource.reached = {}
        network = self._network
        if resource.ue == ANY_UE:
            addresses = sorted(network.ues)
        else:
            addresses = (
                [resource.ue] if resource.ue in network.ues else network.addresses_of(resource.ue)
            )
        if addresses:
            self._attempt(resource, addresses)
        else:
            failure = None if network.attaches_unknown else _UNKNOWN_UE
            resource.reached[resource.ue] = failure is None
            self._report(resource, {failure: [resource.ue]})

    async def ue_changed(self, address: str) -> None:
        """A UE that connects, or joins the group, gets what it lacks."""
        ue = self._network.ues.get(address)
        targets = (ANY_UE, address, *ue.identities) if ue else (address,)
        for resource in list(self.resources.values()):
            if identity_key(resource.ue) in targets and self.registry.holds(resource):
                self._attempt(resource, [address])
                await pace()

    def _attempt(self, resource: Parameters, addresses: list[str]) -> None:
        connected: dict[str, bool] = {}
        for address in addresses:
            ue = self._network.ues.get(address)
            name = ue.gpsi if ue and ue.gpsi and address != resource.ue else address
            connected[name] = connected.get(name, False) or self._network.radio(address).connected
        by_failure: dict[str | None, list[str]] = {}
        for name, reachable in connected.items():
            if resource.reached.get(name) not in (True, reachable):
                resource.reached[name] = reachable
                by_failure.setdefault(None if reachable else _WILL_RETRY, []).append(name)
        if by_failure:
            self._report(resource, by_failure)

    def _report(self, resource: Parameters, by_failure: dict[str | None, list[str]]) -> None:
        self.registry.save(resource)
        asked = resource.decode()
        events = []
        for failure, names in by_failure.items():
            self._journal.add(
                "decision", f"{_SUMMARY_BY_FAILURE[failure]} {', '.join(names)}", resource
            )
            gpsis = [n for n in names if n == asked.gpsi or self._network.addresses_of(n)]
            event = Event(NOT_DELIVERED if failure else DELIVERED, gpsis=gpsis or None)
            event.event_info = EventInfo(failure) if failure else None
            if event.event in (asked.sub_notif_events or ()):
                events.append(event)
        if events:
            self._notify(resource, events)

    def _notify(self, resource: Parameters, events: list[Event]) -> None:
        if uri := resource.decode().notification_destination or resource.websocket:
            callback = Callback(uri, [_notification(resource, each) for each in events])
            self.outgoing.send(resource, callback, ", ".join(each.event for each in events))


def _notification(resource: Parameters, event: Event) -> AfNotification:
    told = AfNotification(resource.location, gpsis=event.gpsis, event_info=event.event_info)
    setattr(told, "auth_result" if event.event == AUTH_REVOKED else "report_event", event.event)
    return told
