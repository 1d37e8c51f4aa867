"""AsSessionWithQoS (TS 29.122 5.14.2). TS 29.565 takes its QoS types from here."""

from typing import Annotated

from msgspec import Meta, field

from tsctsf.models.base import Integer, Items, Model, OneOrTwo, Text
from tsctsf.models.ts29122_common import (
    AccumulatedUsage,
    Document,
    GroupName,
    SponsorInformation,
    TimeWindow,
    UsageThreshold,
)
from tsctsf.models.ts29514 import (
    AlternativeServiceRequirementsData,
    BatOffsetInfo,
    CapabilityReport,
    EthFlowDescription,
    MpxMediaInfo,
    TscaiInputContainer,
    TscPriorityLevel,
)
from tsctsf.models.ts29571 import (
    AverWindow,
    BitRate,
    Gpsi,
    Ipv4Addr,
    Ipv6Addr,
    MacAddr48,
    PacketDelBudget,
    PacketErrRate,
    PlmnIdNid,
    Snssai,
    SupportedFeatures,
    Uinteger,
    Uri,
)

USER_PLANE_EVENTS = (
    "SUCCESSFUL_RESOURCES_ALLOCATION",
    "FAILED_RESOURCES_ALLOCATION",
    "QOS_GUARANTEED",
    "QOS_NOT_GUARANTEED",
    "QOS_MONITORING",
    "USAGE_REPORT",
    "BAT_OFFSET_INFO",
    "QOS_MON_CAP_REPO",
    "SESSION_TERMINATION",
    "LOSS_OF_BEARER",
    "RECOVERY_OF_BEARER",
    "RELEASE_OF_BEARER",
    "ACCESS_TYPE_CHANGE",
    "PLMN_CHG",
)


class FlowInfo(Model):
    flow_id: Integer
    flow_descriptions: OneOrTwo[Text] | None = None
    tos_tc: Text | None = field(default=None, name="tosTC")
    mpx_media_ul_infos: Items[MpxMediaInfo] | None = None
    mpx_media_dl_infos: Items[MpxMediaInfo] | None = None


class EthFlowInfo(Model):
    flow_id: Integer
    eth_flow_descriptions: OneOrTwo[EthFlowDescription] | None = None


# ExtMaxDataBurstVol and MaxDataBurstVol. Each one's error points to the other attribute.
_BurstSize = Annotated[
    int,
    Meta(
        ge=4096,
        le=2_000_000,
        description=(
            "a whole number from 4096 to 2000000 (a smaller burst goes in maxTscBurstSizeSmall,"
            ' with the feature SmallBurstSizes: number 9, as in suppFeat: "100", or 38 on the NEF)'
        ),
    ),
]
_SmallBurstSize = Annotated[
    int,
    Meta(
        ge=1,
        le=4095,
        description="a whole number from 1 to 4095 (a larger burst goes in maxTscBurstSize)",
    ),
]


class TscQosRequirement(Model):
    req_gbr_dl: BitRate | None = None
    req_gbr_ul: BitRate | None = None
    req_mbr_dl: BitRate | None = None
    req_mbr_ul: BitRate | None = None
    max_tsc_burst_size: _BurstSize | None = None
    max_tsc_burst_size_small: _SmallBurstSize | None = None
    req_5gs_delay: PacketDelBudget | None = field(default=None, name="req5Gsdelay")
    req_per: PacketErrRate | None = None
    priority: TscPriorityLevel | None = None
    tscai_time_dom: Uinteger | None = None
    tscai_input_dl: TscaiInputContainer | None = None
    tscai_input_ul: TscaiInputContainer | None = None
    cap_bat_adaptation: bool | None = None

    @property
    def has_individual_parameters(self) -> bool:
        """Whether it asks for QoS itself, as opposed to describing the traffic pattern."""
        return bool(
            self.req_5gs_delay
            or self.req_gbr_dl
            or self.req_gbr_ul
            or self.req_mbr_dl
            or self.req_mbr_ul
            or self.max_tsc_burst_size
            or self.max_tsc_burst_size_small
            or self.req_per
            or self.priority
        )

    @property
    def tscai_inputs(self) -> dict[str, TscaiInputContainer]:
        if not (self.tscai_input_dl or self.tscai_input_ul):
            return {}
        inputs = {"tscaiInputDl": self.tscai_input_dl, "tscaiInputUl": self.tscai_input_ul}
        return {name: value for name, value in inputs.items() if value}


class QosMonitoringInformation(Model):
    req_qos_mon_params: Items[Text]
    rep_freqs: Items[Text]
    rep_thresh_dl: Uinteger | None = None
    rep_thresh_ul: Uinteger | None = None
    rep_thresh_rp: Uinteger | None = None
    wait_time: Integer | None = None
    rep_period: Integer | None = None
    rep_thresh_dat_rate_dl: BitRate | None = None
    rep_thresh_dat_rate_ul: BitRate | None = None
    # In percent.
    con_thresh_dl: Uinteger | None = None
    con_thresh_ul: Uinteger | None = None


class QosMonitoringReport(Model):
    ul_delays: Items[Uinteger] | None = None
    dl_delays: Items[Uinteger] | None = None
    rt_delays: Items[Uinteger] | None = None
    pdmf: bool | None = None
    dl_data_rate: BitRate | None = None
    ul_data_rate: BitRate | None = None
    dl_con_info: Uinteger | None = None
    ul_con_info: Uinteger | None = None


class AsSessionWithQoSSubscription(Document, kw_only=True):
    notification_destination: Uri
    supported_features: SupportedFeatures | None = None
    ue_ipv4_addr: Ipv4Addr | None = None
    ip_domain: Text | None = None
    ue_ipv6_addr: Ipv6Addr | None = None
    mac_addr: MacAddr48 | None = None
    gpsi: Gpsi | None = None
    ext_group_id: GroupName | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None
    exter_app_id: Text | None = None
    flow_info: Items[FlowInfo] | None = None
    eth_flow_info: Items[EthFlowDescription] | None = None
    en_eth_flow_info: Items[EthFlowInfo] | None = None
    qos_reference: Text | None = None
    alt_qos_references: Items[Text] | None = field(default=None, name="altQoSReferences")
    alt_qos_reqs: Items[AlternativeServiceRequirementsData] | None = None
    tsc_qos_req: TscQosRequirement | None = None
    dis_ue_notif: bool | None = None
    usage_threshold: UsageThreshold | None = None
    sponsor_info: SponsorInformation | None = None
    qos_mon_info: QosMonitoringInformation | None = None
    qos_mon_dat_rate: QosMonitoringInformation | None = None
    avrg_wndw: AverWindow | None = None
    qos_mon_con_req: QosMonitoringInformation | None = None
    direct_notif_ind: bool | None = None
    events: Items[Text] | None = None
    qos_mon_cap_repo_types: Items[Text] | None = None
    temp_in_validity: TimeWindow | None = None


class UserPlaneEventReport(Model):
    event: str
    flow_ids: list[int] | None = None
    applied_qos_ref: str | None = None
    alt_qos_not_supp_ind: bool | None = None
    qos_mon_reports: list[QosMonitoringReport] | None = None
    accumulated_usage: AccumulatedUsage | None = None
    bat_offset_info: BatOffsetInfo | None = None
    qos_mon_cap_repos: dict[str, CapabilityReport] | None = None
    rat_type: str | None = None
    plmn_id: PlmnIdNid | None = None
    qos_mon_dat_rate_reps: list[QosMonitoringReport] | None = None
    qos_mon_con_info_reps: list[QosMonitoringReport] | None = None


class UserPlaneNotificationData(Model):
    transaction: str
    event_reports: list[UserPlaneEventReport]
