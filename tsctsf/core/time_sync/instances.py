"""PTP instances and the states of their ports (TS 29.565 5.2.2.5-8, TS 23.502 4.15.9.3)."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import msgspec

from tsctsf.base.errors import incorrect
from tsctsf.base.parts import Snapshot
from tsctsf.core.forcing import check_forced
from tsctsf.core.outgoing import Callback
from tsctsf.core.resources import Explanation, UeVerdict
from tsctsf.core.rules.traffic import exactly_one
from tsctsf.core.time_sync.resources import Instance, Subscription
from tsctsf.core.time_sync.rules import N6_PORT, port_key, reports_support
from tsctsf.core.timing.members import Judgement, MemberChange, TimedUe, portions
from tsctsf.core.timing.requirements import Denial, denial_of_all
from tsctsf.core.timing.service import TimeServiceParts
from tsctsf.core.timing.target import Target
from tsctsf.core.timing.validity import ConfigurationService
from tsctsf.core.timing.verdict_cache import VerdictCache
from tsctsf.models.events import Event
from tsctsf.models.ts29565_time_sync import (
    PTP_STATE,
    StateOfConfiguration,
    StateOfDstt,
    TimeSyncExposureConfig,
    TimeSyncExposureConfigNotif,
)
from tsctsf.network.timing.budget import Budget
from tsctsf.network.timing.translators import UpNode, as_filter, offers
from tsctsf.network.timing.view import Timing, named_nodes, up_node

PTP_BARRED = Denial("its subscription does not allow PTP (ptpAllowed)")

_CALLBACK = "Ntsctsf_TimeSynchronization_configEventNotification"
_INDICATIONS = {None: None, True: "ACCEPTABLE", False: "NON_ACCEPTABLE"}
_DISABLED = "portConfigs disables it"
_FAULTY = "it is faulty (portFaulty)"


class _PortVerdict(NamedTuple):
    """All that does not depend on who the UE is, or on the time."""

    # Why its PDU session does not fit the instance.
    misfit: str | None
    denial: Denial | None
    # Why the port would be down, apart from a denial.
    down: str | None
    # Why its clock is not acceptable.
    poor_clock: str | None


class InstanceService(ConfigurationService[Instance]):
    """A PDU session joins at the create or a PUT, and never unasked (4.15.9.3.2 NOTE 3)."""

    api = "ptpInstance"
    kind = Instance

    def __init__(self, shared: TimeServiceParts) -> None:
        super().__init__(shared)
        self._under: dict[str, dict[str, Instance]] = {}
        self._verdicts = VerdictCache(shared.network, self._work_out_verdict)

    def restore(self, snapshot: Snapshot) -> None:
        self._under = {}
        for each in self.resources.values():
            self._under.setdefault(each.subscription, {})[each.session_id] = each
        super().restore(snapshot)

    def create(self, resource: Instance) -> None:
        self._authorize(resource)
        self.add(resource)
        self._under.setdefault(resource.subscription, {})[resource.session_id] = resource
        self.begin(resource)
        self.report_all(resource)

    def update(self, resource: Instance, asked: TimeSyncExposureConfig) -> None:
        trial = msgspec.structs.replace(resource)
        trial.rewrite(asked, resource.ue, self.clock.now())
        self._authorize(trial)
        self.rewrite(resource, asked, resource.ue)
        self.begin(resource)
        self.report_all(resource)

    def remove(self, resource: Instance) -> None:
        del self._under[resource.subscription][resource.session_id]
        if not self._under[resource.subscription]:
            del self._under[resource.subscription]
        super().remove(resource)

    def under(self, subscription: Subscription) -> list[Instance]:
        return [*self._under.get(subscription.session_id, {}).values()]

    def subscription_of(self, resource: Instance) -> Subscription:
        subscription = self.registry.get(resource.subscription)
        assert isinstance(subscription, Subscription)
        return subscription

    def follow_subscription(self, resource: Instance) -> None:
        """Members that it still covers stay, under the names that it now gives them."""
        target = self.target(resource)
        resource.ue = target.label
        self.registry.save(resource)
        for name, member in [*resource.members_by_name.items()]:
            if member.external == target.external and not target.listed:
                continue
            renamed = target.name_of(self.network.ues.get(member.address))
            if renamed not in (None, name):
                self.put(resource, name, None)
                moved = msgspec.structs.replace(member, external=target.external)
                self.put(resource, renamed or name, moved)
        self.follow_all(resource)

    def force(self, resource: Instance, event: Event, on_accepted: Callable[[], None]) -> None:
        """The states that the event gives or, with none, all the true ones."""
        check_forced(event, (PTP_STATE,))
        for index, port in enumerate(event.state_of_dstts or ()):
            exactly_one({"supi": port.supi, "gpsi": port.gpsi}, f"/stateOfDstts/{index}")
        on_accepted()
        state = StateOfConfiguration(
            event.state_nwtt, event.clk_qlt_ind_of_nwtt, event.state_of_dstts
        )
        if state == StateOfConfiguration():
            self._report(
                resource, [MemberChange(name, m, m) for name, m in resource.members_by_name.items()]
            )
        else:
            self._send(resource, state)

    def target(self, resource: Instance) -> Target:
        return self.subscription_of(resource).target

    def reports_support(self, resource: Instance) -> bool:
        return reports_support(self.subscription_of(resource).asked.supp_feat)

    def keys(self, resource: Instance) -> Iterable[str]:
        return ()

    def concerned(self, resource: Instance) -> list[str]:
        return [*resource.members_by_name]

    def budget(self, resource: Instance, timing: Timing) -> Budget:
        return timing.budget(resource.requirements.budget, self._links(resource))

    def judge(self, resource: Instance, name: str, *, may_join: bool = False) -> Judgement:
        held = resource.members_by_name.get(name)
        why = None
        for address, verdict in self._candidates(resource, name):
            if held and held.address != address:
                continue
            if verdict.misfit:
                why = f"left out: {verdict.misfit}"
            elif verdict.denial and not held:
                why = f"left out: {verdict.denial.reason}"
            elif held or may_join:
                return self._port(resource, address, verdict)
            else:
                return Judgement(None, "left out: it came later, and joins with the next PUT")
        if held and not why:
            return Judgement(None, "leaves the instance: the subscription has lost its PDU session")
        return Judgement(None, why or self.subscription_of(resource).why_absent(self.network, name))

    def follow(self, resource: Instance, names: Iterable[str]) -> None:
        changes = self.review(resource, names)
        # The AF is not told when a port that was already down leaves.
        changes = [each for each in changes if each.after or each.latest.active]
        if self._review_nwtt(resource) or changes:
            self._report(resource, changes)

    def report_all(self, resource: Instance) -> None:
        self.in_turns(resource, self._gather(resource))

    def explain(self, resource: Instance) -> Explanation:
        explanation = super().explain(resource)
        (nwtt, why) = self._nwtt(resource)
        port = UeVerdict(f"NW-TT of node {resource.asked.up_node_id}", None, nwtt.active, why)
        return Explanation(explanation.arithmetic, [port, *explanation.ues], explanation.total + 1)

    def _authorize(self, resource: Instance) -> None:
        asked = resource.asked
        node = self._node(resource)
        target = self.target(resource)
        network = self.network
        node_id = asked.up_node_id
        if node_id not in (known := named_nodes(network)):
            names = target.names(network)
            addresses = (each for name in names for each in target.addresses(network, name))
            known |= {self.timing(each).node for each in addresses}
        # A PUT may come when the node's last UE has gone.
        if node_id not in known and not resource.number:
            reason = f"is not a user-plane node; use {', '.join(map(str, sorted(known)[:20]))}"
            raise incorrect("/upNodeId", reason, mandatory=True)
        if not node.offers(as_filter(asked.req_ptp_ins)):
            reason = f"is not supported by the NW-TT of node {node_id}"
            raise incorrect("/reqPtpIns", reason, mandatory=True)
        if asked.gm_enable and not node.grandmaster_kinds:
            raise incorrect("/gmEnable", f"cannot be met: node {node_id} has no gmCapables")
        denials = (
            (name, verdict.denial)
            for name in target.names(network)
            for _, verdict in self._candidates(resource, name)
            if not verdict.misfit
        )
        default = resource.requirements.denial(Timing.of(network.defaults), self._links(resource))
        if denied := denial_of_all(denials, default):
            told = self.reports_support(resource)
            raise denied[1].refusal(denied[0], "/reqPtpIns", support_report=told)

    def _gather(self, resource: Instance) -> Iterator[None]:
        """Take in every session that fits, and report every port."""
        self._review_nwtt(resource, afresh=True)
        is_first = True

        def tell(changes: list[MemberChange]) -> None:
            nonlocal is_first
            if changes or is_first:
                self._report(resource, changes)
            is_first = False

        yield from self.review_afresh(resource, partial(self.judge, may_join=True), tell)
        members = {*resource.members}
        for port in resource.asked.req_ptp_ins.port_configs or ():
            if not port.n6_ind and members.isdisjoint(self.network.addresses_of(port_key(port))):
                self.note(resource, f"{port.supi or port.gpsi}: in portConfigs, but not a member")

    def _candidates(self, resource: Instance, name: str) -> Iterator[tuple[str, _PortVerdict]]:
        """The UE's PDU sessions, by their addresses."""
        for address in self.subscription_of(resource).pdu_sessions(self.network, name):
            yield address, self._verdicts.of(resource, self.timing(address))

    def _work_out_verdict(self, resource: Instance, timing: Timing) -> _PortVerdict:
        asked = resource.asked
        requirements = resource.requirements
        misfit = None
        if timing.node != asked.up_node_id:
            misfit = f"its PDU session is on user-plane node {timing.node}"
        elif not offers(timing.ptp_caps, as_filter(asked.req_ptp_ins)):
            misfit = "it has no DS-TT that supports reqPtpIns (ptpCaps)"
        denial: Denial | None = PTP_BARRED
        if timing.ptp_allowed:
            denial = requirements.denial(timing, self._links(resource))
        poor = requirements.poor_clock(timing.source, "gNB's")
        if asked.gm_enable:
            # As the grandmaster, the NW-TT makes the PTP messages on the DS-TT's behalf.
            poor = poor or requirements.poor_clock(self._node(resource).time_source, "UPF's")
        down = _FAULTY if timing.port_faulty else requirements.outside(timing) or poor
        return _PortVerdict(misfit, denial, down, poor)

    def _port(self, resource: Instance, address: str, verdict: _PortVerdict) -> Judgement:
        off = resource.disabled_ports
        disabled = bool(off and off & self.network.ues[address].identities)
        denied = verdict.denial and verdict.denial.reason
        down = resource.waiting or denied or (_DISABLED if disabled else verdict.down)
        external = self.target(resource).external
        return _standing(resource, address, external, down, verdict.poor_clock)

    def _nwtt(self, resource: Instance) -> tuple[TimedUe, str]:
        node = self._node(resource)
        asked = resource.asked
        poor = resource.requirements.poor_clock(node.time_source, "UPF's")
        down: str | None
        if resource.waiting:
            down = resource.waiting
        elif N6_PORT in resource.disabled_ports:
            down = _DISABLED
        elif node.port_faulty:
            down = _FAULTY
        elif not node.offers(as_filter(asked.req_ptp_ins)):
            down = "it no longer supports reqPtpIns"
        else:
            down = poor
        member, why = _standing(resource, "", False, down, poor)
        assert member
        return member, why

    def _review_nwtt(self, resource: Instance, *, afresh: bool = False) -> bool:
        port, why = self._nwtt(resource)
        now = port.active, port.acceptable
        if now == (resource.nwtt_active, resource.nwtt_acceptable) and not afresh:
            return False
        resource.nwtt_active, resource.nwtt_acceptable = now
        self.registry.save(resource)
        self.note(resource, f"NW-TT of node {resource.asked.up_node_id}: {why}")
        return True

    def _node(self, resource: Instance) -> UpNode:
        return up_node(self.network, resource.asked.up_node_id)

    def _links(self, resource: Instance) -> int:
        behind_ue = self._node(resource).grandmaster_behind_ue and not resource.asked.gm_enable
        return 2 if behind_ue else 1

    def _report(self, resource: Instance, changes: list[MemberChange]) -> None:
        for portion in portions(changes) or [[]]:
            self._send(resource, _state(resource, portion))

    def _send(self, resource: Instance, state: StateOfConfiguration) -> None:
        body = TimeSyncExposureConfigNotif(resource.asked.config_notif_id, state)
        callback = Callback(resource.asked.config_notif_uri, body, _CALLBACK)
        self.outgoing.send(resource, callback, PTP_STATE)


def _standing(
    resource: Instance, address: str, external: bool, down: str | None, poor: str | None
) -> Judgement:
    verdict = resource.requirements.verdict(poor) if resource.started else None
    why = f"the port is down: {down}" if down else "the port is up"
    return Judgement(TimedUe(address, external, not down, verdict), why)


def _state(resource: Instance, changes: list[MemberChange]) -> StateOfConfiguration:
    ports = [
        StateOfDstt(
            **each.identity,
            state=bool(each.after and each.after.active),
            clk_qlt_ind_of_dstt=_INDICATIONS[each.after.acceptable if each.after else None],
        )
        for each in changes
    ]
    verdict = _INDICATIONS[resource.nwtt_acceptable]
    return StateOfConfiguration(resource.nwtt_active, verdict, ports or None)
