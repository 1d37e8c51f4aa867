"""The servers that are measured, each as a process of its own. Needs Linux's /proc."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

from tests.bench.load import SESSIONS, body
from tests.support import official
from tests.support.process import COMMAND, environment

PEERS = Path(os.environ.get("BENCH_PEERS", "."), "node_modules").resolve()
_START_SECONDS = 120
ROOT = Path(__file__).parents[2]


def variables(source):
    """`source` holds the package. An installed one has its bytecode."""
    return environment(PYTHONDONTWRITEBYTECODE="", PYTHONPATH=f"{source}{os.pathsep}{ROOT}")


class Process:
    def __init__(self, command, folder, path=SESSIONS, source=ROOT):
        self._variables = variables(source)
        self._command, self.folder, self.path = command, folder, path

    async def __aenter__(self):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        command = [str(each).replace("PORT", str(self.port)) for each in self._command]
        started = time.perf_counter()
        with (self.folder / "log").open("wb") as log:
            options = {"cwd": self.folder, "env": self._variables, "stdout": log, "stderr": log}
            self._process = subprocess.Popen(command, **options)
        try:
            async with asyncio.timeout(_START_SECONDS):
                while not await self._answers():
                    assert self._process.poll() is None, (self.folder / "log").read_text()
                    await asyncio.sleep(0.005)
        except BaseException:
            await self.__aexit__()
            raise
        self.start_seconds = time.perf_counter() - started
        return self

    async def __aexit__(self, *exception):
        self._process.terminate()
        await asyncio.to_thread(self._process.wait)

    async def _answers(self):
        with contextlib.suppress(OSError):
            reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
            with contextlib.closing(writer):
                writer.write(b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
                return (await reader.readline()).startswith(b"HTTP/")
        return False

    @property
    def cpu_seconds(self):
        """User and system time of all its threads."""
        # The clock id that clock_getcpuclockid gives: /proc counts only hundredths of a second.
        return time.clock_gettime(~self._process.pid << 3 | 2)

    @property
    def megabytes(self):
        pages = Path(f"/proc/{self._process.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGESIZE") / 1e6


def simulator(folder, source=ROOT, flags=()):
    """With its default settings: a database file, and the log at info."""
    return Process([*COMMAND, "serve", "--port", "PORT", *flags], folder, source=source)


def floor(folder):
    return Process([sys.executable, Path(__file__).with_name("floor.py"), "PORT"], folder)


def prism(folder):
    program = PEERS / "@stoplight/prism-cli/dist/index.js"
    if program.exists() and official.AT_HAND:
        description = folder / "api.json"
        description.write_text(json.dumps(official.bundle("rel17", official.TSCTSF)))
        command = ["node", program, "mock", "-h", "127.0.0.1", "-p", "PORT", description]
        return Process(command, folder, "/tsc-app-sessions")
    return None


def wiremock(folder):
    for jar in PEERS.glob("wiremock/build/*.jar"):
        answer = {"status": 201, "jsonBody": json.loads(body("http://127.0.0.1:9000"))}
        stub = {"request": {"method": "POST", "url": SESSIONS}, "response": answer}
        (folder / "mappings").mkdir()
        (folder / "mappings" / "create.json").write_text(json.dumps(stub))
        options = ["--bind-address", "127.0.0.1", "--port", "PORT", "--no-request-journal"]
        return Process(["java", "-jar", jar, *options], folder)
    return None
