"""What an AppSessionContext asks of the radio, and of the PCF itself."""

from decimal import Decimal
from functools import lru_cache

import msgspec

from tsctsf.base.clock import MILLISECOND, SECOND, parse_time
from tsctsf.models import ts29514
from tsctsf.models.ts29122_common import UsageThreshold
from tsctsf.models.ts29514 import (
    AppSessionContextReqData,
    MediaComponent,
    MonitoringThresholds,
    PcfSubscription,
    TscaiInputContainer,
    TsnQosContainer,
)
from tsctsf.models.ts29571 import parse_bit_rate, parse_features
from tsctsf.network.monitoring import DIRECTIONS
from tsctsf.network.profiles import LOWEST_PRIORITY, Profile
from tsctsf.network.ran.flow_request import BurstPattern, FlowRequest, RequestedQos

_NO_TSN_QOS = TsnQosContainer()
_NO_SUBSCRIPTION = PcfSubscription([])


class Monitoring(msgspec.Struct, gc=False):
    directions: list[str]
    thresholds: dict[str, int] = {}
    period: int = 0
    wait: int = 0
    periodic: bool = False
    at_release: bool = False
    reports_failure: bool = False


class Reports(msgspec.Struct, gc=False):
    """What the TSCTSF wants to be told, beyond the fate of its QoS."""

    missing_alternatives: bool
    monitoring: Monitoring | None
    monitoring_support: bool
    threshold: UsageThreshold | None


def media_component(request: AppSessionContextReqData) -> MediaComponent:
    (component,) = (request.med_components or {}).values()
    return component


def read_request(request: AppSessionContextReqData) -> tuple[FlowRequest, Reports]:
    component = media_component(request)
    subscription = request.ev_subsc or _NO_SUBSCRIPTION
    events = [each.event for each in subscription.events]
    features = parse_features(request.supp_feat)
    wants_usage = "USAGE_REPORT" in events and request.spon_status != "SPONSOR_DISABLED"
    monitoring = _monitoring(subscription, features) if "QOS_MONITORING" in events else None
    qos = component.tsn_qos or _NO_TSN_QOS
    requested = RequestedQos(
        profiles=_profiles(component),
        enabled=component.f_status != "DISABLED",
        burst_bytes=qos.max_tsc_burst_size or qos.max_tsc_burst_size_small or 0,
        patterns=(_pattern(component.tscai_input_dl), _pattern(component.tscai_input_ul)),
        adapts=bool(component.cap_bat_adaptation),
        watches_delay=bool(monitoring and monitoring.thresholds),
    )
    flows = tuple([each.f_num for each in (component.med_sub_comps or {}).values()])
    return FlowRequest(requested, flows, "BAT_OFFSET_INFO" in events), Reports(
        missing_alternatives=bool(features & ts29514.ALT_QOS_SUPPORT_REPORT),
        monitoring=monitoring,
        monitoring_support="QOS_MON_CAP_REPO" in events,
        threshold=subscription.usg_thres if wants_usage else None,
    )


def _pattern(given: TscaiInputContainer | None) -> BurstPattern | None:
    """The RAN answers in whole milliseconds (5.6.2.50), so only those of each range count."""
    if given is None:
        return None
    arrival = parse_time(given.burst_arrival_time) if given.burst_arrival_time else None
    window, periods = None, range(0)
    if arrival is not None and (allowed := given.burst_arrival_time_wnd):
        earliest = -((arrival - parse_time(allowed.start_time)) // MILLISECOND)
        window = earliest, (parse_time(allowed.stop_time) - arrival) // MILLISECOND
    period, choice = given.periodicity or 0, given.periodicity_range
    if choice and choice.periodic_vals:
        whole = {value // 1000 for value in choice.periodic_vals if value % 1000 == 0}
        return BurstPattern(period, arrival, window, tuple(sorted(whole)))
    if choice:
        periods = range(
            -(-(choice.lower_bound or 0) // 1000), (choice.upper_bound or 0) // 1000 + 1
        )
    return BurstPattern(period, arrival, window, periods)


def _profiles(component: MediaComponent) -> tuple[Profile | str, ...]:
    main: Profile | str | None = component.qos_reference
    if main is None:
        qos = component.tsn_qos or _NO_TSN_QOS
        main = _profile(
            "the requested QoS",
            component.mir_bw_dl,
            component.mir_bw_ul,
            qos.tsc_pack_delay,
            qos.max_per,
            qos.tsc_prio_level,
        )
    parameter_sets = [
        _profile(each.alt_qos_param_set_ref, each.gbr_dl, each.gbr_ul, each.pdb, each.per, None)
        for each in component.alt_ser_reqs_data or ()
    ]
    return (main, *(component.alt_ser_reqs or ()), *parameter_sets)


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


def _monitoring(subscription: PcfSubscription, features: int) -> Monitoring | None:
    directions = [way for way in DIRECTIONS if way in (subscription.req_qos_mon_params or ())]
    if not directions:
        return None
    plan = Monitoring(directions, reports_failure=bool(features & ts29514.DELAY_FAILURE_REPORT))
    limits = subscription.qos_mon or MonitoringThresholds()
    thresholds = (limits.rep_thresh_dl, limits.rep_thresh_ul, limits.rep_thresh_rp)
    for entry in subscription.events:
        if entry.event != "QOS_MONITORING":
            continue
        plan.period = (entry.rep_period or 0) * SECOND or plan.period
        plan.periodic |= entry.notif_method == "PERIODIC"
        plan.at_release |= entry.notif_method == "PDU_SESSION_RELEASE"
        if entry.notif_method == "EVENT_DETECTION":
            plan.wait = (entry.wait_time or 0) * SECOND
            plan.thresholds = {
                way: limit
                for way, limit in zip(DIRECTIONS, thresholds, strict=True)
                if limit is not None and way in directions
            }
    return plan
