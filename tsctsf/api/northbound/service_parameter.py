"""The NEF's ServiceParameter (TS 29.522 5.11)."""

from collections.abc import Callable
from typing import Any, ClassVar

import msgspec

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.exchange import Api, Exchange
from tsctsf.api.northbound.filters import Filter, ue_filter
from tsctsf.api.northbound.resources import (
    Interpretation,
    NorthboundHandlers,
    group_identity,
    require_callback,
)
from tsctsf.base.errors import incorrect, missing
from tsctsf.core.features import Feature, FeatureTable
from tsctsf.core.parameters.service import Parameters, ParameterService
from tsctsf.core.rules.traffic import check_ethernet, check_filter, exactly_one, ipv6_address
from tsctsf.core.rules.values import check_values
from tsctsf.declarations.catalogue import SERVICE_PARAMETER
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29522 import (
    DELIVERED,
    NOT_DELIVERED,
    ServiceParameterData,
    TrafficDescriptorComponents,
)
from tsctsf.network.names import ANY_UE

_PROSE = "paramForProSeDd paramForProSeDc paramForProSeU2NRelUe paramForProSeRemUe"
_FEATURES = [
    Feature(1, "ProSe", _PROSE),
    Feature(2, "enNB"),
    Feature(3, "AfNotifications", "subNotifEvents"),
    Feature(4, "Notification_websocket", "websockNotifConfig", needs=5),
    Feature(5, "Notification_test_event", "requestTestNotification"),
    Feature(6, "AfGuideURSP", "urspGuidance"),
]
_LISTS = ("gpsis", "ip-addrs", "mac-addrs")
_CONNECTION_CAPABILITIES = ("IMS", "MMS", "SUPL", "INTERNET")


class ServiceParameterSubscriptions(NorthboundHandlers[ServiceParameterData, Parameters]):
    declaration = SERVICE_PARAMETER
    model = ServiceParameterData
    features = FeatureTable("suppFeat", _FEATURES)
    collection = "/{afId}/subscriptions"
    af_variable = "afId"
    fixed_for_life = (
        "afServiceId",
        "appId",
        "dnn",
        "snssai",
        "mtcProviderId",
        "gpsi",
        "externalGroupId",
        "anyUeInd",
        "ueIpv4",
        "ueIpv6",
        "ueMac",
    )
    query: ClassVar[dict[str, Any]] = dict.fromkeys((*_LISTS, "ip-domain"), str)

    def __init__(self, parameters: ParameterService) -> None:
        super().__init__(parameters, parameters.outgoing)
        self._parameters = parameters

    def interpret(self, af_id: str, resource: ServiceParameterData) -> Interpretation:
        found: list[Finding] = []
        _check_service(resource)
        ue = _target(resource, found)
        if all(each is None for each in resource.parameters):
            raise missing("/paramOverPc5", "is required, or else another service parameter")
        for index, rule in enumerate(resource.ursp_guidance or ()):
            if rule.traffic_desc:
                _check_traffic(rule.traffic_desc, f"/urspGuidance/{index}/trafficDesc", found)
        if events := resource.sub_notif_events:
            require_callback(resource, "subNotifEvents")
            found += check_values(events, (DELIVERED, NOT_DELIVERED), "/subNotifEvents")
        return Interpretation(ue, None, found)

    async def start(
        self,
        exchange: Exchange,
        session: Parameters,
        interpretation: Interpretation,
        on_added: Callable[[], None],
    ) -> None:
        self._parameters.registry.admit(session)
        self._parameters.registry.add(session)
        on_added()
        self._parameters.deliver(session)

    async def change(
        self,
        session: Parameters,
        resource: ServiceParameterData,
        interpretation: Interpretation,
        given: Any,
    ) -> None:
        before, session.document = session.decode(), msgspec.Raw(msgspec.json.encode(resource))
        self._parameters.registry.save(session)
        if resource.parameters != before.parameters:
            self._parameters.deliver(session)

    def list_filter(self, exchange: Exchange, found: list[Finding]) -> Filter:
        return ue_filter(exchange.request, _LISTS)


def _check_service(resource: ServiceParameterData) -> None:
    if (resource.dnn is None) != (resource.snssai is None):
        absent, present = ("dnn", "snssai") if resource.snssai else ("snssai", "dnn")
        raise missing(f"/{absent}", f"is required beside {present}")
    named_by = exactly_one(
        {"afServiceId": resource.af_service_id, "appId": resource.app_id, "dnn": resource.dnn}
    )
    if resource.ursp_guidance and named_by != "afServiceId":
        raise incorrect("/urspGuidance", f"goes only with afServiceId, not with {named_by}")


def _target(resource: ServiceParameterData, found: list[Finding]) -> str:
    group, ipv6, mac = resource.external_group_id, resource.ue_ipv6, resource.ue_mac
    targets = {
        "gpsi": resource.gpsi,
        "externalGroupId": group and group_identity(group),
        "anyUeInd": ANY_UE if resource.any_ue_ind else None,
        "ueIpv4": resource.ue_ipv4,
        "ueIpv6": ipv6 and ipv6_address(ipv6, "/ueIpv6"),
        "ueMac": mac and mac.lower(),
    }
    name = exactly_one(targets)
    if name.startswith("ue"):
        detail = "cannot be the target of V2X, ProSe or URSP parameters"
        found.append(findings.ADDRESS_AS_TARGET.broken(f"/{name}", detail))
    return targets[name] or ""


def _check_traffic(traffic: TrafficDescriptorComponents, at: str, found: list[Finding]) -> None:
    """5.11.2.3.8."""
    if traffic == TrafficDescriptorComponents():
        raise incorrect(at, "needs at least one component, such as appDescs or domainDescs")
    if traffic.flow_descs and traffic.eth_flow_descs:
        raise incorrect(f"{at}/ethFlowDescs", "cannot stand beside flowDescs")
    for index, text in enumerate(traffic.flow_descs or ()):
        check_filter(text, f"{at}/flowDescs/{index}", found)
    for index, description in enumerate(traffic.eth_flow_descs or ()):
        check_ethernet(description, f"{at}/ethFlowDescs/{index}", found)
    found += check_values(traffic.conn_caps or (), _CONNECTION_CAPABILITIES, f"{at}/connCaps")


def build(parts: ApiParts) -> list[Api]:
    service = ParameterService(parts.registry, parts.outgoing, parts.network, parts.journal)
    return [ServiceParameterSubscriptions(parts.parts.add(service)).api()]
