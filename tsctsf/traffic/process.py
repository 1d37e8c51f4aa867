"""Starts the relays' process, and talks to it."""

import asyncio
import contextlib
import os
import sys
from asyncio.subprocess import PIPE, Process
from collections import deque
from typing import Self

import msgspec

from tsctsf.traffic.messages import Instruction, ProcessReport

_ANSWER_SECONDS = 10
_LONGEST_LINE = 64 * 2**20


class ProcessEnded(Exception):
    """Its message completes "the relays' process ..."."""


class RelayProcess:
    def __init__(self, process: Process) -> None:
        self.pid = process.pid
        self._process = process
        self._waiting: deque[asyncio.Future[ProcessReport | None]] = deque()
        self._hung = False
        self._reader = asyncio.create_task(self._read())

    @classmethod
    async def start(cls) -> Self:
        """Raises ProcessEnded."""
        # A new interpreter: a fork would inherit locks that other threads hold.
        command = sys.executable, "-P", "-m", "tsctsf.traffic.child"
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        try:
            process = await asyncio.create_subprocess_exec(
                *command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=variables, limit=_LONGEST_LINE
            )
        except OSError as error:
            raise ProcessEnded(f"cannot be started: {error.strerror}") from None
        return cls(process)

    async def ask(self, instruction: Instruction) -> ProcessReport:
        """Returns once the instruction holds. Raises ProcessEnded."""
        if not self._reader.done():
            assert self._process.stdin
            answer: asyncio.Future[ProcessReport | None] = (
                asyncio.get_running_loop().create_future()
            )
            self._waiting.append(answer)
            if not self._process.stdin.is_closing():
                self._process.stdin.write(msgspec.json.encode(instruction) + b"\n")
            await asyncio.wait([answer], timeout=_ANSWER_SECONDS)
            if not answer.done():
                self._hung = True
                self._kill()
            elif report := answer.result():
                return report
        raise ProcessEnded(await asyncio.shield(self._reader))

    async def close(self) -> None:
        """When it returns, the ports are free."""
        self._kill()
        await asyncio.shield(self._reader)

    def _kill(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        with contextlib.suppress(ProcessLookupError):
            self._process.kill()

    async def _read(self) -> str:
        """Returns how the process ended."""
        process = self._process
        assert process.stdout
        assert process.stderr
        async for line in process.stdout:
            # Start-up hooks of the environment may print too.
            if line.startswith(b'{"endpoints"') and line.endswith(b"\n"):
                self._waiting.popleft().set_result(msgspec.json.decode(line, type=ProcessReport))
        last_words = (await process.stderr.read()).decode(errors="replace").strip()
        code = await process.wait()
        for answer in self._waiting:
            answer.set_result(None)
        if self._hung:
            return f"gave no answer for {_ANSWER_SECONDS} s"
        ending = f"was ended by signal {-code}" if code < 0 else f"ended with status {code}"
        return f"{ending} ({last_words.splitlines()[-1]})" if last_words else ending
