"""A valid IPFilterRule (TS 29.214 5.3.8), read by its UE's end and its server's end."""

import ipaddress
import itertools
from functools import lru_cache
from typing import Literal, NamedTuple

Direction = Literal["uplink", "downlink"]
IpNetwork = ipaddress.IPv4Network | ipaddress.IPv6Network
PortSpan = tuple[int, int]

PROTOCOL_NAMES = {1: "icmp", 6: "tcp", 17: "udp", 58: "icmpv6", 132: "sctp"}
ALL_PORTS = (0, 65535)

_PROTOCOL_NUMBERS = {name: number for number, name in PROTOCOL_NAMES.items()}


class FilterEnd(NamedTuple):
    """None is any."""

    network: IpNetwork | None
    # As written, such as "6000,7000-7010".
    ports: str | None = None

    @property
    def address(self) -> str:
        if self.network is None:
            return "any"
        return str(self.network).removesuffix(f"/{self.network.max_prefixlen}")

    def port_spans(self) -> list[PortSpan]:
        """In rising order, and joined where they touch."""
        if not self.ports:
            return [ALL_PORTS]
        written = (span.split("-") for span in self.ports.split(","))
        spans: list[PortSpan] = []
        for first, last in sorted((int(span[0]), int(span[-1])) for span in written):
            if spans and first <= spans[-1][1] + 1:
                spans[-1] = spans[-1][0], max(last, spans[-1][1])
            else:
                spans.append((first, last))
        return spans

    def overlaps(self, other: "FilterEnd") -> bool:
        ours, theirs = self.network, other.network
        if ours and theirs and not (ours.version == theirs.version and ours.overlaps(theirs)):
            return False
        spans = sorted(self.port_spans() + other.port_spans())
        return any(later[0] <= earlier[1] for earlier, later in itertools.pairwise(spans))

    def __str__(self) -> str:
        return f"{self.address} {self.ports}" if self.ports else self.address


class IpFilter(NamedTuple):
    direction: Direction
    # None is any.
    protocol: int | None
    ue: FilterEnd
    server: FilterEnd

    def overlaps(self, other: "IpFilter") -> bool:
        """Whether some packet matches both."""
        protocols = {self.protocol, other.protocol} - {None}
        return (
            self.direction == other.direction
            and len(protocols) < 2
            and self.ue.overlaps(other.ue)
            and self.server.overlaps(other.server)
        )

    def __str__(self) -> str:
        protocol = "ip" if self.protocol is None else self.protocol
        if self.direction == "uplink":
            return f"permit in {protocol} from {self.ue} to {self.server}"
        return f"permit out {protocol} from {self.server} to {self.ue}"


@lru_cache(maxsize=1024)
def read_filter(text: str) -> IpFilter:
    _permit, way, protocol, _from, *ends = text.split()
    to = ends.index("to")
    source, destination = _read_end(*ends[:to]), _read_end(*ends[to + 1 :])
    # The filter in an Ethernet flow is as the AF wrote it, and may name its protocol.
    number = None if protocol.lower() in ("ip", "any") else protocol_number(protocol.lower())
    if way == "in":
        return IpFilter("uplink", number, ue=source, server=destination)
    return IpFilter("downlink", number, ue=destination, server=source)


@lru_cache(maxsize=1024)
def read_network(address: str) -> IpNetwork:
    return ipaddress.ip_network(address, strict=False)


def protocol_number(protocol: str) -> int:
    return _PROTOCOL_NUMBERS.get(protocol) or int(protocol)


def _read_end(address: str, ports: str | None = None) -> FilterEnd:
    return FilterEnd(None if address == "any" else read_network(address), ports)
