"""Builds the parts in order, starts and stops them. Every way of running goes through here."""

import contextlib
import secrets
from typing import TYPE_CHECKING, Self

import msgspec
from aiohttp import web

from tsctsf.api import pcf_callbacks, qos_tscai
from tsctsf.api.control.call import Controller
from tsctsf.api.control.cells import CellControl
from tsctsf.api.control.clock import ClockControl
from tsctsf.api.control.faults import FaultControl
from tsctsf.api.control.journal import JournalControl
from tsctsf.api.control.network import NetworkControl
from tsctsf.api.control.overlays import OverlayControl
from tsctsf.api.control.relays import RelayControl
from tsctsf.api.control.reset import ResetControl
from tsctsf.api.control.session_views import Views
from tsctsf.api.control.sessions import SessionControl
from tsctsf.api.control.settings import SettingsControl
from tsctsf.api.control.trace import TraceControl
from tsctsf.api.health import Health
from tsctsf.api.northbound import as_session_with_qos as nef
from tsctsf.api.northbound import service_parameter, websocket
from tsctsf.api.northbound import session_with_qos as ees
from tsctsf.api.origins import Origins
from tsctsf.api.services import AfRequestServices
from tsctsf.api.timing.assembly import add_time_services
from tsctsf.api.web_app import add_apis
from tsctsf.base.clock import from_seconds
from tsctsf.base.errors import UserError
from tsctsf.base.parts import Parts, Snapshot
from tsctsf.base.tasks import FollowUps
from tsctsf.base.uris import authority
from tsctsf.config.relays import RelayOptions
from tsctsf.config.settings import WILDCARD_HOSTS, Settings
from tsctsf.core.outgoing import Outgoing
from tsctsf.core.parameters.service import ParameterService
from tsctsf.core.qos.service import QosService
from tsctsf.core.resources import Registry
from tsctsf.core.timing.service import TimeServiceParts
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Journal
from tsctsf.journal.findings import Findings
from tsctsf.journal.log import JournalLog, make_logger
from tsctsf.lab.identity import Identity
from tsctsf.lab.lab import Lab
from tsctsf.network.admin import Configured, NetworkAdmin
from tsctsf.network.model import Network
from tsctsf.network.ran.ran import Ran
from tsctsf.notify.courier import Courier
from tsctsf.notify.notifier import Notifier
from tsctsf.notify.websockets import WebSockets
from tsctsf.pcf.faulty import FaultyPcf
from tsctsf.pcf.mock.app_sessions import AppSessions
from tsctsf.pcf.mock.pcf import MockPcf
from tsctsf.pcf.protocol import Pcf
from tsctsf.pcf.simulated_radio import SimulatedRadioPcf
from tsctsf.sbi.destinations import Destinations, is_loopback
from tsctsf.sbi.server import ConnectionLimits, Server, Wrapper
from tsctsf.sbi.tls import client_tls, server_context
from tsctsf.store.parts import Commits, StoredClock
from tsctsf.store.store import Store
from tsctsf.traffic.guards import listening_address
from tsctsf.traffic.links import Links
from tsctsf.traffic.relays import Relays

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

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as on_exit:
            await self._start(on_exit)
            self._on_exit = on_exit.pop_all()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._on_exit.aclose()

    async def _start(self, on_exit: contextlib.AsyncExitStack) -> None:
        settings, limits, parts = self.settings, self.settings.limits, Parts()
        server = Server(
            ConnectionLimits(limits.connections, limits.idle_seconds, limits.stall_seconds)
        )
        # The port comes first, so that a start that cannot succeed leaves no new file behind.
        tls, _ = server_context(settings.tls), client_tls(settings.tls)
        port = await server.bind(settings.host, settings.port, tls)
        on_exit.callback(server.stop_accepting)
        host = WILDCARD_HOSTS.get(settings.host, settings.host)
        self.url = f"{'https' if tls else 'http'}://{authority(host, port)}"

        store, snapshot = await Store.open(settings.db, parts)
        on_exit.push_async_callback(store.close)
        on_exit.push_async_callback(parts.close, _DELIVERY_GRACE_SECONDS * self._drain)
        try:
            app, wrapper = self._build(parts, store, snapshot, port)
            parts.restore(snapshot)
        except msgspec.DecodeError as error:
            raise UserError(f"the database {settings.db} is damaged: {error}") from None
        await parts.start()
        on_exit.push_async_callback(server.close, _REQUEST_GRACE_SECONDS if self._drain else 0.01)
        await server.serve(app, wrapper)
        self._lab.join()
        on_exit.push_async_callback(self._lab.leave)

    def _build(
        self, parts: Parts, store: Store, snapshot: Snapshot, port: int
    ) -> tuple[web.Application, Wrapper]:
        settings, limits, state = self.settings, self.settings.limits, store.table("state")
        manual, sending = settings.clock == "manual", settings.notifications
        clock = parts.add(StoredClock(state, manual=manual, start=settings.clock_start)).clock
        log = JournalLog(self.log, settings.log_level)
        self.journal = journal = Journal(clock, limits.journal_entries, limits.journal_bytes, log)
        parts.add(journal)
        findings = parts.add(Findings(journal, strict=settings.strict))
        faults = parts.add(Injector(journal, settings.seed))
        identity = Identity.load(state, snapshot["state"], settings.core.instance_id)
        self._lab = lab = parts.add(Lab(settings, self.url, identity, store, journal))

        network = Network(settings.unknown_ues)
        ran = Ran(network, journal, limits.bursty_flows)
        configured = Configured(
            settings.network, settings.cells, settings.ues, settings.qos_profiles, settings.policy
        )
        at_pcf = AppSessions(network, ran, clock, journal, settings.seed, remote=bool(lab.pcf))
        destinations = Destinations(sending.allow)
        self.relays = relays = Relays(
            settings.relays,
            RelayOptions(
                *(listening_address(settings.host), port, settings.seed),
                *(limits.relays, limits.relay_clients, limits.relay_idle_seconds),
            ),
            network=network,
            links=Links(network, ran, at_pcf),
            destinations=destinations,
            state=state,
            journal=journal,
        )
        # Ahead of the network, so that a reset of the network is no handover to them.
        parts.add(relays)
        self.admin = admin = parts.add(NetworkAdmin(network, configured, ran, store, journal))
        pcf = FaultyPcf(self._choose_pcf(MockPcf(network, at_pcf, journal)), faults, journal)

        self.registry = registry = Registry(store.table("sessions"), network, limits.sessions)
        websockets = WebSockets(journal, sending.timeout_seconds, registry.find)
        notifier = Notifier(
            store=store,
            courier=Courier(lab.client, destinations, sending.timeout_seconds),
            websockets=websockets,
            faults=faults,
            clock=clock,
            journal=journal,
            retry_for=from_seconds(sending.retry_for_seconds),
            max_backlog=limits.backlog,
        )
        tasks = FollowUps()
        outgoing = Outgoing(registry, notifier.outbox, notifier.hang_up, tasks)
        qos = QosService(
            registry=registry,
            outgoing=outgoing,
            dialects={
                qos_tscai.NAME: qos_tscai.QosTscaiDialect(),
                nef.NAME: nef.DIALECT,
                ees.NAME: ees.DIALECT,
            },
            pcf=pcf,
            network=network,
            clock=clock,
            journal=journal,
            tasks=tasks,
            time_domain_5gs=settings.tscai_time_dom,
        )
        parameters = ParameterService(registry, outgoing, network, journal)
        for part in (notifier, Commits(store, journal), tasks, registry, qos, parameters):
            parts.add(part)
        shared = TimeServiceParts(
            registry, outgoing, network, clock, journal, tasks, store.table("members")
        )

        services = AfRequestServices(
            *(settings, journal, store, parts, Origins(settings), self.control_token),
            *(findings, faults, notifier, destinations, self._make_token_check()),
        )
        apis = [
            qos_tscai.QosTscai(qos).api(),
            (nef.LinkedSubscriptions if settings.apis.nef_link else nef.QosSubscriptions)(
                qos
            ).api(),
            ees.Sessions(qos).api(),
            service_parameter.ServiceParameterSubscriptions(parameters).api(),
            *add_time_services(parts, shared),
        ]
        time = ClockControl(clock, parts, limits.timers_per_advance)
        controls: list[Controller] = [
            NetworkControl(admin),
            OverlayControl(admin),
            CellControl(admin, ran),
            RelayControl(relays),
            SessionControl(registry, Views(pcf, network, ran), notifier),
            JournalControl(journal, findings),
            FaultControl(faults),
            time,
            TraceControl(admin, time, journal),
            ResetControl(parts, registry, services.resets),
            SettingsControl(settings, lab),
        ]
        app = web.Application()
        if lab.callbacks:
            pcf_callbacks.add_routes(app, services, lab.callbacks)
        websocket.add_route(app, registry, websockets, notifier)
        Health(parts, services, registry, clock, relays).add_routes(app)
        return app, add_apis(app, services, self.log, apis, controls)

    def _choose_pcf(self, mock: MockPcf) -> Pcf:
        if self._lab.pcf and self.settings.core.quirks.radio == "simulated":
            return SimulatedRadioPcf(self._lab.pcf, mock)
        return self._lab.pcf or mock

    def _make_token_check(self) -> "TokenCheck | None":
        if self.settings.oauth2.public_key is None:
            return None
        from tsctsf.sbi.token_check import TokenCheck  # Slow to load.

        key, quirks = self.settings.oauth2.public_key, self.settings.core.quirks
        return TokenCheck(key, self._lab.instance_id, quirks)
