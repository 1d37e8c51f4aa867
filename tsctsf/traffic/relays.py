"""The relays: those that are configured, and on top of them the changes, which are stored.

This is also the part that keeps their process in step with the network, for the hosts too.
"""

import asyncio
import contextlib
from collections.abc import Mapping, Sequence

import msgspec

from tsctsf.base.errors import Problem, UserError
from tsctsf.base.parts import Part, Snapshot
from tsctsf.base.real_time import monotonic as now
from tsctsf.base.tasks import Tasks
from tsctsf.config.relays import BadRelay, Relay, RelayOptions
from tsctsf.journal.entries import About, Journal
from tsctsf.network.listener import FlowEvent, Listener
from tsctsf.network.model import Network
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.sbi.destinations import Destinations
from tsctsf.store.table import Table
from tsctsf.traffic.guards import refuse_loops, resolve_target
from tsctsf.traffic.hosts.registry import HostRecord, HostRegistry, HostRequest
from tsctsf.traffic.hosts.views import HostView, view_of_host
from tsctsf.traffic.links import LinkReader
from tsctsf.traffic.prefixes import others_served
from tsctsf.traffic.record import SAMPLE_SECONDS, RelayRecord
from tsctsf.traffic.supervisor import Supervisor

MOST_ENDED_HOSTS = 100

_ROW = "relays"
_LEAVING_CHECK_SECONDS = 0.02
_RESOLVE_AGAIN_SECONDS = 5
_KEEPS_ENDING = "the relays' process keeps ending; the journal says why"


class Relays(Part, Listener):
    def __init__(
        self,
        configured: Mapping[str, Relay],
        options: RelayOptions,
        *,
        network: Network,
        links: LinkReader,
        destinations: Destinations,
        state: Table,
        journal: Journal,
    ) -> None:
        self.records: dict[str, RelayRecord] = {}
        self.hosts = HostRegistry(options, journal, self._note_change)
        self.supervisor = Supervisor(options, links, self.hosts, journal)
        # By address, the last host that has ended there. The oldest comes first.
        self.ended_hosts: dict[str, HostView] = {}
        self.hosts.on_ended = self._keep_ended_host
        self._configured = configured
        self._network = network
        self._links = links
        self._options = options
        self._destinations = destinations
        self._state = state
        self._journal = journal
        self._lock = asyncio.Lock()
        # What has changed since the process was last told: anything, or only these UEs.
        self._stale = False
        self._stale_ues: set[str] = set()
        self._paused = False
        self._changed = asyncio.Event()
        self._tasks = Tasks()
        self._failures_journalled: dict[str, str | None] = {}
        network.add_listener(self)

    def restore(self, snapshot: Snapshot) -> None:
        """Lay the stored changes over the configuration."""
        row = dict(snapshot["state"]).get(_ROW, b"{}")
        changes = msgspec.json.decode(row, type=dict[str, Relay | None])
        before, self.records = self.records, {}
        for name, relay in {**self._configured, **changes}.items():
            if relay:
                kept = name in before and before[name].relay == relay
                self.records[name] = before[name] if kept else RelayRecord(name, relay)
        self._note_change()

    async def start(self) -> None:
        """A configured relay must work. One that was added must not keep the simulator down."""
        await self._resolve()
        await self.enforce()
        for name, record in self.records.items():
            if record.failure and record.relay == self._configured.get(name):
                raise UserError(f"relay {name}: {record.failure}")
        self._tasks.spawn(self._follow())
        self._tasks.spawn(self._keep_resolving())

    def pause(self, reason: str | None) -> None:
        self._paused = reason is not None

    def on_flow_event(
        self, news: FlowEvent, qos_flow: QosFlow, flows: Sequence[int] | None
    ) -> None:
        builder = self.supervisor.config_builder
        if news is not FlowEvent.RELEASED and not builder.ues:
            return
        if builder.concerns(qos_flow.ue, qos_flow.cell):
            self._note_ue_change(qos_flow.ue)
        has_traffic = qos_flow.ue in builder.ues
        if isinstance(qos_flow, AppSession):
            for ue in others_served(self._network, qos_flow.pcf_session, builder.ues):
                self._note_ue_change(ue)
                has_traffic = True
        unmatched = self.supervisor.unmatched
        if news is FlowEvent.RELEASED and (has_traffic or unmatched.knows(qos_flow.about)):
            unmatched.note_released(qos_flow.about)
            if not has_traffic:
                unmatched.journal_released()

    async def ue_changed(self, address: str) -> None:
        if self._in_use:
            self._note_ue_change(address)

    async def network_changed(self) -> None:
        if self._in_use:
            self._note_change()

    async def enforce(self) -> None:
        """When it returns, every change so far holds for the packets."""
        stale = self._stale or self._stale_ues
        if (stale and (self._in_use or self.supervisor.process)) or self._lock.locked():
            async with self._lock:
                await self._send_changes()

    async def collect(self) -> None:
        """Bring the counters up to date."""
        await self.read(everything=False)

    async def read(self, *, everything: bool = True, flows_of: Sequence[HostRecord] = ()) -> None:
        """Like `collect`, with what only a view of a relay or a host needs."""
        if self._in_use and not self._paused:
            async with self._lock:
                await self._send_changes()
                await self.supervisor.read(everything=everything, flows_of=flows_of)

    async def expect_host(self, request: HostRequest) -> tuple[HostRecord, list[str]]:
        """Get ready for a command to attach. Gives the keys of its ports too. Raises Problem."""
        await self.collect()
        async with self._lock:
            record, ports = self.hosts.expect(request)
            await self._send_changes()
        if not self.supervisor.process:
            raise Problem(500, "SYSTEM_FAILURE", _KEEPS_ENDING)
        return record, ports

    def elapsed(self) -> float:
        return self._journal.elapsed()

    async def last_host(self, address: str) -> HostView | None:
        """The one that is attached, or else the last that has ended, once its packets are out."""
        while record := self.hosts.records.get(address):
            await self.read(everything=False, flows_of=[record])
            if record.status.state == "attached":
                return view_of_host(record, self.supervisor)
            if record.status.state != "leaving" or self._paused:
                break
            await asyncio.sleep(_LEAVING_CHECK_SECONDS)
        return self.ended_hosts.get(address)

    async def put(self, name: str, relay: Relay) -> RelayRecord:
        """Raises BadRelay or Problem, and then nothing has changed."""
        target = await resolve_target(relay, self._destinations)
        # A client that hangs up must not leave the process with a relay that nobody knows of.
        return await asyncio.shield(self._tasks.spawn(self._put(name, relay, target)))

    async def remove(self, name: str) -> None:
        del self.records[name]
        self._store()
        self._note_change()
        await self.enforce()

    async def clear(self, af_id: str | None) -> None:
        """A configured relay keeps its port, and starts anew. Hosts stay, with new counters."""
        if af_id is not None:
            return
        await self._conclude_sessions()
        before = self.records
        self.records = {name: RelayRecord(name, relay) for name, relay in self._configured.items()}
        for name, record in self.records.items():
            if name in before and not record.port:
                record.port = before[name].port
        self.hosts.clear_counts()
        self.ended_hosts = {}
        self.supervisor.timelines.clear()
        self._links.keep_only(())
        self._store()
        self._note_change()
        await self._resolve()
        await self.enforce()

    async def close(self) -> None:
        await self._tasks.cancel()
        await self._conclude_sessions()
        self.records, self.hosts.records = {}, {}
        await self.supervisor.close()

    def _keep_ended_host(self, record: HostRecord) -> None:
        self.ended_hosts.pop(record.address, None)
        self.ended_hosts[record.address] = view_of_host(record, self.supervisor)
        if len(self.ended_hosts) > MOST_ENDED_HOSTS:
            del self.ended_hosts[next(iter(self.ended_hosts))]

    async def _conclude_sessions(self) -> None:
        if self.supervisor.process:
            async with self._lock:
                await self.supervisor.read(everything=False)
        self.supervisor.unmatched.journal_all()

    async def _put(self, name: str, relay: Relay, target: tuple[str, int]) -> RelayRecord:
        async with self._lock:
            old, limit = self.records.get(name), self._options.max_relays
            if not old and len(self.records) >= limit:
                detail = f"there are {limit} relays, which is the limit (limits.relays)"
                raise Problem(409, "INSUFFICIENT_RESOURCES", detail)
            new, others = RelayRecord(name, relay), self._others(name)
            new.target = target
            if old and not old.failure:
                new.port = new.port or old.port
            refuse_loops(new, others, self._options)
            if old and not old.failure and _sockets_of(old) == _sockets_of(new):
                new = old
            else:
                # The old relay stays open until the new one listens, unless it has the same port.
                beside = [old] if old and old.port != new.port else []
                await self.supervisor.run([*others, *beside, new])
                if new.failure or not new.status.port:
                    await self.supervisor.run(self.records.values())
                    raise self._refusal(new)
            # Its clients will look for it on this port after a restart too.
            configured = relay == self._configured.get(name)
            new.relay = relay if configured else msgspec.structs.replace(relay, port=new.port)
            self.records[name] = new
            self._store()
            self._note_change()
            await self._send_changes()
            return new

    def _refusal(self, record: RelayRecord) -> Exception:
        if cause := record.status.failure:
            where = f"{record.port} cannot be opened on {self._options.listen_address}"
            return BadRelay("port", f"{where}: {cause}", conflict=True)
        return Problem(500, "SYSTEM_FAILURE", record.failure or _KEEPS_ENDING)

    @property
    def _in_use(self) -> bool:
        return bool(self.records or self.hosts.records)

    def _note_ue_change(self, address: str) -> None:
        self._stale_ues.add(address)
        self._changed.set()

    def _note_change(self) -> None:
        self._stale = True
        self._changed.set()

    def _others(self, name: str) -> list[RelayRecord]:
        return [each for each in self.records.values() if each.name != name]

    def _store(self) -> None:
        present = {name: each.relay for name, each in self.records.items()}
        changes = {
            name: present.get(name)
            for name in {**self._configured, **present}
            if present.get(name) != self._configured.get(name)
        }
        self._state.put(_ROW, changes or None)

    async def _send_changes(self) -> None:
        stale, ues = self._stale, self._stale_ues
        self._stale, self._stale_ues = False, set()
        try:
            if stale:
                await self.supervisor.run(self.records.values())
            elif ues:
                await self.supervisor.update(ues)
        except asyncio.CancelledError:
            self._note_change()
            raise
        self.supervisor.unmatched.journal_released()

    async def _resolve(self) -> None:
        for record in [each for each in self.records.values() if not each.target]:
            try:
                record.target = await resolve_target(record.relay, self._destinations)
                refuse_loops(record, self._others(record.name), self._options)
            except BadRelay as error:
                record.target, record.failure = None, str(error)
            else:
                self._note_change()

    async def _keep_resolving(self) -> None:
        while True:
            await asyncio.sleep(_RESOLVE_AGAIN_SECONDS)
            await self._resolve()

    async def _follow(self) -> None:
        """Passes on the changes that no request waits for, and takes the samples."""
        sample_at = now() + SAMPLE_SECONDS
        self._journal_failures()
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(sample_at - now() if self._in_use else None):
                    await self._changed.wait()
            self._changed.clear()
            await self.enforce()
            if now() >= sample_at:
                await self.read()
                self._journal_failures()
                for record in (*self.records.values(), *self.hosts.records.values()):
                    record.sample(self._journal.last_seq)
                sample_at = now() + SAMPLE_SECONDS

    def _journal_failures(self) -> None:
        journalled = self._failures_journalled
        self._failures_journalled = {each.key: each.failure for each in self.records.values()}
        for record in self.records.values():
            if record.failure != journalled.get(record.key):
                summary = f"relay {record.name}: {record.failure or 'it is listening again'}"
                about = About(ue=record.relay.ue)
                self._journal.add("decision", summary, about, failed=bool(record.failure))


def _sockets_of(record: RelayRecord) -> object:
    """A change to any of these needs new sockets; any other keeps the connections."""
    return record.relay.ue, record.relay.client or "ue", record.port, record.target
