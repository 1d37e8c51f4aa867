"""Ntsctsf_TimeSynchronization (TS 29.565 6.1.6), as Release 19 has it."""

from typing import Annotated

from msgspec import Meta

from tsctsf.models.base import Integer, Items, Model, Text
from tsctsf.models.ts29571 import (
    DateTime,
    ExternalGroupId,
    Gpsi,
    GroupId,
    Snssai,
    Supi,
    SupportedFeatures,
    Uinteger,
    Uri,
)
from tsctsf.models.ts29571_time import (
    ClockQualityAcceptanceCriterion,
    ServiceAreaCoverageInfo,
    TemporalValidity,
)

AVAILABILITY = "AVAILABILITY_FOR_TIME_SYNC_SERVICE"
# What the simulator calls a configuration's notification, since it has no event of its own.
PTP_STATE = "PTP_STATE"
INSTANCE_TYPES = ("BOUNDARY_CLOCK", "E2E_TRANS_CLOCK", "P2P_TRANS_CLOCK", "P2P_RELAY_INSTANCE")
PROTOCOLS = ("ETH", "IPV4", "IPV6")
NOTIFICATION_METHODS = ("ON_EVENT_DETECTION", "ONE_TIME", "PERIODIC")

# msgspec takes no bound beyond 63 bits, so the rules check this one.
MAX_UINT64 = 2**64 - 1
Uint64 = Annotated[int, Meta(ge=0)]


class EventFilter(Model):
    instance_types: Items[Text] | None = None
    trans_protocols: Items[Text] | None = None
    ptp_profiles: Items[Text] | None = None


class TimeSyncExposureSubsc(Model, kw_only=True):
    supis: Items[Supi] | None = None
    gpsis: Items[Gpsi] | None = None
    inter_grp_id: GroupId | None = None
    exter_grp_id: ExternalGroupId | None = None
    any_ue_ind: bool | None = None
    dnn: Text
    snssai: Snssai
    subscribed_events: Items[Text]
    event_filters: Items[EventFilter] | None = None
    subs_notif_uri: Uri
    subs_notif_id: Text
    notif_method: Text | None = None
    max_report_nbr: Uinteger | None = None
    expiry: DateTime | None = None
    rep_period: Annotated[int, Meta(ge=1, le=2**32)] | None = None
    supp_feat: SupportedFeatures | None = None


class PtpCapability(EventFilter):
    av_status: Text | None = None


class PtpCapabilitiesPerUe(Model, kw_only=True):
    supi: Supi | None = None
    gpsi: Gpsi | None = None
    ptp_caps: Items[PtpCapability]


class TimeSyncCapability(Model):
    up_node_id: Uint64
    gm_capables: Items[Text] | None = None
    as_time_res: Text | None = None
    ptp_cap_for_ues: dict[str, PtpCapabilitiesPerUe] | None = None
    ptp_cap_for_gpsis: dict[str, PtpCapabilitiesPerUe] | None = None


class SubsEventNotification(Model):
    event: Text
    time_sync_capas: list[TimeSyncCapability] | None = None


class TimeSyncExposureSubsNotif(Model):
    subs_notif_id: str
    event_notifs: list[SubsEventNotification]


class ConfigForPort(Model):
    supi: Supi | None = None
    gpsi: Gpsi | None = None
    n6_ind: bool | None = None
    ptp_enable: bool | None = None
    log_sync_inter: Integer | None = None
    log_sync_inter_ind: bool | None = None
    log_annou_inter: Integer | None = None
    log_annou_inter_ind: bool | None = None


class PtpInstance(Model):
    instance_type: Text
    protocol: Text
    ptp_profile: Text
    port_configs: Items[ConfigForPort] | None = None


class TimeSyncExposureConfig(Model):
    up_node_id: Uint64
    req_ptp_ins: PtpInstance
    time_dom: Uinteger
    config_notif_uri: Uri
    config_notif_id: Text
    gm_enable: bool | None = None
    gm_prio: Uinteger | None = None
    time_sync_err_bdgt: Annotated[int, Meta(ge=1, le=2**63 - 1)] | None = None
    temp_validity: TemporalValidity | None = None
    cov_req: Items[ServiceAreaCoverageInfo] | None = None
    clk_qlt_det_lvl: Text | None = None
    clk_qlt_acpt_cri: ClockQualityAcceptanceCriterion | None = None


class StateOfDstt(Model, kw_only=True):
    supi: Supi | None = None
    gpsi: Gpsi | None = None
    state: bool
    clk_qlt_ind_of_dstt: Text | None = None


class StateOfConfiguration(Model):
    state_nwtt: bool | None = None
    clk_qlt_ind_of_nwtt: Text | None = None
    state_of_dstts: list[StateOfDstt] | None = None


class TimeSyncExposureConfigNotif(Model):
    config_notif_id: str
    state_of_config: StateOfConfiguration
