"""Ntsctsf_ASTI (TS 29.565 6.3.6)."""

from tsctsf.models.base import Items, Model, Text
from tsctsf.models.ts29571 import (
    ExternalGroupId,
    Gpsi,
    GroupId,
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

ENABLED = "ASTI_ENABLED"
DISABLED = "ASTI_DISABLED"
ACCEPTABLE = "CLOCK_QUAL_ACCEPTABLE"
NON_ACCEPTABLE = "CLOCK_QUAL_NON_ACCEPTABLE"
ASTI_EVENTS = (ENABLED, DISABLED, ACCEPTABLE, NON_ACCEPTABLE)


class AsTimeDistributionParam(Model):
    as_time_dis_enabled: bool | None = None
    time_sync_err_bdgt: Uinteger | None = None
    temp_validity: TemporalValidity | None = None
    clk_qlt_det_lvl: Text | None = None
    clk_qlt_acpt_cri: ClockQualityAcceptanceCriterion | None = None


class AccessTimeDistributionData(Model, kw_only=True):
    supis: Items[Supi] | None = None
    gpsis: Items[Gpsi] | None = None
    inter_grp_id: GroupId | None = None
    exter_grp_id: ExternalGroupId | None = None
    as_time_dis_param: AsTimeDistributionParam
    cov_req: Items[ServiceAreaCoverageInfo] | None = None
    asti_notif_uri: Uri | None = None
    asti_notif_id: Text | None = None
    supp_feat: SupportedFeatures | None = None


class StatusRequestData(Model):
    supis: Items[Supi] | None = None
    gpsis: Items[Gpsi] | None = None


class ActiveUe(Model):
    supi: Supi | None = None
    gpsi: Gpsi | None = None
    time_sync_err_bdgt: Uinteger | None = None


class StatusResponseData(Model):
    active_ues: Items[ActiveUe] | None = None
    inactive_ues: Items[Supi] | None = None
    inactive_gpsis: Items[Gpsi] | None = None


class AstiConfigStateNotification(Model, kw_only=True):
    supi: Supi | None = None
    gpsi: Gpsi | None = None
    event: Text


class AstiConfigNotification(Model):
    asti_notif_id: str
    state_configs: list[AstiConfigStateNotification]
