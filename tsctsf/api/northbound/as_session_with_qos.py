"""The NEF's AsSessionWithQoS (TS 29.122 5.14, TS 29.522 4.4.9)."""

from typing import Any, ClassVar

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.northbound import user_plane
from tsctsf.api.northbound.filters import Filter, ue_filter
from tsctsf.api.northbound.resources import Interpretation, group_identity
from tsctsf.base.errors import incorrect
from tsctsf.core.features import Feature, FeatureTable
from tsctsf.core.qos import features as core_features
from tsctsf.core.qos.monitoring import ExtendedContext
from tsctsf.core.qos.session import Session
from tsctsf.core.rules.traffic import exactly_one
from tsctsf.declarations.catalogue import NEF
from tsctsf.documents.pointers import Renaming
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_qos import (
    AsSessionWithQoSSubscription,
    UserPlaneNotificationData,
)
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import IpAddr, Uri, feature_mask, format_features, parse_features

_DIALECT = user_plane.UserPlaneDialect(
    lambda session, told: UserPlaneNotificationData(session.location, told)
)
_MAC_RANGES = " ".join(
    f"{flow}/{end}"
    for flow in ("ethFlowInfo/*", "enEthFlowInfo/*/ethFlowDescriptions/*")
    for end in ("srcMacAddrEnd", "destMacAddrEnd")
)
_ALSO_WITH_GMEC = (
    "tscQosReq tscQosReq/capBatAdaptation tscQosReq/reqPer exterAppId ethFlowInfo enEthFlowInfo"
    " altQoSReferences disUeNotif directNotifInd events"
)
_LOAD = f"qosMonDatRate qosMonConReq avrgWndw {core_features.load_monitoring('qosMonInfo')}"
_IN_ALTERNATIVES_SINCE_19 = " ".join(
    f"altQosReqs/*/{name}"
    for name in ("averWindow", "maxDataBurstVol", "pduSetQosDl", "pduSetQosUl")
)
# Table 5.14.4-1.
_FEATURES = [
    Feature(1, "Notification_websocket", "websockNotifConfig", presumes=(2,)),
    Feature(2, "Notification_test_event", "requestTestNotification"),
    Feature(3, "EthAsSessionQoS_5G", "macAddr ethFlowInfo"),
    Feature(4, "MacAddressRange_5G", _MAC_RANGES),
    Feature(5, "AlternativeQoS_5G", "altQoSReferences"),
    Feature(6, "QoSMonitoring_5G", "qosMonInfo"),
    Feature(7, "DisableUENotification_5G", "disUeNotif", presumes=(5,)),
    Feature(8, "TSC_5G", "tscQosReq"),
    Feature(9, "AppId", "exterAppId"),
    Feature(10, "ExposureToEAS", "directNotifInd", presumes=(6,)),
    Feature(11, "enNB", "events"),
    Feature(12, "AltQosWithIndParams_5G", "altQosReqs", presumes=(5,)),
    Feature(13, "EnEthAsSessionQoS_5G", "enEthFlowInfo"),
    Feature(15, "PacketDelayFailureReport", presumes=(6,)),
    Feature(16, "ToSTC_5G", "flowInfo/*/tosTC"),
    Feature(
        17, "EnTSCAC", f"tscQosReq/capBatAdaptation {core_features.BURST_TIMING}", presumes=(8,)
    ),
    Feature(18, "AltQoSProfilesSupportReport", presumes=(5,)),
    Feature(19, "ExtQoS_5G", "tscQosReq/reqPer altQosReqs/*/per"),
    Feature(21, "ExtErrors"),
    # Ahead of GMEC, which allows the same, so that a finding names this one.
    Feature(27, "EnQoSMon", _LOAD, presumes=(6,)),
    Feature(
        24, "GMEC", f"gpsi extGroupId tempInValidity {_ALSO_WITH_GMEC} {_LOAD}", presumes=(6, 12)
    ),
    Feature(25, "PDUSetHandling"),
    Feature(30, "QoSMonCapRepo", "qosMonCapRepoTypes"),
    Feature(32, "MpxMedia", "flowInfo/*/mpxMediaDlInfos flowInfo/*/mpxMediaUlInfos"),
    Feature(35, "AcceptableQosDetails"),
    Feature(36, "ExtQoSR19", _IN_ALTERNATIVES_SINCE_19, presumes=(12,)),
    Feature(38, "SmallBurstSizes", "tscQosReq/maxTscBurstSizeSmall", presumes=(8,)),
]
# These add to what the AF is sent, so it gets them only when it has asked.
_OPTIONAL_IN_THE_CORE = {
    15: core_features.DELAY_FAILURE_REPORT,
    18: core_features.ALT_QOS_SUPPORT_REPORT,
    35: core_features.ACCEPTABLE_QOS_DETAILS,
}


class QosSubscriptions(user_plane.UserPlaneResources[AsSessionWithQoSSubscription]):
    declaration = NEF
    model = AsSessionWithQoSSubscription
    features = FeatureTable("supportedFeatures", _FEATURES)
    collection = "/{scsAsId}/subscriptions"
    af_variable = "scsAsId"
    fixed_for_life = (
        "ueIpv4Addr",
        "ipDomain",
        "ueIpv6Addr",
        "macAddr",
        "gpsi",
        "extGroupId",
        "dnn",
        "snssai",
    )
    only_by_put = ("sponsorInfo",)
    query: ClassVar[dict[str, Any]] = dict.fromkeys(("ip-addrs", "ip-domain", "mac-addrs"), str)
    delete_answers: ClassVar[dict[int, Any]] = {200: UserPlaneNotificationData, 204: None}
    renaming = Renaming(
        {
            "/ueIpAddr/ipv6Addr": "/ueIpv6Addr",
            "/appId": "/exterAppId",
            "/altQosReferences": "/altQoSReferences",
            "/evSubsc/events": "/events",
            "/evSubsc/qosMon": "/qosMonInfo",
            "/evSubsc/capTypes": "/qosMonCapRepoTypes",
            "/evSubsc/usgThres": "/usageThreshold",
        }
    )

    def interpret(self, af_id: str, resource: AsSessionWithQoSSubscription) -> Interpretation:
        _check_table_rules(resource)
        return self.interpretation_of(_translate(af_id, resource))

    def before_patch(self, current: dict[str, Any], patch: dict[str, Any]) -> None:
        current.pop("link", None)

    def list_filter(self, exchange: Exchange, found: list[Finding]) -> Filter:
        return ue_filter(exchange.request, ("ip-addrs", "mac-addrs"))

    async def remove(self, session: Session) -> Answer:
        if final := await self.qos.delete(session):
            return Answer(200, _DIALECT.word(session, user_plane.reports(final)))
        return Answer(204)


class LinkedSubscription(AsSessionWithQoSSubscription, kw_only=True):
    link: Uri | None = None


class LinkedSubscriptions(QosSubscriptions):
    """For a gateway that reads `link` in place of `self`."""

    model = LinkedSubscription

    def complete(
        self, exchange: Exchange, session: Session, resource: AsSessionWithQoSSubscription
    ) -> str | None:
        assert isinstance(resource, LinkedSubscription)
        resource.link = session.location
        return super().complete(exchange, session, resource)


def _check_table_rules(resource: AsSessionWithQoSSubscription) -> None:
    """Those of table 5.14.2.1.2-1 that are stricter than the TSCTSF's."""
    exactly_one(
        {
            "ueIpv4Addr": resource.ue_ipv4_addr,
            "ueIpv6Addr": resource.ue_ipv6_addr,
            "macAddr": resource.mac_addr,
            "gpsi": resource.gpsi,
            "extGroupId": resource.ext_group_id,
        }
    )
    if resource.qos_reference is not None:
        if resource.tsc_qos_req and resource.tsc_qos_req.has_individual_parameters:
            raise incorrect("/tscQosReq", "cannot hold individual parameters beside qosReference")
        if resource.alt_qos_reqs:
            raise incorrect("/altQosReqs", "cannot stand beside qosReference")


def _translate(af_id: str, given: AsSessionWithQoSSubscription) -> TscAppSessionContextData:
    agreed = parse_features(given.supported_features)
    declined = sum(f for n, f in _OPTIONAL_IN_THE_CORE.items() if not agreed & feature_mask(n))
    has_ip, sponsor = given.ue_ipv4_addr or given.ue_ipv6_addr, given.sponsor_info
    return ExtendedContext(
        af_id=af_id,
        notif_uri=given.notification_destination,
        ue_ip_addr=IpAddr(given.ue_ipv4_addr, given.ue_ipv6_addr) if has_ip else None,
        ip_domain=given.ip_domain,
        ue_mac=given.mac_addr,
        ue_id=given.gpsi,
        external_group_id=given.ext_group_id and group_identity(given.ext_group_id),
        dnn=given.dnn,
        snssai=given.snssai,
        app_id=given.exter_app_id,
        flow_info=given.flow_info,
        eth_flow_info=given.eth_flow_info,
        en_eth_flow_info=given.en_eth_flow_info,
        tsc_qos_req=given.tsc_qos_req,
        qos_reference=given.qos_reference,
        alt_qos_references=given.alt_qos_references,
        alt_qos_reqs=given.alt_qos_reqs,
        asp_id=sponsor.asp_id if sponsor else None,
        spon_id=sponsor.sponsor_id if sponsor else None,
        ev_subsc=user_plane.subscription(
            given.events,
            given.notification_destination,
            given.qos_mon_info,
            given.usage_threshold,
            given.qos_mon_cap_repo_types,
            monitors_load=bool(given.qos_mon_dat_rate or given.qos_mon_con_req),
        ),
        qos_mon_dat_rate=given.qos_mon_dat_rate,
        avrg_wndw=given.avrg_wndw,
        qos_mon_con_req=given.qos_mon_con_req,
        has_congestion_capability=bool(given.qos_mon_cap_repo_types),
        temp_in_validity=given.temp_in_validity,
        supp_feat=format_features(core_features.SUPPORTED - declined),
    )


def build(parts: ApiParts) -> list[Api]:
    parts.qos.add_dialect(NEF.name, _DIALECT)
    handlers = LinkedSubscriptions if parts.settings.apis.nef_link else QosSubscriptions
    return [handlers(parts.qos).api()]
