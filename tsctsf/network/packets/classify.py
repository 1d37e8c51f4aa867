"""Packet detection: which session packets belong to, why not the others, and what was assumed.

The first session with a matching application id or packet filter wins. A field that the header
leaves open matches anything, and `unchecked_keys` names the fields for which that mattered.
"""

import ipaddress
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

Direction = Literal["uplink", "downlink"]
Protocol = Literal["udp", "tcp"]

_PROTOCOL_NUMBERS = {"udp": 17, "tcp": 6}
_MOST_REASONS = 8


class PacketHeader(NamedTuple):
    """What packets look like. None matches anything."""

    direction: Direction
    protocol: Protocol
    ue_address: str | None
    ue_port: int | None = None
    server_address: str | None = None
    server_port: int | None = None
    app_id: str | None = None


class PacketFilter(NamedTuple):
    # An IPFilterRule that is valid and in its usual form: "permit out 17 from any to 10.45.0.2".
    text: str
    # The attributes of the flow that the text does not express, such as tosTC and vlanTags.
    other_keys: tuple[str, ...] = ()


class DetectionRule(NamedTuple):
    """How a session names its traffic."""

    session: str
    filters: Sequence[PacketFilter] = ()
    app_id: str | None = None


class Classification(NamedTuple):
    session: str | None
    # The reasons, for the first few of the sessions that were passed over.
    mismatches: dict[str, str]


class _FilterEnd(NamedTuple):
    """None is any."""

    network: ipaddress.IPv4Network | ipaddress.IPv6Network | None
    ports: str | None


class _ParsedFilter(NamedTuple):
    direction: Direction
    protocol: int | None
    ue: _FilterEnd
    server: _FilterEnd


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
        [*_open_fields(header, _parse(each.text)), *each.other_keys]
        for each in rule.filters
        if _filter_mismatch(header, each.text) is None
    ]
    if rule.app_id is not None and header.app_id is None:
        matches.append(["appId"])
    elif rule.app_id is not None and header.app_id == rule.app_id:
        matches.append([])
    if [] in matches:
        return []
    return sorted({key for keys in matches for key in keys})


def _open_fields(header: PacketHeader, parsed: _ParsedFilter) -> Iterator[str]:
    if header.server_address is None and _limits_address(parsed.server, header.ue_address):
        yield "serverAddress"
    if header.server_port is None and _limits_port(parsed.server):
        yield "serverPort"
    if header.ue_address is None and parsed.ue.network is not None:
        yield "ueAddress"
    if header.ue_port is None and _limits_port(parsed.ue):
        yield "uePort"


def _limits_address(server: _FilterEnd, ue_address: str | None) -> bool:
    """A prefix of length 0 is as good as "any", if it is of the UE's IP version."""
    if server.network is None:
        return False
    if server.network.prefixlen or ue_address is None:
        return True
    return server.network.version != ipaddress.ip_address(ue_address).version


def _limits_port(end: _FilterEnd) -> bool:
    return end.ports not in (None, "0-65535", "1-65535")


def _mismatch(header: PacketHeader, rule: DetectionRule) -> str | None:
    reasons = []
    if rule.app_id is not None:
        if header.app_id in (None, rule.app_id):
            return None
        reasons.append(f'its appId is "{rule.app_id}", and the relay\'s is "{header.app_id}"')
    for packet_filter in rule.filters:
        reason = _filter_mismatch(header, packet_filter.text)
        if reason is None:
            return None
        reasons.append(f'"{packet_filter.text}" {reason}')
    return "; ".join(reasons[:_MOST_REASONS]) or "it has no flow description and no appId"


def _filter_mismatch(header: PacketHeader, text: str) -> str | None:
    direction, protocol, ue, server = _parse(text)
    if direction != header.direction:
        return f"is for the other direction, the {direction}"
    number = _PROTOCOL_NUMBERS[header.protocol]
    if protocol not in (None, number):
        return f"is for protocol {protocol}, and {header.protocol.upper()} is {number}"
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
            named = str(end.network).removesuffix(f"/{end.network.max_prefixlen}")
            return f"has the {role} address {named}, and the {owner}'s is {address}"
        if port is not None and end.ports and not _has_port(end.ports, port):
            return f"has the {role} port {end.ports}, and the {owner}'s is {port}"
    return None


def _is_only(end: _FilterEnd, address: str) -> bool:
    return end.network == ipaddress.ip_network(address)


def _has_port(ports: str, port: int) -> bool:
    spans = (span.split("-") for span in ports.split(","))
    return any(int(span[0]) <= port <= int(span[-1]) for span in spans)


@lru_cache(maxsize=1024)
def _parse(text: str) -> _ParsedFilter:
    _permit, way, protocol, _from, *ends = text.split()
    to = ends.index("to")
    source, destination = _parse_end(*ends[:to]), _parse_end(*ends[to + 1 :])
    number = None if protocol == "ip" else int(protocol)
    if way == "in":
        return _ParsedFilter("uplink", number, ue=source, server=destination)
    return _ParsedFilter("downlink", number, ue=destination, server=source)


def _parse_end(address: str, ports: str | None = None) -> _FilterEnd:
    network = None if address == "any" else ipaddress.ip_network(address, strict=False)
    return _FilterEnd(network, ports)
