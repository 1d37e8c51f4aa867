"""The NEF's MonitoringEvent API (TS 29.122 4.4.2 and 5.3, TS 29.522 4.4.2)."""

from collections.abc import Callable
from typing import Any, ClassVar

import msgspec

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.northbound.filters import Filter, ue_filter
from tsctsf.api.northbound.resources import (
    Interpretation,
    NorthboundHandlers,
    group_identity,
    require_callback,
)
from tsctsf.base.clock import format_time
from tsctsf.base.errors import Problem, incorrect, invalid, missing
from tsctsf.core.features import Feature, FeatureTable
from tsctsf.core.monitoring.service import MonitoringService
from tsctsf.core.monitoring.subscription import MonitoringResource
from tsctsf.core.rules.traffic import ip_address, ipv6_address
from tsctsf.core.rules.values import check_value, instant_of
from tsctsf.declarations.catalogue import MONITORING_EVENT
from tsctsf.documents.shape import quote
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_monitoring import (
    LOCATION_REPORTING,
    LOSS_OF_CONNECTIVITY,
    MONITORING_TYPES,
    PDN_CONNECTIVITY_STATUS,
    UE_REACHABILITY,
    MonitoringEventReport,
    MonitoringEventReports,
    MonitoringEventSubscription,
)
from tsctsf.models.ts29571 import IpAddr, feature_mask, format_features, parse_features


def _feature_of_type(number: int, name: str, monitoring_type: str) -> Feature:
    paths = f"monitoringType/={monitoring_type} addnMonTypes/={monitoring_type}"
    return Feature(number, name, paths)


_FEATURE_OF_TYPE = {
    monitoring_type: _feature_of_type(number, name, monitoring_type)
    for number, name, monitoring_type in (
        (1, "Loss_of_connectivity_notification", LOSS_OF_CONNECTIVITY),
        (2, "Ue-reachability_notification", UE_REACHABILITY),
        (3, "Location_notification", LOCATION_REPORTING),
        (13, "Pdn_connectivity_status", PDN_CONNECTIVITY_STATUS),
    )
}
_FEATURE_OF_METHOD = {
    "PUT": Feature(11, "Subscription_modification"),
    "PATCH": Feature(28, "Subscription_Patch"),
}
_FEATURES = [
    *_FEATURE_OF_TYPE.values(),
    *_FEATURE_OF_METHOD.values(),
    Feature(9, "Notification_websocket", "websockNotifConfig", needs=10),
    Feature(10, "Notification_test_event", "requestTestNotification"),
    Feature(23, "Session_Management_Enhancement", "dnn snssai"),
    Feature(24, "enNB", "addnMonTypes"),
    Feature(26, "UEId_retrieval", "ueIpAddr ueMacAddr dnn snssai"),
    Feature(30, "Loss_of_connectivity_notification_5G", needs=1),
    Feature(33, "enNB1_5G", "immediateRep"),
]
_LISTS = ("ip-addrs", "mac-addrs")
_LOCATION_TYPES = (
    "CURRENT_LOCATION",
    "LAST_KNOWN_LOCATION",
    "CURRENT_OR_LAST_KNOWN_LOCATION",
    "INITIAL_LOCATION",
)


class MonitoringSubscriptions(NorthboundHandlers[MonitoringEventSubscription, MonitoringResource]):
    declaration = MONITORING_EVENT
    model = MonitoringEventSubscription
    features = FeatureTable("supportedFeatures", _FEATURES)
    feature_of_method = _FEATURE_OF_METHOD
    collection = "/{scsAsId}/subscriptions"
    af_variable = "scsAsId"
    fixed_for_life = (
        "externalId",
        "msisdn",
        "externalGroupId",
        "ipv4Addr",
        "ipv6Addr",
        "ueIpAddr",
        "ueMacAddr",
        "mtcProviderId",
    )
    query: ClassVar[dict[str, Any]] = dict.fromkeys((*_LISTS, "ip-domain"), str)
    other_create_answers: ClassVar[dict[int, Any]] = {200: Any}

    def __init__(self, monitoring: MonitoringService) -> None:
        super().__init__(monitoring, monitoring.outgoing)
        self._monitoring = monitoring

    def interpret(self, af_id: str, resource: MonitoringEventSubscription) -> Interpretation:
        _require_served_types(resource)
        require_callback(resource, "monitoringType")
        resource.monitoring_event_report = resource.addn_mon_event_reports = None
        self._check_duration(resource)
        if resource.idle_status_indication:
            reason = "cannot be served, since the simulated UEs have no idle mode; leave it out"
            raise invalid("IDLE_STATUS_UNSUPPORTED", "/idleStatusIndication", reason, 403)
        return Interpretation(self._target(resource), None, _check_parameters(resource))

    async def start(
        self,
        exchange: Exchange,
        session: MonitoringResource,
        interpretation: Interpretation,
        on_added: Callable[[], None],
    ) -> Answer | None:
        reports: list[MonitoringEventReport] = self._monitoring.create(session, on_added)
        if not reports:
            return None
        shown = session.decode()
        if shown.is_one_time:
            return Answer(200, MonitoringEventReports(reports) if reports[1:] else reports[0])
        shown.monitoring_event_report, shown.addn_mon_event_reports = (
            reports[0],
            reports[1:] or None,
        )
        return Answer(201, msgspec.json.encode(shown), session.location)

    async def change(
        self,
        session: MonitoringResource,
        resource: MonitoringEventSubscription,
        interpretation: Interpretation,
        given: Any,
    ) -> None:
        self._monitoring.change(session, resource)

    def list_filter(self, exchange: Exchange, found: list[Finding]) -> Filter:
        return ue_filter(exchange.request, _LISTS)

    def _check_duration(self, resource: MonitoringEventSubscription) -> None:
        expiry, now = resource.monitor_expire_time, self._monitoring.clock.now()
        if expiry is None and resource.maximum_number_of_reports is None:
            raise missing("/maximumNumberOfReports", "is required, or else monitorExpireTime")
        if expiry is not None and instant_of(expiry, "/monitorExpireTime") <= now:
            reason = f"has passed: the simulator's clock says {format_time(now)}"
            raise invalid("PARAMETER_OUT_OF_RANGE", "/monitorExpireTime", reason, 403)
        if resource.rep_period == 0:
            raise invalid("PARAMETER_OUT_OF_RANGE", "/repPeriod", "must be at least 1", 403)
        if resource.rep_period and resource.is_one_time:
            raise incorrect("/repPeriod", "cannot stand beside maximumNumberOfReports: 1")

    def _target(self, resource: MonitoringEventSubscription) -> str:
        """Real clients name one UE in several ways at once. The first that is known counts."""
        network, number, group = (
            self._monitoring.network,
            resource.msisdn,
            resource.external_group_id,
        )
        identities = [
            resource.external_id and f"extid-{resource.external_id}",
            number and f"msisdn-{number.removeprefix('+')}",
        ]
        addresses = [
            resource.ipv4_addr,
            resource.ipv6_addr and ipv6_address(resource.ipv6_addr, "/ipv6Addr"),
            self._address_in(resource.ue_ip_addr) if resource.ue_ip_addr else None,
            resource.ue_mac_addr and resource.ue_mac_addr.lower(),
        ]
        named = list(filter(None, identities + addresses))
        if group and named:
            raise incorrect("/externalGroupId", "cannot stand beside the identifier of one UE")
        if not (group or named):
            raise missing("/externalId", "is required, or else msisdn or externalGroupId")
        if group:
            return group_identity(group)
        known = [each for each in filter(None, identities) if network.addresses_of(each)]
        known += [
            a for a in filter(None, addresses) if network.attaches_unknown or a in network.ues
        ]
        return (known or named)[0]

    def _address_in(self, given: IpAddr) -> str:
        address = ip_address(given, "/ueIpAddr")
        known = given.ipv6_prefix and self._monitoring.network.address_within(given.ipv6_prefix)
        return known or address


def _require_served_types(resource: MonitoringEventSubscription) -> None:
    for name in resource.types:
        if name not in MONITORING_TYPES:
            detail = f"{quote(name)} is not served; the types are {', '.join(MONITORING_TYPES)}"
            raise Problem(500, "EVENT_UNSUPPORTED", detail)
    if resource.supported_features is None:
        return
    agreed = parse_features(resource.supported_features)
    wanted = agreed | feature_mask(*(_FEATURE_OF_TYPE[name].number for name in resource.types))
    for name in resource.types:
        feature = _FEATURE_OF_TYPE[name]
        if not agreed & feature_mask(feature.number):
            reason = (
                f"lacks feature {feature.number} ({feature.name}), which {name} needs;"
                f' create the subscription with "{format_features(wanted)}"'
            )
            raise invalid("EVENT_FEATURE_MISMATCH", "/supportedFeatures", reason)


def _check_parameters(resource: MonitoringEventSubscription) -> list[Finding]:
    found = []
    for name, pointer, given, known, only_once in (
        (UE_REACHABILITY, "/reachabilityType", resource.reachability_type, ("DATA", "SMS"), "SMS"),
        (
            LOCATION_REPORTING,
            "/locationType",
            resource.location_type,
            _LOCATION_TYPES,
            "LAST_KNOWN_LOCATION",
        ),
    ):
        if name not in resource.types:
            continue
        if given is None:
            detail = f"is missing beside {name}, so it is taken for {known[0]}"
            found.append(findings.NO_MONITORING_PARAMETER.broken(pointer, detail))
        elif given == only_once and not resource.is_one_time:
            raise incorrect(pointer, f"is {given}, which needs maximumNumberOfReports: 1")
        else:
            found += check_value(given, known, pointer)
    return found


def build(parts: ApiParts) -> list[Api]:
    service = MonitoringService(
        parts.registry, parts.outgoing, parts.network, parts.clock, parts.journal
    )
    return [MonitoringSubscriptions(parts.parts.add(service)).api()]
