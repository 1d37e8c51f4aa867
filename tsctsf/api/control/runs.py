"""Lets runs of `tsctsf run --url` share one simulator.

A run holds a lease, which it renews. It is granted in the order of asking, as in a readers-writer
lock: a run that needs the policy or the clock plays alone, and all others play side by side. The
lease also holds the run's names, so that a later run knows which to replace.
"""

import asyncio
import contextlib
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta, field

from tsctsf.api.control.call import Call
from tsctsf.api.control.network_admin import NetworkAdmin
from tsctsf.api.control.operation import operation
from tsctsf.api.http import json_response
from tsctsf.base.errors import Problem
from tsctsf.base.parts import Part
from tsctsf.journal.entries import Journal
from tsctsf.models.base import Model, Text
from tsctsf.network.policy import Policy

# In real seconds.
LEASE_SECONDS = 6
_LONGEST_WAIT_SECONDS = 1
_MOST_RUNS = 1000

_Names = Annotated[list[Text], Meta(max_length=50_000)]


class RunNeeds(Model):
    alone: bool = False
    # The names that it can replace, and those for which it must wait instead.
    names: _Names = field(default_factory=list)
    fixed_names: _Names = field(default_factory=list)


class RunTurn(Model, omit_defaults=False):
    may_play: bool
    # Those of its `names` that an earlier run holds.
    taken: list[str]


class _Lease(msgspec.Struct):
    needs: RunNeeds
    expiry: asyncio.TimerHandle
    turn: asyncio.Event = field(default_factory=asyncio.Event)
    taken: frozenset[str] = frozenset()
    # For a run that plays alone: the policy at the start of its turn.
    found_policy: Policy | None = None


class RunLeases(Part):
    def __init__(self, admin: NetworkAdmin, journal: Journal) -> None:
        self._admin = admin
        self._journal = journal
        self._leases: dict[str, _Lease] = {}

    async def renew(self, name: str, needs: RunNeeds) -> RunTurn:
        """The first call for a name settles its needs. It waits a moment for the run's turn."""
        if name not in self._leases and len(self._leases) >= _MOST_RUNS:
            raise Problem(409, "TOO_MANY_RUNS", f"the limit is {_MOST_RUNS} runs at a time")
        expiry = asyncio.get_running_loop().call_later(LEASE_SECONDS, self._expire, name)
        if lease := self._leases.get(name):
            lease.expiry.cancel()
            lease.expiry = expiry
        else:
            lease = self._leases[name] = _Lease(needs, expiry)
            self._give_turns()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                await lease.turn.wait()
        return RunTurn(lease.turn.is_set(), sorted(lease.taken))

    def end(self, name: str) -> None:
        if lease := self._leases.pop(name, None):
            lease.expiry.cancel()
            self._give_turns()

    async def close(self) -> None:
        while self._leases:
            self._leases.popitem()[1].expiry.cancel()

    def _expire(self, name: str) -> None:
        summary = f"run {name} has not been heard of for {LEASE_SECONDS} s, so its turn is over"
        found = self._leases[name].found_policy
        if found is not None and found != self._admin.network.policy:
            self._admin.set_policy(found)
            summary += ", and the policy is as that run found it"
        self._journal.add("decision", summary)
        self.end(name)

    def _give_turns(self) -> None:
        held: set[str] = set()
        for position, lease in enumerate(self._leases.values()):
            needs = lease.needs
            if not lease.turn.is_set():
                if (needs.alone and position) or held.intersection(needs.fixed_names):
                    return
                lease.taken = frozenset(held.intersection(needs.names))
                lease.found_policy = self._admin.network.policy if needs.alone else None
                lease.turn.set()
            if needs.alone:
                return
            held.update(set(needs.names) - lease.taken, needs.fixed_names)


class RunControl(msgspec.Struct):
    runs: RunLeases

    @operation(
        "renewRun",
        "PUT",
        "/runs/{name}",
        "Ask for a scenario's turn, or keep it",
        answers={200: RunTurn},
        body=RunNeeds,
    )
    async def renew_run(self, call: Call) -> web.Response:
        return json_response(await self.runs.renew(call.path("name"), await call.read(RunNeeds)))

    @operation("endRun", "DELETE", "/runs/{name}", "End a scenario's turn", answers={204: None})
    async def end_run(self, call: Call) -> web.Response:
        self.runs.end(call.path("name"))
        return web.Response(status=204)
