"""The event subscription, the data that its events need, and the sponsor."""

from tsctsf.base.errors import incorrect, missing
from tsctsf.core.qos import features
from tsctsf.core.qos.monitoring import (
    LOAD_PARAMETERS,
    ExtendedContext,
    MonitoringSource,
    capability_types,
    monitoring_sources,
    thresholds_of,
)
from tsctsf.core.rules.callbacks import check_callback_uri
from tsctsf.core.rules.values import check_values
from tsctsf.documents.shape import quote, suggestion
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_common import UsageThreshold
from tsctsf.models.ts29514 import DATA_RATE, MONITORED, PACKET_DELAY
from tsctsf.models.ts29565 import TSC_EVENTS, TscAppSessionContextData
from tsctsf.models.ts29571 import parse_features

_OUTCOMES = frozenset(TSC_EVENTS[:4])
_WITH_DATA = frozenset({"QOS_MONITORING", "USAGE_REPORT", "QOS_MON_CAP_REPO"})
_FREQUENCIES = ("PERIODIC", "EVENT_TRIGGERED", "SESSION_RELEASE")
_SPONSORING = ("SPONSOR_ENABLED", "SPONSOR_DISABLED")


def check_sponsor(context: TscAppSessionContextData, found: list[Finding]) -> None:
    sponsor = context.spon_id
    provider = context.asp_id
    status = context.spon_status
    if sponsor is not None and provider is None:
        raise missing("/aspId", "is required with sponId")
    if sponsor is None and (provider is not None or status == "SPONSOR_ENABLED"):
        raise missing("/sponId", "is required for sponsored connectivity")
    if status is not None and status not in _SPONSORING:
        detail = f"{quote(status)} is taken as SPONSOR_ENABLED{suggestion(status, _SPONSORING)}"
        found.append(findings.UNKNOWN_VALUE.broken("/sponStatus", detail))


def check_subscription(
    context: TscAppSessionContextData, known_events: tuple[str, ...], found: list[Finding]
) -> None:
    subscription = context.ev_subsc
    events = subscription.events if subscription else []
    if (context.alt_qos_references or context.alt_qos_reqs) and not _OUTCOMES.issubset(events):
        absent = ", ".join(event for event in TSC_EVENTS[:4] if event not in events)
        detail = f"lacks {absent}, so the AF cannot tell which alternative applies"
        found.append(findings.UNHEARD_ALTERNATIVES.broken("/evSubsc/events", detail))
    sources = monitoring_sources(context)
    if isinstance(context, ExtendedContext) and context.avrg_wndw:
        _check_averaging(sources, found)
    if subscription is None:
        return
    found += check_callback_uri(subscription.notif_uri, "/evSubsc/notifUri")
    found += check_values(events, known_events, "/evSubsc/events")
    if ("QOS_GUARANTEED" in events) != ("QOS_NOT_GUARANTEED" in events):
        detail = "has only one of QOS_GUARANTEED and QOS_NOT_GUARANTEED"
        found.append(findings.HALF_GUARANTEED_PAIR.broken("/evSubsc/events", detail))

    threshold = subscription.usg_thres
    if not (sources or threshold or subscription.cap_types or _WITH_DATA.intersection(events)):
        return
    found += check_values(
        subscription.cap_types or (), capability_types(context), "/evSubsc/capTypes"
    )
    for event, data, pointer in (
        ("QOS_MONITORING", sources or None, sources[0].pointer if sources else "/evSubsc/qosMon"),
        ("QOS_MON_CAP_REPO", subscription.cap_types, "/evSubsc/capTypes"),
        ("USAGE_REPORT", None if threshold == UsageThreshold() else threshold, "/evSubsc/usgThres"),
    ):
        if event in events and data is None:
            detail = f"is missing or empty, so {event} will never come"
            found.append(findings.EVENT_WITHOUT_DATA.broken(pointer, detail))
        elif data is not None and event not in events:
            detail = f"has no effect without the event {event}"
            found.append(findings.DATA_WITHOUT_EVENT.broken(pointer, detail))
    agreed = parse_features(context.supp_feat)
    for source in sources:
        _check_frequencies(source, found)
        _check_parameters(source, bool(agreed & features.GMEC), found)
        if "EVENT_TRIGGERED" in source.information.rep_freqs:
            _check_thresholds(source, bool(agreed & features.DELAY_FAILURE_REPORT), found)
    if threshold:
        _check_usage(threshold, context.spon_id is not None, found)


def _check_averaging(sources: list[MonitoringSource], found: list[Finding]) -> None:
    if not any(DATA_RATE in each.types and each.parameters(DATA_RATE) for each in sources):
        detail = "has no effect, since no data rate is measured"
        found.append(findings.IDLE_ATTRIBUTE.broken("/avrgWndw", detail))


def _check_frequencies(source: MonitoringSource, found: list[Finding]) -> None:
    at = source.pointer
    monitoring = source.information
    frequencies = monitoring.rep_freqs
    found += check_values(frequencies, _FREQUENCIES, f"{at}/repFreqs")
    if "SESSION_RELEASE" in frequencies:
        pointer = f"{at}/repFreqs/{frequencies.index('SESSION_RELEASE')}"
        found.append(findings.WITHDRAWN_VALUE.broken(pointer, "was withdrawn in June 2023"))
    if monitoring.rep_period is not None and monitoring.rep_period < 1:
        raise incorrect(f"{at}/repPeriod", "must be at least 1 second")
    if monitoring.wait_time is not None and monitoring.wait_time < 0:
        raise incorrect(f"{at}/waitTime", "cannot be negative")
    if "PERIODIC" in frequencies and monitoring.rep_period is None:
        raise missing(f"{at}/repPeriod", "is required for PERIODIC")
    if "EVENT_TRIGGERED" in frequencies and monitoring.wait_time is None:
        raise missing(f"{at}/waitTime", "is required for EVENT_TRIGGERED")


def _check_parameters(source: MonitoringSource, has_feature: bool, found: list[Finding]) -> None:
    """Find the parameters that will never be reported. A missing feature has its own finding."""
    monitoring = source.information
    at = f"{source.pointer}/reqQosMonParams"
    thresholds = thresholds_of(monitoring)
    frequencies = monitoring.rep_freqs
    found += check_values(monitoring.req_qos_mon_params, [*thresholds], at)
    governed = [each for kind in source.types for each in MONITORED[kind]]
    for index, name in enumerate(monitoring.req_qos_mon_params):
        if name not in thresholds or (name in governed and name not in LOAD_PARAMETERS):
            continue
        threshold, value = thresholds[name]
        is_periodic = "PERIODIC" in frequencies and name in MONITORED[DATA_RATE]
        is_triggered = "EVENT_TRIGGERED" in frequencies and value is not None
        if name in governed and not (is_periodic or is_triggered):
            needs = f"EVENT_TRIGGERED with {threshold}"
            if name in MONITORED[DATA_RATE]:
                needs = f"PERIODIC, or {needs}"
            detail = f"{quote(name)} is never reported: it needs {needs}"
            found.append(findings.IDLE_ATTRIBUTE.broken(f"{at}/{index}", detail))
        elif name not in governed and has_feature:
            detail = f"{quote(name)} has no effect here; this attribute takes {', '.join(governed)}"
            found.append(findings.UNKNOWN_VALUE.broken(f"{at}/{index}", detail))


def _check_thresholds(
    source: MonitoringSource, reports_failure: bool, found: list[Finding]
) -> None:
    at = source.pointer
    monitoring = source.information
    thresholds = thresholds_of(monitoring)
    asked = monitoring.req_qos_mon_params
    given = {way: name for way, (name, value) in thresholds.items() if value is not None}
    if not given:
        first = next((way for way in asked if way in thresholds), MONITORED[source.types[0]][0])
        reason = "is required for EVENT_TRIGGERED"
        if first in LOAD_PARAMETERS and source.types == (PACKET_DELAY,):
            reason += ', and counts only with the feature GMEC: number 6, as in suppFeat: "20"'
        raise missing(f"{at}/{thresholds[first][0]}", reason)
    for way, name in given.items():
        if way not in asked:
            detail = f"has no effect, since {way} is not measured"
            found.append(findings.IDLE_THRESHOLD.broken(f"{at}/{name}", detail))
    if reports_failure and monitoring.rep_period is None and source.parameters(PACKET_DELAY):
        detail = "is missing, so a failed measurement will never be reported"
        found.append(findings.NO_FAILURE_PERIOD.broken(f"{at}/repPeriod", detail))


def _check_usage(threshold: UsageThreshold, sponsored: bool, found: list[Finding]) -> None:
    volumes = (threshold.total_volume, threshold.downlink_volume, threshold.uplink_volume)
    if volumes.count(None) < 2:
        detail = "has several volumes; the first one reached is reported"
        found.append(findings.SEVERAL_VOLUMES.broken("/evSubsc/usgThres", detail))
    if not sponsored:
        detail = "has no sponsor; a core reports usage for sponsored connectivity only"
        found.append(findings.USAGE_WITHOUT_SPONSOR.broken("/evSubsc/usgThres", detail))
