"""Plays a trace on a simulator, in batches."""

import asyncio
from bisect import bisect_right
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import islice

from tsctsf.base.clock import SECOND
from tsctsf.base.errors import UserError
from tsctsf.client.control import Control, Json, Refused
from tsctsf.network.cells import unknown_cell
from tsctsf.traces.trace import Trace

SLOWEST, FASTEST = 0.001, 1e9
_BATCH = 1000

# For the length of a replay, gives what is told how many samples have been played.
Progress = Callable[[Trace], AbstractContextManager[Callable[[int], None]]]


def no_progress(trace: Trace) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(lambda played: None)


def require_speed(speed: float | None, name: str) -> None:
    if speed is not None and not SLOWEST <= speed <= FASTEST:
        raise UserError(f"{name} must be from {SLOWEST:g} to {FASTEST:g}, not {speed}")


def whom(address: str | None) -> Json:
    """One UE, or else the default conditions."""
    return {} if address is None else {"ues": [address]}


async def replay(
    control: Control, trace: Trace, targets: Json, speed: float | None
) -> AsyncIterator[int]:
    """Yields how many samples have been played. A manual clock follows the trace.

    `speed` says how fast that is in real time. The waiting is done here, so that the simulator
    never holds rows that it would go on playing after the caller has stopped.
    """
    await _require_cells(control, trace)
    manual = (await control.call("GET", "/clock"))["mode"] == "manual"
    speed = speed or (None if manual else 1)
    now, rows = asyncio.get_running_loop().time, _rows(trace, advancing=manual)
    waiting: list[Json] = []
    started, done = now(), 0
    while done < len(trace):
        # Batches end at the same rows on every run, however the simulator splits them.
        end = min(len(trace), done - done % _BATCH + _BATCH)
        if speed:
            await asyncio.sleep(started + trace.times[done] / SECOND / speed - now())
            end = bisect_right(trace.times, (now() - started) * speed * SECOND, done + 1, end)
        waiting += islice(rows, max(0, end - done - len(waiting)))
        played = await _send(control, targets | {"rows": waiting, "brief": len(trace) > _BATCH})
        del waiting[:played]
        yield (done := done + played)


async def _require_cells(control: Control, trace: Trace) -> None:
    """Before the first row, and not an hour into a drive."""
    if names := dict.fromkeys(trace.series.get("cell", ())):
        known = [each["name"] for each in await control.items("/cells")]
        for name in names:
            if reason := unknown_cell(name, known):
                raise Refused(400, f"the trace's {trace.used['cell'].column} {reason}")


def _rows(trace: Trace, *, advancing: bool) -> Iterator[Json]:
    reached = 0
    for at, conditions in trace:
        yield {"seconds": (at - reached) / SECOND if advancing else 0, "conditions": conditions}
        reached = at


async def _send(control: Control, body: Json) -> int:
    """A stop waits for the answer, or rows could land after what is then put back."""
    call = asyncio.ensure_future(control.call("POST", "/trace", body))
    try:
        return int((await asyncio.shield(call))["played"])
    except asyncio.CancelledError:
        await asyncio.gather(call, return_exceptions=True)
        raise
