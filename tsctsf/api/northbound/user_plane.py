"""What the two QoS APIs share: each is a translation onto the core's session and its events."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import msgspec

from tsctsf.api.exchange import Answer, Exchange
from tsctsf.api.northbound.resources import Interpretation, NorthboundHandlers, R
from tsctsf.core.outgoing import Callback
from tsctsf.core.qos.rules import check_context
from tsctsf.core.qos.service import QosService
from tsctsf.core.qos.session import Session
from tsctsf.core.rules.traffic import target_of
from tsctsf.documents.pointers import Renaming
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.base import MAX_ITEMS
from tsctsf.models.events import Event
from tsctsf.models.ts29122_common import UsageThreshold
from tsctsf.models.ts29122_qos import (
    USER_PLANE_EVENTS,
    QosMonitoringInformation,
    QosMonitoringReport,
    UserPlaneEventReport,
)
from tsctsf.models.ts29565 import (
    TSC_EVENTS,
    EventNotification,
    EventsSubscReqData,
    TscAppSessionContextData,
)

# A context must have a callback. This one stands in when the AF has given none.
NO_CALLBACK = "http://af.invalid"

# Northbound callbacks get no suffix, and a usage threshold needs no sponsor.
_ONLY_ON_THE_TSCTSF = (findings.CALLBACK_URI_ENDING, findings.USAGE_WITHOUT_SPONSOR)
_NO_REPORT = QosMonitoringReport()


def subscription(
    events: list[str] | None,
    callback: str,
    monitoring: QosMonitoringInformation | None,
    threshold: UsageThreshold | None = None,
    capabilities: list[str] | None = None,
    *,
    monitors_load: bool = False,
) -> EventsSubscReqData | None:
    """Without `events`, all that apply are subscribed to. A threshold adds USAGE_REPORT."""
    if events is None:
        events = [*TSC_EVENTS[:4], "BAT_OFFSET_INFO"]
        if monitoring or monitors_load:
            events.append("QOS_MONITORING")
        if capabilities:
            events.append("QOS_MON_CAP_REPO")
    if threshold and "USAGE_REPORT" not in events:
        events = [*events[: MAX_ITEMS - 1], "USAGE_REPORT"]
    return (
        EventsSubscReqData(events, callback, "", monitoring, threshold, capabilities)
        if events
        else None
    )


def reports(events: Sequence[EventNotification]) -> list[UserPlaneEventReport]:
    return [_report(each) for each in events]


def _report(event: EventNotification) -> UserPlaneEventReport:
    """Data rate and congestion have arrays of their own here."""
    delays: list[QosMonitoringReport] = []
    rates: list[QosMonitoringReport] = []
    congestion: list[QosMonitoringReport] = []
    for each in event.qos_mon_reports or ():
        rate = QosMonitoringReport(dl_data_rate=each.dl_data_rate, ul_data_rate=each.ul_data_rate)
        load = QosMonitoringReport(dl_con_info=each.dl_con_info, ul_con_info=each.ul_con_info)
        delay = QosMonitoringReport(each.ul_delays, each.dl_delays, each.rt_delays, each.pdmf)
        if each == delay or delay != _NO_REPORT:
            delays.append(delay)
        if rate != _NO_REPORT:
            rates.append(rate)
        if load != _NO_REPORT:
            congestion.append(load)
    report = UserPlaneEventReport(
        event=event.event,
        flow_ids=event.flow_ids,
        applied_qos_ref=event.applied_qos_ref,
        alt_qos_not_supp_ind=event.alt_qos_not_supp_ind,
        qos_mon_reports=delays or None,
        qos_mon_dat_rate_reps=rates or None,
        qos_mon_con_info_reps=congestion or None,
        accumulated_usage=event.usg_rep,
        bat_offset_info=event.bat_offset_info,
        qos_mon_cap_repos=event.qos_mon_cap_repos,
    )
    if isinstance(event, Event):
        report.rat_type = event.rat_type
        report.plmn_id = event.plmn_id
    return report


class UserPlaneDialect(msgspec.Struct):
    # Makes a notification's body.
    word: Callable[[Session, list[UserPlaneEventReport]], object]
    events: tuple[str, ...] = USER_PLANE_EVENTS

    def has_callback(self, session: Session) -> bool:
        return bool(session.websocket) or session.decode_context().notif_uri != NO_CALLBACK

    def forget(self, session: Session) -> None:
        pass

    def notify(
        self,
        session: Session,
        subscription: EventsSubscReqData | None,
        events: Sequence[EventNotification],
    ) -> Callback | None:
        uri = subscription.notif_uri if subscription else session.decode_context().notif_uri
        if uri == NO_CALLBACK and not session.websocket:
            return None
        return Callback(uri, self.word(session, reports(events)))

    def terminate(self, session: Session, cause: str) -> Callback | None:
        return self.notify(session, None, [EventNotification("SESSION_TERMINATION")])


class UserPlaneResources(NorthboundHandlers[R, Session]):
    # Renames the attributes of a TS 29.565 context to those of this API.
    renaming: ClassVar[Renaming]

    def __init__(self, qos: QosService) -> None:
        super().__init__(qos, qos.outgoing)
        self.qos = qos

    async def remove(self, session: Session) -> Answer:
        await self.qos.delete(session)
        return Answer(204)

    def interpretation_of(self, context: TscAppSessionContextData) -> Interpretation:
        with self.renaming:
            found = check_context(context, self.qos.is_known_reference, USER_PLANE_EVENTS)
        kept: list[Finding] = [each for each in found if each.rule not in _ONLY_ON_THE_TSCTSF]
        return Interpretation(target_of(context), context, self.renaming.findings(kept))

    async def start(
        self,
        exchange: Exchange,
        session: Session,
        interpretation: Interpretation,
        on_added: Callable[[], None],
    ) -> None:
        assert interpretation.context
        session.context = msgspec.Raw(msgspec.json.encode(interpretation.context))
        await self.qos.create(session, interpretation.context, exchange.abandoned, on_added)

    async def change(
        self, session: Session, resource: R, interpretation: Interpretation, given: Any
    ) -> None:
        assert interpretation.context
        await self.qos.update(
            session,
            interpretation.context,
            recalculate=True,
            new_threshold=given.get("usageThreshold") is not None,
            document=msgspec.Raw(msgspec.json.encode(resource)),
        )
