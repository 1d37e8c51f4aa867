"""Delivers service parameters to the simulated UEs, and reports the outcome (TS 29.522 4.4.20)."""

import msgspec

from tsctsf.core.qos.pcf_events import Relay
from tsctsf.core.qos.session import Event, Session
from tsctsf.core.registry import Registry
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29522 import DELIVERED, NOT_DELIVERED, EventInfo, ServiceParameterData
from tsctsf.network.model import Network
from tsctsf.network.names import identity_key

ANY_UE = "any UE"

_WILL_RETRY = "UE_TEMP_UNREACHABLE"
_NOBODY_THERE = "UE_NOT_REACHABLE"
_WORDS = {
    None: "the parameters have reached",
    _WILL_RETRY: "the parameters wait for the disconnected",
    _NOBODY_THERE: "the network does not know",
}


class Provisioning:
    """A UE is known by its GPSI if it has one, since it may have several addresses."""

    def __init__(
        self, sessions: Registry, relay: Relay, network: Network, journal: Journal
    ) -> None:
        self._sessions = sessions
        self._relay = relay
        self._network = network
        self._journal = journal

    def deliver(self, session: Session) -> None:
        """Send new or changed parameters to every UE of the target."""
        session.reached = {}
        network = self._network
        if session.ue == ANY_UE:
            addresses = sorted(network.ues)
        else:
            addresses = (
                [session.ue] if session.ue in network.ues else network.addresses_of(session.ue)
            )
        if addresses:
            self._attempt(session, addresses)
        else:
            failure = None if network.attaches_unknown else _NOBODY_THERE
            session.reached[session.ue] = failure is None
            self._report(session, {failure: [session.ue]})

    def ue_changed(self, address: str) -> None:
        """A UE that connects, or joins the group, gets what it lacks."""
        ue = self._network.ues.get(address)
        targets = (ANY_UE, address, *ue.identities) if ue else (address,)
        for session in self._sessions.without_qos.values():
            if identity_key(session.ue) in targets:
                self._attempt(session, [address])

    def _attempt(self, session: Session, addresses: list[str]) -> None:
        assert session.reached is not None
        connected: dict[str, bool] = {}
        for address in addresses:
            ue = self._network.ues.get(address)
            name = ue.gpsi if ue and ue.gpsi and address != session.ue else address
            connected[name] = connected.get(name, False) or self._network.radio(address).connected
        by_failure: dict[str | None, list[str]] = {}
        for name, reachable in connected.items():
            if session.reached.get(name) not in (True, reachable):
                session.reached[name] = reachable
                by_failure.setdefault(None if reachable else _WILL_RETRY, []).append(name)
        if by_failure:
            self._report(session, by_failure)

    def _report(self, session: Session, by_failure: dict[str | None, list[str]]) -> None:
        self._sessions.save(session)
        resource = msgspec.json.decode(session.resource, type=ServiceParameterData)
        events = []
        for failure, names in by_failure.items():
            self._journal.add("decision", f"{_WORDS[failure]} {', '.join(names)}", session)
            gpsis = [n for n in names if n == resource.gpsi or self._network.addresses_of(n)]
            event = Event(NOT_DELIVERED if failure else DELIVERED, gpsis=gpsis or None)
            event.event_info = EventInfo(failure) if failure else None
            if event.event in (resource.sub_notif_events or ()):
                events.append(event)
        if events:
            self._relay.notify(session, None, events, session)
