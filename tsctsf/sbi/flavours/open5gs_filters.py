"""Packet filters in the forms that mean to Open5GS what the AF meant.

Its PCF passes on any filter, and its SMF and UPF then read some in another way:

- Ports count only with protocol 6 or 17. With any other, the filter takes every port.
- A list of ports is refused by 2.8, which then builds the QoS flow with no filter at all. Earlier
  releases keep only its first entry.
- Port 0 and protocol 0 stand for any, and a prefix of length 0 for any address of both families.
- Protocol 41 beside an IPv4 address ends the SMF's process, before 2.8.

So "ip from any to 10.45.0.2 6000,7000" becomes four filters: TCP and UDP, each to either port.
"""

import itertools
from collections.abc import Iterable, Iterator

from tsctsf.documents.shape import quote
from tsctsf.models.ip_filter import FilterEnd, IpFilter, read_filter

# In one PCC rule.
MOST_FILTERS = 15

_TCP_AND_UDP = (6, 17)
_IPV6_IN_IPV4 = 41
_USABLE_PORTS = (1, 65535)


def rewrite(filters: Iterable[str]) -> list[str]:
    """Leaves out those with a `flaw`, and stops at one more than a PCC rule can hold."""
    rewritten: dict[str, None] = {}
    for text in filters:
        for each in () if flaw(text) else _equivalents(read_filter(text)):
            rewritten[str(each)] = None
            if len(rewritten) > MOST_FILTERS:
                return list(rewritten)
    return list(rewritten)


def flaw(text: str) -> str | None:
    """Why the filter has no safe form, and what to do."""
    wanted = read_filter(text)
    ends = wanted.ue, wanted.server
    start = f"Open5GS cannot install the filter {quote(text)}"
    if wanted.protocol == 0:
        return f'{start}, since it takes protocol 0 for any protocol. For that, write "ip"'
    if has_ports(wanted) and wanted.protocol not in (None, *_TCP_AND_UDP):
        return f"{start}, since it reads ports only for protocols 6 and 17. Leave the ports out"
    if not all(_single_spans(end) for end in ends):
        return f"{start}, since it takes port 0 for any port. Name another port, or none"
    has_ipv4 = any(end.network and end.network.version == 4 for end in ends)
    if wanted.protocol == _IPV6_IN_IPV4 and has_ipv4:
        return f'{start}, since its SMF fails on protocol 41 with an IPv4 address. Write "any"'
    return None


def has_ports(wanted: IpFilter) -> bool:
    return bool(wanted.ue.ports or wanted.server.ports)


def _equivalents(wanted: IpFilter) -> Iterator[IpFilter]:
    needs_protocol = wanted.protocol is None and has_ports(wanted)
    protocols = _TCP_AND_UDP if needs_protocol else (wanted.protocol,)
    for ue, server in _ends_that_keep_the_family(wanted):
        for protocol, ue_end, server_end in itertools.product(
            protocols, _single_spans(ue), _single_spans(server)
        ):
            yield IpFilter(wanted.direction, protocol, ue_end, server_end)


def _ends_that_keep_the_family(wanted: IpFilter) -> list[tuple[FilterEnd, FilterEnd]]:
    """If only a prefix of length 0 names the family, its two halves stand for it."""
    ue, server = wanted.ue, wanted.server
    networks = [end.network for end in (ue, server) if end.network]
    if not networks or any(each.prefixlen for each in networks):
        return [(ue, server)]
    return [(ue, server._replace(network=half)) for half in networks[0].subnets()]


def _single_spans(end: FilterEnd) -> list[FilterEnd]:
    """An end for each port or range. No packet is sent from or to port 0, so it is left out."""
    spans = [(max(first, 1), last) for first, last in end.port_spans() if last]
    if spans == [_USABLE_PORTS]:
        return [FilterEnd(end.network)]
    return [
        FilterEnd(end.network, str(first) if first == last else f"{first}-{last}")
        for first, last in spans
    ]
