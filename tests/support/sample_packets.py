"""Sample packets, and a plain reading of packet filters that shares no code with the product's."""

import ipaddress
import itertools
from typing import NamedTuple

TCP, UDP = 6, 17


class Packet(NamedTuple):
    direction: str
    protocol: int
    ue: str
    ue_port: int
    server: str
    server_port: int


class Filter(NamedTuple):
    direction: str
    protocol: str
    # Each is an address, and its ports if it has any.
    ue: tuple
    server: tuple

    @classmethod
    def read(cls, direction, text, ue):
        """Cores differ in which end they write first, so the UE's is the one with its address."""
        _, _, protocol, _, ends = text.split(" ", 4)
        first, second = (tuple(each.split()) for each in ends.split(" to "))
        return cls(direction, protocol, *((first, second) if first[0] == ue else (second, first)))

    @classmethod
    def asked(cls, text, ue):
        return cls.read("DOWNLINK" if text.startswith("permit out") else "UPLINK", text, ue)

    def matches(self, packet):
        return (
            self.direction == packet.direction
            and self.protocol in ("ip", str(packet.protocol))
            and _end_matches(self.ue, packet.ue, packet.ue_port)
            and _end_matches(self.server, packet.server, packet.server_port)
        )

    def samples(self, ue):
        """Packets on and beside each of its edges."""
        server = "192.0.2.10" if self.server[0] == "any" else self.server[0]
        return [
            Packet(direction, protocol, ue, ue_port, server, server_port)
            for direction, protocol, ue_port, server_port in itertools.product(
                ("DOWNLINK", "UPLINK"), (TCP, UDP), _edges(self.ue), _edges(self.server)
            )
        ]


def _spans(end):
    return (
        [[int(port) for port in span.split("-")] for span in end[1].split(",")] if end[1:] else []
    )


def _edges(end):
    ports = {
        port for span in _spans(end) for port in (span[0] - 1, span[0], span[-1], span[-1] + 1)
    }
    return sorted(port for port in ports if 0 < port < 65536) or [40000]


def _end_matches(end, address, port):
    if end[1:] and not any(span[0] <= port <= span[-1] for span in _spans(end)):
        return False
    return end[0] in ("any", address) or ipaddress.ip_address(address) in ipaddress.ip_network(
        end[0]
    )
