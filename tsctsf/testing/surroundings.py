"""What in a test's process would keep a simulator from working, found before it can hang."""

import _socket
import socket

from tsctsf.base import real_time
from tsctsf.sbi.pyqwest_transport import lost_in_fork

# Their sockets are real, though of a class of their own.
_COOPERATIVE = ("gevent", "eventlet")


def require_fit_to_start() -> None:
    require_real_sockets()
    if lost_in_fork():
        raise RuntimeError(
            "a simulator cannot send in a process that was forked after another had sent over"
            " HTTP/2 or TLS, since the threads of that client do not survive a fork; use the"
            ' "spawn" or "forkserver" start method, or fork before the first callback'
        )
    if not real_time.passes():
        raise RuntimeError(
            "the monotonic clock stands still, so no time-out would end; with libfaketime, set"
            " FAKETIME_DONT_FAKE_MONOTONIC=1"
        )


def require_real_sockets() -> None:
    kind = socket.socket
    library = getattr(kind, "__module__", "").partition(".")[0]
    # A subclass, such as a proxy library's or a tracer's, still makes real sockets.
    real = library in _COOPERATIVE or (isinstance(kind, type) and issubclass(kind, _socket.socket))
    if not real or library == "pytest_socket":
        advice = (
            "mark the test with enable_socket, or use --allow-hosts=127.0.0.1"
            if library == "pytest_socket"
            else "mock your HTTP client instead, as `responses` does"
        )
        raise RuntimeError(
            f"the simulator needs real sockets, but {library} has replaced socket.socket; {advice}"
        )
