"""The mock PCF's messages to the TSCTSF (TS 29.514 4.2.5)."""

from collections.abc import Sequence
from typing import Any

import msgspec

from tsctsf.journal.entries import FROM_PCF, Journal
from tsctsf.models.ts29514 import (
    AfEventNotification,
    Flows,
    PcfNotification,
    QosNotificationControlInfo,
    ResourcesAllocationInfo,
    TerminationInfo,
)
from tsctsf.network.conditions import Radio
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.protocol import APP_SESSIONS_PATH, PcfListener, PcfSession

_NOTIFY = {"operation": "notify"}
_TERMINATE = {"operation": "terminate"}


def resource_uri(pcf_session: PcfSession) -> str:
    return pcf_session.uri or f"http://pcf.invalid{APP_SESSIONS_PATH}/{pcf_session.age}"


def notification(pcf_session: PcfSession, events: Sequence[str], **reports: Any) -> PcfNotification:
    uri = f"{resource_uri(pcf_session)}/events-subscription"
    return PcfNotification(uri, [AfEventNotification(event) for event in events], **reports)


def as_flows(numbers: Sequence[int] | None) -> list[Flows] | None:
    return None if numbers is None else [Flows(1, list(numbers))]


class Reporter:
    def __init__(self, listener: PcfListener, journal: Journal, *, beside_real_pcf: bool) -> None:
        self.listener = listener
        self._journal = journal
        self._mark = " (simulated)" if beside_real_pcf else ""

    def decided(self, session: AppSession, reason: str) -> None:
        self._journal.add("decision", reason, session.pcf_session)

    def ignored(self, session: AppSession, reason: str) -> None:
        self._journal.add_ignored(reason, session.pcf_session)

    def changed(self, session: AppSession) -> None:
        self.listener.on_session_changed(session.pcf_session)

    def event(self, session: AppSession, event: str, **reports: Any) -> None:
        self._send(session.pcf_session, notification(session.pcf_session, (event,), **reports))

    def allocated(self, session: AppSession, flows: Sequence[int] | None) -> None:
        reports = None
        if session.alternative is not None or flows:
            reports = [ResourcesAllocationInfo("ACTIVE", as_flows(flows), session.alternative)]
        self.event(session, "SUCCESSFUL_RESOURCES_ALLOCATION", succ_resourc_alloc_reports=reports)

    def not_allocated(self, session: AppSession, flows: Sequence[int] | None) -> None:
        message = notification(session.pcf_session, ("FAILED_RESOURCES_ALLOCATION",))
        if flows:
            message.ev_notifs[0].flows = as_flows(flows)
        else:
            message.failed_resourc_alloc_reports = [ResourcesAllocationInfo("INACTIVE")]
        self._send(session.pcf_session, message)

    def change_rejected(self, session: AppSession) -> None:
        """The resources are still active: those of the earlier request (4.2.5.8)."""
        reports = [ResourcesAllocationInfo("ACTIVE")]
        self.event(session, "FAILED_RESOURCES_ALLOCATION", failed_resourc_alloc_reports=reports)

    def qos_changed(self, session: AppSession, radio: Radio) -> None:
        kind = "NOT_GUARANTEED" if session.applied else "GUARANTEED"
        report = QosNotificationControlInfo(kind, as_flows(session.live_flows), session.alternative)
        could_fall_back = session.applied and len(session.profiles) > 1
        if could_fall_back and not radio.alt_qos_supported:
            report.alt_ser_req_not_supp_ind = session.reports.missing_alternatives or None
        self.event(session, "QOS_NOTIF", qnc_reports=[report])

    def terminate(self, session: AppSession, cause: str) -> None:
        pcf_session = session.pcf_session
        body = msgspec.json.encode(TerminationInfo(cause, resource_uri(pcf_session)))
        self._journal.add(
            "pcf", f"terminate {cause}{self._mark}", pcf_session, FROM_PCF, body, _TERMINATE
        )
        self.listener.on_termination(pcf_session, cause)

    def _send(self, pcf_session: PcfSession, message: PcfNotification) -> None:
        summary = f"notify {message.ev_notifs[0].event}{self._mark}"
        self._journal.add(
            "pcf", summary, pcf_session, FROM_PCF, msgspec.json.encode(message), _NOTIFY
        )
        self.listener.on_events(pcf_session, message)
