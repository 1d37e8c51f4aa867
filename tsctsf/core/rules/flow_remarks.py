"""Flow descriptions that are accepted and forwarded, though a core could not use them.

The OpenAPI files let any text through. These go to the journal and are no findings, so that a
request that passes under `--strict` goes on passing.
"""

from collections.abc import Iterator

from tsctsf.core.rules.flow_filters import parse_flow_description
from tsctsf.documents.shape import quote
from tsctsf.models.ts29514 import EthFlowDescription
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.network.packets.ethernet_filter import TWO_OCTETS

_IP_ETH_TYPES = ("0800", "86DD")


def flow_remarks(context: TscAppSessionContextData) -> Iterator[str]:
    """The context must have passed `check_context`."""
    for flow in context.flow_info or ():
        if flow.tos_tc is not None and not TWO_OCTETS.fullmatch(flow.tos_tc):
            yield _malformed(flow.flow_id, "tosTC", flow.tos_tc, '"B8FC", a value and its mask')
        for text in flow.flow_descriptions or ():
            for each in parse_flow_description(text).with_stray_ports:
                yield _stray_ports(flow.flow_id, each)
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
    reason = f"protocol {text.split()[2]} has no ports"
    return f"flow {number} has the filter {quote(text)}, which matches no packet: {reason}"


def _malformed(number: int, name: str, value: str, example: str) -> str:
    form = f"not four hexadecimal digits (such as {example})"
    return f"flow {number} has the {name} {quote(value)}, which is {form}, so a core may refuse it"
