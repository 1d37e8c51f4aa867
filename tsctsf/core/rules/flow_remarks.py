"""Flow descriptions that are accepted and forwarded, though a core could not use them.

The OpenAPI files let any text through. These go to the journal and are no findings, so that a
request that passes under `--strict` goes on passing.
"""

from collections.abc import Iterator, Sequence

from tsctsf.core.rules.flow_filters import parse_flow_description
from tsctsf.documents.shape import quote
from tsctsf.models.ip_filter import read_filter, read_network
from tsctsf.models.ts29514 import EthFlowDescription
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.network.addresses import is_mac
from tsctsf.network.packets.ethernet_filter import TWO_OCTETS

_IP_ETH_TYPES = ("0800", "86DD")


def flow_remarks(context: TscAppSessionContextData, ues: Sequence[str]) -> Iterator[str]:
    """The context must have passed `check_context`. `ues` are the addresses that it is for."""
    prefix = context.ue_ip_addr.ipv6_prefix if context.ue_ip_addr else None
    addresses = [prefix] if prefix else [each for each in ues if not is_mac(each)]
    for flow in context.flow_info or ():
        if flow.tos_tc is not None and not TWO_OCTETS.fullmatch(flow.tos_tc):
            yield _malformed(flow.flow_id, "tosTC", flow.tos_tc, '"B8FC", a value and its mask')
        for text in flow.flow_descriptions or ():
            parsed = parse_flow_description(text)
            for each in parsed.filters:
                if each in parsed.with_stray_ports:
                    yield _stray_ports(flow.flow_id, each)
                elif not addresses or _is_plainly_for(each, addresses[0]):
                    continue
                elif all(_why_unmatched(each, ue) for ue in addresses):
                    yield _no_packet(flow.flow_id, each, _why_unmatched(each, addresses[0]))
    for number, description in enumerate(context.eth_flow_info or (), 1):
        yield from _ethernet(number, description)
    for numbered in context.en_eth_flow_info or ():
        for description in numbered.eth_flow_descriptions or ():
            yield from _ethernet(numbered.flow_id, description)


def _ethernet(number: int, flow: EthFlowDescription) -> Iterator[str]:
    """TS 29.514 5.6.2.17."""
    if not TWO_OCTETS.fullmatch(flow.eth_type):
        yield _malformed(number, "ethType", flow.eth_type, '"8892" for PROFINET')
    elif flow.f_desc is not None and flow.eth_type.upper() not in _IP_ETH_TYPES:
        yield f"flow {number} has an fDesc, but frames of ethType {flow.eth_type} hold no IP packet"
    for index, tag in enumerate(flow.vlan_tags or ()):
        # An empty first tag stands in for the customer's, where only the service's is given.
        if not (TWO_OCTETS.fullmatch(tag) or (index == 0 and not tag)):
            yield _malformed(number, "vlanTags", tag, '"A064" for VLAN 100 at priority 5')
    if flow.f_desc is not None:
        for each in parse_flow_description(flow.f_desc).with_stray_ports:
            yield _stray_ports(number, each)


def _stray_ports(number: int, text: str) -> str:
    return _no_packet(number, text, f"protocol {text.split()[2]} has no ports")


def _why_unmatched(text: str, ue: str) -> str | None:
    """Why no packet from or to this address, or prefix, can match the filter."""
    wanted, own = read_filter(text), read_network(ue)
    ue_end, server_end = wanted.ue.network, wanted.server.network
    ue_role = "source" if wanted.direction == "uplink" else "destination"
    is_for_the_ue = ue_end is None or (ue_end.version == own.version and ue_end.overlaps(own))
    has_the_ue_as_server = (
        server_end is not None and server_end.version == own.version and server_end.overlaps(own)
    )
    if has_the_ue_as_server and (not is_for_the_ue or (server_end == own and ue_end != own)):
        word = "in" if wanted.direction == "uplink" else "out"
        return f'its ends are swapped; after "permit {word}", the UE {ue} must be the {ue_role}'
    if not is_for_the_ue:
        return f"its {ue_role} is {wanted.ue.address}, and the UE is {ue}"
    if server_end and server_end.version != own.version:
        return f"its server has an IPv{server_end.version} address, and the UE is {ue}"
    if "0" in (wanted.ue.ports, wanted.server.ports):
        return "no packet has port 0; for any port, leave the port out"
    return None


def _is_plainly_for(text: str, ue: str) -> bool:
    """True of nearly every filter. To read its addresses would add 5% to the cost of a create."""
    has_the_ue = f" {'to' if text.startswith('permit out ') else 'from'} {ue} " in f"{text} "
    has_other_version = ("." if ":" in ue else ":") in text
    return has_the_ue and not has_other_version and " 0 " not in f"{text} "


def _no_packet(number: int, text: str, reason: str | None) -> str:
    return f"flow {number} has the filter {quote(text)}, which matches no packet: {reason}"


def _malformed(number: int, name: str, value: str, example: str) -> str:
    form = f"not four hexadecimal digits (such as {example})"
    return f"flow {number} has the {name} {quote(value)}, which is {form}, so a core may refuse it"
