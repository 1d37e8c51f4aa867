"""The programs that a scenario has started on its UEs and servers."""

import asyncio
import codecs
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from tsctsf.scenario.model import Failure
from tsctsf.traffic.hosts.launch import Launch

_OUTPUT_KEPT = 2**20
# The largest that a pipe can be made without privileges.
_LARGEST_PIPE = 2**20


class RunningCommand:
    def __init__(
        self, title: str, address: str, process: asyncio.subprocess.Process, output: int
    ) -> None:
        self.title = title
        self.address = address
        # The end of its standard output and error, together.
        self.output = ""
        # The position in the output at which the last `expectOutput` matched.
        self.taken = 0
        # Whether a step has stopped it, or looked at its status.
        self.accounted_for = False
        self._process = process
        self._pipe = output
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._news = asyncio.Event()
        self._ending = asyncio.create_task(self._wait())
        os.set_blocking(output, False)
        asyncio.get_running_loop().add_reader(output, self._read)

    @property
    def status(self) -> int | None:
        """As a shell gives it. None while it runs."""
        code = self._ending.result() if self._ending.done() else None
        return code if code is None or code >= 0 else 128 - code

    async def until(self, condition: Callable[[], object], seconds: float) -> None:
        """Returns early if the command ends."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (condition() or self._ending.done()):
                    self._news.clear()
                    await self._news.wait()

    def send_signal(self, number: int) -> None:
        """To its children too, as a terminal does."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    async def close(self) -> None:
        self.send_signal(signal.SIGKILL)
        await self._process.wait()
        await asyncio.wait([self._ending])
        asyncio.get_running_loop().remove_reader(self._pipe)
        os.close(self._pipe)

    async def _wait(self) -> int:
        code = await self._process.wait()
        self._read()
        self._news.set()
        return code

    def _read(self) -> None:
        try:
            data = os.read(self._pipe, _LARGEST_PIPE)
        except BlockingIOError:
            return
        if not data:
            asyncio.get_running_loop().remove_reader(self._pipe)
        self.output += self._decoder.decode(data)
        if (excess := len(self.output) - _OUTPUT_KEPT) > 0:
            self.output, self.taken = self.output[excess:], max(0, self.taken - excess)
        self._news.set()


class ScenarioCommands:
    def __init__(self, folder: Path) -> None:
        """They run in this folder."""
        self.by_name: dict[str, RunningCommand] = {}
        self._started: list[RunningCommand] = []
        self._folder = folder

    async def start(
        self, launch: Launch, name: str | None, variables: dict[str, str]
    ) -> RunningCommand:
        """Returns once it runs inside its host. Raises Failure."""
        output, its_output = os.pipe()
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        with ours:
            try:
                process = await self._spawn(theirs.fileno(), its_output)
            finally:
                theirs.close()
                os.close(its_output)
            command = RunningCommand(name or launch.command[0], launch.address, process, output)
            self._started.append(command)
            loop = asyncio.get_running_loop()
            await loop.sock_sendall(ours, json.dumps([launch, variables]).encode() + b"\n")
            reason = await loop.sock_recv(ours, 2**16)
        if reason:
            command.accounted_for = True
            raise Failure(f"{command.title} to start", reason.decode(errors="replace"))
        if name:
            self.by_name[name] = command
        return command

    def unchecked_failures(self) -> list[str]:
        return [
            f"unchecked: {each.title} ended with the status {each.status}"
            for each in self._started
            if each.status and not each.accounted_for
        ]

    def outputs(self) -> list[tuple[str, str]]:
        """Each with a title that says where it ran, and how it ended."""
        return [
            (
                f"{each.title} on {each.address}: "
                + ("still running" if each.status is None else f"ended with status {each.status}"),
                each.output,
            )
            for each in self._started
        ]

    async def close(self) -> None:
        while self._started:
            await self._started.pop().close()

    async def _spawn(self, channel: int, output: int) -> asyncio.subprocess.Process:
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "tsctsf.traffic.hosts.launch", str(channel)),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[channel],
            cwd=self._folder,
            start_new_session=True,
        )
