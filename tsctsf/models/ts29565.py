"""Ntsctsf_QoSandTSCAssistance (TS 29.565 6.2.6)."""

from tsctsf.models.base import Integer, Items, Model, Text
from tsctsf.models.ts29122_common import AccumulatedUsage, TimeWindow, UsageThreshold
from tsctsf.models.ts29122_qos import (
    EthFlowInfo,
    FlowInfo,
    QosMonitoringInformation,
    QosMonitoringReport,
    TscQosRequirement,
)
from tsctsf.models.ts29514 import (
    AlternativeServiceRequirementsData,
    BatOffsetInfo,
    CapabilityReport,
    EthFlowDescription,
)
from tsctsf.models.ts29571 import (
    ExternalGroupId,
    Gpsi,
    IpAddr,
    MacAddr48,
    Snssai,
    SupportedFeatures,
    Uri,
)

TSC_EVENTS = (
    "SUCCESSFUL_RESOURCES_ALLOCATION",
    "FAILED_RESOURCES_ALLOCATION",
    "QOS_GUARANTEED",
    "QOS_NOT_GUARANTEED",
    "QOS_MONITORING",
    "USAGE_REPORT",
    "BAT_OFFSET_INFO",
    "QOS_MON_CAP_REPO",
)

# What TscAppSessionContextUpdateData lacks (6.2.6.2.4).
FIXED_FOR_LIFE = (
    "ueIpAddr",
    "ueMac",
    "ueId",
    "externalGroupId",
    "ipDomain",
    "dnn",
    "snssai",
    "afId",
    "suppFeat",
)


class EventsSubscReqData(Model):
    events: Items[Text]
    notif_uri: Uri
    notif_corre_id: Text
    qos_mon: QosMonitoringInformation | None = None
    usg_thres: UsageThreshold | None = None
    cap_types: Items[Text] | None = None


class TscAppSessionContextData(Model):
    af_id: Text
    notif_uri: Uri
    ue_ip_addr: IpAddr | None = None
    ip_domain: Text | None = None
    ue_mac: MacAddr48 | None = None
    ue_id: Gpsi | None = None
    external_group_id: ExternalGroupId | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None
    app_id: Text | None = None
    flow_info: Items[FlowInfo] | None = None
    eth_flow_info: Items[EthFlowDescription] | None = None
    en_eth_flow_info: Items[EthFlowInfo] | None = None
    tsc_qos_req: TscQosRequirement | None = None
    qos_reference: Text | None = None
    alt_qos_references: Items[Text] | None = None
    alt_qos_reqs: Items[AlternativeServiceRequirementsData] | None = None
    asp_id: Text | None = None
    spon_id: Text | None = None
    spon_status: Text | None = None
    ev_subsc: EventsSubscReqData | None = None
    temp_in_validity: TimeWindow | None = None
    supp_feat: SupportedFeatures | None = None

    @property
    def has_individual_parameters(self) -> bool:
        return self.tsc_qos_req is not None and self.tsc_qos_req.has_individual_parameters

    @property
    def effective_qos_reference(self) -> str | None:
        """Individual parameters and altQosReqs each override it (6.2.6.2.2 NOTEs 2 and 3)."""
        return None if self.alt_qos_reqs or self.has_individual_parameters else self.qos_reference


class EventNotification(Model):
    event: Text
    flow_ids: Items[Integer] | None = None
    applied_qos_ref: Text | None = None
    alt_qos_not_supp_ind: bool | None = None
    qos_mon_reports: Items[QosMonitoringReport] | None = None
    usg_rep: AccumulatedUsage | None = None
    bat_offset_info: BatOffsetInfo | None = None
    qos_mon_cap_repos: dict[str, CapabilityReport] | None = None


class EventsNotification(Model):
    notif_corre_id: str
    events: list[EventNotification]
