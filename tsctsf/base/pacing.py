"""Long work that shares the event loop with requests.

Such work is a generator that yields wherever it may be interrupted. Its results never depend on
where that happens. All long work together gets one slice of time in each turn of the loop, so a
request waits no longer for ten such jobs than for one.
"""

import asyncio
import threading
from collections.abc import Callable, Generator
from typing import TypeVar

from tsctsf.base import real_time

T = TypeVar("T")
Steps = Generator[None, None, T]

_SLICE_SECONDS = 0.002
_PAUSE_SECONDS = 0.00005


class _Slice(threading.local):
    # The loop whose present turn has begun a slice.
    loop: asyncio.AbstractEventLoop | None = None
    ends_at = 0.0

    def is_over(self) -> bool:
        loop = asyncio.get_running_loop()
        if self.loop is loop:
            return real_time.monotonic() > self.ends_at
        self.loop, self.ends_at = loop, real_time.monotonic() + _SLICE_SECONDS
        loop.call_soon(self._end)
        return False

    def _end(self) -> None:
        self.loop = None
        if real_time.monotonic() > self.ends_at:
            # Python takes the interpreter lock from a thread only after 5 ms without a break, and a
            # slice is shorter. With no pause, the thread that commits would wait for all slices.
            real_time.sleep(_PAUSE_SECONDS)


_slice = _Slice()


async def pace() -> None:
    """Call in each round of a long loop."""
    if _slice.is_over():
        await asyncio.sleep(0)


async def run_paced(steps: Steps[T]) -> T:
    try:
        while True:
            next(steps)
            if _slice.is_over():
                await asyncio.sleep(0)
    except StopIteration as end:
        result: T = end.value
        return result


def run_for_a_slice(steps: Steps[None]) -> bool:
    """For a caller that cannot wait. Returns whether it has finished."""
    return not any(_slice.is_over() for _ in steps)


def run_at_once(steps: Steps[T]) -> T:
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: T = end.value
        return result


def until(must_stop: Callable[[], bool], steps: Steps[T]) -> Steps[T | None]:
    """None if they were broken off."""
    try:
        while not must_stop():
            next(steps)
            yield
    except StopIteration as end:
        result: T = end.value
        return result
    return None
