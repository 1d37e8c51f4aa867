import re
import subprocess
import sys

import pytest

from tests.support.process import environment

TESTS = """
import sys

def test_1_without_the_fixture():
    loaded = {name for name in sys.modules if name.split(".")[0] in ("tsctsf", "aiohttp")}
    assert loaded == {"tsctsf", "tsctsf.version", "tsctsf.testing", "tsctsf.testing.plugin"}

def test_2_fails(tsctsf):
    tsctsf.set_ue("10.0.0.1", capacityDl=None)
    tsctsf.wait_for_event("QOS_GUARANTEED", timeout=0)
"""


def test_the_plugin_is_idle_until_used_and_a_failure_prints_the_journal(tmp_path):
    (tmp_path / "test_af.py").write_text(TESTS)
    (tmp_path / "pytest.ini").write_text("[pytest]\ntsctsf_config = sim.yaml\n")
    (tmp_path / "sim.yaml").write_text("clockStart: 2030-01-01T08:00:00Z\n")
    output = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tsctsf"],
        cwd=tmp_path,
        env=environment(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1"),
        capture_output=True,
        text=True,
    ).stdout
    assert "1 failed, 1 passed" in output
    journal = output.partition("tsctsf journal")[2]
    assert re.search(r"08:00:00.000 +\+\d.\d{3} s  10.0.0.1 +control  UE 10.0.0.1: capac", journal)
    assert "concurrent" not in output


UNASKED = """
import requests
from tsctsf import Simulator

def create(simulator):
    qos = {"req5Gsdelay": 5, "maxTscBurstSizeSmall": 1000}
    body = {"afId": "plc", "notifUri": simulator.callback_url, "appId": "a", "suppFeat": "0"}
    body |= {"ueMac": "02-00-00-00-00-01", "tscQosReq": qos}
    requests.post(f"{simulator.api_url}/tsc-app-sessions", json=body).raise_for_status()

def test_never_asks(tsctsf):
    create(tsctsf)
    tsctsf.reset()

def test_asks_too_early(tsctsf):
    assert tsctsf.findings() == []
    create(tsctsf)

def test_has_its_own():
    with Simulator("sim.yaml") as simulator:
        create(simulator)

def test_looks(tsctsf):
    create(tsctsf)
    assert tsctsf.findings()
"""


@pytest.mark.parametrize("flags", [[], ["-p", "xdist", "-n1"]], ids=["plain", "xdist"])
def test_the_summary_has_the_findings_that_no_test_asked_for(tmp_path, flags):
    (tmp_path / "test_af.py").write_text(UNASKED)
    (tmp_path / "sim.yaml").write_text("network:\n  capacityDl:\n")
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-Werror", "-p", "tsctsf", *flags],
        cwd=tmp_path,
        env=environment(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1"),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout
    finding, *tests, empty, _, _ = result.stdout.partition("looked at")[2].splitlines()[1:]
    assert finding.endswith('Create it with suppFeat: "100".')
    names = ["never_asks", "asks_too_early", "has_its_own"]
    assert tests == [f"    in test_af.py::test_{name}" for name in names]
    assert empty == "ignored: sim.yaml:2: network.capacityDl is empty, so it is the default, 1 Gbps"
