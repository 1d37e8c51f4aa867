"""Keeps resources in step with the network and the clock.

A service says how one UE stands (`judge`) and what the AF hears of the differences (`follow`). Two
indexes lead from a UE to the resources that it concerns, so a UE's change judges that UE alone.
Nothing waits between a judgement and its notification, so they are stored together.

Work on all of a large resource's UEs is done in turns of some hundred, each stored by itself. For a
request the first turn comes before its answer, and the others follow it.
"""

import asyncio
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

import msgspec

from tsctsf.base.clock import Clock, Timer
from tsctsf.base.errors import Problem
from tsctsf.base.parts import Snapshot
from tsctsf.base.tasks import Tasks
from tsctsf.core.outgoing import Outgoing
from tsctsf.core.resources import Explanation, Registry, Service, UeVerdict
from tsctsf.core.timing.members import (
    Judgement,
    MemberChange,
    TimedUe,
    TimeResource,
    portions,
    summaries,
)
from tsctsf.core.timing.requirements import refusal_cause
from tsctsf.core.timing.target import Target
from tsctsf.journal.entries import Journal
from tsctsf.network.listener import Listener
from tsctsf.network.model import Network
from tsctsf.network.names import ANY_UE
from tsctsf.network.timing.budget import Budget
from tsctsf.network.timing.view import Timing, Timings, shared_timing
from tsctsf.store.table import Table

F = TypeVar("F", bound=TimeResource)
K = TypeVar("K")

_UES_PER_TURN = 400
_EXPLAINED = 100
_BUDGETS_SHOWN = 5


class TimeServiceParts(msgspec.Struct, frozen=True):
    registry: Registry
    outgoing: Outgoing
    network: Network
    clock: Clock
    journal: Journal
    tasks: Tasks
    members: Table


class TimeService(Service[F], Listener):
    api: str

    def __init__(self, shared: TimeServiceParts) -> None:
        super().__init__(shared.registry, [self.api])
        self.network = shared.network
        self.clock = shared.clock
        self.outgoing = shared.outgoing
        self.timing = Timings(shared.network).of
        self._parts = shared
        self._by_key: dict[str, dict[str, F]] = {}
        # For an address: the resources that it is a member of, and its name in each.
        self._by_address: dict[str, dict[tuple[str, str], F]] = {}
        self._timers: dict[str, Timer] = {}
        self._shared: object = None
        self._under_way: set[asyncio.Task[None]] = set()
        shared.network.add_listener(self)

    def create(self, resource: F) -> None:
        raise NotImplementedError

    def update(self, resource: F, asked: Any) -> None:
        """`asked` is the body of a PUT, in the model of its kind."""
        raise NotImplementedError

    def target(self, resource: F) -> Target:
        raise NotImplementedError

    def judge(self, resource: F, name: str) -> Judgement:
        raise NotImplementedError

    def follow(self, resource: F, names: Iterable[str]) -> None:
        """Review these UEs, and tell the AF what it should hear."""
        raise NotImplementedError

    def report_all(self, resource: F) -> None:
        """Judge every UE, and report as after a create."""
        raise NotImplementedError

    def wake(self, resource: F) -> None:
        """Do what the time calls for, and set the next timer."""
        raise NotImplementedError

    def reports_support(self, resource: F) -> bool:
        """Whether its AF has the feature SupportReport."""
        raise NotImplementedError

    def budget(self, resource: F, timing: Timing) -> Budget | None:
        return None

    def keys(self, resource: F) -> Iterable[str]:
        """The identities of the UEs that can become members without another PUT."""
        return self.target(resource).keys

    def concerned(self, resource: F) -> list[str]:
        """The UEs that a change of the whole network can matter to."""
        return self._everyone(resource)

    def divisible(self, resource: F) -> bool:
        """Whether its AF may hear of one change in several reports."""
        return True

    def restore(self, snapshot: Snapshot) -> None:
        while self._timers:
            self.clock.cancel(self._timers.popitem()[1])
        self._by_key = {}
        self._by_address = {}
        self._shared = None
        if not self.resources:
            return
        for key, data in snapshot["members"]:
            session_id, _, name = key.partition("/")
            if resource := self.resources.get(session_id):
                self._enrol(resource, name, msgspec.json.decode(data, type=TimedUe))
        for resource in self.resources.values():
            self._index(resource)
        # Time has passed, and the configuration may have changed.
        self._parts.tasks.spawn(self._review_all(waking=True))

    def add(self, resource: F) -> None:
        try:
            self.registry.admit(resource)
        except Problem as refusal:
            if refusal.status == 403:
                refusal.cause = refusal_cause(support_report=self.reports_support(resource))
            raise
        self.registry.add(resource)
        self._index(resource)

    def rewrite(self, resource: F, document: object, ue: str) -> None:
        self._unindex(resource)
        resource.rewrite(document, ue, self.clock.now())
        resource.reporting_all = False
        self._index(resource)
        self.registry.save(resource)

    def remove(self, resource: F) -> None:
        for name in [*resource.members_by_name]:
            self.put(resource, name, None)
        self._unindex(resource)
        self.set_timer(resource, math.inf)
        self.registry.remove(resource)

    async def discard(self, resource: F) -> None:
        self.remove(resource)

    async def ue_changed(self, address: str) -> None:
        if not self.resources:
            return
        concerned: dict[int, tuple[F, dict[str, None]]] = {}
        ue = self.network.ues.get(address)
        pairs = self.memberships(address)
        if ue:
            for key in (ANY_UE, *ue.identities):
                for resource in self._by_key.get(key, {}).values():
                    if name := self.target(resource).name_of(ue):
                        pairs.append((resource, name))
        for resource, name in pairs:
            concerned.setdefault(resource.number, (resource, {}))[1][name] = None
        for number in sorted(concerned):
            self.follow(*concerned[number])

    async def network_changed(self) -> None:
        before = self._shared
        self._shared = shared_timing(self.network) if self.resources else None
        if self._shared not in (None, before):
            await self._review_all(waking=False)

    def memberships(self, address: str) -> list[tuple[F, str]]:
        return [(each, name) for (_, name), each in self._by_address.get(address, {}).items()]

    def review(self, resource: F, names: Iterable[str]) -> list[MemberChange]:
        """Judge them, and journal the differences."""
        changes, reasons = self._compare(resource, names, self.judge, afresh=False)
        for summary in summaries(reasons):
            self.note(resource, summary)
        return changes

    def review_afresh(
        self,
        resource: F,
        judge: Callable[[F, str], Judgement],
        tell: Callable[[list[MemberChange]], None],
    ) -> Iterator[None]:
        """Counts every UE as a change. Yields between the portions that `tell` is given."""
        target = self.target(resource)
        reasons = []
        parts = portions(self._everyone(resource), _UES_PER_TURN) or [[]]
        if len(parts) > 1:
            resource.reporting_all = True
            self.registry.save(resource)
        for part in parts[:-1]:
            changes, more = self._compare(resource, part, judge, afresh=True)
            reasons += more
            tell(changes)
            yield
        changes, more = self._compare(resource, parts[-1], judge, afresh=True)
        lacking = f"left out: it has no {'gpsi' if target.external else 'supi'} to be named by"
        reasons += more + [(address, lacking) for address in target.nameless(self.network)]
        lines = [*summaries(reasons)] or [f"{target.label}: the network knows no such UE yet"]
        for line in (*self.arithmetic(resource), *lines):
            self.note(resource, line)
        tell(changes)
        if resource.reporting_all:
            resource.reporting_all = False
            self.registry.save(resource)

    def follow_all(self, resource: F) -> None:
        """Review every UE after a change of the resource. A restart does the same review."""
        self.in_turns(resource, self._follow_in_portions(resource))

    def in_turns(self, resource: F, steps: Iterator[None]) -> None:
        """The first step is taken now, and any others while the API goes on answering."""
        try:
            next(steps)
        except StopIteration:
            return
        task = self._parts.tasks.spawn(self._take_steps(resource, resource.document, steps))
        self._under_way.add(task)
        task.add_done_callback(self._under_way.discard)

    async def caught_up(self) -> None:
        """Wait until every UE has been judged for the requests that have been answered."""
        if self._under_way:
            await asyncio.wait(self._under_way)

    def put(self, resource: F, name: str, member: TimedUe | None) -> None:
        if before := resource.members_by_name.get(name):
            _unlist(self._by_address, before.address, (resource.session_id, name))
        if member:
            self._enrol(resource, name, member)
        else:
            del resource.members_by_name[name]
        self._parts.members.put(f"{resource.session_id}/{name}", member)

    def set_timer(self, resource: F, due: float, period: int = 0, *, endless: bool = False) -> None:
        """`period` declares that it may repeat, so that an advance of the clock can be bounded."""
        self.clock.cancel(self._timers.pop(resource.session_id, None))
        if due != math.inf:
            self._timers[resource.session_id] = self.clock.call_at(
                int(due), partial(self.wake, resource), period=period, keeps_on=lambda: endless
            )

    def note(self, resource: F, summary: str) -> None:
        self._parts.journal.add("decision", summary, resource)

    def arithmetic(self, resource: F) -> list[str]:
        """The different calculations of the error budget among the resource's UEs."""
        addresses = itertools.islice(resource.members, _EXPLAINED)
        timings = [self.timing(each) for each in addresses]
        budgets = (self.budget(resource, t) for t in timings or [Timing.of(self.network.defaults)])
        return [str(each) for each in dict.fromkeys(budgets) if each][:_BUDGETS_SHOWN]

    def explain(self, resource: F) -> Explanation:
        names = self._everyone(resource)
        ues = []
        for name in itertools.islice(names, _EXPLAINED):
            member, why = self.judge(resource, name)
            addresses = self.target(resource).addresses(self.network, name)
            address = member.address if member else next(iter(addresses), None)
            ues.append(UeVerdict(name, address, self.serves(resource, member), why))
        return Explanation(self.arithmetic(resource), ues, len(names))

    def serves(self, resource: F, member: TimedUe | None) -> bool:
        return bool(member and member.active)

    def _compare(
        self,
        resource: F,
        names: Iterable[str],
        judge: Callable[[F, str], Judgement],
        *,
        afresh: bool,
    ) -> tuple[list[MemberChange], list[tuple[str, str]]]:
        """Returns the changes, and each name with the reason for the journal."""
        changes = []
        reasons = []
        for name in names:
            before = resource.members_by_name.get(name)
            (after, why) = judge(resource, name)
            differs = after != before
            if differs:
                self.put(resource, name, after)
            if differs or (afresh and after):
                changes.append(MemberChange(name, before, after))
            if differs or afresh:
                reasons.append((name, why))
        return changes, reasons

    def _follow_in_portions(self, resource: F) -> Iterator[None]:
        for index, part in enumerate(portions(self.concerned(resource), _UES_PER_TURN) or [[]]):
            if index:
                yield
            self.follow(resource, part)

    async def _take_steps(self, resource: F, document: object, steps: Iterator[None]) -> None:
        """Stops early at a delete, a roll-back or a PUT. A PUT starts steps of its own."""
        while True:
            await asyncio.sleep(0)
            if not self.registry.holds(resource) or resource.document is not document:
                return
            try:
                next(steps)
            except StopIteration:
                return

    async def _review_all(self, *, waking: bool) -> None:
        """Review every resource's UEs, some hundred at a time, so that the API keeps answering."""
        judged = 0
        for resource in [*self.resources.values()]:
            if waking and self.registry.holds(resource):
                self.wake(resource)
            if waking and self.registry.holds(resource) and resource.reporting_all:
                self.report_all(resource)
            names = self.concerned(resource) if self.registry.holds(resource) else []
            size = _UES_PER_TURN if self.divisible(resource) else len(names) + 1
            for part in portions(names, size) or [[]]:
                if self.registry.holds(resource):
                    self.follow(resource, part)
                judged += len(part) or 1
                if judged >= _UES_PER_TURN:
                    judged = 0
                    await asyncio.sleep(0)

    def _everyone(self, resource: F) -> list[str]:
        return [
            *dict.fromkeys([*resource.members_by_name, *self.target(resource).names(self.network)])
        ]

    def _enrol(self, resource: F, name: str, member: TimedUe) -> None:
        resource.members_by_name[name] = member
        self._by_address.setdefault(member.address, {})[resource.session_id, name] = resource

    def _index(self, resource: F) -> None:
        for key in self.keys(resource):
            self._by_key.setdefault(key, {})[resource.session_id] = resource

    def _unindex(self, resource: F) -> None:
        for key in self.keys(resource):
            _unlist(self._by_key, key, resource.session_id)


def _unlist(index: dict[str, dict[K, F]], key: str, entry: K) -> None:
    del index[key][entry]
    if not index[key]:
        del index[key]
