import subprocess
import sys

import pytest

from tests.support.process import environment

TESTS = """
import aiohttp, threading, pytest, requests

def request(tsctsf):
    events = {"events": ["SUCCESSFUL_RESOURCES_ALLOCATION"], "notifCorreId": "1"}
    return {
        "afId": "plc", "ueIpAddr": {"ipv4Addr": "10.45.0.2"}, "appId": "a", "suppFeat": "0",
        "tscQosReq": {"reqGbrDl": "1 Mbps"}, "notifUri": tsctsf.callback_url,
        "evSubsc": events | {"notifUri": tsctsf.callback_url},
    }

@pytest.fixture(scope="module")
def wide():
    print("wide set up", file=open("log", "a"))
    yield
    print("wide torn down", file=open("log", "a"))

@pytest.fixture
def held():
    locations = []
    yield locations
    for each in locations:
        requests.post(f"{each}/delete")

def test_own_fault(wide, held, tsctsf):
    tsctsf.reset()
    tsctsf.inject_fault("error", status=403, count=1)
    url = f"{tsctsf.api_url}/tsc-app-sessions"
    assert requests.post(url, json=request(tsctsf)).status_code == 403
    held.append(requests.post(url, json=request(tsctsf)).headers["Location"])
    tsctsf.wait_for_event("SUCCESSFUL_RESOURCES_ALLOCATION", timeout=90)

@pytest.mark.asyncio
async def test_async(wide, held, tsctsf):
    async with aiohttp.ClientSession() as http:
        answer = await http.post(f"{tsctsf.api_url}/tsc-app-sessions", json=request(tsctsf))
        held.append(answer.headers["Location"])
    wait = {"event": "SUCCESSFUL_RESOURCES_ALLOCATION", "timeout": 90}
    assert requests.post(f"{tsctsf.url}/sim/v1/events/wait", json=wait).ok

def test_no_request(tsctsf):
    pass

def test_hangs(held, tsctsf):
    url = f"{tsctsf.api_url}/tsc-app-sessions"
    if "Location" not in (answer := requests.post(url, json=request(tsctsf))).headers:
        threading.Event().wait()
    held.append(answer.headers["Location"])

def test_plain():
    pass
"""


@pytest.fixture
def run_pytest(tmp_path):
    (tmp_path / "test_af.py").write_text(TESTS)

    def run(*arguments):
        plugins = ["-p", "tsctsf", "-p", "asyncio", "-p", "xdist"]
        return subprocess.run(
            [sys.executable, "-m", "pytest", *plugins, *arguments],
            cwd=tmp_path,
            env=environment(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1"),
            capture_output=True,
            text=True,
            timeout=80,
        )

    return run


@pytest.mark.parametrize(
    "flag",
    [
        "--tsctsf-explore=tsctsf/delete/10.45.0.2/1/retry-after",
        pytest.param("--tsctsf-explore", marks=pytest.mark.soak),
    ],
)
def test_a_bug_fails_its_tests_and_is_told_once_across_workers(run_pytest, flag):
    result = run_pytest("-n2", flag, "test_af.py", "-k", "not hangs")
    assert (result.returncode, result.stdout.count("BUG ")) == (1, 1), result.stdout
    assert "2 failed, 2 passed" in result.stdout
    assert "0 flaky, 0 not-reached (2 tests explored)" in result.stdout
    assert "Not explored: test_af.py::test_no_request: it sends no request" in result.stdout
    assert (
        "Replay:    pytest --tsctsf-explore=tsctsf/delete/10.45.0.2/1/retry-after" in result.stdout
    )


def test_one_case_runs_with_wider_fixtures_kept_and_waits_for_no_lost_event(run_pytest, tmp_path):
    case = "tsctsf/SUCCESSFUL_RESOURCES_ALLOCATION/10.45.0.2/1/notification-lost"
    result = run_pytest(f"--tsctsf-explore={case}", "-rP", "-k", "not hangs")
    assert result.returncode == 0, result.stdout
    assert "no bugs in 2 cases: 0 passed, 2 gave-up" in result.stdout
    assert "will come: explore has lost it" in result.stdout
    assert (tmp_path / "log").read_text() == "wide set up\nwide torn down\n"


def test_with_nothing_to_explore_it_does_not_pass(run_pytest):
    result = run_pytest("--tsctsf-explore", "test_af.py::test_no_request")
    assert (result.returncode, "No fault struck" in result.stdout) == (2, True)


def test_a_case_that_hangs_is_stopped(run_pytest, tmp_path):
    hurry = "from tsctsf.testing import explore_plugin\nexplore_plugin._LEAST_TIMEOUT_SECONDS = 1"
    (tmp_path / "conftest.py").write_text(hurry)
    case = "tsctsf/create/10.45.0.2/1/pcf-refusal"
    result = run_pytest(f"--tsctsf-explore={case}", "-k", "hangs")
    assert (result.returncode, f"Hung:      {case}" in result.stdout) == (0, True), result.stdout
