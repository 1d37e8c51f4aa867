import subprocess
import sys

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
    assert "08:00:00.000        control  UE 10.0.0.1: capacityDl unset" in journal
    assert "concurrent" not in output
