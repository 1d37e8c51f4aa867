"""Standard error and output that are full, closed, or not read."""

import asyncio
import contextlib
import fcntl
import os
import socket
import subprocess

import aiohttp
import pytest

from tests.support.process import COMMAND, environment
from tests.support.sim import SESSIONS, context
from tsctsf.journal.log import make_logger


@contextlib.contextmanager
def failing(how):
    """A descriptor to write to."""
    if how == "full disk":
        ends = [os.open("/dev/full", os.O_WRONLY)]
    else:
        ends = list(os.pipe())
        os.write(ends[1], bytes(fcntl.fcntl(ends[1], fcntl.F_GETPIPE_SZ)))
        if how == "reader gone":
            os.close(ends.pop(0))
    try:
        yield ends[-1]
    finally:
        for end in ends:
            os.close(end)


@contextlib.asynccontextmanager
async def running(*arguments, **options):
    """Its log cannot tell the port, so one is held for it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        process = await asyncio.create_subprocess_exec(
            *COMMAND, *arguments, "--port", str(port), env=environment(), **options
        )
        try:
            async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as http:
                while process.returncode is None:
                    with contextlib.suppress(aiohttp.ClientConnectionError):
                        await http.get("/healthz")
                        break
                    await asyncio.sleep(0.02)
                yield process, http
        finally:
            if process.returncode is None:
                process.kill()
            await process.wait()


async def test_a_log_that_cannot_be_written_fails_neither_a_request_nor_the_stop(af):
    async def serve(how):
        with failing(how) as log:
            close = (lambda: os.close(2)) if how == "closed" else None
            arguments = ("serve", "--db", ":memory:", "--log-level", "debug")
            async with running(*arguments, stderr=log, preexec_fn=close) as (process, http):
                body = context(af.url, qosReference="5qi-82")
                statuses = {(await http.post(SESSIONS, json=body)).status for _ in range(5)}
                process.terminate()
                return statuses, await process.wait()

    ways = ("full disk", "reader gone", "unread", "closed")
    assert await asyncio.gather(*map(serve, ways)) == [({201}, 0)] * 4


async def test_listen_ends_with_its_reader_and_otherwise_owns_up():
    async def listen(how):
        with failing(how) as output:
            async with running("listen", stdout=output, stderr=subprocess.PIPE) as (process, http):
                status = (await http.post("/notify", json={})).status
                if how != "reader gone":
                    process.terminate()
                remarks = (await process.stderr.read()).decode().splitlines()[1:]
                return status, await process.wait(), [each[-13:] for each in remarks]

    ways = ("full disk", "reader gone", "unread")
    assert await asyncio.gather(*map(listen, ways)) == [(204, 0, ["lines lost: 1"])] * 3


@pytest.mark.parametrize("error", [OSError, ValueError])
def test_the_next_line_that_gets_out_counts_the_lost_ones(monkeypatch, error):
    class Stream:
        def __init__(self):
            self.lines, self.broken = [], True

        def write(self, line):
            if self.broken:
                raise error
            self.lines.append(line)

        def flush(self):
            pass

    monkeypatch.setattr("sys.stderr", stream := Stream())
    log = make_logger("info", "json")
    for _ in range(3):
        log.info("lost")
    stream.broken = False
    log.info("back")
    log.info("well")
    assert ['"linesLostBefore": 3' in line for line in stream.lines] == [True, False]
