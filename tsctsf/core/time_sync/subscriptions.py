"""Reports which PDU sessions can take part in PTP (TS 29.565 5.2.2.2-4, TS 23.502 4.15.9.2)."""

import math
from collections.abc import Callable, Iterable, Iterator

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
from tsctsf.core.timing.verdict_cache import VerdictCache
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
from tsctsf.network.timing.view import Timing, up_node

_CALLBACK = "Ntsctsf_TimeSynchronization_subsEventNotification"
_TERMINATED = [PtpCapability(av_status="PDU_SESSION_TERMINATION")]


class SubscriptionService(TimeService[Subscription]):
    """Its members are the UEs that the AF has been told of."""

    api = "timeSync"
    kind = Subscription

    def __init__(self, shared: TimeServiceParts, instances: InstanceService) -> None:
        super().__init__(shared)
        self._instances = instances
        self._verdicts = VerdictCache(shared.network, self._work_out_verdict)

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

    def reports_support(self, resource: Subscription) -> bool:
        return reports_support(resource.asked.supp_feat)

    def judge(self, resource: Subscription, name: str) -> Judgement:
        why = None
        for address in resource.pdu_sessions(self.network, name):
            capabilities, why = self._verdicts.of(resource, self.timing(address))
            if capabilities:
                member = TimedUe(address, resource.target.external, capabilities=capabilities)
                return Judgement(member, why)
        return Judgement(None, why or resource.why_absent(self.network, name))

    def follow(self, resource: Subscription, names: Iterable[str]) -> None:
        if resource.ended:
            return
        if resource.next_report is None:
            self._report(resource, _without_known_nodes(resource, self.review(resource, names)))
        elif resource.resting:
            resource.resting = False
            self._set_next_report(resource)
            self._await_next(resource)

    def report_all(self, resource: Subscription) -> None:
        if not resource.ended:
            self.in_turns(resource, self._report_on_all(resource))

    async def caught_up(self) -> None:
        """Also waits for the PTP instances, whose members a PUT may rename."""
        await self._instances.caught_up()
        await super().caught_up()

    def divisible(self, resource: Subscription) -> bool:
        return resource.asked.max_report_nbr is None and resource.asked.notif_method != "ONE_TIME"

    def wake(self, resource: Subscription) -> None:
        now = self.clock.now()
        due = resource.next_report
        if not resource.ended and now >= _expiry(resource):
            self._end(resource, "its expiry is reached")
        elif not resource.ended and due is not None and now >= due:
            self._set_next_report(resource)
            # If the last report is still being sent, this period's is skipped.
            if not resource.reporting_all:
                self.report_all(resource)
        self._await_next(resource)

    def _work_out_verdict(
        self, resource: Subscription, timing: Timing
    ) -> tuple[NodeCapabilities | None, str]:
        """What is reported of a PDU session with this timing, if anything, and why."""
        node = up_node(self.network, timing.node)
        filters = resource.asked.event_filters
        if not timing.ptp_allowed:
            return None, f"left out: {PTP_BARRED.reason}"
        if not timing.ptp_caps:
            return None, "left out: it has no DS-TT"
        if not offers(timing.ptp_caps, filters):
            return None, "left out: its DS-TT matches none of the eventFilters"
        if not node.offers(filters):
            return (
                None,
                f"left out: the NW-TT of node {timing.node} matches none of the eventFilters",
            )
        kinds = node.grandmaster_kinds
        # A report must have gmCapables or asTimeRes.
        source = node.as_time_res or (None if kinds else "GNSS")
        capabilities = NodeCapabilities(timing.node, kinds, source, timing.ptp_caps)
        return capabilities, f"available for PTP on user-plane node {timing.node}"

    def _authorize(self, asked: TimeSyncExposureSubsc) -> None:
        network = self.network
        target = Target.of(asked)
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
        resource.reports = 0
        resource.ended = False
        resource.next_report = self.clock.now() + _period(resource) if _period(resource) else None
        if AVAILABILITY not in resource.asked.subscribed_events:
            self._end(resource, "it names no event that exists")
        elif resource.asked.max_report_nbr == 0:
            self._end(resource, "maxReportNbr is 0")
        else:
            is_news = _is_there if whole else _is_new_or_changed
            self.in_turns(resource, self._report_in_portions(resource, is_news))
        self._await_next(resource)

    def _report_on_all(self, resource: Subscription) -> Iterator[None]:
        yield from self._report_in_portions(resource, lambda change: True)
        resource.resting = resource.next_report is not None and not resource.members_by_name
        self._await_next(resource)

    def _report_in_portions(
        self, resource: Subscription, is_news: Callable[[MemberChange], bool]
    ) -> Iterator[None]:
        """Send several notifications, which count as one report."""
        has_told = False

        def tell(changes: list[MemberChange]) -> None:
            nonlocal has_told
            if not resource.ended:
                has_told |= self._tell(resource, [*filter(is_news, changes)])

        yield from self.review_afresh(resource, self.judge, tell)
        if has_told and not resource.ended:
            self._count_report(resource)

    def _set_next_report(self, resource: Subscription) -> None:
        """Periods that have passed at rest, or with the simulator down, are not made up for."""
        now = self.clock.now()
        period = _period(resource)
        assert resource.next_report is not None
        resource.next_report = now + period - (now - resource.next_report) % period
        self.registry.save(resource)

    def _await_next(self, resource: Subscription) -> None:
        report_due = None if resource.resting else resource.next_report
        due = min(_expiry(resource), report_due or math.inf)
        endless = not (resource.asked.expiry or resource.asked.max_report_nbr)
        endless &= report_due is not None and bool(resource.members_by_name)
        self.set_timer(
            resource, math.inf if resource.ended else due, _period(resource), endless=endless
        )

    def _report(self, resource: Subscription, changes: list[MemberChange]) -> None:
        """What changes during a report on all UEs counts as a part of that."""
        if self._tell(resource, changes) and not resource.reporting_all:
            self._count_report(resource)

    def _tell(self, resource: Subscription, changes: list[MemberChange]) -> bool:
        """Returns whether there was anything to send."""
        news = [each for each in changes if each.after or self._tells_of_end(resource, each.latest)]
        for portion in portions(news):
            self._send(resource, portion)
        return bool(news)

    def _count_report(self, resource: Subscription) -> None:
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
        asked = resource.asked
        ue = self.network.ues.get(member.address)
        ended = ue is None or ue.connected is False or not ue.is_on(asked.dnn, asked.snssai)
        listed = bool(member.capabilities and member.capabilities.gm_capables)
        return ended and listed and reports_support(asked.supp_feat)

    def _send(self, resource: Subscription, news: list[MemberChange]) -> None:
        event = SubsEventNotification(AVAILABILITY, _capabilities(news) or None)
        body = TimeSyncExposureSubsNotif(resource.asked.subs_notif_id, [event])
        callback = Callback(resource.asked.subs_notif_uri, body, _CALLBACK)
        self.outgoing.send(resource, callback, AVAILABILITY)


def _is_there(change: MemberChange) -> bool:
    """A PDU session that a PUT drops has not ended, and so is not reported."""
    return change.after is not None


def _is_new_or_changed(change: MemberChange) -> bool:
    return change.after not in (None, change.before)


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
    # An ended session has its node's old capabilities, so the live sessions come first.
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
