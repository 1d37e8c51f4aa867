"""Reading the clock, and advancing the manual one."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from tsctsf.api.control.call import Call
from tsctsf.api.control.operation import operation
from tsctsf.api.http import json_response
from tsctsf.base.clock import (
    END_OF_TIME,
    Clock,
    ManualClock,
    TooManyTimers,
    format_time,
    from_seconds,
)
from tsctsf.base.errors import Problem, incorrect
from tsctsf.base.parts import Parts
from tsctsf.config.settings import ClockMode, Settings
from tsctsf.models.base import Model

_TEN_YEARS = 315_360_000

Span = Annotated[float, Meta(ge=0, le=_TEN_YEARS)]


class ClockView(Model):
    mode: ClockMode
    now: str
    timers: int
    next_due: str | None = None
    fired: int | None = None


class Advance(Model):
    seconds: Span


class ClockControl(Struct):
    clock: Clock
    parts: Parts
    settings: Settings

    @operation("getClock", "GET", "/clock", "The simulated time", answers={200: ClockView})
    async def get_clock(self, call: Call) -> web.Response:
        return json_response(_view(self.clock))

    @operation(
        "advance",
        "POST",
        "/clock/advance",
        "Advance the manual clock; answers once everything due has been attempted",
        answers={200: ClockView},
        body=Advance,
    )
    async def advance(self, call: Call) -> web.Response:
        seconds = (await call.read(Advance)).seconds
        if seconds == 0:
            # Needs no manual clock, and no turn: a way to wait for the deliveries under way.
            await self.parts.settle()
            return json_response(_view(self.clock, 0))
        return json_response(_view(self.clock, await self.move(seconds, call, self.parts.settle)))

    def require_manual(self) -> ManualClock:
        if not isinstance(self.clock, ManualClock):
            raise Problem(409, "CLOCK_NOT_MANUAL", "the clock is real; start with --clock manual")
        return self.clock

    async def move(
        self, seconds: float, call: Call | None, settle: Callable[[], Awaitable[None]]
    ) -> int:
        """Returns how many timers fired. With a `call`, the advance is journalled."""
        clock, span = self.require_manual(), from_seconds(seconds)
        limit = self.settings.limits.timers_per_advance
        async with clock.advancing:
            if (count := clock.firings_within(span)) > limit:
                reason = (
                    f"would fire {count} timers; the limit is {limit} (limits.timersPerAdvance)"
                )
                raise incorrect("/seconds", reason, mandatory=True)
            if clock.now() + span > END_OF_TIME:
                raise incorrect("/seconds", "would pass the year 9000", mandatory=True)
            if call:
                summary = f"the clock advances by {seconds:.10g} s"
                call.record(summary, None, {"seconds": seconds}, operation="advance")
            try:
                return await clock.advance(span, settle, limit)
            except TooManyTimers:
                reason = (
                    f"has fired more than {limit} timers (limits.timersPerAdvance),"
                    f" so the clock has stopped at {format_time(clock.now())}"
                )
                raise incorrect("/seconds", reason, mandatory=True) from None


def _view(clock: Clock, fired: int | None = None) -> ClockView:
    due = clock.next_due()
    return ClockView(
        mode="manual" if isinstance(clock, ManualClock) else "real",
        now=format_time(clock.now()),
        timers=clock.timers,
        next_due=None if due is None or due > END_OF_TIME else format_time(due),
        fired=fired,
    )
