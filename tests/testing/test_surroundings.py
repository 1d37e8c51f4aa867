"""The simulator in a process where others patch time, HTTP clients or sockets, or fork."""

import asyncio
import multiprocessing
import socket
import subprocess
import sys

import aiohttp
import pytest
from freezegun import configure, freeze_time

from tests.support.process import environment
from tests.support.sim import ALLOCATED, NOT_GUARANTEED, PROFILES
from tests.testing.test_simulator import create
from tsctsf import Simulator
from tsctsf.sbi.client import Client

pytestmark = pytest.mark.tsctsf(qosProfiles=PROFILES)

# freezegun reads every attribute of every module, and these import whatever is read.
configure(extend_ignore_list=["anyio", "network_as_code", "pydantic", "schemathesis"])

IMPORTED_WHILE_FROZEN = """
import freezegun
with freezegun.freeze_time("2031-01-01"):
    from tsctsf.base import clock, real_time
    assert real_time.passes()
    assert clock.parse_time("1970-01-01T00:00:01Z") == clock.SECOND
assert clock.format_time(clock.parse_time("2031-01-01T01:00:00+01:00")).startswith("2031-01-01T00")
"""


@pytest.mark.parametrize("clock", ["manual", "real"])
def test_frozen_time_sets_the_start_and_stops_no_time_out(clock):
    pattern = {"periodicity": 10, "burstArrivalTime": "2031-01-01T00:00:01Z"}
    with freeze_time("2031-01-01"), Simulator(qosProfiles=PROFILES, clock=clock) as simulator:
        simulator.inject_fault("notificationDelay", seconds=0.05)
        create(simulator, tscQosReq={"tscaiInputDl": pattern})
        if clock == "manual":
            simulator.advance(1)
        simulator.wait_for_event(ALLOCATED)
        with pytest.raises(TimeoutError):
            simulator.wait_for_event(NOT_GUARANTEED, timeout=0.05)
        assert simulator.journal()[0]["time"].startswith("2031-01-01T00:0")


def test_time_may_be_frozen_before_the_import():
    subprocess.run([sys.executable, "-c", IMPORTED_WHILE_FROZEN], env=environment(), check=True)


def test_a_mock_of_aiohttp_sees_nothing_of_the_simulator(tsctsf, monkeypatch):
    """aioresponses and vcrpy replace this method."""
    monkeypatch.setattr(aiohttp.ClientSession, "_request", None)
    create(tsctsf)
    assert tsctsf.wait_for_event(ALLOCATED) == {"event": ALLOCATED}


def test_fake_sockets_are_refused_by_name(tsctsf, monkeypatch):
    monkeypatch.setattr(socket, "socket", type("fake", (), {"__module__": "httpretty.core"}))
    for call in (tsctsf.sessions, Simulator().__enter__):
        with pytest.raises(RuntimeError, match=r"httpretty has replaced socket\.socket"):
            call()


def test_a_loop_that_cannot_be_made_fails_the_start(monkeypatch):
    def forbid(*arguments):
        raise PermissionError("no sockets here")

    monkeypatch.setattr("tsctsf.testing.simulator_thread.RealTimeLoop", forbid)
    with pytest.raises(PermissionError, match="no sockets here"):
        Simulator().__enter__()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_use_the_urls_and_is_told_why_it_can_do_no_more(tsctsf):
    def child():
        create(tsctsf)
        with pytest.raises(RuntimeError, match="runs in the parent process"):
            tsctsf.sessions()
        with pytest.raises(RuntimeError, match='use the "spawn" or "forkserver"'):
            Simulator().__enter__()
        tsctsf.__exit__()

    create(tsctsf)
    tsctsf.wait_for_event(ALLOCATED)
    asyncio.run(Client("test").request("POST", tsctsf.callback_url, {}, http2=True, timeout=5))
    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join()
    assert process.exitcode == 0
    tsctsf.wait_for_event(ALLOCATED)


def test_aio_outside_asyncio_says_so(tsctsf):
    with pytest.raises(RuntimeError, match="aio is for asyncio"):
        tsctsf.aio.sessions().send(None)


def test_a_time_out_says_that_only_an_advance_brings_the_retry(tsctsf):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        create(tsctsf, evSubsc={"notifUri": f"http://127.0.0.1:{deaf.getsockname()[1]}"})
        tsctsf.events()
    with pytest.raises(TimeoutError, match=r"The clock is manual.* advance\(1\)") as raised:
        tsctsf.wait_for_event(ALLOCATED, timeout=0)
    assert "next attempt in" not in str(raised.value)
