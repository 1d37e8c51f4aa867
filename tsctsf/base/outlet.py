"""Standard error or output, for a server that must go on whatever becomes of them."""

import atexit
import os
import select
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import TextIO

_MAX_WAITING_BYTES = 4 * 2**20
_SECONDS_AT_EXIT = 1


class Outlet:
    """Takes whole lines, and neither raises nor blocks. What cannot be written is counted."""

    def __init__(
        self, stream: TextIO | None, on_reader_gone: Callable[[], object] = lambda: None
    ) -> None:
        """`stream` is None when the process began without it. The callback comes on any thread."""
        self._stream = stream
        self._on_reader_gone = on_reader_gone
        # The data to write, each with the number of lines to count if it is lost.
        self._waiting: deque[tuple[bytes, int]] = deque()
        self._waiting_bytes = 0
        self._lock = threading.Lock()
        self._writer: threading.Thread | None = None
        self._lost = self._taken = 0

    def isatty(self) -> bool:
        try:
            return self._stream is not None and self._stream.isatty()
        except (OSError, ValueError):
            return False

    def write(self, text: str) -> None:
        stream = self._stream
        lines = text.count("\n") + self._taken
        self._taken = 0
        if stream is None:
            return
        try:
            if any(stream is own for own in (sys.__stderr__, sys.__stdout__)):
                self._queue(
                    stream.fileno(), text.encode(stream.encoding, "backslashreplace"), lines
                )
            else:
                # The host program has put something of its own there, such as pytest's capture.
                stream.write(text)
                stream.flush()
        except (OSError, ValueError, RuntimeError):
            self._count_lost(lines)

    def flush(self) -> None:
        """Lines go out as soon as they can."""

    def _count_lost(self, lines: int) -> None:
        with self._lock:
            self._lost += lines

    def take_lost(self) -> int:
        """The number of lost lines, for the next write to report. It is kept if that fails too."""
        with self._lock:
            self._taken = self._lost
            self._lost = 0
        return self._taken

    def drain(self) -> None:
        """Give a slow reader a moment. What it has not taken by then counts as lost."""
        if writer := self._writer:
            writer.join(_SECONDS_AT_EXIT)
            atexit.unregister(self.drain)
            self._count_lost(sum(lines for _, lines in self._waiting.copy()))

    def _queue(self, descriptor: int, data: bytes, lines: int) -> None:
        with self._lock:
            if self._waiting_bytes > _MAX_WAITING_BYTES:
                self._lost += lines
                return
            if self._writer is None:
                writer = threading.Thread(target=self._write_all, args=[descriptor], daemon=True)
                writer.start()
                self._writer = writer
                atexit.register(self.drain)
            self._waiting.append((data, lines))
            self._waiting_bytes += len(data)

    def _write_all(self, descriptor: int) -> None:
        while True:
            with self._lock:
                batch = self._waiting.copy()
                if not batch:
                    self._writer = None
                    atexit.unregister(self.drain)
                    return
            unwritten = len(self._write(descriptor, b"".join(data for data, _ in batch)))
            with self._lock:
                for data, lines in reversed(batch):
                    self._waiting.popleft()
                    self._waiting_bytes -= len(data)
                    self._lost += lines if unwritten > 0 else 0
                    unwritten -= len(data)

    def _write(self, descriptor: int, data: bytes) -> bytes:
        """Returns what was not written. Avoids Python's buffer, whose flush could block an exit."""
        while data:
            try:
                data = data[os.write(descriptor, data) :]
            except BlockingIOError:
                select.select([], [descriptor], [])
            except OSError as error:
                if isinstance(error, ConnectionError):
                    self._on_reader_gone()
                break
        return data
