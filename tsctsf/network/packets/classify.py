"""Packet detection: which session packets belong to, why not the others, and what was assumed.

The first session with a matching application id or packet filter wins. A relay's header is only a
description: a field that it leaves open matches anything, and `unchecked_keys` names the fields for
which that mattered. A real header, read by `headers.py`, leaves only the application id open.
"""

import ipaddress
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from tsctsf.models.ip_filter import (
    PROTOCOL_NAMES,
    Direction,
    FilterEnd,
    IpFilter,
    protocol_number,
    read_filter,
)
from tsctsf.network.packets.ethernet_filter import (
    EthernetFilter,
    EthernetHeader,
    frame_mismatch,
    two_octets,
)

Protocol = Literal["udp", "tcp"]

# TCP, UDP, DCCP, SCTP and UDP-Lite, whose headers all begin with the two ports.
PROTOCOLS_WITH_PORTS = frozenset((6, 17, 33, 132, 136))
DSCP_BITS = 0xFC

OTHER_DIRECTION = "is for the other direction"
_MOST_REASONS = 8


class PacketHeader(NamedTuple):
    """What packets look like. None is a field that a real header lacks, or else any value."""

    direction: Direction
    # A name from `PROTOCOL_NAMES`, or else the number. None for a frame with no IP packet in it.
    protocol: str | None
    ue_address: str | None
    ue_port: int | None = None
    server_address: str | None = None
    server_port: int | None = None
    app_id: str | None = None
    is_real: bool = False
    # IPv4's type of service or IPv6's traffic class, without the ECN bits.
    tos: int = 0
    ethernet: EthernetHeader | None = None


class PacketFilter(NamedTuple):
    # An IPFilterRule that is valid and in its usual form: "permit out 17 from any to 10.45.0.2".
    text: str
    # The attributes of the flow that the text does not express, such as tosTC and vlanTags.
    other_keys: tuple[str, ...] = ()
    # Their values, which only real headers are compared with.
    tos: str | None = None
    ethernet: EthernetFilter | None = None


class DetectionRule(NamedTuple):
    """How a session names its traffic."""

    session: str
    filters: Sequence[PacketFilter] = ()
    app_id: str | None = None


class Classification(NamedTuple):
    session: str | None
    # The reasons, for the first few of the sessions that were passed over.
    mismatches: dict[str, str]


def classify(header: PacketHeader, rules: Iterable[DetectionRule]) -> Classification:
    mismatches: dict[str, str] = {}
    for rule in rules:
        reason = _mismatch(header, rule)
        if reason is None:
            return Classification(rule.session, mismatches)
        if len(mismatches) < _MOST_REASONS:
            mismatches[rule.session] = reason
    return Classification(None, mismatches)


def unchecked_keys(header: PacketHeader, rule: DetectionRule) -> list[str]:
    """What a matching rule asks for and was not compared. Nothing, if one match is certain."""
    matches = [
        [] if header.is_real else [*_open_fields(header, read_filter(each.text)), *each.other_keys]
        for each in rule.filters
        if _filter_mismatch(header, each) is None
    ]
    if rule.app_id is not None and header.app_id is None:
        matches.append(["appId"])
    elif rule.app_id is not None and header.app_id == rule.app_id:
        matches.append([])
    if [] in matches:
        return []
    return sorted({key for keys in matches for key in keys})


def _open_fields(header: PacketHeader, parsed: IpFilter) -> Iterator[str]:
    if header.server_address is None and _limits_address(parsed.server, header.ue_address):
        yield "serverAddress"
    if header.server_port is None and _limits_port(parsed.server):
        yield "serverPort"
    if header.ue_address is None and parsed.ue.network is not None:
        yield "ueAddress"
    if header.ue_port is None and _limits_port(parsed.ue):
        yield "uePort"


def _limits_address(server: FilterEnd, ue_address: str | None) -> bool:
    """A prefix of length 0 is as good as "any", if it is of the UE's IP version."""
    if server.network is None:
        return False
    if server.network.prefixlen or ue_address is None:
        return True
    return server.network.version != ipaddress.ip_address(ue_address).version


def _limits_port(end: FilterEnd) -> bool:
    return end.ports not in (None, "0-65535", "1-65535")


def _mismatch(header: PacketHeader, rule: DetectionRule) -> str | None:
    reasons = []
    if rule.app_id is not None:
        if header.app_id in (None, rule.app_id):
            return None
        reasons.append(f'its appId is "{rule.app_id}", and the relay\'s is "{header.app_id}"')
    filters = rule.filters
    if header.is_real:
        # Beside a filter for this direction, one for the other explains nothing.
        filters = [
            f for f in filters if read_filter(f.text).direction == header.direction
        ] or filters
    for packet_filter in filters:
        reason = _filter_mismatch(header, packet_filter)
        if reason is None:
            return None
        if header.is_real and packet_filter.ethernet:
            reasons.append(f'its flow of ethType "{packet_filter.ethernet.eth_type}" {reason}')
        else:
            reasons.append(f'"{packet_filter.text}" {reason}')
    return "; ".join(reasons[:_MOST_REASONS]) or "it has no flow description and no appId"


def _filter_mismatch(header: PacketHeader, packet_filter: PacketFilter) -> str | None:
    parsed, ethernet = read_filter(packet_filter.text), packet_filter.ethernet
    if parsed.direction != header.direction:
        return f"{OTHER_DIRECTION}, the {parsed.direction}"
    if not header.is_real:
        return _ip_mismatch(header, parsed)
    if ethernet is None:
        return _ip_mismatch(header, parsed) or _tos_mismatch(header, packet_filter.tos)
    reason = frame_mismatch(header.ethernet, ethernet)
    if reason is None and ethernet.ip_filter:
        return _ip_mismatch(header, read_filter(ethernet.ip_filter))
    return reason


def _tos_mismatch(header: PacketHeader, text: str | None) -> str | None:
    """`text` is a value and its mask (TS 29.514, TosTrafficClass)."""
    if text is None:
        return None
    wanted = two_octets(text)
    if wanted is None:
        return f'has the tosTC "{text}", which is not four hexadecimal digits'
    if ((wanted >> 8) ^ header.tos) & wanted & DSCP_BITS:
        return f"has the tosTC {text}, and the packets' ToS is {header.tos:02X}"
    return None


def _ip_mismatch(header: PacketHeader, parsed: IpFilter) -> str | None:
    _, protocol, ue, server = parsed
    direction = header.direction
    if header.protocol is None:
        return "is for IP packets, and these frames hold none"
    number = protocol_number(header.protocol)
    if protocol not in (None, number):
        name = header.protocol.upper() if number in PROTOCOL_NAMES else "the packets'"
        return f"is for protocol {protocol}, and {name} is {number}"
    if direction == "uplink":
        ue_role, server_role = "source", "destination"
    else:
        ue_role, server_role = "destination", "source"
    # Even a server that may have any address does not have the UE's.
    if header.ue_address and _is_only(server, header.ue_address) and ue.network != server.network:
        return (
            f"is the wrong way round: it has the UE's address as its {server_role}, and in the"
            f" {direction} the UE is the {ue_role}"
        )
    for role, end, owner, address, port in (
        (ue_role, ue, "UE", header.ue_address, header.ue_port),
        (server_role, server, "server", header.server_address, header.server_port),
    ):
        if address and end.network and ipaddress.ip_address(address) not in end.network:
            return f"has the {role} address {end.address}, and the {owner}'s is {address}"
        if port is None and header.is_real and end.ports:
            return f"has the {role} port {end.ports}, and the packets have no ports"
        if port is not None and end.ports and not _has_port(end.ports, port):
            return f"has the {role} port {end.ports}, and the {owner}'s is {port}"
    return None


def _is_only(end: FilterEnd, address: str) -> bool:
    return end.network == ipaddress.ip_network(address)


def _has_port(ports: str, port: int) -> bool:
    spans = (span.split("-") for span in ports.split(","))
    return any(int(span[0]) <= port <= int(span[-1]) for span in spans)
