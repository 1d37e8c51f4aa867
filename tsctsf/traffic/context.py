"""What the UDP and the TCP part of a relay share."""

import socket
from collections.abc import Callable
from typing import NamedTuple

from tsctsf.capture.file import CaptureFile
from tsctsf.capture.packets import Peer, tap_for_relay
from tsctsf.models.ip_filter import Direction
from tsctsf.network.packets.classify import Protocol
from tsctsf.network.packets.flow import PacketTap
from tsctsf.network.packets.link import UeLink
from tsctsf.network.packets.route import PacketRoute
from tsctsf.network.packets.user_plane import UserPlane
from tsctsf.traffic.messages import UNSHAPED, Endpoint, EndpointStatus, route_key
from tsctsf.traffic.poller import Poller
from tsctsf.traffic.sockets import SocketSource, describe


class LinkRoute(NamedTuple):
    """One protocol of a relay in one direction, and the link that it takes."""

    link: UeLink
    route: PacketRoute


class TargetSide(NamedTuple):
    """How a relay reaches its target."""

    sockets: SocketSource = socket.socket
    # From the target's port and a protocol to the address that it listens on, if that may vary.
    find_address: Callable[[int, str], str] | None = None


class RelayContext:
    def __init__(
        self,
        key: str,
        endpoint: Endpoint,
        user_plane: UserPlane,
        poller: Poller,
        status_of: Callable[[str], EndpointStatus],
        target_side: TargetSide,
        capture: CaptureFile | None,
    ) -> None:
        self._capture = capture
        self.endpoint = endpoint
        self.poller = poller
        self.target_sockets, self._find_address = target_side
        self._key = key
        self._user_plane = user_plane
        self._status_of = status_of

    @property
    def status(self) -> EndpointStatus:
        """For the next report."""
        return self._status_of(self._key)

    def target(self, protocol: Protocol) -> tuple[str, int]:
        """For a new client. Raises OSError."""
        address, port = self.endpoint.target
        return self._find_address(port, protocol) if self._find_address else address, port

    def routes(self, protocol: Protocol) -> tuple[LinkRoute, LinkRoute]:
        """The one to the target, and the one to the client."""
        uplink, downlink = self._route(protocol, "uplink"), self._route(protocol, "downlink")
        if self.endpoint.client_sends == "uplink":
            return uplink, downlink
        return downlink, uplink

    def tap(self, client: Peer, target: Peer, *, to_target: bool) -> PacketTap | None:
        """For the datagrams of one client. A port that takes no UE's link has none."""
        direction = (
            "uplink" if to_target == (self.endpoint.client_sends == "uplink") else "downlink"
        )
        ue = self._user_plane.link_keys[route_key(self._key, "udp", direction)].rpartition("/")[0]
        if self._capture is None or ue.startswith(UNSHAPED):
            return None
        source, destination = (client, target) if to_target else (target, client)
        return tap_for_relay(self._capture, ue, direction, source, destination)

    def note_target_down(self, protocol: Protocol, error: OSError) -> None:
        self.status.note(f"the target cannot be reached over {protocol.upper()}: {describe(error)}")

    def note_client_limit(self, clients: str) -> None:
        limit = self.endpoint.max_clients
        self.status.note(f"a client was refused: it has {limit} {clients} (limits.relayClients)")

    def _route(self, protocol: Protocol, direction: Direction) -> LinkRoute:
        key = route_key(self._key, protocol, direction)
        return LinkRoute(self._user_plane.link_of(key), self._user_plane.routes[key])
