"""Builds each group of parts from the settings. `app.py` calls these functions in order.

`parts.add` puts a part into the life cycle. Order counts there: a part may use those added before
it, and a reset or a stop goes through them from last to first.
"""

import pkgutil
from typing import TYPE_CHECKING, NamedTuple

from aiohttp import web

from tsctsf.api import pcf_callbacks
from tsctsf.api.api_parts import ApiParts
from tsctsf.api.control.callback_index import CallbackIndex
from tsctsf.api.control.catalogue import ControlledParts, control_routes
from tsctsf.api.control.journal import StreamFrames
from tsctsf.api.control.network_admin import Configured, NetworkAdmin
from tsctsf.api.control.plan import PlanQueue
from tsctsf.api.control.runs import RunLeases
from tsctsf.api.control.session_views import Views
from tsctsf.api.exchange import Api
from tsctsf.api.health import Health
from tsctsf.api.northbound import websocket
from tsctsf.api.oauth2.bearer import BearerCheck
from tsctsf.api.oauth2.issuer import TokenIssuer
from tsctsf.api.origins import Origins
from tsctsf.api.resets import Resets
from tsctsf.api.services import AfRequestServices
from tsctsf.api.web_app import add_apis
from tsctsf.base.clock import Clock, from_seconds
from tsctsf.base.parts import Parts, Snapshot
from tsctsf.base.tasks import FollowUps
from tsctsf.conduct.judge import Conduct
from tsctsf.config.relays import RelayOptions
from tsctsf.config.settings import Settings
from tsctsf.core.outgoing import Outgoing
from tsctsf.core.qos.service import QosService
from tsctsf.core.resources import Registry
from tsctsf.declarations.catalogue import APIS
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Journal
from tsctsf.journal.findings import Findings
from tsctsf.journal.log import JournalLog, Logger
from tsctsf.lab.identity import Identity
from tsctsf.lab.lab import Lab
from tsctsf.network.model import Network
from tsctsf.network.ran.ran import Ran
from tsctsf.notify.http_sender import HttpSender
from tsctsf.notify.notifier import Notifier
from tsctsf.notify.websockets import WebSockets
from tsctsf.pcf.faulty import FaultyPcf
from tsctsf.pcf.mock.app_sessions import AppSessions
from tsctsf.pcf.mock.pcf import MockPcf
from tsctsf.pcf.protocol import Pcf
from tsctsf.pcf.simulated_radio import SimulatedRadioPcf
from tsctsf.report.evidence import Witness
from tsctsf.sbi.destinations import Destinations
from tsctsf.sbi.server import Wrapper
from tsctsf.store.parts import Commits, StoredClock
from tsctsf.store.store import Store
from tsctsf.traffic.guards import listening_address
from tsctsf.traffic.links import LinkReader
from tsctsf.traffic.relays import Relays

if TYPE_CHECKING:
    from tsctsf.sbi.token_check import TokenCheck


class Basics(NamedTuple):
    """What nearly every part uses."""

    settings: Settings
    parts: Parts
    store: Store
    clock: Clock
    journal: Journal
    findings: Findings
    faults: Injector
    # The hosts that callbacks and relays may be sent to.
    destinations: Destinations
    follow_ups: FollowUps


class RadioNetwork(NamedTuple):
    model: Network
    ran: Ran
    admin: NetworkAdmin
    # The mock PCF's sessions, which are the RAN's QoS flows.
    app_sessions: AppSessions
    relays: Relays


class Core(NamedTuple):
    registry: Registry
    qos: QosService
    bearer: BearerCheck
    notifier: Notifier
    conduct: Conduct
    websockets: WebSockets
    # Each API that AFs call, with the service behind it.
    apis: list[Api]


def add_basics(settings: Settings, parts: Parts, store: Store, log: Logger) -> Basics:
    limits, manual = settings.limits, settings.clock == "manual"
    stored_clock = StoredClock(store.table("state"), manual=manual, start=settings.clock_start)
    clock, reader = parts.add(stored_clock).clock, JournalLog(log, settings.log_level)
    journal = parts.add(Journal(clock, limits.journal_entries, limits.journal_bytes, reader))
    findings = parts.add(Findings(journal, strict=settings.strict))
    faults = parts.add(Injector(journal, settings.seed))
    destinations = Destinations(settings.notifications.allow)
    return Basics(
        settings, parts, store, clock, journal, findings, faults, destinations, FollowUps()
    )


def add_lab(basics: Basics, url: str, snapshot: Snapshot, network: Network) -> Lab:
    settings, store = basics.settings, basics.store
    identity = Identity.load(store.table("state"), snapshot["state"], settings.core.instance_id)
    return basics.parts.add(Lab(settings, url, identity, store, network, basics.journal))


def add_network(basics: Basics, network: Network, port: int) -> RadioNetwork:
    settings, journal, limits = basics.settings, basics.journal, basics.settings.limits
    ran = Ran(network, journal, limits.bursty_flows, beside_real_pcf=settings.core.has_remote_pcf)
    app_sessions = AppSessions(
        network,
        ran,
        basics.clock,
        journal,
        basics.follow_ups,
        settings.seed,
        remote=settings.core.has_remote_pcf,
    )
    relays = Relays(
        settings.relays,
        RelayOptions(
            listening_address(settings.host),
            port,
            settings.seed,
            limits.relays,
            limits.relay_clients,
            limits.relay_idle_seconds,
            limits.hosts,
        ),
        network=network,
        links=LinkReader(network, ran, app_sessions),
        destinations=basics.destinations,
        state=basics.store.table("state"),
        journal=journal,
    )
    # Ahead of the network, so that a reset of the network is no handover to them.
    basics.parts.add(relays)
    configured = Configured(
        settings.network, settings.cells, settings.ues, settings.qos_profiles, settings.policy
    )
    admin = basics.parts.add(NetworkAdmin(network, configured, ran, basics.store, journal))
    return RadioNetwork(network, ran, admin, app_sessions, relays)


def choose_pcf(basics: Basics, network: RadioNetwork, lab: Lab) -> Pcf:
    """The mock PCF, a real one, or a real one with the mock's events."""
    mock = MockPcf(network.model, network.app_sessions, basics.journal)
    pcf: Pcf = lab.pcf or mock
    if lab.pcf and basics.settings.core.quirks.radio == "simulated":
        pcf = SimulatedRadioPcf(lab.pcf, mock)
    return FaultyPcf(pcf, basics.faults, basics.journal)


def add_core(basics: Basics, network: Network, pcf: Pcf, lab: Lab) -> Core:
    settings, parts, store = basics.settings, basics.parts, basics.store
    clock, journal = basics.clock, basics.journal
    registry = Registry(store.table("sessions"), network, settings.limits.sessions)
    websockets = WebSockets(journal, settings.notifications.timeout_seconds, registry.find)
    conduct = Conduct(registry, clock, journal.unread)
    registry.on_removed = conduct.on_removed
    notifier = parts.add(_notifier(basics, lab, registry, websockets, conduct))
    parts.add(Commits(store, journal))
    tasks = parts.add(basics.follow_ups)
    parts.add(registry)
    # After the registry, so that at a reset it still sees the sessions.
    parts.add(conduct)
    outgoing = Outgoing(registry, notifier.outbox, notifier.hang_up, tasks)

    qos = QosService(
        registry=registry,
        outgoing=outgoing,
        pcf=pcf,
        network=network,
        clock=clock,
        journal=journal,
        tasks=tasks,
        time_domain_5gs=settings.tscai_time_dom,
    )
    parts.add(qos)
    tokens = parts.add(TokenIssuer(store.table("state")))
    bearer = BearerCheck(tokens, clock, settings.oauth2, _token_check(settings, lab))
    api_parts = ApiParts(
        settings, parts, store, clock, journal, tasks, network, registry, outgoing, qos, bearer
    )
    apis: list[Api] = []
    for builder in dict.fromkeys(api.built_by for api in APIS.values()):
        apis += pkgutil.resolve_name(builder)(api_parts)
    return Core(registry, qos, bearer, notifier, conduct, websockets, apis)


def request_services(basics: Basics, core: Core, control_token: str | None) -> AfRequestServices:
    return AfRequestServices(
        settings=basics.settings,
        journal=basics.journal,
        store=basics.store,
        parts=basics.parts,
        origins=Origins(basics.settings),
        control_token=control_token,
        findings=basics.findings,
        conduct=core.conduct,
        faults=basics.faults,
        notifier=core.notifier,
        destinations=basics.destinations,
        bearer=core.bearer,
    )


def controlled_parts(
    basics: Basics, network: RadioNetwork, pcf: Pcf, core: Core, lab: Lab, resets: Resets
) -> ControlledParts:
    return ControlledParts(
        settings=basics.settings,
        parts=basics.parts,
        clock=basics.clock,
        journal=basics.journal,
        findings=basics.findings,
        conduct=core.conduct,
        faults=basics.faults,
        admin=network.admin,
        ran=network.ran,
        relays=network.relays,
        registry=core.registry,
        qos=core.qos,
        tokens=core.bearer.issuer,
        views=Views(pcf, network.model, network.ran, network.relays.supervisor.unmatched),
        notifier=core.notifier,
        resets=resets,
        plans=PlanQueue(),
        callbacks=CallbackIndex(basics.journal),
        frames=StreamFrames(),
        runs=basics.parts.add(RunLeases(network.admin, basics.journal)),
        lab=lab,
        witness=Witness(basics.journal, core.conduct, basics.findings, network.relays),
    )


def build_routes(
    services: AfRequestServices, core: Core, controlled: ControlledParts, log: Logger
) -> tuple[web.Application, Wrapper]:
    app = web.Application()
    if controlled.lab.callbacks:
        pcf_callbacks.add_routes(app, services, controlled.lab.callbacks)
    websocket.add_route(app, core.registry, core.websockets, core.notifier)
    health = Health(services.parts, services, core.registry, controlled.clock, controlled.relays)
    health.add_routes(app)
    return app, add_apis(app, services, log, core.apis, control_routes(controlled))


def _notifier(
    basics: Basics, lab: Lab, registry: Registry, websockets: WebSockets, conduct: Conduct
) -> Notifier:
    sending = basics.settings.notifications
    return Notifier(
        store=basics.store,
        http_sender=HttpSender(lab.client, basics.destinations, sending.timeout_seconds),
        websockets=websockets,
        faults=basics.faults,
        clock=basics.clock,
        journal=basics.journal,
        conduct=conduct,
        retry_for=from_seconds(sending.retry_for_seconds),
        max_backlog=basics.settings.limits.backlog,
        on_sink_gone=registry.note_sink_gone,
    )


def _token_check(settings: Settings, lab: Lab) -> "TokenCheck | None":
    if settings.oauth2.public_key is None:
        return None
    from tsctsf.sbi.token_check import TokenCheck  # Slow to load.

    return TokenCheck(settings.oauth2.public_key, lab.instance_id, settings.core.quirks)
