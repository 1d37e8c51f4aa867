"""From TS 29.514 events to TS 29.565 events (TS 29.565 5.3.2.5)."""

from collections.abc import Iterator

from tsctsf.models.ts29122_qos import QosMonitoringReport
from tsctsf.models.ts29514 import (
    CONGESTION,
    PACKET_DELAY,
    AfEventNotification,
    Flows,
    PcfMonitoringReport,
    PcfNotification,
    ResourcesAllocationInfo,
)
from tsctsf.models.ts29565 import EventNotification

_QOS_EVENTS = {"GUARANTEED": "QOS_GUARANTEED", "NOT_GUARANTEED": "QOS_NOT_GUARANTEED"}


def translate(message: PcfNotification) -> list[EventNotification]:
    """Events with no counterpart, or without the data that gives them meaning, are left out."""
    return [event for each in message.ev_notifs for event in _translate(each, message)]


def _translate(
    notice: AfEventNotification, message: PcfNotification
) -> Iterator[EventNotification]:
    event = notice.event
    flows = notice.flows
    if event == "QOS_NOTIF":
        for control in message.qnc_reports or ():
            if control.notif_type in _QOS_EVENTS:
                yield EventNotification(
                    _QOS_EVENTS[control.notif_type],
                    _flow_ids(control.flows or flows),
                    control.alt_ser_req,
                    control.alt_ser_req_not_supp_ind,
                )
    elif event == "SUCCESSFUL_RESOURCES_ALLOCATION":
        for outcome in message.succ_resourc_alloc_reports or [ResourcesAllocationInfo()]:
            yield EventNotification(event, _flow_ids(outcome.flows or flows), outcome.alt_ser_req)
    elif event == "FAILED_RESOURCES_ALLOCATION":
        for outcome in message.failed_resourc_alloc_reports or [ResourcesAllocationInfo()]:
            yield EventNotification(event, _flow_ids(outcome.flows or flows))
    elif event == "QOS_MONITORING":
        for kind in (
            message.qos_mon_reports,
            message.qos_mon_dat_rate_reps,
            message.congest_reports,
        ):
            for each in kind or ():
                ids = _flow_ids(each.flows or flows)
                yield EventNotification(event, ids, qos_mon_reports=[_measurement(each)])
    elif event == "USAGE_REPORT" and message.usg_rep:
        yield EventNotification(event, usg_rep=message.usg_rep)
    elif event == "BAT_OFFSET_INFO" and (timing := message.bat_offset_info):
        timing.flows = timing.flows or None
        yield EventNotification(event, _flow_ids(timing.flows or flows), bat_offset_info=timing)
    elif event == "QOS_MON_CAP_REPO" and (given := message.qos_mon_cap_repos):
        known = {kind: given[kind] for kind in (PACKET_DELAY, CONGESTION) if kind in given}
        if known:
            yield EventNotification(event, _flow_ids(flows), qos_mon_cap_repos=known)


def keeps_resources(message: PcfNotification) -> bool:
    """Whether a failure is that of a change, after which the earlier resources stay (4.2.5.8)."""
    outcomes = message.failed_resourc_alloc_reports
    return bool(outcomes) and all(each.mc_resourc_status == "ACTIVE" for each in outcomes or ())


def _measurement(given: PcfMonitoringReport) -> QosMonitoringReport:
    """TS 29.122 has a single percentage of congestion where TS 29.514 has an array of one."""
    return QosMonitoringReport(
        ul_delays=given.ul_delays or None,
        dl_delays=given.dl_delays or None,
        rt_delays=given.rt_delays or None,
        pdmf=given.pdmf,
        dl_data_rate=given.dl_data_rate,
        ul_data_rate=given.ul_data_rate,
        dl_con_info=given.dl_con_info[0] if given.dl_con_info else None,
        ul_con_info=given.ul_con_info[0] if given.ul_con_info else None,
    )


def _flow_ids(flows: list[Flows] | None) -> list[int] | None:
    """None stands for all flows."""
    if not flows or not all(each.f_nums for each in flows):
        return None
    return [number for each in flows for number in each.f_nums or ()]
