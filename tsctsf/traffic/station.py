"""What the UDP and the TCP side of a relay share."""

from tsctsf.network.packets.carrier import Carrier
from tsctsf.network.packets.flow import Flow, Receiver
from tsctsf.traffic.messages import Endpoint, Status, route_key
from tsctsf.traffic.poller import Poller
from tsctsf.traffic.sockets import describe


class Station:
    def __init__(self, key: str, endpoint: Endpoint, carrier: Carrier, poller: Poller) -> None:
        self.endpoint = endpoint
        self.poller = poller
        self.status = Status()
        self._key = key
        self._carrier = carrier

    def open_flow(self, protocol: str, receiver: Receiver, *, from_client: bool) -> Flow:
        uplink = from_client == (self.endpoint.client_sends == "uplink")
        route = route_key(self._key, protocol, "uplink" if uplink else "downlink")
        return self._carrier.open(route, receiver, reliable=protocol == "tcp")

    def note_target_down(self, protocol: str, error: OSError) -> None:
        self.status.note(f"the target cannot be reached over {protocol}: {describe(error)}")

    def note_full(self, clients: str) -> None:
        limit = self.endpoint.max_clients
        self.status.note(f"a client was refused: it has {limit} {clients} (limits.relayClients)")
