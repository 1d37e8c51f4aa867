"""ServiceParameter (TS 29.522 5.11.2)."""

from typing import Annotated

from msgspec import Meta, field

from tsctsf.models.base import MAX_ITEMS, Items, Model, Text, matching
from tsctsf.models.ts29122_common import Document, GroupName
from tsctsf.models.ts29514 import EthFlowDescription
from tsctsf.models.ts29571 import (
    Gpsi,
    Ipv4Addr,
    Ipv6Addr,
    MacAddr48,
    Snssai,
    SupportedFeatures,
    Tai,
    Uinteger,
)
from tsctsf.models.ts29572 import GeographicArea

DELIVERED = "SUCCESS_UE_POL_DEL_SP"
NOT_DELIVERED = "UNSUCCESS_UE_POL_DEL_SP"
AUTH_REVOKED = "AUTH_REVOKED"
SERVICE_PARAMETER_EVENTS = (DELIVERED, NOT_DELIVERED, AUTH_REVOKED)

_SOME_MEMBERS = Meta(min_length=1, max_length=MAX_ITEMS)
# An encoded UE policy part, whose length field has 16 bits, as text.
_Encoded = Annotated[str, Meta(max_length=2**17)]


class AppDescriptor(Model):
    os_id: Annotated[
        str, matching("[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}", "a UUID")
    ]
    app_ids: Annotated[dict[str, Text], _SOME_MEMBERS]


class TrafficDescriptorComponents(Model):
    app_descs: Annotated[dict[str, AppDescriptor], _SOME_MEMBERS] | None = None
    flow_descs: Items[Text] | None = None
    domain_descs: Items[Text] | None = None
    eth_flow_descs: Items[EthFlowDescription] | None = None
    dnns: Items[Text] | None = None
    conn_caps: Items[Text] | None = None


class GeographicalArea(Model):
    civic_address: dict[str, Text] | None = None
    shapes: GeographicArea | None = None


class RouteSelectionParameterSet(Model):
    dnn: Text | None = None
    snssai: Snssai | None = None
    precedence: Uinteger | None = None
    spatial_validity_areas: Items[GeographicalArea] | None = None
    spatial_validity_tais: Items[Tai] | None = None


class UrspRuleRequest(Model):
    traffic_desc: TrafficDescriptorComponents | None = None
    relat_precedence: Uinteger | None = None
    route_sel_param_sets: Items[RouteSelectionParameterSet] | None = None


class ServiceParameterData(Document, kw_only=True):
    af_service_id: Text | None = None
    app_id: Text | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None
    gpsi: Gpsi | None = None
    external_group_id: GroupName | None = None
    any_ue_ind: bool | None = None
    ue_ipv4: Ipv4Addr | None = None
    ue_ipv6: Ipv6Addr | None = None
    ue_mac: MacAddr48 | None = None
    sub_notif_events: Items[Text] | None = None
    param_over_pc5: _Encoded | None = None
    param_over_uu: _Encoded | None = None
    param_for_pro_se_dd: _Encoded | None = None
    param_for_pro_se_dc: _Encoded | None = None
    param_for_pro_se_u2n_rel_ue: _Encoded | None = field(default=None, name="paramForProSeU2NRelUe")
    param_for_pro_se_rem_ue: _Encoded | None = None
    ursp_guidance: Items[UrspRuleRequest] | None = None
    mtc_provider_id: Text | None = None
    supp_feat: SupportedFeatures | None = None

    @property
    def parameters(self) -> tuple[object, ...]:
        """What goes to the UE."""
        return (
            self.param_over_pc5,
            self.param_over_uu,
            self.param_for_pro_se_dd,
            self.param_for_pro_se_dc,
            self.param_for_pro_se_u2n_rel_ue,
            self.param_for_pro_se_rem_ue,
            self.ursp_guidance,
        )


class EventInfo(Model):
    failure_cause: Text | None = None


class AfNotification(Model):
    subscription: str
    report_event: str | None = None
    auth_result: str | None = None
    gpsis: list[str] | None = None
    event_info: EventInfo | None = None
