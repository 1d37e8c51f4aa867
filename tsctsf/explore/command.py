"""Runs the user's test command once, against a simulator of its own."""

import asyncio
import contextlib
import os
import signal
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

import click

from tsctsf.app import Application
from tsctsf.base.errors import UserError
from tsctsf.base.processes import group_is_running, kill_group, signal_group
from tsctsf.config.settings import Settings
from tsctsf.explore.runs import Ending, Run, judge_run
from tsctsf.explore.trial import Case
from tsctsf.explore.watcher import Watcher

_KEPT_OUTPUT_BYTES = 8192
# After SIGTERM, so that an AF that the command left running can still delete its sessions.
_GRACE_SECONDS = 3
_LOOK_UP_SECONDS = 0.01


class _Output(asyncio.SubprocessProtocol):
    """Learns of the exit at once, even while a child of the command keeps the pipe open."""

    def __init__(self, *, is_shown: bool) -> None:
        self.tail = b""
        self.has_exited = asyncio.Event()
        self.is_closed = asyncio.Event()
        self._is_shown = is_shown

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        self.tail = (self.tail + data)[-_KEPT_OUTPUT_BYTES:]
        if self._is_shown:
            click.echo(data, nl=False)

    def pipe_connection_lost(self, fd: int, exc: Exception | None) -> None:
        self.is_closed.set()

    def process_exited(self) -> None:
        self.has_exited.set()


class ExploredCommand(NamedTuple):
    words: Sequence[str]
    settings: Settings
    timeout: float

    async def run(self, case: Case | None, baseline: Run | None, *, is_shown: bool = False) -> Run:
        async with Application(self.settings, drain=False) as app:
            watcher = Watcher(app, case, None)
            ending = await self._execute(app, _Output(is_shown=is_shown))
            return await judge_run(watcher, ending, baseline)

    async def _execute(self, app: Application, output: _Output) -> Ending:
        process = await self._start(app, output)
        leader = process.get_pid()
        try:
            has_exited = await _is_set(output.has_exited, self.timeout)
            status = process.get_returncode() if has_exited else None
            await _stop_group(leader)
        finally:
            if group_is_running(leader):
                kill_group(leader)
            await output.has_exited.wait()
            await _is_set(output.is_closed, 0.1)
            process.close()
        # As a shell gives it.
        if status is not None and status < 0:
            status = 128 - status
        return Ending(status, output.tail.decode(errors="replace"))

    async def _start(self, app: Application, output: _Output) -> asyncio.SubprocessTransport:
        variables = {**os.environ, "TSCTSF_URL": app.url}
        if app.control_token:
            variables["TSCTSF_CONTROL_TOKEN"] = app.control_token
        program, *arguments = (word.replace("{url}", app.url) for word in self.words)
        try:
            process, _ = await asyncio.get_running_loop().subprocess_exec(
                lambda: output,
                program,
                *arguments,
                stdin=subprocess.DEVNULL,
                stderr=subprocess.STDOUT,
                env=variables,
                start_new_session=True,
            )
        except OSError as error:
            hint = "; give the command as separate words, or use sh -c" if " " in program else ""
            raise UserError(
                f"the command cannot start: {program}: {error.strerror}{hint}"
            ) from None
        return process


async def _is_set(event: asyncio.Event, within_seconds: float) -> bool:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(within_seconds):
            await event.wait()
    return event.is_set()


async def _stop_group(leader: int) -> None:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGKILL):
        if not group_is_running(leader):
            return
        signal_group(leader, number)
        deadline = loop.time() + _GRACE_SECONDS
        while group_is_running(leader) and loop.time() < deadline:
            await asyncio.sleep(_LOOK_UP_SECONDS)
