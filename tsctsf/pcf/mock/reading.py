"""What an AppSessionContext asks of the radio, and of the PCF itself."""

from decimal import Decimal
from functools import lru_cache

import msgspec
from msgspec.structs import replace

from tsctsf.base.clock import MILLISECOND, SECOND
from tsctsf.models import ts29514
from tsctsf.models.ts29122_common import UsageThreshold
from tsctsf.models.ts29514 import (
    CONGESTION,
    DATA_RATE,
    MONITORED,
    PACKET_DELAY,
    AlternativeServiceRequirementsData,
    AppSessionContextReqData,
    MediaComponent,
    MonitoringThresholds,
    PcfSubscription,
    TsnQosContainer,
)
from tsctsf.models.ts29571 import (
    DEFAULT_AVERAGING_WINDOW_MS,
    PduSetQosPara,
    parse_bit_rate,
    parse_features,
)
from tsctsf.network.profiles import ALTERNATIVE_FIELDS, LOWEST_PRIORITY, PduSetQos, Profile
from tsctsf.network.ran.flow_request import FlowRequest, RequestedQos
from tsctsf.pcf.mock.burst_patterns import read_patterns

_NO_TSN_QOS = TsnQosContainer()
_NO_SUBSCRIPTION = PcfSubscription([])
_NO_THRESHOLDS = MonitoringThresholds()
_NO_MBRS = (None, None)
# Assumed, to count the packets of a PDU set.
_PACKET_BYTES = 1500


class Monitoring(msgspec.Struct, gc=False):
    """Of one type: packet delay, data rate or congestion. Times are in nanoseconds."""

    kind: str
    # Its values of reqQosMonParams. Thresholds are in ms, bits per second or percent.
    directions: list[str]
    thresholds: dict[str, int] = {}
    period: int = 0
    wait: int = 0
    averaging_window: int = 0
    periodic: bool = False
    at_release: bool = False
    reports_failure: bool = False


class Reports(msgspec.Struct, gc=False):
    """What the TSCTSF wants to be told, beyond the fate of its QoS."""

    missing_alternatives: bool
    monitoring: tuple[Monitoring, ...]
    # The types of monitoring whose support is reported.
    monitoring_support: tuple[str, ...]
    threshold: UsageThreshold | None


def media_component(request: AppSessionContextReqData) -> MediaComponent:
    (component,) = (request.med_components or {}).values()
    return component


def asks_the_same(previous: AppSessionContextReqData, wanted: AppSessionContextReqData) -> bool:
    """Whether their flows and QoS are the same. One of them may be paused."""
    component = media_component(wanted)
    return replace(media_component(previous), f_status=component.f_status) == component


def read_request(
    request: AppSessionContextReqData, kept: MediaComponent | None = None
) -> tuple[FlowRequest, Reports]:
    """With `kept`, its QoS and bursts take the place of the request's."""
    component = media_component(request)
    subscription = request.ev_subsc or _NO_SUBSCRIPTION
    events = {each.event: each for each in subscription.events}
    features = parse_features(request.supp_feat)
    wants_usage = "USAGE_REPORT" in events and request.spon_status != "SPONSOR_DISABLED"
    monitoring = _monitorings(subscription, features) if "QOS_MONITORING" in events else ()
    in_force = kept or component
    qos, patterns = in_force.tsn_qos or _NO_TSN_QOS, read_patterns(in_force)
    burst_bytes = qos.max_tsc_burst_size or qos.max_tsc_burst_size_small or 0
    requested = RequestedQos(
        profiles=_profiles(in_force, burst_bytes),
        enabled=component.f_status != "DISABLED",
        burst_bytes=burst_bytes,
        patterns=patterns.by_direction,
        adapts=bool(in_force.cap_bat_adaptation),
        watches_delay=bool(monitoring) and any(map(_watches_delay, monitoring)),
    )
    flow_request = FlowRequest(
        requested,
        flows=tuple([each.f_num for each in (component.med_sub_comps or {}).values()]),
        reports_timing="BAT_OFFSET_INFO" in events and patterns.has_offset,
        mbrs=_mbrs(component),
        ignored=patterns.ignored,
    )
    support = events.get("QOS_MON_CAP_REPO")
    return flow_request, Reports(
        missing_alternatives=bool(features & ts29514.ALT_QOS_SUPPORT_REPORT),
        monitoring=monitoring,
        monitoring_support=tuple(support.cap_types or ()) if support else (),
        threshold=subscription.usg_thres if wants_usage else None,
    )


def _watches_delay(plan: Monitoring) -> bool:
    return plan.kind == PACKET_DELAY and bool(plan.thresholds)


def _mbrs(component: MediaComponent) -> tuple[int | None, int | None]:
    if not (component.mar_bw_dl or component.mar_bw_ul):
        return _NO_MBRS
    return _rate(component.mar_bw_dl), _rate(component.mar_bw_ul)


def _rate(given: str | None) -> int | None:
    return None if given is None else parse_bit_rate(given)


def _profiles(component: MediaComponent, burst_bytes: int) -> tuple[Profile | str, ...]:
    references = component.alt_ser_reqs or ()
    if component.qos_reference is not None:
        return component.qos_reference, *references
    qos = component.tsn_qos or _NO_TSN_QOS
    main = _profile(
        "the requested QoS",
        component.mir_bw_dl,
        component.mir_bw_ul,
        qos.tsc_pack_delay,
        qos.max_per,
        qos.tsc_prio_level,
    )
    sets = [_alternative(each, main, burst_bytes) for each in component.alt_ser_reqs_data or ()]
    return main, *references, *sets


def _alternative(
    given: AlternativeServiceRequirementsData, main: Profile, burst_bytes: int
) -> Profile:
    name, size = given.alt_qos_param_set_ref, given.max_data_burst_vol
    profile = _profile(name, given.gbr_dl, given.gbr_ul, given.pdb, given.per, None)
    omitted = tuple(
        attribute
        for attribute, field in ALTERNATIVE_FIELDS.items()
        if getattr(given, field) is None and getattr(main, field)
    )
    if not (omitted or given.uses_ext_qos_r19):
        return profile
    packets = max(1, -(-(size or burst_bytes) // _PACKET_BYTES))
    return replace(
        profile,
        own_burst_bytes=size or 0,
        averaging_window_ms=given.aver_window or DEFAULT_AVERAGING_WINDOW_MS,
        pdu_sets=(_pdu_set(given.pdu_set_qos_dl, packets), _pdu_set(given.pdu_set_qos_ul, packets)),
        omitted=omitted,
    )


def _pdu_set(given: PduSetQosPara | None, packets: int) -> PduSetQos | None:
    """Its delay budget and its error rate count only together (TS 23.501 5.7.7.1)."""
    if not (given and given.pdu_set_delay_budget and given.pdu_set_err_rate):
        return None
    return PduSetQos(
        Decimal(given.pdu_set_delay_budget) / 100, Decimal(given.pdu_set_err_rate), packets
    )


@lru_cache(maxsize=1024)
def _profile(
    name: str,
    gbr_dl: str | None,
    gbr_ul: str | None,
    pdb: int | None,
    per: str | None,
    priority: int | None,
) -> Profile:
    rates = parse_bit_rate(gbr_dl), parse_bit_rate(gbr_ul)
    error_rate = Decimal(per) if per else None
    return Profile(name, *rates, pdb, error_rate, priority or LOWEST_PRIORITY, delay_critical=True)


def _monitorings(subscription: PcfSubscription, features: int) -> tuple[Monitoring, ...]:
    asked, plans = subscription.req_qos_mon_params or (), []
    for kind, parameters in MONITORED.items():
        if directions := [each for each in parameters if each in asked]:
            plans.append(_monitoring(Monitoring(kind, directions), subscription, features))
    return tuple(plans)


def _monitoring(plan: Monitoring, subscription: PcfSubscription, features: int) -> Monitoring:
    if plan.kind == PACKET_DELAY:
        plan.reports_failure = bool(features & ts29514.DELAY_FAILURE_REPORT)
    elif plan.kind == DATA_RATE:
        plan.averaging_window = (
            subscription.avrg_wndw or DEFAULT_AVERAGING_WINDOW_MS
        ) * MILLISECOND
    for entry in subscription.events:
        if (
            entry.event != "QOS_MONITORING"
            or (entry.qos_mon_param_type or PACKET_DELAY) != plan.kind
        ):
            continue
        # Beside a threshold, a period only says when a failure is reported.
        if entry.notif_method == "PERIODIC" or plan.kind == PACKET_DELAY:
            plan.period = (entry.rep_period or 0) * SECOND or plan.period
        plan.periodic |= entry.notif_method == "PERIODIC"
        plan.at_release |= entry.notif_method == "PDU_SESSION_RELEASE"
        if entry.notif_method == "EVENT_DETECTION":
            plan.wait = (entry.wait_time or 0) * SECOND
            limits = zip(MONITORED[plan.kind], _thresholds(plan.kind, subscription), strict=True)
            plan.thresholds = {
                way: limit for way, limit in limits if limit is not None and way in plan.directions
            }
    return plan


def _thresholds(kind: str, subscription: PcfSubscription) -> tuple[int | None, ...]:
    if kind == DATA_RATE:
        given = subscription.qos_mon_dat_rate or _NO_THRESHOLDS
        return _rate(given.rep_thresh_dat_rate_dl), _rate(given.rep_thresh_dat_rate_ul)
    if kind == CONGESTION:
        given = subscription.congest_mon or _NO_THRESHOLDS
        return given.con_thresh_dl, given.con_thresh_ul
    given = subscription.qos_mon or _NO_THRESHOLDS
    return given.rep_thresh_dl, given.rep_thresh_ul, given.rep_thresh_rp
