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


class SettingsView(Model):
    clock: ClockMode
    strict: bool
    seed: int
    unknown_ues: UnknownUes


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
        given = self.settings
        return json_response(SettingsView(given.clock, given.strict, given.seed, given.unknown_ues))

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
