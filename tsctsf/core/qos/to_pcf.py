"""From a TS 29.565 context to a TS 29.514 request (TS 29.514 4.2.2.24 and 4.2.2.32)."""

from decimal import Decimal
from functools import lru_cache

import msgspec

from tsctsf.core.qos import features
from tsctsf.core.qos.monitoring import (
    LOAD_PARAMETERS,
    ExtendedContext,
    capability_types,
    monitoring_sources,
)
from tsctsf.core.qos.pdb import requested_pdb
from tsctsf.core.rules.flow_filters import parse_flow_description
from tsctsf.models import ts29514
from tsctsf.models.ts29122_common import UsageThreshold
from tsctsf.models.ts29122_qos import QosMonitoringInformation, TscQosRequirement
from tsctsf.models.ts29514 import (
    CONGESTION,
    DATA_RATE,
    PACKET_DELAY,
    AfEventSubscription,
    AppSessionContextReqData,
    MediaComponent,
    MediaSubComponent,
    MonitoringThresholds,
    PcfSubscription,
    TsnQosContainer,
)
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import format_features, parse_features
from tsctsf.network.addresses import is_ipv6, is_mac

_PCF_FEATURES = {
    features.DELAY_FAILURE_REPORT: ts29514.DELAY_FAILURE_REPORT,
    features.EXT_QOS: ts29514.EXT_QOS,
    features.EN_TSCAC | features.GMEC: ts29514.EN_TSCAC,
    features.ALT_QOS_SUPPORT_REPORT: ts29514.ALT_QOS_SUPPORT_REPORT,
    features.QOS_MON_CAP_REPO: ts29514.QOS_MON_CAP_REPO,
    features.ACCEPTABLE_QOS_DETAILS: ts29514.ACCEPTABLE_QOS_DETAILS,
    features.SMALL_BURST_SIZES: ts29514.SMALL_BURST_SIZES,
}
# These are always subscribed to, since the session's state follows from them.
_OUTCOME_EVENTS = (
    AfEventSubscription("SUCCESSFUL_RESOURCES_ALLOCATION"),
    AfEventSubscription("FAILED_RESOURCES_ALLOCATION"),
    AfEventSubscription("QOS_NOTIF"),
)
_NO_THRESHOLD = UsageThreshold()
# Congestion is reported only at a threshold (TS 29.514 4.2.2.23.1 NOTE 2).
_FREQUENCIES = {
    PACKET_DELAY: ("PERIODIC", "EVENT_TRIGGERED", "SESSION_RELEASE"),
    DATA_RATE: ("PERIODIC", "EVENT_TRIGGERED"),
    CONGESTION: ("EVENT_TRIGGERED",),
}


class RequestInputs(msgspec.Struct, gc=False):
    """What goes into a request to the PCF, apart from the context."""

    ue: str
    callback_uri: str
    residence_time: Decimal
    time_domain_5gs: int | None
    paused: bool
    usage_reported: bool


def build_request(
    context: TscAppSessionContextData, inputs: RequestInputs
) -> AppSessionContextReqData:
    component = _media_component(context, inputs)
    subscription = _subscription(context, inputs)
    request = AppSessionContextReqData(
        notif_uri=f"{inputs.callback_uri}/termination",
        supp_feat=_pcf_features(context.supp_feat, _features_in_use(component, subscription)),
        gpsi=context.ue_id,
        ip_domain=context.ip_domain,
        dnn=context.dnn,
        slice_info=context.snssai,
        af_app_id=context.app_id,
        asp_id=context.asp_id,
        spon_id=context.spon_id,
        spon_status=context.spon_status,
        med_components={"1": component},
        ev_subsc=subscription,
    )
    if is_mac(inputs.ue):
        request.ue_mac = inputs.ue
    elif is_ipv6(inputs.ue):
        request.ue_ipv6 = inputs.ue
    else:
        request.ue_ipv4 = inputs.ue
    return request


@lru_cache(maxsize=128)
def _pcf_features(agreed_with_af: str | None, in_use: int) -> str:
    agreed = parse_features(agreed_with_af)
    optional = sum(theirs for ours, theirs in _PCF_FEATURES.items() if agreed & ours)
    return format_features(ts29514.BASE_FEATURES | optional | in_use)


def _features_in_use(component: MediaComponent, subscription: PcfSubscription) -> int:
    """The PCF's features that this request needs, among those that TS 29.565 has no bit for."""
    in_use = 0
    for alternative in component.alt_ser_reqs_data or ():
        if alternative.uses_ext_qos_r19:
            in_use |= ts29514.EXT_QOS_R19
        if alternative.uses_pdu_sets:
            in_use |= ts29514.PDU_SET_HANDLING
    for flow in (component.med_sub_comps or {}).values():
        if flow.mpx_media_dl_infos or flow.mpx_media_ul_infos:
            in_use |= ts29514.MPX_MEDIA
    if subscription.req_qos_mon_params and any(e.qos_mon_param_type for e in subscription.events):
        in_use |= ts29514.EN_QOS_MON
    return in_use


def _media_component(context: TscAppSessionContextData, inputs: RequestInputs) -> MediaComponent:
    component = MediaComponent(
        med_comp_n=1,
        f_status="DISABLED" if inputs.paused else "ENABLED",
        qos_reference=context.effective_qos_reference,
        alt_ser_reqs=context.alt_qos_references,
        med_sub_comps=_sub_components(context) or None,
    )
    if context.tsc_qos_req:
        _add_requirement(component, context.tsc_qos_req, inputs)
    if context.alt_qos_reqs:
        component.alt_ser_reqs_data = [
            msgspec.structs.replace(
                each,
                pdb=each.pdb
                and requested_pdb(each.pdb, inputs.residence_time, f"/altQosReqs/{index}/pdb"),
            )
            for index, each in enumerate(context.alt_qos_reqs)
        ]
    return component


def _add_requirement(
    component: MediaComponent, qos: TscQosRequirement, inputs: RequestInputs
) -> None:
    component.mir_bw_dl = qos.req_gbr_dl
    component.mir_bw_ul = qos.req_gbr_ul
    component.mar_bw_dl = qos.req_mbr_dl
    component.mar_bw_ul = qos.req_mbr_ul
    delay = qos.req_5gs_delay
    pdb = delay and requested_pdb(delay, inputs.residence_time, "/tscQosReq/req5Gsdelay")
    tsn_qos = TsnQosContainer(
        max_tsc_burst_size=qos.max_tsc_burst_size,
        tsc_pack_delay=pdb,
        max_per=qos.req_per,
        tsc_prio_level=qos.priority,
        max_tsc_burst_size_small=qos.max_tsc_burst_size_small,
    )
    if any(msgspec.structs.astuple(tsn_qos)):
        component.tsn_qos = tsn_qos
    component.tscai_input_dl = qos.tscai_input_dl
    component.tscai_input_ul = qos.tscai_input_ul
    component.cap_bat_adaptation = qos.cap_bat_adaptation
    component.tscai_time_dom = qos.tscai_time_dom
    if qos.tscai_time_dom is None and inputs.time_domain_5gs is not None:
        patterns = qos.tscai_inputs.values()
        if any(each.burst_arrival_time or each.periodicity is not None for each in patterns):
            component.tscai_time_dom = inputs.time_domain_5gs


def _sub_components(context: TscAppSessionContextData) -> dict[str, MediaSubComponent]:
    """The AF's flow ids are the flow numbers. Flows with no id are numbered from 1."""
    if context.flow_info:
        flows = [
            MediaSubComponent(
                flow.flow_id,
                _filters(flow.flow_descriptions),
                tos_tr_cl=flow.tos_tc,
                mpx_media_ul_infos=flow.mpx_media_ul_infos,
                mpx_media_dl_infos=flow.mpx_media_dl_infos,
            )
            for flow in context.flow_info
        ]
    elif context.en_eth_flow_info:
        flows = [
            MediaSubComponent(flow.flow_id, ethf_descs=flow.eth_flow_descriptions)
            for flow in context.en_eth_flow_info
        ]
    else:
        flows = [
            MediaSubComponent(number, ethf_descs=[description])
            for number, description in enumerate(context.eth_flow_info or (), 1)
        ]
    return {str(flow.f_num): flow for flow in flows}


def _filters(descriptions: list[str] | None) -> list[str] | None:
    if descriptions is None:
        return None
    return [each for text in descriptions for each in parse_flow_description(text).filters]


def _subscription(context: TscAppSessionContextData, inputs: RequestInputs) -> PcfSubscription:
    subscription = PcfSubscription([*_OUTCOME_EVENTS], f"{inputs.callback_uri}/events")
    accepts_offsets = parse_features(context.supp_feat) & features.EN_TSCAC
    if accepts_offsets and context.tsc_qos_req and _adapts_burst_timing(context.tsc_qos_req):
        subscription.events.append(AfEventSubscription("BAT_OFFSET_INFO"))
    wanted = context.ev_subsc
    if wanted and "QOS_MONITORING" in wanted.events:
        _add_monitoring(subscription, context)
    if wanted and wanted.cap_types and "QOS_MON_CAP_REPO" in wanted.events:
        types = [each for each in capability_types(context) if each in wanted.cap_types]
        if types:
            subscription.events.append(AfEventSubscription("QOS_MON_CAP_REPO", cap_types=types))
    if wanted and wanted.usg_thres not in (None, _NO_THRESHOLD) and "USAGE_REPORT" in wanted.events:
        subscription.events.append(AfEventSubscription("USAGE_REPORT"))
        # Sent again, a threshold that has been reported would count as a new one.
        subscription.usg_thres = None if inputs.usage_reported else wanted.usg_thres
    return subscription


def _adapts_burst_timing(qos: TscQosRequirement) -> bool:
    windows = [each.burst_arrival_time_wnd for each in qos.tscai_inputs.values()]
    return bool(qos.cap_bat_adaptation) or any(windows)


def _add_monitoring(subscription: PcfSubscription, context: TscAppSessionContextData) -> None:
    """One entry for each type of monitoring and reporting frequency (TS 29.514 4.2.2.23)."""
    parameters: list[str] = []
    for source in monitoring_sources(context):
        wanted = source.information
        for kind in source.types:
            asked = source.parameters(kind)
            if kind == PACKET_DELAY:
                # Unknown values are passed on with these, since a real PCF may know them.
                asked = [each for each in wanted.req_qos_mon_params if each not in LOAD_PARAMETERS]
            if asked and (entries := _monitoring_entries(kind, wanted)):
                parameters += asked
                subscription.events += entries
                if "EVENT_TRIGGERED" in wanted.rep_freqs:
                    _add_thresholds(subscription, kind, wanted)
                if kind == DATA_RATE and isinstance(context, ExtendedContext):
                    subscription.avrg_wndw = context.avrg_wndw
    subscription.req_qos_mon_params = parameters or None


def _monitoring_entries(kind: str, wanted: QosMonitoringInformation) -> list[AfEventSubscription]:
    event = "QOS_MONITORING"
    period = wanted.rep_period
    wait = wanted.wait_time
    # An entry with no type is for packet delay, also to a PCF without EnQoSMon.
    named = None if kind == PACKET_DELAY else kind
    entries = {
        "PERIODIC": AfEventSubscription(event, "PERIODIC", period, qos_mon_param_type=named),
        "EVENT_TRIGGERED": AfEventSubscription(
            event, "EVENT_DETECTION", period, wait, qos_mon_param_type=named
        ),
        "SESSION_RELEASE": AfEventSubscription(event, "PDU_SESSION_RELEASE"),
    }
    return [entries[name] for name in _FREQUENCIES[kind] if name in wanted.rep_freqs]


def _add_thresholds(
    subscription: PcfSubscription, kind: str, wanted: QosMonitoringInformation
) -> None:
    if kind == PACKET_DELAY:
        subscription.qos_mon = MonitoringThresholds(
            wanted.rep_thresh_dl, wanted.rep_thresh_ul, wanted.rep_thresh_rp
        )
    elif kind == DATA_RATE:
        subscription.qos_mon_dat_rate = MonitoringThresholds(
            rep_thresh_dat_rate_dl=wanted.rep_thresh_dat_rate_dl,
            rep_thresh_dat_rate_ul=wanted.rep_thresh_dat_rate_ul,
        )
    else:
        subscription.congest_mon = MonitoringThresholds(
            con_thresh_dl=wanted.con_thresh_dl, con_thresh_ul=wanted.con_thresh_ul
        )
