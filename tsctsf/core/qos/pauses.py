"""tempInValidity: a request stops applying at one time and resumes at another (6.2.6.2.9)."""

from collections.abc import Awaitable, Callable, Iterable

from tsctsf.base.clock import SECOND, Clock, Timer, parse_time
from tsctsf.base.errors import Problem
from tsctsf.base.tasks import Tasks
from tsctsf.core.qos.session import Session
from tsctsf.core.resources import Registry
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29565 import TscAppSessionContextData

_RETRY = 10 * SECOND


class Pauses:
    def __init__(
        self,
        registry: Registry,
        tell_pcf: Callable[[Session, TscAppSessionContextData], Awaitable[None]],
        clock: Clock,
        journal: Journal,
        tasks: Tasks,
    ) -> None:
        self._registry = registry
        self._tell_pcf = tell_pcf
        self._clock = clock
        self._journal = journal
        self._tasks = tasks
        self._timers: dict[str, Timer] = {}

    def restore(self, sessions: Iterable[Session]) -> None:
        while self._timers:
            self._clock.cancel(self._timers.popitem()[1])
        for session in sessions:
            # Searching the bytes avoids decoding every context at each start.
            if b'"tempInValidity"' in bytes(session.context):
                self._tasks.spawn(self._follow(session))

    def covers_now(self, context: TscAppSessionContextData) -> bool:
        window = context.temp_in_validity
        if window is None:
            return False
        return parse_time(window.start_time) <= self._clock.now() < parse_time(window.stop_time)

    def watch(self, session: Session, context: TscAppSessionContextData) -> None:
        """Set a timer for the start of the pause or, if the session is paused, for its end."""
        self.forget(session)
        if window := context.temp_in_validity:
            start = parse_time(window.start_time)
            stop = parse_time(window.stop_time)
            if session.paused or self._clock.now() < stop:
                self._follow_at(stop if session.paused else start, session)

    def forget(self, session: Session) -> None:
        self._clock.cancel(self._timers.pop(session.session_id, None))

    def _follow_at(self, due: int, session: Session, period: int = 0) -> None:
        self._timers[session.session_id] = self._clock.call_at(
            due, lambda: self._tasks.spawn(self._follow(session)), period=period
        )

    async def _follow(self, session: Session) -> None:
        async with self._registry.turn(session.session_id):
            if not self._registry.holds(session) or session.term_cause:
                return
            context = session.decode_context()
            if self.covers_now(context) == session.paused:
                self.watch(session, context)
                return
            edge = "ends: the request applies again" if session.paused else "begins: it is paused"
            self._journal.add("decision", f"tempInValidity {edge}", session)
            try:
                await self._tell_pcf(session, context)
            except Problem as problem:
                summary = f"the PCF refused the change that tempInValidity needs: {problem.detail}"
                self._journal.add("decision", summary, session, failed=True)
                self._follow_at(self._clock.now() + _RETRY, session, _RETRY)
