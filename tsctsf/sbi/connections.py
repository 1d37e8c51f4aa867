"""The connections to one server: when to dial, to reuse and to hang up.

HTTP/2 shares one connection, which is replaced when it falls silent. HTTP/1.1 needs one for each
request, and its server may be the simplest there is: one that serves a single connection until
that closes, with room for five more to queue. So few are dialled at once, and none idles for long.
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
# While a new connection has had no answer, an idle or a busy one may be what keeps it waiting.
_IDLE_SECONDS_IN_THE_WAY = 0.005
_BUSY_SECONDS_IN_THE_WAY = 0.25


class Connection(Struct, eq=False):
    """It closes when the last reference to its transport goes."""

    transport: Transport
    multiplexed: bool
    reusable: bool = True
    # Its server may have closed it unannounced, so that to reuse it is to dial.
    doubtful: bool = False
    has_answered: bool = False
    # When the first request since the last answer was sent.
    silent_since: float = math.inf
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
        self._worth_keeping = True
        self._idle_seconds = _IDLE_SECONDS_OF_TLS if secure else _IDLE_SECONDS
        self._multiplexed = multiplexed
        self._loop = asyncio.get_running_loop()
        self._shared: Connection | None = None
        self._idle: list[Connection] = []
        # The new connections that have had no answer, oldest first, and how many there may be.
        self._unproven: dict[Connection, None] = {}
        self._window = _FIRST_WINDOW
        self._fastest = math.inf
        self._last_sign_of_life = 0.0
        self._waiters: deque[asyncio.Future[Connection]] = deque()
        self._watchdog: asyncio.TimerHandle | None = None

    async def take(self) -> Connection:
        """A connection for one request, to be given back."""
        if connection := self._available():
            return connection
        waiter: asyncio.Future[Connection] = self._loop.create_future()
        self._waiters.append(waiter)
        self._watch()
        try:
            return await waiter
        except asyncio.CancelledError:
            if not waiter.cancelled() and not waiter.exception():
                self.give_back(waiter.result(), "silent")
            raise

    def take_new(self) -> Connection:
        """For a second try, since what befell one old connection may have befallen all."""
        self.close()
        return self._available() or self._new()

    def give_back(self, connection: Connection, ending: Ending) -> None:
        now = self._loop.time()
        if ending in ("open", "closed"):
            if connection in self._unproven:
                self._judge_window(connection, now - connection.silent_since)
            connection.has_answered, self._last_sign_of_life = True, now
        connection.silent_since = math.inf
        self._unproven.pop(connection, None)
        self._worth_keeping = ending == "open"
        if not connection.multiplexed:
            if ending == "open" and connection.reusable:
                self._keep(connection, now)
        elif not self._multiplexed:
            # TLS has negotiated HTTP/2.
            self._multiplexed, self._shared = True, connection if connection.reusable else None
        elif ending == "silent" and connection is self._shared:
            self._shared = None
        self._serve_waiters()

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
        if self._idle and not self._idle[-1].doubtful:
            return self._take_idle()
        if len(self._unproven) >= self._window:
            return None
        return self._on_trial(self._take_idle()) if self._idle else self._new()

    def _new(self) -> Connection:
        reusable = self._worth_keeping
        transport = self._dial(True) if reusable else self._single_use()
        return self._on_trial(Connection(transport, False, reusable))

    def _on_trial(self, connection: Connection) -> Connection:
        connection.silent_since = self._loop.time()
        if not self._unproven:
            self._last_sign_of_life = connection.silent_since
        self._unproven[connection] = None
        connection.filled_window = len(self._unproven) >= self._window
        return connection

    def _take_idle(self) -> Connection:
        connection = self._idle.pop()
        assert connection.expiry
        connection.expiry.cancel()
        return connection

    def _judge_window(self, connection: Connection, seconds: float) -> None:
        """An answer that others did not slow down shows that they are served side by side."""
        slow = _QUICK_SECONDS < self._fastest < math.inf
        if slow and connection.filled_window and seconds < 1.5 * self._fastest:
            self._window += 1
        elif not slow or seconds > _FIRST_WINDOW * self._fastest:
            self._window = max(self._window - 1, _FIRST_WINDOW)
        self._fastest = min(self._fastest, seconds)

    def _keep(self, connection: Connection, now: float) -> None:
        seconds = self._idle_seconds
        if self._unproven:
            if now - next(iter(self._unproven)).silent_since > _BUSY_SECONDS_IN_THE_WAY:
                return
            seconds = _IDLE_SECONDS_IN_THE_WAY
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
            due = self._last_sign_of_life + _SILENCE_SECONDS
            self._watchdog = self._loop.call_at(due, self._check_silence, self._last_sign_of_life)

    def _check_silence(self, seen: float) -> None:
        """A server that is slow, or hangs on some requests, must still get the others."""
        self._watchdog = None
        if self._last_sign_of_life == seen:
            self._worth_keeping = False
            window, self._window = self._window, len(self._unproven) + len(self._waiters)
            self._serve_waiters()
            self._window = window
            self._unproven.clear()
        self._watch()
