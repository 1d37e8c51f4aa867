"""What is fixed at start: the settings that change what an AF sees, and the place in a core."""

from aiohttp import web
from msgspec import Struct

from tsctsf.api.control.call import Call
from tsctsf.api.control.operation import operation
from tsctsf.api.http import json_response
from tsctsf.config.settings import ClockMode, Settings
from tsctsf.lab.lab import Lab
from tsctsf.models.base import Model
from tsctsf.network.model import UnknownUes
from tsctsf.sbi.flavours.catalogue import FlavourName
from tsctsf.sbi.flavours.flavour import Radio
from tsctsf.sbi.settings import OwnTokenSettings


class OwnTokensView(Model, omit_defaults=False):
    # Only their ids.
    clients: list[str]
    require_token: bool
    token_seconds: int


class SettingsView(Model):
    clock: ClockMode
    strict: bool
    seed: int
    unknown_ues: UnknownUes
    # Left out if all of it is as by default.
    oauth2: OwnTokensView | None = None


class CoreView(Model):
    instance_id: str
    flavour: FlavourName
    remote_pcf: bool
    radio: Radio
    registered: bool
    new_bridge_uri: str | None = None


class SettingsControl(Struct):
    settings: Settings
    lab: Lab

    @operation("getSettings", "GET", "/settings", "How it was started", answers={200: SettingsView})
    async def get_settings(self, call: Call) -> web.Response:
        given, own = self.settings, self.settings.oauth2
        view = SettingsView(given.clock, given.strict, given.seed, given.unknown_ues)
        if (
            OwnTokenSettings(own.clients, own.require_token, own.token_seconds)
            != OwnTokenSettings()
        ):
            view.oauth2 = OwnTokensView(sorted(own.clients), own.require_token, own.token_seconds)
        return json_response(view)

    @operation("getCore", "GET", "/core", "Its place in a lab core", answers={200: CoreView})
    async def get_core(self, call: Call) -> web.Response:
        core, lab = self.settings.core, self.lab
        view = CoreView(
            instance_id=lab.instance_id,
            flavour=core.flavour,
            remote_pcf=core.has_remote_pcf,
            radio=core.quirks.radio if core.has_remote_pcf else "simulated",
            registered=lab.registration is not None and not lab.registration.missing,
            new_bridge_uri=lab.new_bridge_uri,
        )
        return json_response(view)
