"""Carries packets between the hosts' devices: the UPF and the data network in one.

    a UE's device --> its uplink --.                  .--> another UE's downlink --> its device
                                    >-- by address --<
    a server's device -------------'                  '--> a server's device

Every packet that a UE sends or is sent is counted once in that direction, as delivered or as
dropped. An uplink packet is delivered when it has been passed on towards any host, or is multicast.
"""

import errno
import ipaddress
import socket
from collections import Counter
from collections.abc import Callable
from io import FileIO

from tsctsf.capture.file import CaptureFile
from tsctsf.capture.packets import tap_for_host
from tsctsf.network.packets.coalescing import NO_OFFLOAD, coalesced
from tsctsf.network.packets.counters import DropCause
from tsctsf.network.packets.dns import answer_packet
from tsctsf.network.packets.flow import PacketTap
from tsctsf.network.packets.flow_table import FlowTable, TrackedFlow
from tsctsf.network.packets.headers import FlowKey, HeaderParser, destination_of, is_group
from tsctsf.network.packets.icmp import is_for_the_router, unreachable
from tsctsf.network.packets.link import UeLink
from tsctsf.traffic.hosts.addresses import DNS_SERVERS, packed
from tsctsf.traffic.messages import now
from tsctsf.traffic.sockets import describe

# In one turn, so that a flood leaves time for the other hosts. A run of one flow's packets costs
# far more than a further packet in it, and in a port scan each packet is a run.
_READS_PER_TURN, _RUNS_PER_TURN = 64, 4
# A command may raise its device's MTU to the largest.
_LARGEST_READ = len(NO_OFFLOAD) + 2**16 + 32
_ERRORS_PER_RUN = 16
# Beside its own, for the devices behind a DS-TT.
_MOST_LEARNED_ADDRESSES = 64
_DNS_PORT = (53).to_bytes(2)
_DNS_SERVERS = set(map(packed, DNS_SERVERS.values()))


class Switch:
    def __init__(self, capture: CaptureFile | None) -> None:
        self._capture = capture
        self._ports: dict[bytes, SwitchPort] = {}
        self._learned: dict[bytes, SwitchPort] = {}
        # The hosts' packed addresses, by their names.
        self.names: dict[bytes, bytes] = {}

    def tap(self, direction: str, address: bytes) -> PacketTap | None:
        if self._capture is None:
            return None
        is_ethernet = len(address) == 6
        name = address.hex("-") if is_ethernet else ipaddress.ip_address(address)
        return tap_for_host(self._capture, f"{direction} {name}", is_ethernet=is_ethernet)

    def leads_to_ue(self, key: FlowKey) -> bool:
        destination = destination_of(key)
        return isinstance(self._ports.get(destination) or self._learned.get(destination), UePort)

    def add(self, port: "SwitchPort") -> None:
        self._ports[port.address] = port

    def remove(self, port: "SwitchPort") -> None:
        del self._ports[port.address]
        self.names = {name: each for name, each in self.names.items() if each != port.address}
        self._learned = {mac: each for mac, each in self._learned.items() if each is not port}

    def learn(self, source: bytes, port: "SwitchPort") -> None:
        if self._learned.get(source) is not port and not is_group(source):
            own = [mac for mac, each in self._learned.items() if each is port]
            if len(own) >= _MOST_LEARNED_ADDRESSES:
                del self._learned[own[0]]
            self._learned[source] = port

    def forward(self, sender: "SwitchPort", key: FlowKey, packets: list[bytes], at: float) -> bool:
        """False if no host has their destination."""
        destination = destination_of(key)
        if port := self._ports.get(destination) or self._learned.get(destination):
            port.take(key, packets, at)
        elif is_group(destination):
            for port in self._ports.values():
                if port is not sender and len(port.address) == len(destination):
                    port.take(key, packets, at)
        else:
            if not sender.is_ethernet:
                errors = filter(
                    None, (unreachable(key, each) for each in packets[:_ERRORS_PER_RUN])
                )
                for error_key, run in HeaderParser(ethernet=False).runs(errors):
                    assert error_key
                    sender.take(error_key, run, at)
            return False
        return True


class SwitchPort:
    """A host's TUN or TAP device. This class is for a server, which has no link in between."""

    def __init__(
        self, address: bytes, device: FileIO, switch: Switch, note: Callable[[str], None]
    ) -> None:
        """`note` takes a problem, for the journal."""
        self.address = address
        self.is_ethernet = len(address) == 6
        self.device = device
        # A server's drops. A UE's are in the counters of its routes.
        self.dropped: Counter[DropCause] = Counter()
        self._switch = switch
        self._note = note
        self._parser = HeaderParser(ethernet=self.is_ethernet)
        self._reads = _READS_PER_TURN
        # For what it sends that takes no link.
        self._tap = switch.tap("sent by", address)

    def read(self) -> int:
        """Passes on what the host has sent. Returns how many packets. Raises OSError."""
        read, packets, arrival = self.device.read, [], now()
        for _ in range(self._reads):
            if not (packet := read(_LARGEST_READ)):
                break
            packets.append(packet[len(NO_OFFLOAD) :])
        # The first was there before the reading began, and the others may have come since.
        if len(packets) > 1:
            arrival = now()
        runs = self._parser.runs(packets)
        if len(packets) == self._reads:
            self._reads = min(_RUNS_PER_TURN * len(packets) // len(runs), _READS_PER_TURN)
        for key, run in runs:
            if key is None:
                self.drop("malformed", len(run))
                self._capture(run, "dropped: malformed")
                continue
            if self.is_ethernet:
                if key[0][6:12] != self.address:
                    self._switch.learn(key[0][6:12], self)
            elif key[4].endswith(_DNS_PORT) and destination_of(key) in _DNS_SERVERS:
                self._answer_queries(key, run)
                continue
            elif not key[4] and is_group(destination_of(key)):
                run = [each for each in run if not is_for_the_router(key, each)]
            if run:
                self._send(key, run, arrival)
        return len(packets)

    def take(self, key: FlowKey, packets: list[bytes], at: float) -> None:
        """These are for the host."""
        self._write(key, packets)

    def drop(self, cause: DropCause, count: int) -> None:
        """Of what the host has sent."""
        self.dropped[cause] += count

    def _answer_queries(self, key: FlowKey, packets: list[bytes]) -> None:
        """At once, and past the link. DNS over TCP is refused."""
        if key[1] == socket.IPPROTO_UDP:
            answers = [answer_packet(each, self._switch.names) for each in packets]
        else:
            answers = [unreachable(key, each) for each in packets[:_ERRORS_PER_RUN]]
        answered = self._write(None, list(filter(None, answers)))
        self._capture([*packets, *answered], "the simulator's DNS, on no link")

    def _capture(self, packets: list[bytes], outcome: str) -> None:
        if self._tap:
            for each in packets:
                self._tap(each, outcome)

    def _send(self, key: FlowKey, packets: list[bytes], at: float) -> None:
        if not self._switch.forward(self, key, packets, at):
            self.drop("noHost", len(packets))
            self._capture(packets, "dropped: noHost")
        elif self._tap and not self._switch.leads_to_ue(key):
            self._capture(packets, "in the data network, on no link")

    def _write(self, key: FlowKey | None, packets: list[bytes]) -> list[bytes]:
        """Returns those that the device took."""
        if self.device.closed:
            return []
        write, taken = self.device.write, []
        for data, held in coalesced(key, packets):
            try:
                if write(data):
                    taken += held
            except OSError as error:
                cause = "it is down" if error.errno == errno.EIO else describe(error)
                self._note(f"its device does not take a packet: {cause}")
        return taken


class UePort(SwitchPort):
    def __init__(
        self,
        address: bytes,
        device: FileIO,
        switch: Switch,
        note: Callable[[str], None],
        uplink: UeLink,
        downlink: UeLink,
    ) -> None:
        super().__init__(address, device, switch, note)
        self.uplink = FlowTable(
            "uplink", uplink, self._leave_uplink, switch.tap("uplink of", address)
        )
        self.downlink = FlowTable(
            "downlink", downlink, self._leave_downlink, switch.tap("downlink of", address)
        )
        # Only the packets of unlisted flows are read a second time.
        self._second_parser = HeaderParser(ethernet=self.is_ethernet)

    def take(self, key: FlowKey, packets: list[bytes], at: float) -> None:
        self.downlink.offer(key, packets, at)

    def drop(self, cause: DropCause, count: int) -> None:
        self.uplink.default_route.counters.drop(cause, count)

    def _send(self, key: FlowKey, packets: list[bytes], at: float) -> None:
        self.uplink.offer(key, packets, at)

    def _leave_uplink(self, flow: TrackedFlow, packets: list[bytes]) -> None:
        for key, run in [(flow.key, packets)] if flow.key else self._second_parser.runs(packets):
            if key and self._switch.forward(self, key, run, now()):
                flow.count_delivered(run)
            else:
                flow.count_dropped("noHost", len(run))

    def _leave_downlink(self, flow: TrackedFlow, packets: list[bytes]) -> None:
        taken = self._write(flow.key, packets)
        flow.count_delivered(taken)
        if len(taken) < len(packets):
            flow.count_dropped("sendError", len(packets) - len(taken))
