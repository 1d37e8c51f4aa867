"""The control API, through which tests and people move the simulated network."""

from tsctsf.api.control import clock, faults, journal, network, reset, sessions, settings

ROOT = "/sim/v1"
ROUTES = [
    *network.ROUTES,
    *sessions.ROUTES,
    *journal.ROUTES,
    *faults.ROUTES,
    *clock.ROUTES,
    *reset.ROUTES,
    *settings.ROUTES,
]
