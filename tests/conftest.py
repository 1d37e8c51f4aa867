import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

from tests.support import official  # noqa: E402
from tests.support.af import Af  # noqa: E402
from tests.support.lab_core import LabCore  # noqa: E402
from tests.support.sim import Sim  # noqa: E402
from tsctsf.documents.merge_patch import merge_patch  # noqa: E402
from tsctsf.testing.plugin import _PROPERTY  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


def pytest_configure(config):
    # A shell's background job ignores SIGINT, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_terminal_summary(terminalreporter):
    if not official.AT_HAND:
        terminalreporter.section("messages were NOT validated against 3GPP's schemas", yellow=True)
        terminalreporter.line(official.WHY_NOT)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_logreport(report):
    """This suite sends wrong requests on purpose, so the plugin's summary of them is left out."""
    report.user_properties = [each for each in report.user_properties if each[0] != _PROPERTY]


def pytest_collection_finish(session):
    """The modules and the OpenAPI files stay, and walking them again and again slows every test."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skips. {report.longrepr[2]}"
    return report


@pytest.fixture
async def af(aiohttp_server):
    return await Af().start(aiohttp_server)


@pytest.fixture
async def lab():
    async with LabCore() as core:
        yield core


@pytest.fixture
def usual_settings():
    return {}


@pytest.fixture
async def start_sim(af, tmp_path, usual_settings):
    """Starts simulators, each with a database file of its own."""
    started = []

    async def start(**settings):
        database = {"db": str(tmp_path / f"{len(started)}.db")}
        removed = {key: None for key, value in settings.items() if value is None}
        started.append(Sim(af, database | merge_patch(usual_settings, settings) | removed))
        return await started[-1].start()

    yield start
    for sim in started:
        await sim.stop()


@pytest.fixture
async def sim(start_sim):
    return await start_sim()
