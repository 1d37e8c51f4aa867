"""The relays that are open in the child, the hosts' forwarded ports among them.

A turn of the loop and a change to one UE visit only the relays that they concern.
"""

import contextlib
import math
import socket
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tsctsf.capture.file import CaptureFile
from tsctsf.network.packets.user_plane import UserPlane
from tsctsf.traffic.context import RelayContext, TargetSide
from tsctsf.traffic.messages import Endpoint, EndpointStatus, now, route_key
from tsctsf.traffic.poller import Poller
from tsctsf.traffic.tcp import TcpRelay
from tsctsf.traffic.udp import UdpRelay

_PLAIN_TARGET = TargetSide()


class _OpenRelay(NamedTuple):
    port: int
    links: list[str]
    udp: UdpRelay | None
    tcp: TcpRelay


class OpenRelays:
    def __init__(self, user_plane: UserPlane, poller: Poller) -> None:
        self._user_plane = user_plane
        self._poller = poller
        # Set before the first is opened.
        self.capture: CaptureFile | None = None
        self._relays: dict[str, _OpenRelay] = {}
        self._by_link: dict[str, dict[TcpRelay, None]] = {}
        self._holding: dict[TcpRelay, None] = {}
        self._statuses: defaultdict[str, EndpointStatus] = defaultdict(EndpointStatus)

    def __contains__(self, key: str) -> bool:
        return key in self._relays

    def status_of(self, key: str) -> EndpointStatus:
        """What is noted in it goes into the next report."""
        return self._statuses[key]

    def open(
        self,
        key: str,
        endpoint: Endpoint,
        udp: socket.socket | None,
        tcp: socket.socket,
        target_side: TargetSide = _PLAIN_TARGET,
    ) -> None:
        """On these listening sockets. The configuration must have its routes."""
        user_plane = self._user_plane
        context = RelayContext(
            key, endpoint, user_plane, self._poller, self.status_of, target_side, self.capture
        )
        relay = self._relays[key] = _OpenRelay(
            tcp.getsockname()[1],
            [user_plane.link_keys[route_key(key, "tcp", way)] for way in ("uplink", "downlink")],
            UdpRelay(context, udp) if udp else None,
            TcpRelay(context, tcp, self._holding),
        )
        for link in relay.links:
            self._by_link.setdefault(link, {})[relay.tcp] = None

    def stop_listening(self, key: str, *, udp_too: bool) -> None:
        relay = self._relays[key]
        relay.tcp.stop_listening()
        if udp_too and relay.udp:
            relay.udp.close()
            self._relays[key] = relay._replace(udp=None)

    def close(self, key: str) -> None:
        relay = self._relays.pop(key, None)
        if relay is None:
            return
        if relay.udp:
            relay.udp.close()
        relay.tcp.close()
        self._holding.pop(relay.tcp, None)
        for link in relay.links:
            del self._by_link[link][relay.tcp]
            if not self._by_link[link]:
                del self._by_link[link]

    def resume(self, at: float) -> float:
        """Read TCP senders again where there is room. Returns when an MBR will next make some."""
        if not self._holding:
            return math.inf
        return min([each.resume(at) for each in list(self._holding)])

    def count_held_back_time(self) -> None:
        for each in self._holding:
            each.count_held_back_time()

    def do_housekeeping(self) -> None:
        for relay in self._relays.values():
            if relay.udp:
                relay.udp.forget_idle()
            relay.tcp.do_housekeeping(now())

    @contextlib.contextmanager
    def config_change(self, links: Iterable[str]) -> Iterator[None]:
        """Goes around a change that may begin or end an outage on these links."""
        concerned = {each: None for link in links for each in self._by_link.get(link, ())}
        for each in concerned:
            each.before_config_change()
        yield
        for each in concerned:
            each.after_config_change(now())

    def take_statuses(self, *, everything: bool) -> dict[str, EndpointStatus]:
        for key in self._relays if everything else self._statuses.keys() & self._relays.keys():
            relay, status = self._relays[key], self._statuses[key]
            status.port = relay.port
            status.udp_clients = len(relay.udp.clients) if relay.udp else 0
            status.tcp_connections = len(relay.tcp.connections)
        taken = dict(self._statuses)
        self._statuses.clear()
        return taken
