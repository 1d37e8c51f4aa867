"""The simulator's place in a real core: its NRF and its PCF."""

import asyncio
from functools import partial
from typing import TYPE_CHECKING

from tsctsf.base.parts import Part, Snapshot
from tsctsf.base.tasks import Tasks
from tsctsf.config.settings import Apis, Settings
from tsctsf.core.asti import rules as asti
from tsctsf.core.qos import features
from tsctsf.core.time_sync import rules as time_sync
from tsctsf.journal.entries import Journal
from tsctsf.lab.identity import Identity
from tsctsf.lab.profile import build_profile
from tsctsf.lab.registration import Registration
from tsctsf.network.model import Network
from tsctsf.pcf.protocol import CALLBACK_PATH
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.intents import Intents
from tsctsf.pcf.remote.locator import Locator
from tsctsf.sbi.client import Client
from tsctsf.sbi.discovery import Discovery
from tsctsf.sbi.peers import Peers
from tsctsf.sbi.tls import client_tls
from tsctsf.sbi.tokens import Tokens
from tsctsf.store.table import Tables

if TYPE_CHECKING:
    from tsctsf.pcf.remote.audit import Audit
    from tsctsf.pcf.remote.callbacks import Callbacks
    from tsctsf.pcf.remote.pcf import RemotePcf
    from tsctsf.pcf.remote.restart_detector import RestartDetectors

_BACKGROUND_GRACE_SECONDS = 1


class Lab(Part):
    """With no NRF and no PCF in the settings, it only holds the client for outgoing calls."""

    def __init__(
        self,
        settings: Settings,
        url: str,
        identity: Identity,
        store: Tables,
        network: Network,
        journal: Journal,
    ) -> None:
        core, tls, api_root = settings.core, settings.tls, settings.api_root or url
        self.client = client = Client(f"TSCTSF-{identity.instance_id}", client_tls(tls))
        unit, limit = core.residence_time_unit, settings.limits.sessions
        self._bridges = bridges = Bridges(store.table("bridges"), unit, limit)
        self._intents = intents = Intents(store.table("intents"), store.commit, journal)
        self.instance_id = instance_id = identity.instance_id
        self.pcf: RemotePcf | None = None
        self.callbacks: Callbacks | None = None
        self.new_bridge_uri: str | None = None
        self.registration: Registration | None = None
        self._audit: Audit | None = None
        self._restart_detectors: RestartDetectors | None = None
        self._heartbeat, self._background = Tasks(), Tasks()
        self._discovering: asyncio.Task[None] | None = None

        nrf, quirks, tokens = core.nrf, core.quirks, None
        if nrf and settings.oauth2.fetch_tokens:
            tokens = Tokens(client, nrf, instance_id, core.timeout_seconds)
        peers = Peers(client, core, tokens)
        discovery = Discovery(peers, nrf, quirks.requester_nf_type) if nrf else None
        self._locator = locator = Locator(core, peers, discovery, journal)
        if core.has_remote_pcf:
            from tsctsf.lab.remote_pcf import build_remote_pcf  # Slow to load.

            self.pcf, self.callbacks, self._audit, self._restart_detectors = build_remote_pcf(
                settings,
                api_root=api_root,
                bridge_token=identity.bridge_token,
                peers=peers,
                discovery=discovery,
                locator=locator,
                bridges=bridges,
                intents=intents,
                network=network,
                journal=journal,
                background=self._background,
            )
            self.new_bridge_uri = f"{api_root}{CALLBACK_PATH}/{identity.bridge_token}"
        if nrf:
            served = _services(settings.apis)
            profile = partial(
                build_profile, core, instance_id, api_root, served, self.new_bridge_uri
            )
            self.registration = Registration(
                peers, nrf, instance_id, profile, core.heartbeat_seconds, journal
            )

    def restore(self, snapshot: Snapshot) -> None:
        self._bridges.restore(snapshot["bridges"])
        self._intents.restore(snapshot["intents"])

    def unready(self) -> dict[str, str]:
        parts = {"nrf": self.registration and self.registration.missing}
        parts["pcf"] = self._locator.missing
        return {part: reason for part, reason in parts.items() if reason}

    def join(self) -> None:
        if self._audit:
            self._heartbeat.spawn(self._audit.run())
        if self.registration:
            self._heartbeat.spawn(self.registration.run(self._refresh_discovery))

    async def leave(self) -> None:
        await self._heartbeat.cancel()
        if self.registration:
            await self.registration.end()

    async def close(self) -> None:
        await self._background.wind_down(_BACKGROUND_GRACE_SECONDS)
        if self._restart_detectors:
            self._restart_detectors.close()
        await self.client.close()

    def _refresh_discovery(self) -> None:
        """Apart from the heartbeat, which a slow discovery must not delay."""
        if self._discovering is None or self._discovering.done():
            self._discovering = self._heartbeat.spawn(self._locator.refresh())


def _services(switches: Apis) -> dict[str, int]:
    services = (
        ("ntsctsf-qos-tscai", features.SUPPORTED, True),
        ("ntsctsf-time-sync", time_sync.SUPPORTED, switches.time_sync),
        ("ntsctsf-asti", asti.SUPPORTED, switches.asti),
    )
    return {name: supported for name, supported, served in services if served}
