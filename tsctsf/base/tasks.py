"""Work that outlives the request or timer that started it."""

import asyncio
import contextlib
from collections.abc import Callable, Coroutine, Hashable
from functools import partial
from typing import Any, Generic, TypeVar

from tsctsf.base.parts import Part

T = TypeVar("T")


class Tasks:
    def __init__(self) -> None:
        self._running: set[asyncio.Task[Any]] = set()

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return task

    async def finished(self) -> None:
        """Wait for the tasks that are running now."""
        if self._running:
            await asyncio.wait(self._running)

    async def wind_down(self, grace_seconds: float) -> None:
        """Wait a while for the tasks and for those that they start; then cancel what is left."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(grace_seconds):
                while self._running:
                    await self.finished()
        await self.cancel()

    async def cancel(self) -> None:
        for task in self._running:
            task.cancel()
        await self.finished()


class FollowUps(Tasks, Part):
    """What a change sets off. It belongs to the same simulated instant."""

    async def settle(self) -> None:
        await self.finished()

    async def close(self) -> None:
        await self.cancel()


class SharedCalls(Generic[T]):
    """Those who ask for the same thing at the same time share one call, and its failure too."""

    def __init__(self) -> None:
        self._running: dict[Hashable, asyncio.Task[T]] = {}

    async def call(self, key: Hashable, start: Callable[[], Coroutine[Any, Any, T]]) -> T:
        if key not in self._running:
            self._running[key] = asyncio.create_task(start())
            self._running[key].add_done_callback(partial(self._end, key))
        return await asyncio.shield(self._running[key])

    def _end(self, key: Hashable, task: asyncio.Task[T]) -> None:
        del self._running[key]
        if not task.cancelled():
            task.exception()  # Every caller may have left.
