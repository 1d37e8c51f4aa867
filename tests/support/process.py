"""The `tsctsf` command as a real process."""

import asyncio
import json
import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "tsctsf"]
_WITHOUT_SLOW_PLUGINS = (
    "-p no:schemathesis -p no:hypothesispytest -p no:anyio -p no:pytest_httpserver"
)


def environment(**variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("TSCTSF_")}
    return inherited | {"COLUMNS": "200", "PYTEST_ADDOPTS": _WITHOUT_SLOW_PLUGINS} | variables


def run(*arguments, cwd=None, **variables):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=100,
    )


class Served:
    """`tsctsf serve`, ready to answer."""

    def __init__(self, *arguments, preexec_fn=None, **variables):
        self._arguments = ["serve", "--port", "0", "--log-format", "json", *map(str, arguments)]
        self._options = {"env": environment(**variables), "preexec_fn": preexec_fn}
        self.log = []

    async def __aenter__(self):
        self.process = await asyncio.create_subprocess_exec(
            *COMMAND, *self._arguments, stderr=subprocess.PIPE, **self._options
        )
        self._news = asyncio.Condition()
        self._reader = asyncio.create_task(self._read_log())
        self.url = (await self.logged("serving"))["url"]
        return self

    async def __aexit__(self, *exception):
        if self.process.returncode is None:
            self.process.kill()
        await self.ended()

    async def ended(self):
        await self._reader
        return await self.process.wait()

    async def logged(self, text):
        def found():
            return next((line for line in self.log if text in line["event"]), None)

        async with self._news:
            await self._news.wait_for(lambda: found() or self.process.stderr.at_eof())
        assert found(), self.log
        return found()

    async def _read_log(self):
        while not self.process.stderr.at_eof():
            line = (await self.process.stderr.readline()).decode()
            if line:
                self.log.append(json.loads(line) if line.startswith("{") else {"event": line})
            async with self._news:
                self._news.notify_all()
