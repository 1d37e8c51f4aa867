"""Keeps monitoring subscriptions, and sends their reports.

A subscription holds what it last saw of each address that it covers. A change of the network, a
request or its timer starts a `ReportingRound`, which compares that with the present. `_conclude`
then sends what the round found, and stores the subscription or ends it.
"""

from collections.abc import Callable, Iterable

import msgspec

from tsctsf.base.clock import SECOND, Clock, Timer, parse_time
from tsctsf.base.errors import Problem
from tsctsf.base.pacing import pace
from tsctsf.base.parts import Snapshot
from tsctsf.core.forcing import check_forced
from tsctsf.core.monitoring.round import IDENTITY_PREFIXES, ReportingRound
from tsctsf.core.monitoring.subscription import MonitoringResource
from tsctsf.core.outgoing import Callback, Outgoing
from tsctsf.core.resources import Registry, Service
from tsctsf.declarations.catalogue import MONITORING_EVENT
from tsctsf.journal.entries import Journal
from tsctsf.models.events import Event
from tsctsf.models.ts29122_monitoring import (
    LOCATION_REPORTING,
    MONITORING_TYPES,
    MonitoringEventReport,
    MonitoringEventSubscription,
    MonitoringNotification,
)
from tsctsf.network.listener import Listener
from tsctsf.network.model import Network
from tsctsf.network.names import identity_key

# More are sent before the guard time is over, so that a subscription's size has a bound.
_MOST_GATHERED_REPORTS = 10_000
# A change for a larger group is told in several notifications, and holds up nobody.
_ADDRESSES_PER_ROUND = 200


class MonitoringService(Service[MonitoringResource], Listener):
    kind = MonitoringResource

    def __init__(
        self,
        registry: Registry,
        outgoing: Outgoing,
        network: Network,
        clock: Clock,
        journal: Journal,
    ) -> None:
        super().__init__(registry, [MONITORING_EVENT.name])
        self.outgoing = outgoing
        self.network = network
        self.clock = clock
        self._journal = journal
        self._timers: dict[str, Timer] = {}
        # By the `identity_key` of their `ue`, and then by id.
        self._by_target: dict[str, dict[str, MonitoringResource]] = {}
        # By address, the targets that covered it at the last look and may since have lost it.
        self._targets_of: dict[str, set[str]] = {}
        # The network's, at the last review of all subscriptions.
        self._generation: int | None = None
        network.add_listener(self)

    def restore(self, snapshot: Snapshot) -> None:
        while self._timers:
            self.clock.cancel(self._timers.popitem()[1])
        self._by_target, self._targets_of = {}, {}
        for subscription in self.resources.values():
            self._index(subscription, subscription.observed)
            self._set_timer(subscription)

    async def start(self) -> None:
        """The configuration may have changed since the last run."""
        await self.network_changed()

    def create(
        self, subscription: MonitoringResource, on_added: Callable[[], None]
    ) -> list[MonitoringEventReport]:
        """Returns the reports for the answer. A one-time request that they settle is not kept."""
        self.registry.admit(subscription)
        look = self._round(subscription)
        look.take_note_of_all()
        addresses, network = subscription.observed, self.network
        if not any(network.attaches_unknown or each in network.ues for each in addresses):
            raise _unknown(subscription.ue)
        self._remark_on_limits(look)
        if look.asked.is_one_time or look.asked.immediate_rep:
            look.report_states()
        # A group's reports come as notifications (TS 29.122 4.4.2.2.2.3).
        answered = [] if look.is_group else look.reports
        if answered and look.asked.is_one_time:
            return answered
        look.reports = [] if answered else look.reports
        self._schedule(subscription, look.asked)
        self.registry.add(subscription)
        self._index(subscription, subscription.observed)
        on_added()
        self._conclude(look)
        return answered

    def change(self, subscription: MonitoringResource, asked: MonitoringEventSubscription) -> None:
        before = subscription.decode()
        subscription.document = msgspec.Raw(msgspec.json.encode(asked))
        if (before.types, before.maximum_number_of_reports) != (
            asked.types,
            asked.maximum_number_of_reports,
        ):
            subscription.reports_made, subscription.has_moved = {}, set()
        self._schedule(subscription, asked, keeps_period=before.rep_period == asked.rep_period)
        look = self._round(subscription)
        look.take_note_of_all()
        if asked.is_one_time and not before.is_one_time:
            look.report_states()
        self._conclude(look)

    async def discard(self, resource: MonitoringResource) -> None:
        self._remove(resource)

    def force(
        self, resource: MonitoringResource, event: Event, on_accepted: Callable[[], None]
    ) -> None:
        check_forced(event, MONITORING_TYPES)
        on_accepted()
        self._notify(resource, self._round(resource).forced_reports(event.event))

    def terminate(
        self, resource: MonitoringResource, cause: str, on_accepted: Callable[[], None]
    ) -> None:
        """As when the UDM deletes the configuration (TS 29.122 4.4.2.4)."""
        on_accepted()
        body = MonitoringNotification(resource.location, resource.gathered or None, True)
        callback = Callback(resource.decode().notification_destination or "", body)
        self.outgoing.send(resource, callback, cause, operation="terminate")
        self._remove(resource)

    async def ue_changed(self, address: str) -> None:
        if not self.resources:
            return
        ue = self.network.ues.get(address)
        present = {each for each in (ue.identities if ue else ()) if each in self._by_target}
        targets = {address} | present | self._targets_of.pop(address, set())
        if present:
            self._targets_of[address] = present
        concerned = [each for key in targets for each in self._by_target.get(key, {}).values()]
        for subscription in sorted(concerned, key=lambda each: each.number):
            self._review(subscription, [address])
            await pace()

    async def network_changed(self) -> None:
        # A change that stays within one cell, such as its capacity, moves no UE.
        if self._generation == self.network.generation:
            return
        self._generation = self.network.generation
        for subscription in list(self.resources.values()):
            addresses = self._round(subscription).all_addresses()
            for start in range(0, len(addresses), _ADDRESSES_PER_ROUND):
                self._review(subscription, addresses[start : start + _ADDRESSES_PER_ROUND])
                await pace()

    def _round(self, subscription: MonitoringResource) -> ReportingRound:
        return ReportingRound(subscription, self.network, self.clock.now())

    def _review(self, subscription: MonitoringResource, addresses: list[str]) -> None:
        if not self.registry.holds(subscription):
            return
        look = self._round(subscription)
        for address in addresses:
            look.review(address)
        if look.has_changed:
            self._index(subscription, addresses)
            self._conclude(look)

    def _on_timer(self, subscription: MonitoringResource) -> None:
        look, now = self._round(subscription), self.clock.now()
        if subscription.expires_at is not None and subscription.expires_at <= now:
            self._notify(subscription, subscription.gathered)
            self._journal.add("decision", "monitorExpireTime has come, so it ends", subscription)
            self._remove(subscription)
            return
        look.report_moves_held_back()
        if subscription.next_periodic_at is not None and subscription.next_periodic_at <= now:
            subscription.next_periodic_at = now + (look.asked.rep_period or 0) * SECOND
            look.report_states()
        self._conclude(look)

    def _conclude(self, look: ReportingRound) -> None:
        subscription, now, is_complete = look.subscription, self.clock.now(), look.is_complete()
        # So that a test can wait for the events of an address, as on the other APIs.
        has_one_address = len(look.addresses) == 1 and not subscription.gathered
        address = min(look.addresses) if has_one_address else None
        subscription.gathered += look.reports
        if subscription.gathered and subscription.gathered_until is None:
            guard_seconds = look.asked.group_report_guard_time if look.is_group else None
            subscription.gathered_until = now + (guard_seconds or 0) * SECOND
        is_due = subscription.gathered_until is not None and subscription.gathered_until <= now
        if is_complete:
            summary = "maximumNumberOfReports is reached, so it ends"
            self._journal.add("decision", summary, subscription)
            self._notify(subscription, subscription.gathered, address, is_last=True)
            self._remove(subscription)
            return
        if is_due or len(subscription.gathered) >= _MOST_GATHERED_REPORTS:
            self._notify(subscription, subscription.gathered, address)
            subscription.gathered, subscription.gathered_until = [], None
        self.registry.save(subscription)
        self._set_timer(subscription)

    def _notify(
        self,
        subscription: MonitoringResource,
        reports: list[MonitoringEventReport],
        address: str | None = None,
        *,
        is_last: bool = False,
    ) -> None:
        if reports or is_last:
            body = MonitoringNotification(subscription.location, reports or None, is_last or None)
            label = ", ".join(dict.fromkeys(each.monitoring_type for each in reports))
            callback = Callback(subscription.decode().notification_destination or "", body)
            self.outgoing.send(subscription, callback, label or "cancelInd", address)

    def _schedule(
        self,
        subscription: MonitoringResource,
        asked: MonitoringEventSubscription,
        *,
        keeps_period: bool = False,
    ) -> None:
        expiry, period = asked.monitor_expire_time, asked.rep_period
        subscription.expires_at = parse_time(expiry) if expiry else None
        if not keeps_period:
            subscription.next_periodic_at = self.clock.now() + period * SECOND if period else None

    def _set_timer(self, subscription: MonitoringResource) -> None:
        self.clock.cancel(self._timers.pop(subscription.session_id, None))
        if (due := subscription.next_due) is not None:
            self._timers[subscription.session_id] = self.clock.call_at(
                due, lambda: self._on_timer(subscription)
            )

    def _index(self, subscription: MonitoringResource, addresses: Iterable[str]) -> None:
        target = identity_key(subscription.ue)
        self._by_target.setdefault(target, {})[subscription.session_id] = subscription
        for address in addresses:
            if address != target and address in subscription.observed:
                self._targets_of.setdefault(address, set()).add(target)

    def _remove(self, subscription: MonitoringResource) -> None:
        self.clock.cancel(self._timers.pop(subscription.session_id, None))
        target = identity_key(subscription.ue)
        del self._by_target[target][subscription.session_id]
        if not self._by_target[target]:
            del self._by_target[target]
            for address in subscription.observed.keys() & self._targets_of.keys():
                self._targets_of[address].discard(target)
                if not self._targets_of[address]:
                    del self._targets_of[address]
        self.registry.remove(subscription)
        self.outgoing.end(subscription)

    def _remark_on_limits(self, look: ReportingRound) -> None:
        subscription, asked = look.subscription, look.asked
        observed = subscription.observed.values()
        if look.is_group and (
            nameless := [a.address for a in observed if a.subscriber == a.address]
        ):
            summary = f"the reports cannot name {nameless[0]}, since it has no gpsi"
            self._journal.add_ignored(summary, subscription)
        cells = [self.network.cell(each.cell) for each in observed]
        wants_area = LOCATION_REPORTING in asked.types and asked.accuracy == "GEO_AREA"
        if wants_area and not all(cell and cell.latitude is not None for cell in cells):
            summary = "the reports have no geographicArea: put the UE in a cell with a latitude"
            self._journal.add_ignored(f"{summary} and a longitude", subscription)


def _unknown(target: str) -> Problem:
    advice = "add it under ues, since unknownUes is reject"
    if target.startswith(IDENTITY_PREFIXES):
        advice = f"give a UE that {'group' if target.startswith('extgroupid-') else 'gpsi'}"
    return Problem(404, "UE_NOT_FOUND", f"the network does not know {target}; {advice}")
