"""Eees_SessionWithQoS (TS 29.558 8.5)."""

from typing import Annotated

from msgspec import Meta, field

from tsctsf.models.base import MAX_ITEMS, Items, Model, Text
from tsctsf.models.ts29122_common import Document, SponsorInformation
from tsctsf.models.ts29122_qos import QosMonitoringInformation, UserPlaneEventReport
from tsctsf.models.ts29571 import (
    BitRate,
    ExternalGroupId,
    Gpsi,
    GroupId,
    Ipv4Addr,
    Ipv6Addr,
    Snssai,
    SupportedFeatures,
)

_Texts = Annotated[list[Text], Meta(max_length=MAX_ITEMS)]


class SessionWithQoS(Document, kw_only=True):
    eas_id: Text
    ip_flows: Items[Text]
    ue_ipv4_addr: Ipv4Addr | None = None
    ip_domain: Text | None = None
    ue_ipv6_addr: Ipv6Addr | None = None
    ue_id: Gpsi | None = None
    int_grp_id: GroupId | None = None
    ext_grp_id: ExternalGroupId | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None
    qos_reference: Text | None = None
    alt_qos_reference: _Texts | None = None
    draft_alt_qos_references: _Texts | None = field(default=None, name="altQoSReferences")
    maxbr_ul: BitRate | None = None
    maxbr_dl: BitRate | None = None
    events: _Texts | None = None
    sponsor_information: SponsorInformation | None = None
    qos_mon_info: QosMonitoringInformation | None = None
    dis_ue_notif: bool | None = None
    supp_feat: SupportedFeatures | None = None


class UserPlaneEventNotification(Model):
    session_id: str
    event_reports: list[UserPlaneEventReport]
