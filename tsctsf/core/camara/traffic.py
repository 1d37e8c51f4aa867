"""The traffic that a session covers: as flow descriptions, and whether two sessions overlap."""

import ipaddress

from tsctsf.core.camara.state import PortSpans, Traffic
from tsctsf.network.addresses import is_ipv6


def flow_descriptions(ue: str, traffic: Traffic | None) -> list[str]:
    """The downlink's filter and its mirror. `ue` may be a prefix. Without `traffic`, all of it."""
    server = "any"
    device = ue
    if traffic:
        same_family = [each for each in traffic.servers if is_ipv6(each) == is_ipv6(ue)]
        server = (same_family or traffic.servers)[0] + _ports(traffic.server_ports)
        # A filter cannot mix the two families.
        device = (ue if same_family else "any") + _ports(traffic.device_ports)
    return [f"permit out ip from {server} to {device}", f"permit in ip from {device} to {server}"]


def overlap(one: Traffic, other: Traffic) -> bool:
    networks = [[ipaddress.ip_network(each) for each in side.servers] for side in (one, other)]
    return (
        _spans_overlap(one.server_ports, other.server_ports)
        and _spans_overlap(one.device_ports, other.device_ports)
        and any(a.version == b.version and a.overlaps(b) for a in networks[0] for b in networks[1])
    )


def _spans_overlap(one: PortSpans, other: PortSpans) -> bool:
    if not (one and other):
        return True
    return any(first <= end and start <= last for first, last in one for start, end in other)


def _ports(spans: PortSpans) -> str:
    words = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
    return f" {','.join(words)}" if words else ""
