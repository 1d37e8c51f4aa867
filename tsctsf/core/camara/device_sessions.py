"""The CAMARA sessions of each device, and which of them a new one conflicts with."""

import ipaddress
from collections.abc import Iterator

from tsctsf.core.camara.state import CamaraState, PortSpans, Traffic
from tsctsf.core.camara.traffic import overlap
from tsctsf.core.qos.session import Session
from tsctsf.models.ip_filter import ALL_PORTS
from tsctsf.network.addresses import subnet_of
from tsctsf.network.model import Network

# The lowest and highest server address, server port and device port. Two sessions can only
# overlap if their bounds do, which is quick to compare.
_Bounds = tuple[int, int, int, int, int, int]
# An assignment conflicts only with another, so it has an address that no server has.
_ASSIGNMENT: _Bounds = (-1, -1, 0, 0, 0, 0)


class DeviceSessions:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._by_ue: dict[str, dict[str, Session]] = {}
        # By UE, and by session and the position of its server.
        self._bounds: dict[str, dict[tuple[str, int], _Bounds]] = {}
        # By /64: the addresses in it that have sessions, and that the network does not know.
        self._unknown_in: dict[str, dict[str, None]] = {}

    def add(self, session: Session) -> None:
        ue, state = session.ue, state_of(session)
        self._by_ue.setdefault(ue, {})[session.session_id] = session
        for position, bounds in enumerate(_bounds_of(state.traffic)):
            self._bounds.setdefault(ue, {})[session.session_id, position] = bounds
        if state.subnet and ue not in self._network.ues:
            self._unknown_in.setdefault(state.subnet, {})[ue] = None

    def remove(self, session: Session) -> None:
        ue = session.ue
        if self._by_ue.get(ue, {}).pop(session.session_id, None) is None:
            return
        for position in (0, 1):
            self._bounds[ue].pop((session.session_id, position), None)
        if not self._by_ue[ue]:
            del self._by_ue[ue], self._bounds[ue]
            subnet = subnet_of(ue) or ""
            self._unknown_in.get(subnet, {}).pop(ue, None)
            if not self._unknown_in.get(subnet):
                self._unknown_in.pop(subnet, None)

    def ue_for(self, address: str) -> str:
        """For an address that the network does not know: the one that its device has had so far."""
        if address in self._by_ue or address in self._network.ues:
            return address
        return next(iter(self._unknown_in.get(subnet_of(address) or "", ())), address)

    def of_device(self, ue: str, public_port: int | None) -> Iterator[Session]:
        for address in self._addresses(ue):
            for session in self._by_ue.get(address, {}).values():
                if _may_be_one_device(state_of(session).public_port, public_port):
                    yield session

    def conflicting(self, session: Session) -> Session | None:
        state = state_of(session)
        for address in self._addresses(session.ue):
            for session_id in self._within_bounds(address, state.traffic):
                other = self._by_ue[address][session_id]
                if _conflict(state, state_of(other)):
                    return other
        return None

    def _within_bounds(self, ue: str, traffic: Traffic | None) -> list[str]:
        held = self._bounds.get(ue, {}).items()
        return [
            key[0]
            for low, high, server_low, server_high, device_low, device_high in _bounds_of(traffic)
            for key, theirs in held
            if theirs[0] <= high
            and low <= theirs[1]
            and theirs[4] <= device_high
            and device_low <= theirs[5]
            and theirs[2] <= server_high
            and server_low <= theirs[3]
        ]

    def _addresses(self, ue: str) -> list[str]:
        """Two UEs that are both configured stay two devices, even in one /64."""
        unknown = self._unknown_in.get(subnet_of(ue) or "", ())
        return [ue, *(each for each in unknown if each != ue and each not in self._network.ues)]


def state_of(session: Session) -> CamaraState:
    assert session.camara
    return session.camara


def _may_be_one_device(port: int | None, other: int | None) -> bool:
    """Two public ports at one address are two devices behind a NAT."""
    return port is None or other is None or port == other


def _conflict(ours: CamaraState, theirs: CamaraState) -> bool:
    if not _may_be_one_device(ours.public_port, theirs.public_port):
        return False
    if ours.traffic and theirs.traffic:
        return theirs.status_info != "DURATION_EXPIRED" and overlap(ours.traffic, theirs.traffic)
    return ours.traffic is None and theirs.traffic is None


def _bounds_of(traffic: Traffic | None) -> list[_Bounds]:
    if traffic is None:
        return [_ASSIGNMENT]
    ports = (*_extent(traffic.server_ports), *_extent(traffic.device_ports))
    networks = map(ipaddress.ip_network, traffic.servers)
    return [(int(each.network_address), int(each.broadcast_address), *ports) for each in networks]


def _extent(spans: PortSpans) -> tuple[int, int]:
    return (min(spans)[0], max(last for _, last in spans)) if spans else ALL_PORTS
