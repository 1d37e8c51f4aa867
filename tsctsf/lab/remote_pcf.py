"""Builds the client of a real PCF. It is loaded only where the settings name one."""

from typing import NamedTuple

from tsctsf.base.tasks import Tasks
from tsctsf.config.settings import Settings
from tsctsf.journal.entries import Journal
from tsctsf.network.model import Network
from tsctsf.pcf.remote.at_pcf import PendingChecks, SessionsAtPcf
from tsctsf.pcf.remote.audit import Audit
from tsctsf.pcf.remote.bodies import Bodies
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.callbacks import Callbacks
from tsctsf.pcf.remote.flow_limit import FlowLimit
from tsctsf.pcf.remote.intents import Intents
from tsctsf.pcf.remote.locator import Locator
from tsctsf.pcf.remote.negotiation import Negotiation
from tsctsf.pcf.remote.ownership import Ownership
from tsctsf.pcf.remote.pcf import RemotePcf
from tsctsf.pcf.remote.remarks import Remarks
from tsctsf.pcf.remote.requests import Requests
from tsctsf.pcf.remote.restart_detector import RestartDetectors
from tsctsf.pcf.remote.writes import Writes
from tsctsf.sbi.discovery import Discovery
from tsctsf.sbi.peers import Peers


class RemotePcfParts(NamedTuple):
    pcf: RemotePcf
    callbacks: Callbacks
    audit: Audit
    restart_detectors: RestartDetectors | None


def build_remote_pcf(
    settings: Settings,
    *,
    api_root: str,
    bridge_token: str,
    peers: Peers,
    discovery: Discovery | None,
    locator: Locator,
    bridges: Bridges,
    intents: Intents,
    network: Network,
    journal: Journal,
    background: Tasks,
) -> RemotePcfParts:
    core, quirks = settings.core, settings.core.quirks
    negotiation, pending_checks = Negotiation(quirks), PendingChecks()
    requests = Requests(peers, locator, negotiation, journal, background)
    bodies = Bodies(quirks, negotiation, network)
    detectors = None
    if not core.scp and quirks.keeps_idle_connections:
        detectors = RestartDetectors(settings.tls, core.timeout_seconds, pending_checks.added.set)
    ownership = Ownership(requests, detectors, discovery, quirks, journal)
    at_pcf = SessionsAtPcf(ownership, bridges, pending_checks, journal)
    writes = Writes(
        requests=requests,
        locator=locator,
        ownership=ownership,
        at_pcf=at_pcf,
        intents=intents,
        negotiation=negotiation,
        bodies=bodies,
        flow_limit=FlowLimit(quirks, at_pcf, core.timeout_seconds),
        remarks=Remarks(core, at_pcf, bodies, journal),
        flavour=quirks,
        background=background,
    )
    return RemotePcfParts(
        RemotePcf(writes, at_pcf, intents, bridges, api_root, journal),
        Callbacks(at_pcf, bridges, bridge_token, journal, uses_events=quirks.radio == "pcf"),
        Audit(at_pcf, ownership, locator.fixed_pcf, core.heartbeat_seconds, journal),
        detectors,
    )
