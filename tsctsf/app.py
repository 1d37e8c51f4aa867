"""Builds the parts in order, starts and stops them. Every way of running goes through here."""

import contextlib
import secrets
from typing import Self

import msgspec
from aiohttp import web

from tsctsf import assembly
from tsctsf.base.errors import UserError
from tsctsf.base.parts import Parts, Snapshot
from tsctsf.base.uris import authority
from tsctsf.capture.file import create_empty
from tsctsf.capture.messages import MessageCapture
from tsctsf.config.settings import WILDCARD_HOSTS, Settings
from tsctsf.journal.log import make_logger
from tsctsf.network.model import Network
from tsctsf.sbi.destinations import is_loopback
from tsctsf.sbi.server import ConnectionLimits, Server, Wrapper
from tsctsf.sbi.tls import client_tls, server_context
from tsctsf.store.store import Store

# Together they stay within the ten seconds that container engines allow for a stop.
_REQUEST_GRACE_SECONDS = 3
_DELIVERY_GRACE_SECONDS = 2


class Application:
    """An async context manager: inside it, the simulator is serving at `url`."""

    def __init__(
        self, settings: Settings, *, drain: bool = True, extends_capture: bool = False
    ) -> None:
        """With `drain`, a stop waits briefly for the requests and deliveries under way.

        With `extends_capture`, the file of `pcap` exists, and what it holds stays.
        """
        self._extends_capture = extends_capture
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
        on_exit.push_async_callback(parts.close, _DELIVERY_GRACE_SECONDS if self._drain else 0)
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
        """From the back to the front: network, PCF, core with its notifier, and handlers."""
        basics = assembly.add_basics(self.settings, parts, store, self.log)
        model = Network(self.settings.unknown_ues)
        lab = assembly.add_lab(basics, self.url, snapshot, model)
        network = assembly.add_network(basics, model, port)
        if path := self.settings.pcap:
            if not self._extends_capture:
                create_empty(path)
            network.relays.supervisor.capture = parts.add(MessageCapture(path, basics.journal))
        pcf = assembly.choose_pcf(basics, network, lab)
        core = assembly.add_core(basics, network.model, pcf, lab)
        services = assembly.request_services(basics, core, self.control_token)
        controlled = assembly.controlled_parts(basics, network, pcf, core, lab, services.resets)

        self.journal, self.registry, self._lab = basics.journal, core.registry, lab
        self.faults, self.core, self.clock = basics.faults, core, basics.clock
        self.store, self.resets = store, services.resets
        self.admin, self.relays, self.witness = network.admin, network.relays, controlled.witness
        return assembly.build_routes(services, core, controlled, self.log)
