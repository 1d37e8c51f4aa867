"""The MonitoringEvent API (TS 29.122 5.3)."""

from typing import Annotated, Literal

from msgspec import Meta

from tsctsf.models.base import MAX_ITEMS, Items, Model, Text
from tsctsf.models.ts29122_common import Document
from tsctsf.models.ts29571 import (
    DateTime,
    IpAddr,
    Ipv4Addr,
    Ipv6Addr,
    MacAddr48,
    Snssai,
    SupportedFeatures,
    Uinteger,
)

LOSS_OF_CONNECTIVITY = "LOSS_OF_CONNECTIVITY"
UE_REACHABILITY = "UE_REACHABILITY"
LOCATION_REPORTING = "LOCATION_REPORTING"
PDN_CONNECTIVITY_STATUS = "PDN_CONNECTIVITY_STATUS"
MONITORING_TYPES = (
    LOSS_OF_CONNECTIVITY,
    UE_REACHABILITY,
    LOCATION_REPORTING,
    PDN_CONNECTIVITY_STATUS,
)


class GeographicalCoordinates(Model):
    lon: float
    lat: float


class GeographicArea(Model):
    """The two shapes of TS 29.572 that a cell has."""

    shape: Literal["POINT", "POINT_UNCERTAINTY_CIRCLE"]
    point: GeographicalCoordinates
    uncertainty: float | None = None


class LocationInfo(Model):
    cell_id: Text | None = None
    tracking_area_id: Text | None = None
    geographic_area: GeographicArea | None = None


class PdnConnectionInformation(Model):
    status: Text
    pdn_type: Text
    apn: Text | None = None
    ipv4_addr: Ipv4Addr | None = None
    ipv6_addrs: Items[Ipv6Addr] | None = None
    mac_addrs: Items[MacAddr48] | None = None


class MonitoringEventReport(Model):
    monitoring_type: Text
    external_id: Text | None = None
    msisdn: Text | None = None
    event_time: DateTime | None = None
    reachability_type: Text | None = None
    location_info: LocationInfo | None = None
    pdn_conn_info_list: list[PdnConnectionInformation] | None = None


class MonitoringEventReports(Model):
    monitoring_event_reports: list[MonitoringEventReport]


class MonitoringNotification(Model):
    subscription: str
    monitoring_event_reports: list[MonitoringEventReport] | None = None
    cancel_ind: bool | None = None


class MonitoringEventSubscription(Document, kw_only=True):
    monitoring_type: Text
    addn_mon_types: Annotated[list[Text], Meta(max_length=MAX_ITEMS)] | None = None
    supported_features: SupportedFeatures | None = None
    mtc_provider_id: Text | None = None

    external_id: Text | None = None
    msisdn: Text | None = None
    external_group_id: Text | None = None
    ipv4_addr: Ipv4Addr | None = None
    ipv6_addr: Ipv6Addr | None = None
    ue_ip_addr: IpAddr | None = None
    ue_mac_addr: MacAddr48 | None = None
    dnn: Text | None = None
    snssai: Snssai | None = None

    maximum_number_of_reports: Annotated[int, Meta(ge=1, le=2**63 - 1)] | None = None
    monitor_expire_time: DateTime | None = None
    immediate_rep: bool | None = None
    rep_period: Uinteger | None = None
    group_report_guard_time: Uinteger | None = None

    reachability_type: Text | None = None
    location_type: Text | None = None
    minimum_report_interval: Uinteger | None = None
    # These are upper bounds or wishes, which a report at once and by cell always meets.
    accuracy: Text | None = None
    maximum_detection_time: Uinteger | None = None
    maximum_latency: Uinteger | None = None
    maximum_response_time: Uinteger | None = None
    suggested_number_of_dl_packets: Uinteger | None = None
    idle_status_indication: bool | None = None

    # Only in answers.
    monitoring_event_report: MonitoringEventReport | None = None
    addn_mon_event_reports: list[MonitoringEventReport] | None = None

    @property
    def types(self) -> list[str]:
        return list(dict.fromkeys([self.monitoring_type, *(self.addn_mon_types or ())]))

    @property
    def is_one_time(self) -> bool:
        return self.maximum_number_of_reports == 1
