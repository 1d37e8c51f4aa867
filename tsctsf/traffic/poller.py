"""Waits for sockets, or until a time that is kept to a fraction of a millisecond."""

import select
import selectors
from collections.abc import Callable
from typing import Protocol

from tsctsf.traffic.messages import now

_VISIT_SECONDS = 0.0003
READ, WRITE = selectors.EVENT_READ, selectors.EVENT_WRITE


class Watchable(Protocol):
    """A socket or, on Linux, a host's device or process."""

    def fileno(self) -> int: ...
    def close(self) -> None: ...


class Poller:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._events: dict[Watchable, int] = {}
        self._visits: dict[Watchable, Callable[[int], object]] = {}
        self._visit_at = 0.0
        # epoll rounds a timeout up to a millisecond, so select() waits on its descriptor instead.
        self._epoll = [self._selector] if hasattr(select, "epoll") else []

    def watch(self, sock: Watchable, events: int, handle: Callable[[int], object]) -> None:
        """With no events, the socket is no longer watched."""
        before = self._events.get(sock, 0)
        if events == before:
            return
        if not events:
            self.forget(sock)
            return
        (self._selector.modify if before else self._selector.register)(sock, events, handle)
        self._events[sock] = events

    def visit_soon(self, sock: Watchable, handle: Callable[[int], object]) -> None:
        """Call the handler once, in a moment, and until then do not wake for this socket."""
        self.forget(sock)
        if not self._visits:
            self._visit_at = now() + _VISIT_SECONDS
        self._visits[sock] = handle

    def forget(self, sock: Watchable) -> None:
        self._visits.pop(sock, None)
        if self._events.pop(sock, 0):
            self._selector.unregister(sock)

    def discard(self, sock: Watchable) -> None:
        self.forget(sock)
        sock.close()

    def close(self) -> None:
        self._selector.close()

    def poll_all(self) -> list[object]:
        """Like `poll`, without waiting, and with the visits brought forward."""
        self._visit_at = 0
        return self.poll(0)

    def poll(self, timeout: float) -> list[object]:
        """Call the handlers of the sockets that are ready within this time, and return those."""
        if self._visits:
            timeout = min(timeout, self._visit_at - now())
            if now() >= self._visit_at:
                visits, self._visits = self._visits, {}
                for sock, handle in visits.items():
                    if sock.fileno() >= 0:  # An earlier handler may have closed it.
                        handle(READ)
        if self._epoll and timeout > 0:
            if not select.select(self._epoll, (), (), timeout)[0]:
                return []
            timeout = 0
        ready = self._selector.select(timeout)
        for key, events in ready:
            # An earlier handler may have closed it.
            if key.fileobj in self._events:
                key.data(events)
        return [key.fileobj for key, _ in ready]
