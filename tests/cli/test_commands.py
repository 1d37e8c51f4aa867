import asyncio
import signal
import socket
import subprocess

import aiohttp
import pytest

from tests.support.process import COMMAND, Served, run
from tests.support.sim import SESSIONS, context


def test_the_demo_shows_the_arithmetic_and_why_each_event_came(tmp_path):
    result = run("demo", cwd=tmp_path)
    assert (result.returncode, result.stderr, list(tmp_path.iterdir())) == (0, "", [])
    expected = [
        "10 ms requested - 1.3 ms residence time = 8.7 ms, rounded down to a PDB of 8 ms",
        "tscPackDelay=8",
        "needs 20 Mbps downlink, 8 Mbps is left; half-speed fits",
        "QOS_NOT_GUARANTEED appliedQosRef=half-speed",
        "QOS_NOT_GUARANTEED appliedQosRef=creep",
        "AF  QOS_GUARANTEED",
    ]
    places = [result.stdout.index(words) for words in expected]
    assert places == sorted(places)


async def test_serve_logs_locks_its_file_and_drains_on_sigterm(tmp_path, af):
    db = tmp_path / "s.db"
    async with Served("--db", db) as served, aiohttp.ClientSession(served.url) as http:
        second = await asyncio.to_thread(run, "serve", "--db", db, "--port", 0)
        assert "is in use by another process" in second.stderr

        await http.post("/sim/v1/faults", json={"type": "latency", "delayMs": 300})
        body = context(af.url, afId="line\nbreak\x1b[2J", suppFeat=None)
        create = asyncio.ensure_future(http.post(SESSIONS, json=body))
        await served.logged("waits 300 ms")
        served.process.send_signal(signal.SIGTERM)
        assert (await create).status == 201
        assert await served.ended() == 0
    finding = await served.logged("no-supp-feat")
    assert (finding["level"], finding["afId"]) == ("warning", "line\\nbreak\\x1b[2J")
    assert len(af.calls) == 1


async def test_beyond_loopback_a_token_is_made_and_printed():
    async with Served("--db", ":memory:", "--host", "0.0.0.0") as served:
        token = (await served.logged("bearer token"))["token"]
        async with aiohttp.ClientSession(served.url) as http:
            assert (await http.get("/sim/v1/ues")).status == 401
            headers = {"Authorization": f"Bearer {token}"}
            assert (await http.get("/sim/v1/ues", headers=headers)).status == 200


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["serve", "--config", "missing.yaml"], "missing.yaml: cannot be read: No such file"),
        (["serve", "--port", "PORT"], "Address already in use"),
        (["listen", "--port", "PORT"], "Address already in use"),
        (["serve", "--port", "0", "--db", "no/such/folder.db"], "cannot be written: No such file"),
    ],
)
def test_a_start_that_cannot_succeed_says_why_in_one_line(tmp_path, arguments, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = run(*(each.replace("PORT", port) for each in arguments), cwd=tmp_path)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, cause in line, list(tmp_path.iterdir())) == (2, True, [])


async def test_listen_prints_what_arrives(sim):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = await asyncio.create_subprocess_exec(*COMMAND, "listen", "--port", "0", **pipes)
    try:
        url = (await process.stderr.readline()).decode().split()[4]
        await sim.request("POST", SESSIONS, context(url, altQosReferences=["\x1b[31m"]))
        await sim.set_ue(capacityDl="1 Mbps")
        await sim.set_ue(connected=False)
        await sim.advance(0)
    finally:
        process.terminate()
    output, _ = await process.communicate()
    assert [line.split("  ", 1)[1] for line in output.decode().splitlines()] == [
        "/events/notify  SUCCESSFUL_RESOURCES_ALLOCATION",
        "/events/notify  QOS_NOT_GUARANTEED appliedQosRef=\\x1b[31m",
        "/session/terminate  termination request PDU_SESSION_TERMINATION",
    ]
    assert process.returncode == 0
