"""Waits for sockets, or until a time that is kept to a fraction of a millisecond."""

import select
import selectors
import socket
from collections.abc import Callable

READ, WRITE = selectors.EVENT_READ, selectors.EVENT_WRITE


class Poller:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._events: dict[socket.socket, int] = {}
        # epoll rounds a timeout up to a millisecond, so select() waits on its descriptor instead.
        self._epoll = [self._selector] if hasattr(select, "epoll") else []

    def watch(self, sock: socket.socket, events: int, handle: Callable[[int], None]) -> None:
        """With no events, the socket is no longer watched."""
        before = self._events.get(sock, 0)
        if events == before:
            return
        if not events:
            self.forget(sock)
            return
        (self._selector.modify if before else self._selector.register)(sock, events, handle)
        self._events[sock] = events

    def forget(self, sock: socket.socket) -> None:
        if self._events.pop(sock, 0):
            self._selector.unregister(sock)

    def discard(self, sock: socket.socket) -> None:
        self.forget(sock)
        sock.close()

    def close(self) -> None:
        self._selector.close()

    def poll(self, timeout: float) -> None:
        """Call the handlers of the sockets that are ready within this time."""
        if self._epoll and timeout > 0:
            if not select.select(self._epoll, (), (), timeout)[0]:
                return
            timeout = 0
        for key, events in self._selector.select(timeout):
            # An earlier handler may have closed it.
            if key.fileobj in self._events:
                key.data(events)
