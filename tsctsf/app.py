"""Wires the parts together. Every way of running the simulator goes through `Application`."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Awaitable
from functools import partial
from typing import TYPE_CHECKING, Self

import msgspec

from tsctsf.api.services import Services
from tsctsf.api.web_app import APIS, make_web_app
from tsctsf.base.clock import SECOND, Clock, ManualClock, RealClock, from_seconds, parse_time
from tsctsf.base.errors import Problem, UserError
from tsctsf.base.tasks import Tasks
from tsctsf.base.uris import authority
from tsctsf.config.settings import WILDCARD_HOSTS, Settings
from tsctsf.core.qos.service import Tsctsf
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Journal
from tsctsf.journal.findings import Findings
from tsctsf.journal.log import JournalLog, make_logger
from tsctsf.lab.lab import Identity, Lab
from tsctsf.network.admin import Configured, NetworkAdmin
from tsctsf.network.model import Network
from tsctsf.network.ran.ran import Ran
from tsctsf.notify.courier import Courier, Outcome
from tsctsf.notify.notifier import Notifier
from tsctsf.notify.outbox import Notification, Outbox
from tsctsf.notify.websockets import WebSockets
from tsctsf.pcf.faulty import FaultyPcf
from tsctsf.pcf.mock.pcf import MockPcf
from tsctsf.pcf.mock.reporter import Reporter
from tsctsf.pcf.protocol import Pcf
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.intents import Intents
from tsctsf.pcf.simulated_radio import SimulatedRadioPcf
from tsctsf.sbi.client import Client
from tsctsf.sbi.destinations import Destinations, is_loopback
from tsctsf.sbi.server import ConnectionLimits, Server
from tsctsf.sbi.tls import client_tls, server_context
from tsctsf.store.store import Snapshot, Store

if TYPE_CHECKING:
    from tsctsf.sbi.token_check import TokenCheck

# Together they stay within the ten seconds that container engines allow for a stop.
_REQUEST_GRACE_SECONDS = 3
_DELIVERY_GRACE_SECONDS = 2


class Application:
    """An async context manager: inside it, the simulator is serving at `url`."""

    def __init__(self, settings: Settings, *, drain: bool = True) -> None:
        """With `drain`, a stop waits briefly for the requests and deliveries under way."""
        self._drain = drain
        self.settings = settings
        self.log = make_logger(settings.log_level, settings.log_format)
        self.url = ""
        self.control_token = settings.control_token
        if self.control_token is None and not is_loopback(settings.host):
            self.control_token = secrets.token_urlsafe(24)
        self._tasks = Tasks()
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self) -> Self:
        try:
            await self._start()
        except BaseException:
            await self._stack.aclose()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._stack.aclose()

    async def _start(self) -> None:
        settings, limits, on_exit = self.settings, self.settings.limits, self._stack
        server = Server(
            ConnectionLimits(limits.connections, limits.idle_seconds, limits.stall_seconds)
        )
        # The port comes first, so that a start that cannot succeed leaves no new file behind.
        tls, self._outgoing_tls = server_context(settings.tls), client_tls(settings.tls)
        port = await server.bind(settings.host, settings.port, tls)
        on_exit.callback(server.stop_accepting)
        host = WILDCARD_HOSTS.get(settings.host, settings.host)
        self.url = f"{'https' if tls else 'http'}://{authority(host, port)}"

        self._store, snapshot = await Store.open(settings.db)
        on_exit.push_async_callback(self._store.close)
        try:
            state = self._store.table("state")
            self._build_parts(Identity.load(state, snapshot["state"], settings.core.instance_id))
            on_exit.push_async_callback(self._stop_parts)
            if changes := self._restore(snapshot):
                note = "changes made through the control API still apply; a reset drops them"
                self.log.info(note, count=changes)
            self._outbox.restore(snapshot["outbox"])
        except msgspec.DecodeError as error:
            raise UserError(f"the database {settings.db} is damaged: {error}") from None
        self._store.on_rollback = self._roll_back
        self._store.on_recovery = self._recover

        on_exit.push_async_callback(server.close, _REQUEST_GRACE_SECONDS if self._drain else 0.01)
        await server.serve(*make_web_app(self.services))
        self.services.lab.join()
        on_exit.push_async_callback(self.services.lab.leave)

    def _build_parts(self, identity: Identity) -> None:
        settings, limits, store = self.settings, self.settings.limits, self._store
        clock = self._make_clock()
        journal = Journal(clock, limits.journal_entries, limits.journal_bytes)
        JournalLog(self.log, settings.log_level, journal)
        faults = Injector(journal, settings.seed)

        network = Network(settings.unknown_ues)
        reporter = Reporter(journal, beside_real_pcf=settings.core.has_remote_pcf)
        ran = Ran(network, clock, reporter, settings.seed)
        configured = Configured(
            settings.network, settings.ues, settings.qos_profiles, settings.policy
        )
        admin = NetworkAdmin(network, configured, ran, store)

        self._client = Client(f"TSCTSF-{identity.instance_id}", self._outgoing_tls)
        unit = settings.core.residence_time_unit
        self._bridges = Bridges(store.table("bridges"), unit, limits.sessions)
        self._intents = Intents(store.table("intents"), store.commit, journal)
        lab = Lab(
            settings.core,
            identity,
            settings.api_root or self.url,
            self._client,
            self._bridges,
            self._intents,
            journal,
            tls=settings.tls,
            fetch_tokens=settings.oauth2.fetch_tokens,
        )
        pcf = self._choose_pcf(MockPcf(network, ran, reporter, journal), ran, lab.pcf)

        destinations = Destinations(settings.notifications.allow)
        self._courier = Courier(
            self._client,
            destinations,
            settings.notifications.timeout_seconds,
        )
        websockets = WebSockets(journal, settings.notifications.timeout_seconds)
        self._outbox = Outbox(store.table("outbox"))
        notifier = Notifier(
            outbox=self._outbox,
            deliver=self._deliver,
            faults=faults,
            clock=clock,
            journal=journal,
            retry_for=from_seconds(settings.notifications.retry_for_seconds),
            max_backlog=limits.backlog,
        )

        core = Tsctsf(
            pcf=FaultyPcf(pcf, faults, journal),
            network=network,
            table=store.table("sessions"),
            outbox=self._outbox,
            dialects={api.name: api.dialect for api in APIS},
            clock=clock,
            journal=journal,
            tasks=self._tasks,
            max_sessions=limits.sessions,
            time_domain_5gs=settings.tscai_time_dom,
        )
        admin.ue_changed = core.ue_changed
        websockets.session_exists = lambda session_id: bool(core.sessions.find(session_id))
        core.on_websocket_removed = lambda session_id: self._tasks.spawn(self._hang_up(session_id))

        self.services = Services(
            settings=settings,
            log=self.log,
            clock=clock,
            journal=journal,
            findings=Findings(journal, strict=settings.strict),
            faults=faults,
            store=store,
            admin=admin,
            ran=ran,
            core=core,
            notifier=notifier,
            websockets=websockets,
            destinations=destinations,
            lab=lab,
            token_check=self._make_token_check(identity.instance_id),
            control_token=self.control_token,
            is_known_reference=lambda name: name in network.catalogue,
            settle=self._settle,
            clear=self._clear,
            unready=self._unready,
        )

    def _choose_pcf(self, mock: MockPcf, ran: Ran, remote: Pcf | None) -> Pcf:
        if remote and self.settings.core.quirks.radio == "simulated":
            return SimulatedRadioPcf(remote, mock, ran)
        return remote or mock

    def _make_token_check(self, instance_id: str) -> "TokenCheck | None":
        if self.settings.oauth2.public_key is None:
            return None
        from tsctsf.sbi.token_check import TokenCheck  # Slow to load.

        return TokenCheck(self.settings.oauth2.public_key, instance_id, self.settings.core.quirks)

    def _make_clock(self) -> Clock:
        if self.settings.clock == "real":
            return RealClock()
        given = self.settings.clock_start
        start = parse_time(given) if given else int(time.time()) * SECOND
        return ManualClock(start, partial(self._store.table("state").put, "clock"))

    def _restore(self, snapshot: Snapshot) -> int:
        clock, state = self.services.clock, dict(snapshot["state"])
        if isinstance(clock, ManualClock):
            if "clock" in state:
                clock.restore(msgspec.json.decode(state["clock"], type=int))
            else:
                self._store.table("state").put("clock", clock.now())
        elif "clock" in state:
            self._store.table("state").delete("clock")
        changes = self.services.admin.restore(snapshot)
        self._bridges.restore(snapshot["bridges"])
        self._intents.restore(snapshot["intents"])
        self.services.core.restore(snapshot["sessions"])
        return changes

    def _roll_back(self, snapshot: Snapshot) -> None:
        summary = f"a commit failed ({self._store.failure}); the state is back at the last one"
        self.services.journal.add("decision", summary, failed=True)
        self.services.clock.pause(True)
        self._restore(snapshot)

    def _recover(self) -> None:
        self.services.journal.add("decision", "the database can be written again")
        self.services.clock.pause(False)

    def _deliver(self, notification: Notification) -> Awaitable[Outcome]:
        way = self._courier if notification.sequence is None else self.services.websockets
        return way.deliver(notification)

    async def _hang_up(self, session_id: str) -> None:
        """Once what a deleted session still owes has had its chance."""
        with contextlib.suppress(Problem):
            await self._store.commit()
            self.services.notifier.retry_now(session_id)
            await self.services.notifier.attempted(session_id)
            self.services.websockets.hang_up(session_id, "the resource is deleted")

    async def _settle(self) -> None:
        await self._tasks.finished()
        await self._store.commit()
        await self.services.notifier.attempted()

    async def _clear(self, af_id: str | None) -> list[str]:
        services = self.services
        services.faults.clear(af_id)
        doomed = [each for each in services.core.sessions if af_id in (None, each.af_id)]
        await services.core.discard(doomed)
        await self._store.commit()
        services.notifier.discard(af_id)
        services.findings.clear(af_id)
        self._courier.forget(af_id)
        return [each.session_id for each in doomed]

    def _unready(self) -> dict[str, str]:
        failure = {"database": self._store.failure} if self._store.failure else {}
        return failure | self.services.lab.missing()

    async def _stop_parts(self) -> None:
        self.services.clock.pause(True)
        with contextlib.suppress(TimeoutError, Problem):
            async with asyncio.timeout(_DELIVERY_GRACE_SECONDS if self._drain else 0):
                await self._settle()
        await self._tasks.cancel()
        await self.services.notifier.close()
        await self.services.lab.close()
        await self._client.close()
