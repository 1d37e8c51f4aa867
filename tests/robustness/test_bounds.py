"""A real process stays within bounds. TSCTSF_SOAK_SESSIONS lengthens the soak."""

import asyncio
import contextlib
import json
import os
import resource
from pathlib import Path

import aiohttp
import pytest

from tests.support.http2 import H2Client
from tests.support.process import Served
from tests.support.sim import SESSIONS, context

SOAK_SESSIONS = int(os.environ.get("TSCTSF_SOAK_SESSIONS", 2500))
MEGABYTE = 2**20
JSON = {"Content-Type": "application/json"}


def memory(served, name):
    status = Path(f"/proc/{served.process.pid}/status").read_text()
    return int(status.partition(f"{name}:")[2].split()[0]) * 1024


async def endless_body():
    for _ in range(1024):
        yield b" " * MEGABYTE


async def test_each_limit_is_a_clear_refusal_under_a_memory_cap(af, tmp_path):
    async def refusal(data):
        async with http.post(SESSIONS, data=data, headers=JSON) as answer:
            return answer.status, (await answer.json()).get("detail")

    def request(**changes):
        return json.dumps(context(af.url, **changes))

    limits = {"SESSIONS": "20", "CONNECTIONS": "20", "BACKLOG": "10"}
    variables = {f"TSCTSF_LIMITS_{name}": value for name, value in limits.items()}
    async with (
        Served("--db", tmp_path / "s.db", "--clock", "manual", **variables) as served,
        aiohttp.ClientSession(served.url) as http,
    ):
        cap = memory(served, "VmData") + 256 * MEGABYTE
        resource.prlimit(served.process.pid, resource.RLIMIT_DATA, (cap, cap))
        peak = memory(served, "VmHWM")
        for data, status, words in [
            (endless_body(), 413, "over 1048576 bytes"),
            ("[" * 500_000 + "]" * 500_000, 400, "more than 32 levels"),
            (request(altQosReferences=["a"] * 200_000), 400, "1 to 256 items, not 200000"),
            (request(afId="a" * 1_000_000), 400, "0 to 2048 characters"),
        ]:
            answered, detail = await refusal(data)
            assert (answered, words in detail) == (status, True), detail

        af.usual = 503
        assert [(await refusal(request()))[0] for _ in range(21)] == [201] * 20 + [503]
        await served.logged("backlog is at its limit of 10")
        assert "tsctsf_backlog 10.0" in await (await http.get("/metrics")).text()

        async with contextlib.AsyncExitStack() as stack:
            for _ in range(25):
                last = await stack.enter_async_context(await H2Client.connect(served.url))
            await last.closed.wait()
        assert last.goaway == 11
        assert memory(served, "VmHWM") - peak < 100 * MEGABYTE


@pytest.mark.timeout(120 + SOAK_SESSIONS // 50)
async def test_a_create_and_delete_soak_leaves_memory_and_file_flat(af, tmp_path):
    async def client(numbers):
        for number in numbers:
            ue = {"ipv4Addr": f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}"}
            body = context(af.url, afId=f"af-{number}", ueIpAddr=ue, qosReference="5qi-82")
            body["evSubsc"] |= {
                "events": [*body["evSubsc"]["events"], "QOS_MONITORING"],
                "qosMon": plan,
            }
            async with http.post(SESSIONS, json=body) as created:
                await http.post(f"{created.headers['Location'].removeprefix(served.url)}/delete")

    async def soak(start, stop):
        numbers = iter(range(start, stop))
        await asyncio.gather(*(client(numbers) for _ in range(32)))
        await http.post("/sim/v1/clock/advance", json={"seconds": 0})
        assert len(af.take()) == stop - start
        return memory(served, "VmRSS"), sum(each.stat().st_size for each in tmp_path.iterdir())

    plan = {"reqQosMonParams": ["UPLINK"], "repFreqs": ["PERIODIC"], "repPeriod": 3600}
    async with (
        Served("--db", tmp_path / "s.db", TSCTSF_LIMITS_JOURNAL_ENTRIES="1000") as served,
        aiohttp.ClientSession(served.url, raise_for_status=True) as http,
    ):
        # Closed connections wait for the garbage collector, and prepared statements are kept.
        # The growth levels off at about 10 MB, which only a long soak gets near.
        warm_up = max(1500, SOAK_SESSIONS // 2)
        warm_memory, _ = await soak(0, warm_up)
        late_memory, file_size = await soak(warm_up, warm_up + SOAK_SESSIONS)
    # Sessions that stayed would take 3 KB each, in memory and on disk. The WAL takes 4 MB.
    assert late_memory - warm_memory < 4 * MEGABYTE
    assert file_size < 6 * MEGABYTE


async def test_a_hung_server_that_many_afs_name_leaves_descriptors_for_the_rest(af):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))

    async def hang(reader, writer):
        connections.append(writer)
        if len(connections) == 32:
            filled.set()

    connections, filled = [], asyncio.Event()
    patient = {"TSCTSF_NOTIFICATIONS_TIMEOUT_SECONDS": "600"}
    async with (
        await asyncio.start_server(hang, "127.0.0.1", 0) as hung,
        Served("--db", ":memory:", preexec_fn=few_files, **patient) as served,
        aiohttp.ClientSession(served.url, raise_for_status=True) as http,
    ):
        url = f"http://127.0.0.1:{hung.sockets[0].getsockname()[1]}"
        for number in range(150):
            await http.post(SESSIONS, json=context(url, afId=str(number), qosReference="5qi-82"))
        await filled.wait()
        await http.post(SESSIONS, json=context(af.url, qosReference="5qi-82"))
        await af.wait_for(1)
        assert len(connections) == 32
        for writer in connections:
            writer.close()
