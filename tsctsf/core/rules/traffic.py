"""Whom and what a context is about (table 6.2.6.2.2-1, NOTEs 1, 4 and 5)."""

from collections.abc import Mapping, Sequence

from tsctsf.base.errors import incorrect, invalid, missing
from tsctsf.core.rules.flow_filters import parse_flow_description
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_qos import EthFlowInfo, FlowInfo
from tsctsf.models.ts29514 import EthFlowDescription, MpxMediaInfo
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import IpAddr
from tsctsf.network.addresses import canonical_address

_TARGETS = ("ueIpAddr", "ueMac", "ueId", "externalGroupId")
_DIRECTIONS = ("DOWNLINK", "UPLINK", "BIDIRECTIONAL", "UNSPECIFIED")


def exactly_one(values: Mapping[str, object], at: str = "") -> str:
    """The name of the one attribute that is present."""
    given = [name for name, value in values.items() if value is not None]
    if not given:
        first, *others = values
        raise missing(f"{at}/{first}", f"is required, or else one of {', '.join(others)}")
    if len(given) > 1:
        raise incorrect(f"{at}/{given[1]}", f"cannot be sent with {given[0]}", mandatory=True)
    return given[0]


def ip_address(address: IpAddr, at: str) -> str:
    """The canonical address. A prefix stands for the address that it is written with."""
    v4 = address.ipv4_addr
    v6 = address.ipv6_addr
    prefix = address.ipv6_prefix
    if v4 and not v6 and not prefix:
        return v4
    name = exactly_one({"ipv4Addr": v4, "ipv6Addr": v6, "ipv6Prefix": prefix}, at)
    return ipv6_address((v6 or prefix or "").partition("/")[0], f"{at}/{name}")


def ipv6_address(text: str, pointer: str) -> str:
    try:
        return canonical_address(text)
    except ValueError:
        raise incorrect(pointer, "is not a valid IPv6 address", mandatory=True) from None


def target_of(context: TscAppSessionContextData) -> str:
    """The UE's canonical address, or else its GPSI or group."""
    if context.ue_ip_addr:
        return ip_address(context.ue_ip_addr, "/ueIpAddr")
    if context.ue_mac:
        return context.ue_mac.lower()
    return context.ue_id or context.external_group_id or ""


def check_target(context: TscAppSessionContextData) -> None:
    targets = (context.ue_ip_addr, context.ue_mac, context.ue_id, context.external_group_id)
    if targets.count(None) != 3:
        exactly_one(dict(zip(_TARGETS, targets, strict=True)))
    target_of(context)
    if context.ip_domain is not None and not (context.ue_ip_addr and context.ue_ip_addr.ipv4_addr):
        raise incorrect("/ipDomain", "is allowed only with an IPv4 address")


def check_traffic(context: TscAppSessionContextData, found: list[Finding]) -> None:
    ip = context.flow_info
    plain = context.eth_flow_info
    numbered = context.en_eth_flow_info
    if plain and numbered:
        raise incorrect("/enEthFlowInfo", "cannot be sent with ethFlowInfo")
    if plain or numbered:
        pointer = "/ethFlowInfo" if plain else "/enEthFlowInfo"
        if context.ue_ip_addr:
            raise incorrect(pointer, "needs a UE that is named by its MAC address")
        if ip:
            raise incorrect(pointer, "cannot be sent with flowInfo")
    elif ip and context.ue_mac:
        raise incorrect("/flowInfo", "needs a UE that is named by its IP address")

    if not (ip or plain or numbered):
        if context.app_id is None:
            pointer = "/ethFlowInfo" if context.ue_mac else "/flowInfo"
            detail = "is missing, as is the application id, so all of the UE's traffic is covered"
            found.append(findings.NO_FLOWS.broken(pointer, detail))
    elif context.app_id is not None:
        found.append(findings.APP_ID_BESIDE_FLOWS.broken("/appId", "is sent together with flows"))

    if ip:
        _check_ip_flows(ip, found)
    for index, description in enumerate(plain or ()):
        check_ethernet(description, f"/ethFlowInfo/{index}", found)
    if numbered:
        _check_flow_ids(numbered, "/enEthFlowInfo")
        for index, flow in enumerate(numbered):
            for position, description in enumerate(flow.eth_flow_descriptions or ()):
                at = f"/enEthFlowInfo/{index}/ethFlowDescriptions/{position}"
                check_ethernet(description, at, found)


def check_filter(text: str, pointer: str, found: list[Finding]) -> int:
    """Returns the number of filters that the text holds."""
    try:
        description = parse_flow_description(text)
    except ValueError as error:
        raise invalid("FILTER_RESTRICTIONS", pointer, str(error)) from None
    for rule, detail in description.broken_rules:
        found.append(rule.broken(pointer, detail))
    return len(description.filters)


def check_ethernet(description: EthFlowDescription, at: str, found: list[Finding]) -> None:
    if (
        description.f_desc is not None
        and check_filter(description.f_desc, f"{at}/fDesc", found) > 1
    ):
        raise invalid("FILTER_RESTRICTIONS", f"{at}/fDesc", "must hold one filter")
    if description.f_dir is not None and description.f_dir not in _DIRECTIONS:
        detail = f"is none of {', '.join(_DIRECTIONS)}"
        found.append(findings.UNKNOWN_VALUE.broken(f"{at}/fDir", detail))
    for first, last, name in (
        (description.source_mac_addr, description.src_mac_addr_end, "srcMacAddrEnd"),
        (description.dest_mac_addr, description.dest_mac_addr_end, "destMacAddrEnd"),
    ):
        if last and (first is None or first.lower() > last.lower()):
            raise incorrect(f"{at}/{name}", "needs a start address that is not above it")


def _check_ip_flows(flows: list[FlowInfo], found: list[Finding]) -> None:
    if len(flows) > 1:
        _check_flow_ids(flows, "/flowInfo")
    for index, flow in enumerate(flows):
        at = f"/flowInfo/{index}/flowDescriptions"
        filters = 0
        for position, text in enumerate(flow.flow_descriptions or ()):
            filters += check_filter(text, f"{at}/{position}", found)
        if filters > 2:
            raise invalid("FILTER_RESTRICTIONS", at, f"holds {filters} filters; the limit is two")
        if flow.mpx_media_dl_infos or flow.mpx_media_ul_infos:
            _check_media(flow.mpx_media_dl_infos or (), f"/flowInfo/{index}/mpxMediaDlInfos")
            _check_media(flow.mpx_media_ul_infos or (), f"/flowInfo/{index}/mpxMediaUlInfos")


def _check_media(streams: Sequence[MpxMediaInfo], at: str) -> None:
    """Each stream needs something that identifies it (TS 29.514 5.6.2.61)."""
    for index, each in enumerate(streams):
        if each.rtp_sdes_hdr_ext_id is not None and each.identification_tag is None:
            raise missing(f"{at}/{index}/identificationTag", "is required with rtpSdesHdrExtId")
        if each == MpxMediaInfo():
            reason = "is required, or else payloadType, identificationTag or rtcpPacketType"
            raise missing(f"{at}/{index}/ssrcId", reason)


def _check_flow_ids(flows: Sequence[FlowInfo | EthFlowInfo], at: str) -> None:
    seen = set()
    for index, flow in enumerate(flows):
        if flow.flow_id in seen:
            raise incorrect(f"{at}/{index}/flowId", "is used by an earlier flow")
        seen.add(flow.flow_id)
