"""IP flow descriptions (TS 29.214 5.3.8).

permit in|out PROTOCOL from ADDRESS[/BITS] [PORTS] to ADDRESS[/BITS] [PORTS]
"""

import re
import socket
from functools import lru_cache
from typing import NamedTuple

from tsctsf.documents.shape import quote
from tsctsf.journal import findings
from tsctsf.journal.findings import Rule
from tsctsf.models.ts29571 import OCTET
from tsctsf.network.packets.classify import PROTOCOLS_WITH_PORTS

_FORM = "permit in|out PROTOCOL from ADDRESS [PORT] to ADDRESS [PORT]"
_FILTER = re.compile(
    r"(\S+) +(\S+) +(\S+) +from +(\S+)(?: +(?!to )(\S+))? +to +(\S+)(?: +(\S+))?", re.ASCII
)
# The usual form skips the full parse, which would leave such a filter unchanged.
_END = rf"(?:any|{OCTET}(?:\.{OCTET}){{3}})(?: [1-5]?[0-9]{{1,4}})?"
_PLAIN_IPV4_FILTER = re.compile(rf"permit (?:in|out) (?:ip|6|17) from {_END} to {_END}")
_COMMA_BETWEEN_FILTERS = re.compile(r", *(?=permit )")
_PORT_SPAN = re.compile(r"([0-9]{1,5})(?:-([0-9]{1,5}))?")
_NUMBER = re.compile(r"[0-9]{1,3}")
_PROTOCOL_NAMES = {"any": "ip", "icmp": "1", "tcp": "6", "udp": "17", "sctp": "132"}


class FlowDescription(NamedTuple):
    # The filters in the form that the PCF receives.
    filters: tuple[str, ...]
    # Each rule that the text breaks, with the detail for its finding.
    broken_rules: tuple[tuple[Rule, str], ...]
    # Those of the filters that name ports for a protocol that has none, such as ICMP.
    with_stray_ports: tuple[str, ...] = ()


@lru_cache(maxsize=1024)
def parse_flow_description(text: str) -> FlowDescription:
    """Raises ValueError, whose message completes a sentence about the attribute."""
    if _PLAIN_IPV4_FILTER.fullmatch(text):
        return FlowDescription((text,), ())
    broken: dict[Rule, str] = {}
    filters = tuple(
        _parse_filter(part.strip(" "), broken) for part in _COMMA_BETWEEN_FILTERS.split(text)
    )
    if len(filters) > 1:
        broken[findings.JOINED_FILTERS] = f"joins {len(filters)} filters with commas"
    return FlowDescription(filters, tuple(broken.items()), tuple(filter(_has_stray_ports, filters)))


def _has_stray_ports(text: str) -> bool:
    match = _FILTER.fullmatch(text)
    assert match
    _, _, protocol, _, source_ports, _, target_ports = match.groups()
    has_none = protocol != "ip" and int(protocol) not in PROTOCOLS_WITH_PORTS
    return has_none and bool(source_ports or target_ports)


def _parse_filter(text: str, broken: dict[Rule, str]) -> str:
    match = _FILTER.fullmatch(text)
    if match is None:
        raise ValueError(f'must have the form "{_FORM}", not {quote(text)}')
    action, direction, protocol, source, source_ports, target, target_ports = match.groups()
    if action != "permit":
        raise ValueError(f'must start with "permit", not {quote(action)}')
    if direction not in ("in", "out"):
        raise ValueError(f'must have the direction "in" or "out", not {quote(direction)}')
    if protocol.lower() in _PROTOCOL_NAMES:
        broken[findings.PROTOCOL_NAME] = f"names its protocol {quote(protocol)}"
        protocol = _PROTOCOL_NAMES[protocol.lower()]
    elif protocol != "ip" and not (_NUMBER.fullmatch(protocol) and int(protocol) < 256):
        raise ValueError(f'must have a protocol from 0 to 255 or "ip", not {quote(protocol)}')
    if {_address_family(source), _address_family(target)} == {socket.AF_INET, socket.AF_INET6}:
        raise ValueError("mixes an IPv4 and an IPv6 address")
    for ports in filter(None, (source_ports, target_ports)):
        _check_ports(ports)
    if source_ports and not source_ports.isdigit():
        broken[findings.SOURCE_PORT_RANGE] = f"has the source ports {quote(source_ports)}"
    words = (action, direction, protocol, "from", source, source_ports, "to", target, target_ports)
    return " ".join(filter(None, words))


def _address_family(text: str) -> int | None:
    if text == "any":
        return None
    address, slash, bits = text.partition("/")
    family, most = (socket.AF_INET6, 128) if ":" in address else (socket.AF_INET, 32)
    try:
        socket.inet_pton(family, address)
    except (OSError, ValueError):
        raise ValueError(f'has {quote(text)} where an IP address or "any" belongs') from None
    if slash and not (_NUMBER.fullmatch(bits) and int(bits) <= most):
        raise ValueError(f"must have a prefix length from 0 to {most}, not {quote(bits)}")
    return family


def _check_ports(text: str) -> None:
    for span in text.split(","):
        match = _PORT_SPAN.fullmatch(span)
        if not match or not int(match[1]) <= int(match[2] or match[1]) <= 65535:
            raise ValueError(f"has {quote(text)} where ports from 0 to 65535 belong")
