"""From TS 29.514 events to TS 29.565 events (TS 29.565 5.3.2.5)."""

from collections.abc import Iterator

from tsctsf.models.ts29122_qos import QosMonitoringReport
from tsctsf.models.ts29514 import (
    PACKET_DELAY,
    AfEventNotification,
    Flows,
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
    event, flows = notice.event, notice.flows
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
        for each in message.qos_mon_reports or ():
            delays = (each.ul_delays or None, each.dl_delays or None, each.rt_delays or None)
            reports = [QosMonitoringReport(*delays, each.pdmf)]
            yield EventNotification(event, _flow_ids(each.flows or flows), qos_mon_reports=reports)
    elif event == "USAGE_REPORT" and message.usg_rep:
        yield EventNotification(event, usg_rep=message.usg_rep)
    elif event == "BAT_OFFSET_INFO" and message.bat_offset_info:
        yield EventNotification(event, _flow_ids(flows), bat_offset_info=message.bat_offset_info)
    elif event == "QOS_MON_CAP_REPO" and (
        delay := (message.qos_mon_cap_repos or {}).get(PACKET_DELAY)
    ):
        yield EventNotification(event, _flow_ids(flows), qos_mon_cap_repos={PACKET_DELAY: delay})


def _flow_ids(flows: list[Flows] | None) -> list[int] | None:
    """None stands for all flows."""
    if not flows or not all(each.f_nums for each in flows):
        return None
    return [number for each in flows for number in each.f_nums or ()]
