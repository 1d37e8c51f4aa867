"""The life cycle that every part with state shares.

A start, a roll-back, a reset and a stop each go through the one list, and so cannot forget a part.
"""

import asyncio
import contextlib
from typing import Any, TypeVar

from tsctsf.base.errors import Problem

# The stored rows, by table: each a key and a JSON document.
Snapshot = dict[str, list[tuple[Any, bytes]]]


class Part:
    """A part overrides the methods that it needs."""

    def restore(self, snapshot: Snapshot) -> None:
        """Forget what is in memory, and go on from the file: at the start, or after a failure."""

    async def start(self) -> None:
        """After the first `restore`, before any request. Raises UserError."""

    async def collect(self) -> None:
        """Before a request changes what exists: take in what has happened outside this process."""

    async def enforce(self) -> None:
        """Before a change is answered: make it hold outside this process too."""

    def pause(self, reason: str | None) -> None:
        """Stop all background work, for the given reason. None ends the pause."""

    async def clear(self, af_id: str | None) -> None:
        """Remove what one AF has left or, with None, go back to the configuration."""

    async def settle(self) -> None:
        """Wait until everything that can happen at this simulated instant has."""

    async def close(self) -> None:
        pass

    def unready(self) -> dict[str, str]:
        """Why the simulator cannot do its work, by the name of what is lacking."""
        return {}


P = TypeVar("P", bound=Part)


class Parts:
    """Each builds on those before it, so whatever ends or undoes goes from last to first."""

    def __init__(self) -> None:
        self._parts: list[Part] = []
        # The parts that override `collect` or `enforce`, which every request has to call.
        self._with_outside_state: list[Part] = []

    def add(self, part: P) -> P:
        self._parts.append(part)
        if (type(part).collect, type(part).enforce) != (Part.collect, Part.enforce):
            self._with_outside_state.append(part)
        return part

    def restore(self, snapshot: Snapshot) -> None:
        for part in self._parts:
            part.restore(snapshot)

    async def start(self) -> None:
        for part in self._parts:
            await part.start()

    async def collect(self) -> None:
        for part in self._with_outside_state:
            await part.collect()

    async def enforce(self) -> None:
        for part in self._with_outside_state:
            await part.enforce()

    def pause(self, reason: str | None) -> None:
        for part in reversed(self._parts):
            part.pause(reason)

    async def clear(self, af_id: str | None) -> None:
        for part in reversed(self._parts):
            await part.clear(af_id)

    async def settle(self) -> None:
        for part in reversed(self._parts):
            await part.settle()

    async def close(self, grace_seconds: float) -> None:
        self.pause("the simulator is stopping")
        with contextlib.suppress(TimeoutError, Problem):
            async with asyncio.timeout(grace_seconds):
                await self.settle()
        for part in reversed(self._parts):
            await part.close()

    def unready(self) -> dict[str, str]:
        return {name: why for part in self._parts for name, why in part.unready().items()}
