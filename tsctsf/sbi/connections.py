"""The pool of connections to one server: when to open, to reuse and to close one.

HTTP/2 shares one connection, which is replaced when it has answered nothing for 0.5 s.

The problem is HTTP/1.1, which needs a connection for each request in flight. An AF under test may
be the simplest server there is, such as Python's `http.server`: it serves one connection until
that closes, and lets five more queue. A seventh is dropped, and TCP tries again only after a
second. An idle connection of ours blocks such a server altogether. Yet a threaded server that
takes 100 ms for each answer should get many requests at once.

The method is a congestion window steered by delay, as in TCP Vegas, over the new connections that
have had no answer yet. It starts at 4. It grows by one when a connection that filled it is answered
about as fast as the fastest, which shows that the server works in parallel, and shrinks when
answers queue. Idle connections close after 0.1 s, or 5 ms if a new one may be waiting behind them.

The invariant: at most `_window` connections wait for their first answer. It is lifted only when
the server has answered nothing for 0.5 s, so that requests that hang do not hold up the rest.

Example, with 20 requests to a server that takes 100 ms for each: 4 are sent. A threaded server
answers all after 100 ms; the fourth took under 1.5 times the fastest, so the window becomes 5, and
the 4 open connections are reused beside 5 new ones. A serial server that closes after each answer
gives them after 100, 200, 300 and 400 ms, and the window stays at 4.

A fixed window of 4 would be simpler. With it, 200 notifications to that threaded server took 5.3 s
in place of 2.8 s.
"""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from functools import cache, partial
from typing import Literal

from msgspec import Struct

from tsctsf.sbi.transport import Transport

# How a request ended: answered, with the connection open or closed after it; or not answered.
Ending = Literal["open", "closed", "failed", "silent"]

_FIRST_WINDOW = 4
# A server that answers as quickly needs no wider window, and its timings are mostly noise.
_QUICK_SECONDS = 0.015
_SILENCE_SECONDS = 0.5
_IDLE_SECONDS = 0.1
_IDLE_SECONDS_OF_TLS = 2
# A server that serves one connection at a time cannot answer a new one until the old one closes.
# So while a new one waits, an old one may stay idle, or in use, only this long.
_IDLE_SECONDS_IF_BLOCKING = 0.005
_BUSY_SECONDS_IF_BLOCKING = 0.25


class Connection(Struct, eq=False):
    """It closes when the last reference to its transport goes."""

    transport: Transport
    multiplexed: bool
    reusable: bool = True
    # The server may have closed it unannounced, so reusing it counts as opening a new one.
    may_be_closed: bool = False
    has_answered: bool = False
    # When the first request since the last answer was sent.
    silent_since: float = math.inf
    # It took the last place in the window, so its answer shows whether the window is too small.
    filled_window: bool = False
    expiry: asyncio.TimerHandle | None = None


class ConnectionPool:
    def __init__(
        self, dial: Callable[[bool], Transport], *, multiplexed: bool, secure: bool
    ) -> None:
        """`dial` makes a transport that keeps its connection open, or one that keeps none."""
        self._dial = dial
        # A transport that loads the system's CAs takes milliseconds to make, so the connections
        # that are unlikely to be reused share one.
        self._single_use = cache(partial(dial, False))
        # Whether the last request left its connection open, as the next one then probably will.
        self._keep_alive = True
        self._may_reuse = True
        self._idle_seconds = _IDLE_SECONDS_OF_TLS if secure else _IDLE_SECONDS
        self._multiplexed = multiplexed
        self._loop = asyncio.get_running_loop()
        self._shared: Connection | None = None
        self._idle: list[Connection] = []
        # The new connections that have had no answer, oldest first, and how many there may be.
        self._unanswered: dict[Connection, None] = {}
        self._window = _FIRST_WINDOW
        self._fastest = math.inf
        self._last_progress = 0.0
        self._waiters: deque[asyncio.Future[Connection]] = deque()
        self._watchdog: asyncio.TimerHandle | None = None

    async def acquire(self) -> Connection:
        """A connection for one request, to be released."""
        if connection := self._available():
            return connection
        waiter: asyncio.Future[Connection] = self._loop.create_future()
        self._waiters.append(waiter)
        self._watch()
        try:
            return await waiter
        except asyncio.CancelledError:
            if not waiter.cancelled() and not waiter.exception():
                self.release(waiter.result(), "silent")
            raise

    def acquire_new(self) -> Connection:
        """For a retry. It drops the old connections, since the server may have closed them all."""
        self.close()
        return self._available() or self._new()

    def release(self, connection: Connection, ending: Ending) -> None:
        now = self._loop.time()
        if ending in ("open", "closed"):
            if connection in self._unanswered:
                self._adjust_window(connection, now - connection.silent_since)
            connection.has_answered, self._last_progress = True, now
        connection.silent_since = math.inf
        self._unanswered.pop(connection, None)
        self._keep_alive = ending == "open" and self._may_reuse
        if not connection.multiplexed:
            if self._keep_alive and connection.reusable:
                self._keep(connection, now)
        elif not self._multiplexed:
            # TLS has negotiated HTTP/2.
            self._multiplexed = True
            self._shared = connection if connection.reusable else None
        elif ending == "silent" and connection is self._shared:
            self._shared = None
        self._serve_waiters()

    def stop_reusing(self) -> None:
        """For a server that leaves bytes behind its answers, which spoil the next over TLS."""
        self._may_reuse = False

    def close(self) -> None:
        """Hang up on every connection, as soon as it is not in use."""
        self._shared = None
        while self._idle:
            self._take_idle()

    def _available(self) -> Connection | None:
        if self._multiplexed:
            now, shared = self._loop.time(), self._shared
            if shared is None or now - shared.silent_since > _SILENCE_SECONDS:
                shared = self._shared = Connection(self._dial(True), multiplexed=True)
            shared.silent_since = min(shared.silent_since, now)
            return shared
        if self._idle and not self._idle[-1].may_be_closed:
            return self._take_idle()
        if len(self._unanswered) >= self._window:
            return None
        return self._count_in_window(self._take_idle()) if self._idle else self._new()

    def _new(self) -> Connection:
        reusable = self._keep_alive
        transport = self._dial(True) if reusable else self._single_use()
        return self._count_in_window(Connection(transport, multiplexed=False, reusable=reusable))

    def _count_in_window(self, connection: Connection) -> Connection:
        connection.silent_since = self._loop.time()
        if not self._unanswered:
            self._last_progress = connection.silent_since
        self._unanswered[connection] = None
        connection.filled_window = len(self._unanswered) >= self._window
        return connection

    def _take_idle(self) -> Connection:
        connection = self._idle.pop()
        assert connection.expiry
        connection.expiry.cancel()
        return connection

    def _adjust_window(self, connection: Connection, seconds: float) -> None:
        """An answer that others did not slow down shows that they are served side by side."""
        slow = _QUICK_SECONDS < self._fastest < math.inf
        if slow and connection.filled_window and seconds < 1.5 * self._fastest:
            self._window += 1
        elif not slow or seconds > _FIRST_WINDOW * self._fastest:
            self._window = max(self._window - 1, _FIRST_WINDOW)
        self._fastest = min(self._fastest, seconds)

    def _keep(self, connection: Connection, now: float) -> None:
        seconds = self._idle_seconds
        if self._unanswered:
            if now - next(iter(self._unanswered)).silent_since > _BUSY_SECONDS_IF_BLOCKING:
                return
            seconds = _IDLE_SECONDS_IF_BLOCKING
        connection.expiry = self._loop.call_later(seconds, self._expire, connection)
        self._idle.append(connection)

    def _expire(self, connection: Connection) -> None:
        connection.expiry = None
        self._idle.remove(connection)

    def _serve_waiters(self) -> None:
        while self._waiters:
            if not self._waiters[0].done():
                try:
                    connection = self._available()
                except Exception as error:
                    self._waiters[0].set_exception(error)
                else:
                    if connection is None:
                        return
                    self._waiters[0].set_result(connection)
            self._waiters.popleft()

    def _watch(self) -> None:
        if self._waiters and self._watchdog is None:
            due = self._last_progress + _SILENCE_SECONDS
            self._watchdog = self._loop.call_at(due, self._check_silence, self._last_progress)

    def _check_silence(self, seen: float) -> None:
        """A server that is slow, or hangs on some requests, must still get the others."""
        self._watchdog = None
        if self._last_progress == seen:
            self._keep_alive = False
            window, self._window = self._window, len(self._unanswered) + len(self._waiters)
            self._serve_waiters()
            self._window = window
            self._unanswered.clear()
        self._watch()
