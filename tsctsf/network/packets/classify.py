"""Which session a relay's packets belong to, and why not the others."""

import ipaddress
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

Direction = Literal["uplink", "downlink"]
Protocol = Literal["udp", "tcp"]

_PROTOCOL_NUMBERS = {"udp": 17, "tcp": 6}
_MOST_REASONS = 8


class Header(NamedTuple):
    """What packets look like. None matches anything."""

    direction: Direction
    protocol: Protocol
    ue_address: str | None
    ue_port: int | None = None
    server_address: str | None = None
    server_port: int | None = None
    app_id: str | None = None


class Rule(NamedTuple):
    """How a session names its traffic. The filters are valid, and in their usual form."""

    session: str
    filters: Sequence[str] = ()
    app_id: str | None = None


class Verdict(NamedTuple):
    session: str | None
    # For the first few of the sessions that were passed over.
    mismatches: dict[str, str]


class _End(NamedTuple):
    network: ipaddress.IPv4Network | ipaddress.IPv6Network | None
    ports: str | None


def classify(header: Header, rules: Iterable[Rule]) -> Verdict:
    mismatches: dict[str, str] = {}
    for rule in rules:
        reason = _mismatch(header, rule)
        if reason is None:
            return Verdict(rule.session, mismatches)
        if len(mismatches) < _MOST_REASONS:
            mismatches[rule.session] = reason
    return Verdict(None, mismatches)


def _mismatch(header: Header, rule: Rule) -> str | None:
    reasons = []
    if rule.app_id is not None:
        if header.app_id in (None, rule.app_id):
            return None
        reasons.append(f'its appId is "{rule.app_id}", and the relay\'s is "{header.app_id}"')
    for text in rule.filters:
        reason = _filter_mismatch(header, text)
        if reason is None:
            return None
        reasons.append(f'"{text}" {reason}')
    return "; ".join(reasons[:_MOST_REASONS]) or "it has no flow description and no appId"


def _filter_mismatch(header: Header, text: str) -> str | None:
    direction, protocol, source, destination = _parse(text)
    if direction != header.direction:
        return f"is for the other direction, the {direction}"
    number = _PROTOCOL_NUMBERS[header.protocol]
    if protocol not in (None, number):
        return f"is for protocol {protocol}, and {header.protocol.upper()} is {number}"
    ends = [("source", source), ("destination", destination)]
    (ue_role, ue), (server_role, server) = ends if direction == "uplink" else reversed(ends)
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


def _is_only(end: _End, address: str) -> bool:
    return end.network == ipaddress.ip_network(address)


def _has_port(ports: str, port: int) -> bool:
    spans = (span.split("-") for span in ports.split(","))
    return any(int(span[0]) <= port <= int(span[-1]) for span in spans)


@lru_cache(maxsize=1024)
def _parse(text: str) -> tuple[Direction, int | None, _End, _End]:
    _, way, protocol, _, *ends = text.split()
    to = ends.index("to")
    direction: Direction = "uplink" if way == "in" else "downlink"
    number = None if protocol == "ip" else int(protocol)
    return direction, number, _end(*ends[:to]), _end(*ends[to + 1 :])


def _end(address: str, ports: str | None = None) -> _End:
    return _End(None if address == "any" else ipaddress.ip_network(address, strict=False), ports)
