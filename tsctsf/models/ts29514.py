"""Npcf_PolicyAuthorization (TS 29.514), as far as a TSCTSF uses it."""

from collections.abc import Iterable
from typing import Annotated

from msgspec import Meta

from tsctsf.models.base import Items, Model, OneOrTwo, Text
from tsctsf.models.ts29122_common import AccumulatedUsage, TimeWindow, UsageThreshold
from tsctsf.models.ts29571 import (
    AverWindow,
    BitRate,
    DateTime,
    MacAddr48,
    PacketDelBudget,
    PacketErrRate,
    PduSetQosPara,
    ProblemDetails,
    Snssai,
    Uinteger,
    feature_mask,
)

TscPriorityLevel = Annotated[int, Meta(ge=1, le=8)]

# Table 5.8-1: sponsoring, monitoring, alternative QoS, TSC and a dependable PATCH.
BASE_FEATURES = feature_mask(2, 15, 16, 17, 18, 28, 31, 36)
ALT_QOS_SUPPORT_REPORT = feature_mask(43)
DELAY_FAILURE_REPORT = feature_mask(44)
EN_TSCAC = feature_mask(45)
EXT_QOS = feature_mask(47)
PDU_SET_HANDLING = feature_mask(59)
EN_QOS_MON = feature_mask(61)
QOS_MON_CAP_REPO = feature_mask(64)
MPX_MEDIA = feature_mask(68)
ACCEPTABLE_QOS_DETAILS = feature_mask(77)
EXT_QOS_R19 = feature_mask(78)
SMALL_BURST_SIZES = feature_mask(83)

PACKET_DELAY = "PACKET_DELAY"
DATA_RATE = "DATA_RATE"
CONGESTION = "CONGESTION"
# For each type of QoS monitoring, its values of reqQosMonParams, the downlink's first.
MONITORED = {
    PACKET_DELAY: ("DOWNLINK", "UPLINK", "ROUND_TRIP"),
    DATA_RATE: ("DOWNLINK_DATA_RATE", "UPLINK_DATA_RATE"),
    CONGESTION: ("DOWNLINK_CONGESTION", "UPLINK_CONGESTION"),
}

TERMINATION_CAUSES = (
    "ALL_SDF_DEACTIVATION",
    "PDU_SESSION_TERMINATION",
    "PS_TO_CS_HO",
    "INSUFFICIENT_SERVER_RESOURCES",
    "INSUFFICIENT_QOS_FLOW_RESOURCES",
    "SPONSORED_DATA_CONNECTIVITY_DISALLOWED",
)


class EthFlowDescription(Model):
    eth_type: Text
    dest_mac_addr: MacAddr48 | None = None
    f_desc: Text | None = None
    f_dir: Text | None = None
    source_mac_addr: MacAddr48 | None = None
    vlan_tags: OneOrTwo[Text] | None = None
    src_mac_addr_end: MacAddr48 | None = None
    dest_mac_addr_end: MacAddr48 | None = None


# TS 29.571 has a type of the same name, which ends at 4095.
MaxDataBurstVol = Annotated[int, Meta(ge=1, le=2_000_000)]


class AlternativeServiceRequirementsData(Model):
    alt_qos_param_set_ref: Text
    gbr_ul: BitRate | None = None
    gbr_dl: BitRate | None = None
    pdb: PacketDelBudget | None = None
    per: PacketErrRate | None = None
    aver_window: AverWindow | None = None
    max_data_burst_vol: MaxDataBurstVol | None = None
    pdu_set_qos_dl: PduSetQosPara | None = None
    pdu_set_qos_ul: PduSetQosPara | None = None

    @property
    def uses_ext_qos_r19(self) -> bool:
        return bool(self.aver_window or self.max_data_burst_vol or self.uses_pdu_sets)

    @property
    def uses_pdu_sets(self) -> bool:
        both = self.pdu_set_qos_dl, self.pdu_set_qos_ul
        return any(each and (each.pdu_set_delay_budget or each.pdu_set_err_rate) for each in both)


class PeriodicityRange(Model):
    lower_bound: Uinteger | None = None
    upper_bound: Uinteger | None = None
    periodic_vals: Items[Uinteger] | None = None
    add_periodic_vals: Items[Uinteger] | None = None


class TscaiInputContainer(Model):
    periodicity: Uinteger | None = None
    burst_arrival_time: DateTime | None = None
    sur_time_in_num_msg: Uinteger | None = None
    sur_time_in_time: Uinteger | None = None
    burst_arrival_time_wnd: TimeWindow | None = None
    periodicity_range: PeriodicityRange | None = None


class TsnQosContainer(Model):
    max_tsc_burst_size: int | None = None
    tsc_pack_delay: int | None = None
    max_per: str | None = None
    tsc_prio_level: int | None = None
    max_tsc_burst_size_small: int | None = None


class MpxMediaInfo(Model):
    ssrc_id: Annotated[int, Meta(ge=0, le=2**32 - 1)] | None = None
    payload_type: Annotated[int, Meta(ge=0, le=127)] | None = None
    identification_tag: Text | None = None
    rtp_sdes_hdr_ext_id: Uinteger | None = None
    rtcp_packet_type: Annotated[int, Meta(ge=0, le=255)] | None = None


class MediaSubComponent(Model):
    f_num: int
    f_descs: list[str] | None = None
    ethf_descs: list[EthFlowDescription] | None = None
    tos_tr_cl: str | None = None
    mpx_media_ul_infos: list[MpxMediaInfo] | None = None
    mpx_media_dl_infos: list[MpxMediaInfo] | None = None


class MediaComponent(Model):
    med_comp_n: int
    med_type: str | None = None
    f_status: str | None = None
    qos_reference: str | None = None
    alt_ser_reqs: list[str] | None = None
    alt_ser_reqs_data: list[AlternativeServiceRequirementsData] | None = None
    mir_bw_dl: str | None = None
    mir_bw_ul: str | None = None
    mar_bw_dl: str | None = None
    mar_bw_ul: str | None = None
    tsn_qos: TsnQosContainer | None = None
    tscai_input_dl: TscaiInputContainer | None = None
    tscai_input_ul: TscaiInputContainer | None = None
    tscai_time_dom: int | None = None
    cap_bat_adaptation: bool | None = None
    med_sub_comps: dict[str, MediaSubComponent] | None = None


class AfEventSubscription(Model):
    event: str
    notif_method: str | None = None
    rep_period: int | None = None
    wait_time: int | None = None
    cap_types: list[str] | None = None
    qos_mon_param_type: str | None = None


class MonitoringThresholds(Model):
    """QosMonitoringInformation in the specification."""

    rep_thresh_dl: int | None = None
    rep_thresh_ul: int | None = None
    rep_thresh_rp: int | None = None
    rep_thresh_dat_rate_dl: str | None = None
    rep_thresh_dat_rate_ul: str | None = None
    con_thresh_dl: int | None = None
    con_thresh_ul: int | None = None


class PcfSubscription(Model):
    """EventsSubscReqData in the specification."""

    events: list[AfEventSubscription]
    notif_uri: str | None = None
    req_qos_mon_params: list[str] | None = None
    qos_mon: MonitoringThresholds | None = None
    usg_thres: UsageThreshold | None = None
    qos_mon_dat_rate: MonitoringThresholds | None = None
    congest_mon: MonitoringThresholds | None = None
    avrg_wndw: int | None = None


class AppSessionContextReqData(Model):
    notif_uri: str
    supp_feat: str
    ue_ipv4: str | None = None
    ue_ipv6: str | None = None
    ue_mac: str | None = None
    supi: str | None = None
    gpsi: str | None = None
    ip_domain: str | None = None
    dnn: str | None = None
    slice_info: Snssai | None = None
    af_app_id: str | None = None
    asp_id: str | None = None
    spon_id: str | None = None
    spon_status: str | None = None
    med_components: dict[str, MediaComponent] | None = None
    ev_subsc: PcfSubscription | None = None


class AppSessionContext(Model):
    asc_req_data: AppSessionContextReqData


class Flows(Model):
    med_comp_n: int
    f_nums: list[int] | None = None


class AfEventNotification(Model):
    event: str
    flows: list[Flows] | None = None


class QosNotificationControlInfo(Model):
    notif_type: str
    flows: list[Flows] | None = None
    alt_ser_req: str | None = None
    alt_ser_req_not_supp_ind: bool | None = None


class ResourcesAllocationInfo(Model):
    mc_resourc_status: str | None = None
    flows: list[Flows] | None = None
    alt_ser_req: str | None = None


class PcfMonitoringReport(Model):
    """QosMonitoringReport in the specification."""

    flows: list[Flows] | None = None
    ul_delays: list[int] | None = None
    dl_delays: list[int] | None = None
    rt_delays: list[int] | None = None
    pdmf: bool | None = None
    dl_data_rate: BitRate | None = None
    ul_data_rate: BitRate | None = None
    dl_con_info: list[int] | None = None
    ul_con_info: list[int] | None = None


class BatOffsetInfo(Model):
    ran_bat_offset_notif: int
    adj_period: Uinteger | None = None
    flows: list[Flows] | None = None


class CapabilityReport(Model):
    cap_type: Text
    cap_report: Text


class PcfNotification(Model):
    """EventsNotification in the specification."""

    ev_subs_uri: str
    ev_notifs: list[AfEventNotification]
    qnc_reports: list[QosNotificationControlInfo] | None = None
    succ_resourc_alloc_reports: list[ResourcesAllocationInfo] | None = None
    failed_resourc_alloc_reports: list[ResourcesAllocationInfo] | None = None
    qos_mon_reports: list[PcfMonitoringReport] | None = None
    usg_rep: AccumulatedUsage | None = None
    bat_offset_info: BatOffsetInfo | None = None
    qos_mon_cap_repos: dict[str, CapabilityReport] | None = None
    qos_mon_dat_rate_reps: list[PcfMonitoringReport] | None = None
    congest_reports: list[PcfMonitoringReport] | None = None


class TerminationInfo(Model):
    term_cause: str
    res_uri: str


class TsnBridgeInfo(Model):
    dstt_addr: Text | None = None
    dstt_resid_time: Uinteger | None = None


class PduSessionTsnBridge(Model):
    tsn_bridge_info: TsnBridgeInfo
    ue_ipv4_addr: Text | None = None
    ue_ipv6_addr_prefix: Text | None = None
    ip_domain: Text | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None


class AcceptableServiceInfo(Model):
    acc_bw_med_comps: dict[str, MediaComponent] | None = None
    mar_bw_ul: BitRate | None = None
    mar_bw_dl: BitRate | None = None
    mir_bw_ul: BitRate | None = None
    mir_bw_dl: BitRate | None = None
    tsn_qos: TsnQosContainer | None = None
    add_acc_qos_combs: "list[AcceptableServiceInfo] | None" = None


class ExtendedProblemDetails(ProblemDetails):
    acceptable_serv_info: AcceptableServiceInfo | None = None


def capability_reports(types: Iterable[str], *, supported: bool) -> dict[str, CapabilityReport]:
    word = "SUPPORTED" if supported else "NOT_SUPPORTED"
    return {each: CapabilityReport(each, word) for each in types}
