"""Knows when the last process in a host's network namespace has ended.

The kernel does not say so, since the device keeps the namespace alive. So the commands are watched,
and when the last has ended, /proc is searched for what they left running, such as a daemon.
"""

import contextlib
import os
from collections.abc import Callable, Container
from functools import partial
from io import FileIO

from tsctsf.traffic.poller import READ, Poller

# The same on every architecture but Alpha.
_SYS_PIDFD_OPEN = 434
_MOST_SEARCHES = 5


class HostProcesses:
    def __init__(self, poller: Poller, on_end: Callable[[], None]) -> None:
        """`on_end` is called each time that a watched process has ended."""
        self.watched: dict[int, FileIO] = {}
        self._poller = poller
        self._on_end = on_end

    def watch(self, pid: int) -> None:
        """Raises OSError."""
        if pid not in self.watched:
            self.watched[pid] = FileIO(_open_pidfd(pid))
            self._poller.watch(self.watched[pid], READ, partial(self._ended, pid))

    def watch_the_rest(self, namespace: int, helpers: Container[int]) -> None:
        """`namespace` is a descriptor of the network namespace."""
        wanted, seen = os.fstat(namespace), set[str]()
        # A daemon may fork and end between the listing and the look at it.
        for _ in range(_MOST_SEARCHES):
            new = {name for name in os.listdir("/proc") if name.isdigit()} - seen  # noqa: PTH208
            for pid in map(int, new):
                with contextlib.suppress(OSError):
                    found = os.stat(f"/proc/{pid}/ns/net")  # noqa: PTH116
                    if os.path.samestat(found, wanted) and pid not in helpers:
                        self.watch(pid)
            if self.watched or not new:
                return
            seen |= new

    def close(self) -> None:
        while self.watched:
            self._poller.discard(self.watched.popitem()[1])

    def _ended(self, pid: int, _events: int) -> None:
        self._poller.discard(self.watched.pop(pid))
        self._on_end()


def _open_pidfd(pid: int) -> int:
    if hasattr(os, "pidfd_open"):
        return os.pidfd_open(pid)
    # A Python that was built against old kernel headers.
    import ctypes

    descriptor: int = ctypes.CDLL(None, use_errno=True).syscall(_SYS_PIDFD_OPEN, pid, 0)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), "")
    return descriptor
