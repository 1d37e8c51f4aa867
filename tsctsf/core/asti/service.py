"""ASTI configurations (TS 29.565 5.4.2). They act through the UE's policy, not its PDU session."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.core.asti.rules import PARAMETERS, reports_support
from tsctsf.core.forcing import check_forced, no_callback
from tsctsf.core.outgoing import Callback
from tsctsf.core.resources import State
from tsctsf.core.rules.traffic import exactly_one
from tsctsf.core.time_sync.instances import InstanceService
from tsctsf.core.timing.members import Judgement, MemberChange, TimedUe, portions
from tsctsf.core.timing.requirements import Denial, TimeRequirements, denial_of_all
from tsctsf.core.timing.service import TimeServiceParts
from tsctsf.core.timing.target import Target, identity
from tsctsf.core.timing.validity import Configuration, ConfigurationService
from tsctsf.core.timing.verdict_cache import VerdictCache
from tsctsf.models import ts29565_asti as events
from tsctsf.models.events import Event
from tsctsf.models.ts29565_asti import (
    AccessTimeDistributionData,
    ActiveUe,
    AstiConfigNotification,
    AstiConfigStateNotification,
    StatusRequestData,
    StatusResponseData,
)
from tsctsf.network.timing.budget import Budget
from tsctsf.network.timing.view import Timing

_CALLBACK = "Ntsctsf_ASTI_astiNotification"
_BARRED = Denial("its subscription does not allow ASTI (astiAllowed)")


class Distribution(Configuration, kw_only=True):
    @property
    def state(self) -> State:
        if not self.enabled:
            return "inactive"
        return self.state_of_members() if self.started else "waiting"

    @cached_property
    def asked(self) -> AccessTimeDistributionData:
        return msgspec.json.decode(self.document, type=AccessTimeDistributionData)

    @cached_property
    def target(self) -> Target:
        return Target.of(self.asked)

    @cached_property
    def requirements(self) -> TimeRequirements:
        return TimeRequirements.of(
            self.asked.as_time_dis_param, self.asked.cov_req, self.since, PARAMETERS
        )

    @property
    def enabled(self) -> bool:
        return bool(self.asked.as_time_dis_param.as_time_dis_enabled)

    @property
    def idle(self) -> str | None:
        """Why it serves no UE at all."""
        return self.waiting if self.enabled else "asTimeDisEnabled is not true"


class AstiService(ConfigurationService[Distribution]):
    """A member is active while it is authorized and inside the area, whatever the time."""

    api = "asti"
    kind = Distribution

    def __init__(self, shared: TimeServiceParts, instances: InstanceService) -> None:
        super().__init__(shared)
        self._instances = instances
        self._verdicts = VerdictCache(shared.network, _work_out_verdict)

    def create(self, resource: Distribution) -> None:
        self._authorize(resource)
        self.add(resource)
        self._apply(resource)

    def update(self, resource: Distribution, asked: AccessTimeDistributionData) -> None:
        trial = msgspec.structs.replace(resource)
        trial.rewrite(asked, Target.of(asked).label, self.clock.now())
        self._authorize(trial)
        self.rewrite(resource, asked, trial.ue)
        self._apply(resource)

    def status(self, asked: StatusRequestData) -> StatusResponseData:
        """Which UEs have ASTI, from any AF's configuration or from a PTP instance."""
        target = Target(asked.supis, asked.gpsis)
        active = []
        inactive = []
        for name in target.listed:
            serving = [
                resource.requirements.budget
                for address in self._sessions_of(target, name)
                for resource in self._serving(address)
            ]
            if serving:
                tightest = min((each for each in serving if each is not None), default=None)
                who = identity(name, external=target.external)
                active.append(ActiveUe(**who, time_sync_err_bdgt=tightest))
            else:
                inactive.append(name)
        if target.external:
            return StatusResponseData(active or None, inactive_gpsis=inactive or None)
        return StatusResponseData(active or None, inactive_ues=inactive or None)

    def force(self, resource: Distribution, event: Event, on_accepted: Callable[[], None]) -> None:
        """Send the event for the UE that it names, or else for all UEs."""
        check_forced(event, events.ASTI_EVENTS)
        target = resource.target
        if event.supi or event.gpsi:
            exactly_one({"supi": event.supi, "gpsi": event.gpsi})
            whom = [identity(event.supi or event.gpsi or "", external=not event.supi)]
        else:
            whom = [identity(n, external=target.external) for n in target.names(self.network)]
        if resource.asked.asti_notif_uri is None:
            raise no_callback()
        if not whom:
            raise Problem(409, "NO_UE", f"{target.label} has no UE; name one by supi or gpsi")
        on_accepted()
        self._send(resource, [AstiConfigStateNotification(**w, event=event.event) for w in whom])

    def target(self, resource: Distribution) -> Target:
        return resource.target

    def reports_support(self, resource: Distribution) -> bool:
        return reports_support(resource.asked.supp_feat)

    def budget(self, resource: Distribution, timing: Timing) -> Budget:
        return timing.budget(resource.requirements.budget, 1)

    def serves(self, resource: Distribution, member: TimedUe | None) -> bool:
        return super().serves(resource, member) and not resource.idle

    def judge(self, resource: Distribution, name: str) -> Judgement:
        address = self._whereabouts(resource.target, name)
        if address is None:
            return Judgement(None, resource.target.why_absent(self.network, name))
        _, unserved, poor = self._verdicts.of(resource, self.timing(address))
        if resource.idle:
            verdict = None
        elif unserved:
            # The last verdict that the AF was sent stays until the UE is served again.
            verdict = (
                resource.members_by_name[name].acceptable
                if name in resource.members_by_name
                else None
            )
        else:
            verdict = resource.requirements.verdict(poor)
        off = resource.idle or unserved
        if off:
            why = f"ASTI is off: {off}"
        elif poor:
            why = f"ASTI is on, but {poor}"
        else:
            why = "ASTI is on"
        return Judgement(TimedUe(address, resource.target.external, not unserved, verdict), why)

    def follow(self, resource: Distribution, names: Iterable[str]) -> None:
        self._report(resource, self.review(resource, names))

    def report_all(self, resource: Distribution) -> None:
        tell = partial(self._report, resource)
        self.in_turns(resource, self.review_afresh(resource, self.judge, tell))

    async def caught_up(self) -> None:
        """Also waits for the PTP instances, since their members have ASTI."""
        await self._instances.caught_up()
        await super().caught_up()

    def _authorize(self, resource: Distribution) -> None:
        target = resource.target
        network = self.network
        has_feature = self.reports_support(resource)
        names = target.names(network)
        if resource.enabled and self._instances.resources:
            for name in names:
                if denial := self._denial_for_ptp(target, name):
                    raise denial.refusal(name, target.pointer, support_report=has_feature)
        denials = (
            (name, self._verdicts.of(resource, self.timing(address)).denial)
            for name in names
            if (address := self._whereabouts(target, name))
        )
        default = resource.requirements.denial(Timing.of(network.defaults))
        if denied := denial_of_all(denials, default):
            raise denied[1].refusal(denied[0], target.pointer, support_report=has_feature)

    def _denial_for_ptp(self, target: Target, name: str) -> Denial | None:
        """A UE in a PTP instance may not be given ASTI too (TS 23.502 4.15.9.4, steps 3 and 9)."""
        for address in self._sessions_of(target, name):
            for instance, _ in self._instances.memberships(address):
                if instance.started:
                    return Denial(f"it gets its time from the PTP instance {instance.session_id}")
        return None

    def _apply(self, resource: Distribution) -> None:
        self.begin(resource)
        self.report_all(resource)

    def _whereabouts(self, target: Target, name: str) -> str | None:
        """Of a UE with several PDU sessions, the first established one says where it is."""
        addresses = target.addresses(self.network, name)
        ues = self.network.ues
        return min(addresses, key=lambda each: ues[each].connected is False, default=None)

    def _sessions_of(self, target: Target, name: str) -> set[str]:
        """The addresses of the UE's PDU sessions, whether they carry its SUPI or its GPSI."""
        network = self.network
        addresses = target.addresses(self.network, name)
        ues = [network.ues[each] for each in addresses]
        keys = {key for ue in ues for key in ue.subscriber_keys}
        return {each for key in keys for each in network.addresses_of(key)}

    def _serving(self, address: str) -> Iterator[Configuration]:
        for resource, name in self.memberships(address):
            if self.serves(resource, resource.members_by_name[name]):
                yield resource
        for instance, name in self._instances.memberships(address):
            if instance.members_by_name[name].active:
                yield instance

    def _report(self, resource: Distribution, changes: list[MemberChange]) -> None:
        states = [
            AstiConfigStateNotification(**change.identity, event=event)
            for change in changes
            for event in _events(change)
        ]
        if not resource.idle:
            self._send(resource, states)

    def _send(self, resource: Distribution, states: list[AstiConfigStateNotification]) -> None:
        if (uri := resource.asked.asti_notif_uri) is None:
            return
        for portion in portions(states):
            body = AstiConfigNotification(resource.asked.asti_notif_id or "", portion)
            label = ", ".join(dict.fromkeys(each.event for each in portion))
            self.outgoing.send(resource, Callback(uri, body, _CALLBACK), label)


class _AstiVerdict(NamedTuple):
    denial: Denial | None
    # Why the UE gets no time: the denial, or where it is.
    unserved: str | None
    poor_clock: str | None


def _work_out_verdict(resource: Distribution, timing: Timing) -> _AstiVerdict:
    requirements = resource.requirements
    denial = requirements.denial(timing) if timing.asti_allowed else _BARRED
    unserved = denial.reason if denial else requirements.outside(timing)
    return _AstiVerdict(denial, unserved, requirements.poor_clock(timing.source, "gNB's"))


def _events(change: MemberChange) -> Iterator[str]:
    """ASTI on or off is sent at a change (5.4.2.6.3), a verdict also at first (5.4.2.6.4)."""
    before = change.before
    after = change.after
    if before and after and before.active != after.active:
        yield events.ENABLED if after.active else events.DISABLED
    if after and after.acceptable not in (None, before and before.acceptable):
        yield events.ACCEPTABLE if after.acceptable else events.NON_ACCEPTABLE
