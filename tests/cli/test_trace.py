"""`tsctsf trace`."""

import asyncio
import json
import signal
import subprocess

import pytest
from click.testing import CliRunner

from tests.support.process import COMMAND, environment
from tests.support.scenarios import write
from tests.support.sim import UE
from tsctsf.cli import main

WALK = "n,rate,rsrp\x1b[2J\n0,50,-80\n1,8,-99\n4,30,-90\n"
MAPPING = ["--column", "time=n", "--column", "capacityDl=rate:Mbps"]


@pytest.fixture
def walk(tmp_path):
    (tmp_path / "walk.csv").write_text(WALK)
    return tmp_path / "walk.csv"


def invoke(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments)], env={"COLUMNS": "40"})


async def start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return await asyncio.create_subprocess_exec(*COMMAND, *arguments, env=environment(), **pipes)


def test_the_report_shows_what_was_used_and_a_plot(walk):
    lines = invoke("trace", walk, *MAPPING).stdout.splitlines()
    assert lines[0].endswith("walk.csv: table, 3 rows over 4 s")
    assert [" ".join(line.split()) for line in lines[4:] if line] == [
        "capacityDl from rate (Mbps)",
        "min 8 Mbps, median 30 Mbps, max 50 Mbps",
        "█████▂▂▂▂▂▂▂▂▂▂▂▂▂▂▂▂▅",
        "0 4 s",
        "ignored rsrp\\x1b[2J",
    ]


def test_a_unit_in_the_header_is_shown_once(tmp_path):
    (file := tmp_path / "a.csv").write_text("time (s),delay (ms)\n0,5\n1,6\n")
    assert "from time (s)\n" in invoke("trace", file).stdout


def test_json_has_the_figures(walk):
    summary = json.loads(invoke("trace", walk, *MAPPING, "--json").stdout)
    assert (summary["rows"], summary["seconds"], summary["ignored"]) == (3, 4, ["rsrp\x1b[2J"])
    assert summary["conditions"] == {"capacityDl": {"min": 8e6, "median": 30e6, "max": 50e6}}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ([], "--column time=n"),
        (["--column", "time"], "--column must be KEY=HEADER[:UNIT]"),
        ([*MAPPING, "--ue", UE], "need --url"),
        ([*MAPPING, "--url", "http://127.0.0.1:1", "--speed", "nan"], "--speed must be from"),
        ([*MAPPING, "--url", "http://127.0.0.1:1", "--ue", "robot"], "--ue "),
    ],
)
def test_unusable_input_exits_with_2(walk, options, said):
    result = invoke("trace", walk, *options)
    assert (result.exit_code, said in result.stderr) == (2, True), result.stderr


def test_check_names_the_ignored_columns(tmp_path):
    (tmp_path / "t.csv").write_text("time,delay,peer\n0,1,a\n")
    assert "t.csv: ignored: peer" in invoke("check", write(tmp_path, "trace: {file: t.csv}")).stdout


async def test_on_a_real_clock_it_plays_until_ctrl_c(start_sim, af, tmp_path):
    (tmp_path / "t.csv").write_text("time,capacityDl\n0,50M\n0.05,8M\n3600,1M\n")
    sim = await start_sim(clock="real")
    await sim.established()
    before = len(af.calls)
    process = await start("trace", tmp_path / "t.csv", "--url", sim.url, "--ue", UE)
    await af.wait_for(before + 1)
    process.send_signal(signal.SIGINT)
    said = (await process.communicate())[1].decode()
    assert (process.returncode, "stopped after" in said, "Traceback" in said) == (130, True, False)
    assert await sim.items("/ues") == [{"address": UE, "capacityDl": "8 Mbps"}]


async def test_ctrl_c_in_a_long_run_puts_a_shared_simulator_back(sim, tmp_path):
    rows = "".join(f"{n},{50 if n % 2 else 8}M\n" for n in range(5000))
    (tmp_path / "t.csv").write_text(f"time,capacityDl\n{rows}")
    process = await start("run", write(tmp_path, "trace: {file: t.csv}"), "--url", sim.url)
    async with asyncio.timeout(30):
        while sim.app.journal.last_seq < 100:
            await sim.app.journal.wait_beyond(sim.app.journal.last_seq)
    process.send_signal(signal.SIGINT)
    assert b"Traceback" not in (await process.communicate())[1]
    await sim.advance(0)
    assert (await sim.items("/ues"), await sim.items("/sessions")) == ([], [])


def test_the_report_and_check_tell_of_unused_lines_and_implausible_values(tmp_path):
    reply = "10:00:0{0} 64 bytes from h: icmp_seq={0} ttl=64 time=200000 ms\n"
    (tmp_path / "t.csv").write_text(reply.format(1) + "in the lift\n" + reply.format(2))
    scenario = write(tmp_path, "trace: {file: t.csv}")
    for said in (invoke("trace", tmp_path / "t.csv").stdout, invoke("check", scenario).stdout):
        assert '1 line was not used, starting with line 2: "in the lift"' in said
        assert "delayDlMs reaches 100000 ms, which is implausible" in said
