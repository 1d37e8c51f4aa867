"""The EES's Eees_SessionWithQoS (TS 29.558 8.5)."""

from typing import Any, ClassVar

import msgspec

from tsctsf.api.api_parts import ApiParts
from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.http import require_text
from tsctsf.api.northbound import user_plane
from tsctsf.api.northbound.filters import Filter
from tsctsf.api.northbound.resources import Interpretation, require_callback
from tsctsf.base.errors import incorrect, invalid, missing, not_found
from tsctsf.core.features import Feature, FeatureTable
from tsctsf.core.qos import features as core_features
from tsctsf.core.rules.traffic import check_filter, exactly_one
from tsctsf.declarations.catalogue import EES
from tsctsf.documents.pointers import Renaming
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_qos import FlowInfo, TscQosRequirement
from tsctsf.models.ts29558 import SessionWithQoS, UserPlaneEventNotification
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import IpAddr, format_features

_DIALECT = user_plane.UserPlaneDialect(
    lambda session, told: UserPlaneEventNotification(session.session_id, told)
)
_ALTERNATIVES, _IN_DRAFTS = "altQosReference", "altQoSReferences"
_AS_IN_DRAFTS = Renaming({f"/{_ALTERNATIVES}": f"/{_IN_DRAFTS}"})
# The numbers were not checked against TS 29.558, so no attribute is made to depend on them.
_FEATURES = [Feature(1, "Notification_test_event"), Feature(2, "Notification_websocket")]


class Sessions(user_plane.UserPlaneResources[SessionWithQoS]):
    declaration = EES
    model = SessionWithQoS
    features = FeatureTable("suppFeat", _FEATURES)
    collection = "/sessions"
    fixed_for_life = (
        "easId",
        "ueIpv4Addr",
        "ipDomain",
        "ueIpv6Addr",
        "ueId",
        "intGrpId",
        "extGrpId",
        "dnn",
        "snssai",
    )
    query: ClassVar[dict[str, Any]] = dict.fromkeys(("eas-id", "easId"), str)
    renaming = Renaming(
        {
            "/ueIpAddr/ipv6Addr": "/ueIpv6Addr",
            "/altQosReferences": f"/{_ALTERNATIVES}",
            "/evSubsc/events": "/events",
            "/evSubsc/qosMon": "/qosMonInfo",
        }
    )

    def af_of(self, exchange: Exchange, resource: SessionWithQoS | None) -> str:
        if resource:
            return resource.eas_id
        named = {each for name in self.query for each in exchange.request.query.getall(name, ())}
        if not named:
            raise invalid("MANDATORY_QUERY_PARAM_MISSING", "query eas-id", "is required")
        if len(named) > 1:
            raise invalid("MANDATORY_QUERY_PARAM_INCORRECT", "query eas-id", "must name one EAS")
        return require_text(named.pop(), "query eas-id", "MANDATORY_QUERY_PARAM_INCORRECT")

    def interpret(self, af_id: str, resource: SessionWithQoS) -> Interpretation:
        found = _check_table_rules(resource)
        _, context, from_core = interpretation = self.interpretation_of(_translate(resource))
        # The flows have been checked under their own names. No EES reports usage thresholds.
        found += [f for f in from_core if not f.pointer.startswith(("/flowInfo", "/evSubsc"))]
        if resource.draft_alt_qos_references is not None:
            found = _AS_IN_DRAFTS.findings(found)
            found.append(findings.DRAFT_SPELLING.broken(f"/{_IN_DRAFTS}", f"is {_ALTERNATIVES}"))
        return Interpretation(resource.int_grp_id or interpretation.ue, context, found)

    def before_patch(self, current: dict[str, Any], patch: dict[str, Any]) -> None:
        """Either spelling replaces the other."""
        if _ALTERNATIVES in patch or _IN_DRAFTS in patch:
            current.pop(_ALTERNATIVES, None)
            current.pop(_IN_DRAFTS, None)

    def list_filter(self, exchange: Exchange, found: list[Finding]) -> Filter:
        if "easId" in exchange.request.query:
            found.append(findings.DRAFT_SPELLING.broken("query easId", "is eas-id"))
        return lambda session: True

    def list_answer(self, resources: list[msgspec.Raw]) -> Answer:
        if not resources:
            raise not_found("this EAS has no sessions, and the API allows no empty list")
        return Answer(200, resources)


def _check_table_rules(resource: SessionWithQoS) -> list[Finding]:
    exactly_one(
        {
            "ueIpv4Addr": resource.ue_ipv4_addr,
            "ueIpv6Addr": resource.ue_ipv6_addr,
            "ueId": resource.ue_id,
            "intGrpId": resource.int_grp_id,
            "extGrpId": resource.ext_grp_id,
        }
    )
    has_rates = resource.maxbr_dl or resource.maxbr_ul
    if resource.qos_reference is None and not has_rates:
        raise missing("/qosReference", "is required, or else maxbrUl or maxbrDl")
    if resource.qos_reference is not None and has_rates:
        rate = "/maxbrDl" if resource.maxbr_dl else "/maxbrUl"
        raise incorrect(rate, "cannot stand beside qosReference")
    if resource.alt_qos_reference is not None and resource.draft_alt_qos_references is not None:
        raise incorrect(
            f"/{_IN_DRAFTS}",
            f"cannot stand beside {_ALTERNATIVES}, which means the same; send only one",
        )
    if resource.events:
        require_callback(resource, "events")
    found: list[Finding] = []
    for index, text in enumerate(resource.ip_flows):
        if check_filter(text, f"/ipFlows/{index}", found) > 2:
            raise invalid("FILTER_RESTRICTIONS", f"/ipFlows/{index}", "must hold one filter")
    return found


def _translate(given: SessionWithQoS) -> TscAppSessionContextData:
    callback, sponsor = given.notification_destination, given.sponsor_information
    has_ip, has_rates = given.ue_ipv4_addr or given.ue_ipv6_addr, given.maxbr_dl or given.maxbr_ul
    rates = TscQosRequirement(req_mbr_dl=given.maxbr_dl, req_mbr_ul=given.maxbr_ul)
    # A context can name only an external group. The members are found by the session's own `ue`.
    internal_group = given.int_grp_id and f"extgroupid-{given.int_grp_id}@internal"
    callback = callback or user_plane.NO_CALLBACK
    return TscAppSessionContextData(
        af_id=given.eas_id,
        notif_uri=callback,
        ue_ip_addr=IpAddr(given.ue_ipv4_addr, given.ue_ipv6_addr) if has_ip else None,
        ip_domain=given.ip_domain,
        ue_id=given.ue_id,
        external_group_id=given.ext_grp_id or internal_group,
        dnn=given.dnn,
        snssai=given.snssai,
        flow_info=[FlowInfo(number, [text]) for number, text in enumerate(given.ip_flows, 1)],
        tsc_qos_req=rates if has_rates else None,
        qos_reference=given.qos_reference,
        alt_qos_references=given.alt_qos_reference or given.draft_alt_qos_references or None,
        asp_id=sponsor.asp_id if sponsor else None,
        spon_id=sponsor.sponsor_id if sponsor else None,
        ev_subsc=user_plane.subscription(given.events, callback, given.qos_mon_info),
        supp_feat=format_features(core_features.GMEC | core_features.EN_TSCAC),
    )


def build(parts: ApiParts) -> list[Api]:
    parts.qos.add_dialect(EES.name, _DIALECT)
    return [Sessions(parts.qos).api()]
