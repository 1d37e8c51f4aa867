"""The settings that are fixed at start and change what an AF sees."""

from aiohttp import web

from tsctsf.api.control.call import Call, ControlRoute
from tsctsf.api.http import json_response
from tsctsf.api.routes import Route
from tsctsf.config import ClockMode
from tsctsf.models.base import Model
from tsctsf.network.model import UnknownUes


class SettingsView(Model):
    clock: ClockMode
    strict: bool
    seed: int
    unknown_ues: UnknownUes


async def get_settings(call: Call) -> web.Response:
    given = call.services.settings
    return json_response(SettingsView(given.clock, given.strict, given.seed, given.unknown_ues))


ROUTES: list[ControlRoute] = [
    Route(
        "GET", "/settings", "getSettings", "How it was started", get_settings, {200: SettingsView}
    )
]
