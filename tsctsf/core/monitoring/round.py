"""One look at a subscription's UEs, which gathers the reports that are due (TS 29.122 4.4.2.3)."""

from collections.abc import Iterable

from tsctsf.base.clock import SECOND, format_time
from tsctsf.core.monitoring.reports import Observation, ReportMaker, observe
from tsctsf.core.monitoring.subscription import MonitoringResource
from tsctsf.models.ts29122_monitoring import LOCATION_REPORTING, MonitoringEventReport
from tsctsf.network.model import Network
from tsctsf.network.names import identity_key

# A subscription's `ue` with none of these is an address.
IDENTITY_PREFIXES = ("msisdn-", "extid-", "extgroupid-")


class ReportingRound:
    """A UE is named by the subscription's `ue` or, in a group, by its GPSI or its address."""

    def __init__(self, subscription: MonitoringResource, network: Network, now: int) -> None:
        self.subscription = subscription
        self.asked = subscription.decode()
        self.is_group = subscription.ue.startswith("extgroupid-")
        self.reports: list[MonitoringEventReport] = []
        # Those of the UEs that the reports are about.
        self.addresses: set[str] = set()
        self.has_changed = False
        self._network = network
        self._now = now
        self._reporter = ReportMaker(network, self.asked)

    def all_addresses(self) -> list[str]:
        """Those that it covers, or did at the last look."""
        target = self.subscription.ue
        covered = self._network.addresses_of(target) if self._has_identity else [target]
        return list(dict.fromkeys([*covered, *self.subscription.observed]))

    def ues(self) -> dict[str, list[Observation]]:
        found: dict[str, list[Observation]] = {} if self.is_group else {self.subscription.ue: []}
        for seen in self.subscription.observed.values():
            found.setdefault(self._name(seen), []).append(seen)
        return found

    def take_note_of_all(self) -> None:
        """Without reporting what has changed."""
        self.subscription.observed = {
            each.address: each for each in self._observe(self.all_addresses())
        }

    def review(self, address: str) -> None:
        """Report what has changed for the UE that has this address, or had it."""
        observed = self.subscription.observed
        present = self._observe([address])
        if present == self._last_seen([address]):
            return
        self.has_changed = True
        for name in {self._name(each) for each in (*present, *self._last_seen([address]))}:
            addresses = sorted({address, *self._network.addresses_of(name)})
            before = [each for each in self._last_seen(addresses) if self._name(each) == name]
            now = [each for each in self._observe(addresses) if self._name(each) == name]
            # Joining or leaving a group is no event.
            if not self.is_group or (before and now):
                self._add(name, now, self._reporter.of_change(before, now))
            elif not now:
                self._forget(name)
            observed |= {each.address: each for each in now if each.address != address}
        observed.pop(address, None)
        observed |= {each.address: each for each in present}

    def report_states(self) -> None:
        for name, now in self.ues().items():
            self._add(name, now, self._reporter.of_state(now))

    def report_moves_held_back(self) -> None:
        subscription = self.subscription
        due = [
            n for n in subscription.has_moved if subscription.location_allowed_at[n] <= self._now
        ]
        ues = self.ues() if due else {}
        for name in sorted(due):
            subscription.has_moved.remove(name)
            if now := ues.get(name):
                self._add(name, now, [self._reporter.report(LOCATION_REPORTING, now)])

    def forced_reports(self, monitoring_type: str) -> list[MonitoringEventReport]:
        """They do not count towards the maximum."""
        return [
            self._completed(self._reporter.report(monitoring_type, now), name, now)
            for name, now in self.ues().items()
        ]

    def is_complete(self) -> bool:
        """Whether every UE has had its `maximumNumberOfReports`."""
        most, made = self.asked.maximum_number_of_reports, self.subscription.reports_made
        if most is None or not made:
            return False
        names = map(self._name, self.subscription.observed.values()) if self.is_group else made
        return all(made.get(name, 0) >= most for name in names)

    @property
    def _has_identity(self) -> bool:
        return self.subscription.ue.startswith(IDENTITY_PREFIXES)

    def _name(self, seen: Observation) -> str:
        return seen.subscriber if self.is_group else self.subscription.ue

    def _last_seen(self, addresses: Iterable[str]) -> list[Observation]:
        observed = self.subscription.observed
        return [observed[each] for each in addresses if each in observed]

    def _observe(self, addresses: Iterable[str]) -> list[Observation]:
        return [observe(self._network, a, self.asked) for a in addresses if self._covers(a)]

    def _covers(self, address: str) -> bool:
        if not self._has_identity:
            return address == self.subscription.ue
        ue = self._network.ues.get(address)
        return ue is not None and identity_key(self.subscription.ue) in ue.identities

    def _forget(self, name: str) -> None:
        self.subscription.reports_made.pop(name, None)
        self.subscription.location_allowed_at.pop(name, None)
        self.subscription.has_moved.discard(name)

    def _add(
        self, name: str, now: list[Observation], reports: Iterable[MonitoringEventReport]
    ) -> None:
        """The reports of one moment go together, and count as one."""
        made, most = self.subscription.reports_made, self.asked.maximum_number_of_reports
        if most is not None and made.get(name, 0) >= most:
            return
        if due := [each for each in reports if not self._is_held_back(name, each)]:
            made[name] = made.get(name, 0) + 1
            self.addresses.update(each.address for each in now)
            self.reports += [self._completed(each, name, now) for each in due]

    def _is_held_back(self, name: str, report: MonitoringEventReport) -> bool:
        interval, subscription = self.asked.minimum_report_interval, self.subscription
        if report.monitoring_type != LOCATION_REPORTING or not interval:
            return False
        if self._now < subscription.location_allowed_at.get(name, 0):
            subscription.has_moved.add(name)
            return True
        subscription.location_allowed_at[name] = self._now + interval * SECOND
        subscription.has_moved.discard(name)
        return False

    def _completed(
        self, report: MonitoringEventReport, name: str, now: list[Observation]
    ) -> MonitoringEventReport:
        gpsi = name if self._has_identity or not now else now[0].subscriber
        kind, _, identity = gpsi.partition("-")
        report.msisdn = identity if kind == "msisdn" else None
        report.external_id = identity if kind == "extid" else None
        report.event_time = format_time(self._now)
        return report
