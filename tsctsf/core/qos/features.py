"""Feature negotiation (TS 29.565 6.2.8, TS 29.500 6.6.2)."""

from collections.abc import Iterator
from typing import Any

from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import feature_mask, format_features, parse_features

ETHERNET_UL_DL_FLOWS = feature_mask(1)
DELAY_FAILURE_REPORT = feature_mask(2)
EXT_QOS = feature_mask(3)
EN_TSCAC = feature_mask(4)
ALT_QOS_SUPPORT_REPORT = feature_mask(5)
GMEC = feature_mask(6)
QOS_MON_CAP_REPO = feature_mask(7)
ACCEPTABLE_QOS_DETAILS = feature_mask(8)
SMALL_BURST_SIZES = feature_mask(9)

_NAMES = {
    ETHERNET_UL_DL_FLOWS: "Ethernet_UL/DL_Flows",
    DELAY_FAILURE_REPORT: "PacketDelayFailureReport",
    EXT_QOS: "ExtQoS",
    EN_TSCAC: "EnTSCAC",
    ALT_QOS_SUPPORT_REPORT: "AltQoSProfilesSupportReport",
    GMEC: "GMEC",
    QOS_MON_CAP_REPO: "QoSMonCapRepo",
    ACCEPTABLE_QOS_DETAILS: "AcceptableQosDetails",
    SMALL_BURST_SIZES: "SmallBurstSizes",
}
SUPPORTED = sum(_NAMES)

_FEATURE_OF_EVENT = {"BAT_OFFSET_INFO": EN_TSCAC, "QOS_MON_CAP_REPO": QOS_MON_CAP_REPO}
# These say whom or what the request is about. Without them it would mean nothing.
_HONOURED_ANYWAY = ("/ueId", "/externalGroupId", "/enEthFlowInfo")


def not_negotiated(pointer: str, number: int, name: str, *, ignored: bool) -> Finding:
    outcome = "it is ignored" if ignored else "a core would ignore it"
    detail = f"needs feature {number} ({name}), which was not negotiated, so {outcome}"
    return findings.FEATURE_NOT_NEGOTIATED.broken(pointer, detail)


def negotiate(context: TscAppSessionContextData) -> list[Finding]:
    """Narrow `suppFeat` to what both sides support, and drop what that leaves out."""
    agreed = parse_features(context.supp_feat) & SUPPORTED
    found = []
    if context.supp_feat is None:
        found.append(findings.NO_SUPP_FEAT.broken("/suppFeat", "is missing"))
    context.supp_feat = format_features(agreed)
    if agreed == SUPPORTED:
        return found
    for feature, holder, field, pointer in _governed(context):
        if not agreed & feature and getattr(holder, field) is not None:
            ignored = pointer not in _HONOURED_ANYWAY
            first = feature & -feature
            found.append(
                not_negotiated(pointer, first.bit_length(), _NAMES[first], ignored=ignored)
            )
            if ignored:
                setattr(holder, field, None)
    events = context.ev_subsc.events if context.ev_subsc else []
    for event, feature in _FEATURE_OF_EVENT.items():
        if event in events and not agreed & feature:
            pointer, number = f"/evSubsc/events/{events.index(event)}", feature.bit_length()
            found.append(not_negotiated(pointer, number, _NAMES[feature], ignored=True))
    return found


def _governed(context: TscAppSessionContextData) -> Iterator[tuple[int, Any, str, str]]:
    yield ETHERNET_UL_DL_FLOWS, context, "en_eth_flow_info", "/enEthFlowInfo"
    yield GMEC, context, "ue_id", "/ueId"
    yield GMEC, context, "external_group_id", "/externalGroupId"
    yield GMEC, context, "temp_in_validity", "/tempInValidity"
    for index, alternative in enumerate(context.alt_qos_reqs or ()):
        yield EXT_QOS, alternative, "per", f"/altQosReqs/{index}/per"
    if context.ev_subsc:
        yield QOS_MON_CAP_REPO, context.ev_subsc, "cap_types", "/evSubsc/capTypes"
    if qos := context.tsc_qos_req:
        yield SMALL_BURST_SIZES, qos, "max_tsc_burst_size_small", "/tscQosReq/maxTscBurstSizeSmall"
        yield EXT_QOS, qos, "req_per", "/tscQosReq/reqPer"
        yield EN_TSCAC | GMEC, qos, "cap_bat_adaptation", "/tscQosReq/capBatAdaptation"
        for name, pattern in qos.tscai_inputs.items():
            at = f"/tscQosReq/{name}"
            yield EN_TSCAC, pattern, "burst_arrival_time_wnd", f"{at}/burstArrivalTimeWnd"
            yield EN_TSCAC, pattern, "periodicity_range", f"{at}/periodicityRange"
