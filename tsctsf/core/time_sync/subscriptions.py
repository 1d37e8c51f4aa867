"""Reports which PDU sessions can take part in PTP (TS 29.565 5.2.2.2-4, TS 23.502 4.15.9.2)."""

import math
from collections.abc import Callable, Iterable

import msgspec

from tsctsf.base.clock import SECOND, parse_time
from tsctsf.core.forcing import check_forced
from tsctsf.core.outgoing import Callback
from tsctsf.core.time_sync.instances import PTP_BARRED, InstanceService
from tsctsf.core.time_sync.resources import Subscription
from tsctsf.core.time_sync.rules import reports_support
from tsctsf.core.timing.members import Judgement, MemberChange, NodeCapabilities, TimedUe, portions
from tsctsf.core.timing.requirements import denial_of_all
from tsctsf.core.timing.service import TimeService, TimeServiceParts
from tsctsf.core.timing.target import Target
from tsctsf.models.events import Event
from tsctsf.models.ts29565_time_sync import (
    AVAILABILITY,
    PtpCapabilitiesPerUe,
    PtpCapability,
    SubsEventNotification,
    TimeSyncCapability,
    TimeSyncExposureSubsc,
    TimeSyncExposureSubsNotif,
)
from tsctsf.network.timing.translators import offers
from tsctsf.network.timing.view import up_node

_CALLBACK = "Ntsctsf_TimeSynchronization_subsEventNotification"
_TERMINATED = [PtpCapability(av_status="PDU_SESSION_TERMINATION")]


class SubscriptionService(TimeService[Subscription]):
    """Its members are the UEs that the AF has been told of."""

    api = "timeSync"
    kind = Subscription

    def __init__(self, shared: TimeServiceParts, instances: InstanceService) -> None:
        super().__init__(shared)
        self._instances = instances

    def create(self, resource: Subscription) -> None:
        self._authorize(resource.asked)
        self.add(resource)
        self._begin(resource, whole=True)

    def update(self, resource: Subscription, asked: TimeSyncExposureSubsc) -> None:
        self._authorize(asked)
        self.rewrite(resource, asked, Target.of(asked).label)
        self._begin(resource, whole=asked.notif_method in ("ONE_TIME", "PERIODIC"))
        for instance in self._instances.under(resource):
            self._instances.follow_subscription(instance)

    def remove(self, resource: Subscription) -> None:
        for instance in self._instances.under(resource):
            self.note(resource, f"its PTP instance {instance.session_id} goes with it")
            self._instances.remove(instance)
        super().remove(resource)

    def force(self, resource: Subscription, event: Event, on_accepted: Callable[[], None]) -> None:
        """The whole report as things stand. It does not count towards maxReportNbr."""
        check_forced(event, (AVAILABILITY,))
        on_accepted()
        names = resource.target.names(self.network)
        now = [MemberChange(name, None, self.judge(resource, name).member) for name in names]
        for portion in portions([each for each in now if each.after]) or [[]]:
            self._send(resource, portion)

    def target(self, resource: Subscription) -> Target:
        return resource.target

    def judge(self, resource: Subscription, name: str) -> Judgement:
        network, filters, why = self.network, resource.asked.event_filters, None
        for address in resource.pdu_sessions(network, name):
            timing = self.timing(address)
            node = up_node(network, timing.node)
            if not timing.ptp_allowed:
                why = f"left out: {PTP_BARRED.reason}"
            elif not timing.ptp_caps:
                why = "left out: it has no DS-TT"
            elif not offers(timing.ptp_caps, filters):
                why = "left out: its DS-TT matches none of the eventFilters"
            elif not node.offers(filters):
                why = f"left out: the NW-TT of node {timing.node} matches none of the eventFilters"
            else:
                kinds = node.grandmaster_kinds
                # A report must have one of the two.
                source = node.as_time_res or (None if kinds else "GNSS")
                capabilities = NodeCapabilities(timing.node, kinds, source, timing.ptp_caps)
                member = TimedUe(address, resource.target.external, capabilities=capabilities)
                return Judgement(member, f"available for PTP on user-plane node {timing.node}")
        return Judgement(None, why or resource.why_absent(network, name))

    def follow(self, resource: Subscription, names: Iterable[str] | None) -> None:
        if resource.ended:
            return
        if resource.next_report is None:
            self._report(resource, _without_known_nodes(resource, self.review(resource, names)))
        elif resource.resting:
            resource.resting = False
            self._next_beat(resource)
            self._await_next(resource)

    def divisible(self, resource: Subscription) -> bool:
        return resource.asked.max_report_nbr is None and resource.asked.notif_method != "ONE_TIME"

    def wake(self, resource: Subscription) -> None:
        now, due = self.clock.now(), resource.next_report
        if not resource.ended and now >= _expiry(resource):
            self._end(resource, "its expiry is reached")
        elif not resource.ended and due is not None and now >= due:
            self._next_beat(resource)
            self._report(resource, self.review(resource, None, afresh=True))
            resource.resting = not resource.members_by_name
        self._await_next(resource)

    def _authorize(self, asked: TimeSyncExposureSubsc) -> None:
        network, target = self.network, Target.of(asked)
        denied = denial_of_all(
            (name, None if self.timing(address).ptp_allowed else PTP_BARRED)
            for name in target.names(network)
            for address in target.addresses(network, name)
            if network.ues[address].is_on(asked.dnn, asked.snssai)
        )
        # A subscription to any UE is for those that are yet to come, too.
        if denied and not asked.any_ue_ind:
            told = reports_support(asked.supp_feat)
            raise denied[1].refusal(denied[0], target.pointer, support_report=told)

    def _begin(self, resource: Subscription, *, whole: bool) -> None:
        resource.reports, resource.ended = 0, False
        resource.next_report = self.clock.now() + _period(resource) if _period(resource) else None
        if AVAILABILITY not in resource.asked.subscribed_events:
            self._end(resource, "it names no event that exists")
        elif resource.asked.max_report_nbr == 0:
            self._end(resource, "maxReportNbr is 0")
        else:
            # A session that a PUT drops has not ended.
            there = [each for each in self.review(resource, None, afresh=True) if each.after]
            self._report(resource, [each for each in there if whole or each.after != each.before])
        self._await_next(resource)

    def _next_beat(self, resource: Subscription) -> None:
        """Periods that have passed at rest, or with the simulator down, are not made up for."""
        now, period = self.clock.now(), _period(resource)
        assert resource.next_report is not None
        resource.next_report = now + period - (now - resource.next_report) % period
        self.registry.save(resource)

    def _await_next(self, resource: Subscription) -> None:
        beat = None if resource.resting else resource.next_report
        due = min(_expiry(resource), beat or math.inf)
        endless = not (resource.asked.expiry or resource.asked.max_report_nbr)
        endless &= beat is not None and bool(resource.members_by_name)
        self.set_timer(
            resource, math.inf if resource.ended else due, _period(resource), endless=endless
        )

    def _report(self, resource: Subscription, changes: list[MemberChange]) -> None:
        news = [each for each in changes if each.after or self._tells_of_end(resource, each.latest)]
        if not news:
            return
        for portion in portions(news):
            self._send(resource, portion)
        resource.reports += 1
        self.registry.save(resource)
        if resource.asked.notif_method == "ONE_TIME":
            self._end(resource, "its one report is made")
        elif resource.reports == resource.asked.max_report_nbr:
            self._end(resource, "maxReportNbr is reached")

    def _end(self, resource: Subscription, reason: str) -> None:
        """The resource stays, since PTP instances may be set up under it."""
        resource.ended = True
        self.registry.save(resource)
        self.set_timer(resource, math.inf)
        self.note(resource, f"the subscription reports no more: {reason}")

    def _tells_of_end(self, resource: Subscription, member: TimedUe) -> bool:
        asked, ue = resource.asked, self.network.ues.get(member.address)
        ended = ue is None or ue.connected is False or not ue.is_on(asked.dnn, asked.snssai)
        listed = bool(member.capabilities and member.capabilities.gm_capables)
        return ended and listed and reports_support(asked.supp_feat)

    def _send(self, resource: Subscription, news: list[MemberChange]) -> None:
        event = SubsEventNotification(AVAILABILITY, _capabilities(news) or None)
        body = TimeSyncExposureSubsNotif(resource.asked.subs_notif_id, [event])
        callback = Callback(resource.asked.subs_notif_uri, body, _CALLBACK)
        self.outgoing.send(resource, callback, AVAILABILITY)


def _without_known_nodes(resource: Subscription, changes: list[MemberChange]) -> list[MemberChange]:
    """A node without gmCapables is reported with no UEs, so one more UE on it is no news."""
    before = {each.name: each.before for each in changes}
    known = {
        node
        for node in {_bare_node(each.after) for each in changes} - {None}
        if any(
            _bare_node(before.get(name, m)) == node for name, m in resource.members_by_name.items()
        )
    }
    return [each for each in changes if _bare_node(each.after) not in known]


def _bare_node(member: TimedUe | None) -> tuple[int, str | None] | None:
    capabilities = member.capabilities if member else None
    return (
        (capabilities.node, capabilities.as_time_res)
        if capabilities and not capabilities.gm_capables
        else None
    )


def _capabilities(news: list[MemberChange]) -> list[TimeSyncCapability]:
    by_node: dict[int, TimeSyncCapability] = {}
    # An ended session tells of its node as it was, so the others come first.
    for change in sorted(news, key=lambda each: each.after is None):
        capabilities = change.latest.capabilities
        assert capabilities
        node = by_node.setdefault(
            capabilities.node,
            TimeSyncCapability(
                capabilities.node, capabilities.gm_capables or None, capabilities.as_time_res
            ),
        )
        # The UEs come only with gmCapables (6.1.6.2.5).
        if node.gm_capables:
            caps = [PtpCapability(*msgspec.structs.astuple(each)) for each in capabilities.ptp_caps]
            key = "ptp_cap_for_gpsis" if change.latest.external else "ptp_cap_for_ues"
            ues = getattr(node, key) or {}
            ues[change.name] = PtpCapabilitiesPerUe(
                **change.identity, ptp_caps=caps if change.after else _TERMINATED
            )
            setattr(node, key, ues)
    return [by_node[each] for each in sorted(by_node)]


def _expiry(resource: Subscription) -> float:
    return parse_time(resource.asked.expiry) if resource.asked.expiry else math.inf


def _period(resource: Subscription) -> int:
    asked = resource.asked
    return (asked.rep_period or 0) * SECOND if asked.notif_method == "PERIODIC" else 0
