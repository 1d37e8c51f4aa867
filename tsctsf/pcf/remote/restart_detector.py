"""Idle HTTP/2 connections that show whether a PCF is still the same process.

The client that carries the requests reconnects without telling us. These connections never do: one
that answers a PING ends at the process that it has always ended at.
"""

import asyncio
import contextlib
import secrets
import ssl
from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial
from urllib.parse import urlsplit

from tsctsf.base import real_time
from tsctsf.base.tasks import SharedCalls
from tsctsf.sbi.settings import TlsSettings
from tsctsf.sbi.tls import client_context

# RFC 9113 3.4, 4.1, 6.5 and 6.7.
_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_HEADER_BYTES, _LARGEST_FRAME = 9, 2**14
_SETTINGS, _PING, _ACK = 4, 6, 1
# It comes on top of the time-out of the request that follows.
_LONGEST_WAIT_SECONDS = 2
# A server that ends so many connections in a row this soon has an idle time-out. Their ends then
# prompt no check, which would open the next, and so poll it.
_SHORT_LIFE_SECONDS = 5
_MOST_SHORT_LIVES = 2


def _frame(kind: int, flags: int = 0, payload: bytes = b"") -> bytes:
    return len(payload).to_bytes(3) + bytes([kind, flags, 0, 0, 0, 0]) + payload


class _RestartDetector(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, on_end: Callable[[str], None]) -> None:
        self.name = secrets.token_hex(8)
        self._on_end = on_end
        self._received = b""
        self._has_answered = False
        self._ping: tuple[bytes, asyncio.Future[bool]] | None = None

    async def answers(self) -> bool:
        self._ping = secrets.token_bytes(8), asyncio.get_running_loop().create_future()
        self.transport.write(_frame(_PING, 0, self._ping[0]))
        return not self.transport.is_closing() and await self._ping[1]

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport  # type: ignore[assignment]
        self.transport.write(_PREFACE + _frame(_SETTINGS))

    def connection_lost(self, exc: Exception | None) -> None:
        if self._has_answered:
            self._on_end(self.name)
        self._conclude(answered=False)

    def data_received(self, data: bytes) -> None:
        self._received += data
        while len(self._received) >= _HEADER_BYTES:
            length, (kind, flags) = int.from_bytes(self._received[:3]), self._received[3:5]
            payload = self._received[_HEADER_BYTES:][:length]
            if length > _LARGEST_FRAME:
                self.transport.abort()
            if len(payload) < length:
                return
            self._received = self._received[_HEADER_BYTES + length :]
            if kind in (_SETTINGS, _PING) and not flags & _ACK:
                self.transport.write(_frame(kind, _ACK, payload if kind == _PING else b""))
            elif kind == _PING and self._ping and payload == self._ping[0]:
                self._has_answered = True
                self._conclude(answered=True)

    def _conclude(self, *, answered: bool) -> None:
        if self._ping and not self._ping[1].done():
            self._ping[1].set_result(answered)


class RestartDetectors:
    def __init__(self, tls: TlsSettings, timeout: float, on_end: Callable[[], None]) -> None:
        self._tls = tls
        self._timeout = min(timeout, _LONGEST_WAIT_SECONDS)
        self._on_end = on_end
        self._by_root: dict[str, _RestartDetector] = {}
        self._calls = SharedCalls[str]()
        self._closed = False
        # By API root: how many connections in a row were short-lived.
        self._short_lives: Counter[str] = Counter()
        # The names of the connections that were seen to end.
        self.ended: set[str] = set()

    async def confirm(self, root: str) -> str:
        """The name of a connection on which this PCF has just answered; empty if there is none."""
        return await self._calls.call(root, partial(self._confirm, root))

    def is_open(self, name: str) -> bool:
        return name not in self.ended and any(each.name == name for each in self._by_root.values())

    def close(self) -> None:
        self._closed = True
        for detector in self._by_root.values():
            detector.transport.abort()

    async def _confirm(self, root: str) -> str:
        # Silence does not end a connection: it outlasts an outage, and a new process resets it.
        with contextlib.suppress(OSError, UnicodeError):
            async with asyncio.timeout(self._timeout):
                detector = self._by_root.get(root)
                if detector and await detector.answers():
                    return detector.name
                detector = self._by_root[root] = await self._connect(root)
                if self._closed:
                    detector.transport.abort()
                elif await detector.answers():
                    return detector.name
        return ""

    async def _connect(self, root: str) -> _RestartDetector:
        url = urlsplit(root)
        secure = url.scheme == "https"
        _, detector = await asyncio.get_running_loop().create_connection(
            partial(_RestartDetector, partial(self._note_end, root, real_time.monotonic())),
            url.hostname or "",
            url.port or (443 if secure else 80),
            ssl=self._context if secure else None,
        )
        return detector

    def _note_end(self, root: str, opened_at: float, name: str) -> None:
        self.ended.add(name)
        is_short = real_time.monotonic() - opened_at < _SHORT_LIFE_SECONDS
        self._short_lives[root] = self._short_lives[root] + 1 if is_short else 0
        if self._short_lives[root] <= _MOST_SHORT_LIVES:
            self._on_end()

    @cached_property
    def _context(self) -> ssl.SSLContext:
        context = client_context(self._tls)
        context.set_alpn_protocols(["h2"])
        return context
