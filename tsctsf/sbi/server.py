"""Serves an aiohttp application over HTTP/1.1 and HTTP/2 on one port.

A connection's first bytes decide. That also holds under TLS, where ALPN offers both.
"""

import asyncio
import contextlib
import logging
import os
import socket
import ssl
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from aiohttp import web
from msgspec import Struct

from tsctsf.base.errors import Problem, UserError
from tsctsf.sbi.http1 import Http1Connection, RequestHandler
from tsctsf.sbi.http2 import PREFACE, Http2Connection
from tsctsf.sbi.problems import PROBLEM_JSON, encode_problem

MAX_BODY_BYTES = 2**20

Wrapper = Callable[[Any], Any]

_BACKLOG = 1024
# An empty SETTINGS frame, then GOAWAY with no stream processed and ENHANCE_YOUR_CALM.
_HTTP2_REFUSAL = bytes.fromhex("000000040000000000 000008070000000000 00000000 0000000b")
# aiohttp would log a traceback for each malformed request; the client is told instead.
_SILENT = logging.Logger("tsctsf.http", logging.CRITICAL)


class ConnectionLimits(Struct, frozen=True):
    connections: int = 1000
    idle_seconds: float = 120
    # How long a client may take to send its request, or to make room for the answer.
    stall_seconds: float = 30


class _VersionDetector(asyncio.Protocol):
    def __init__(self, server: "Server") -> None:
        self._server = server
        self._seen = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._within_limit = self._server.enter(self._transport)
        timeout = self._server.limits.stall_seconds if self._within_limit else 1
        self._deadline = asyncio.get_running_loop().call_later(timeout, self._transport.abort)

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        self._server.leave(self._transport)

    def data_received(self, data: bytes) -> None:
        self._seen += data
        if len(self._seen) < len(PREFACE) and PREFACE.startswith(self._seen):
            return
        http2 = self._seen.startswith(PREFACE)
        if not self._within_limit:
            self._transport.write(_HTTP2_REFUSAL if http2 else self._server.http1_refusal())
            self._transport.close()
            return
        self._deadline.cancel()
        protocol = self._server.protocol_for(self._transport, http2=http2)
        self._transport.set_protocol(protocol)
        protocol.connection_made(self._transport)
        protocol.data_received(self._seen)


class Server:
    def __init__(self, limits: ConnectionLimits | None = None) -> None:
        self.limits = limits or ConnectionLimits()
        self.connections: set[asyncio.Transport] = set()
        self._all_closed = asyncio.Event()
        self._listener: asyncio.Server | None = None
        self._runner: web.AppRunner | None = None

    async def bind(self, host: str, port: int, tls: ssl.SSLContext | None = None) -> int:
        """Claim the port, without accepting yet. Returns it, which matters when it was 0."""
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            if host == "localhost":
                family, address = socket.AF_INET, ("127.0.0.1", port)
            listener = socket.create_server(
                address, family=family, backlog=_BACKLOG, dualstack_ipv6=host == "::"
            )
        except (OSError, UnicodeError) as error:
            code = getattr(error, "errno", None) or 0
            reason = os.strerror(code) if code > 0 else getattr(error, "strerror", error)
            raise UserError(f"cannot listen on {host} port {port}: {reason}") from None
        # asyncio sets this only where the socket was made with an explicit protocol.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._listener = await asyncio.get_running_loop().create_server(
            partial(_VersionDetector, self),
            sock=listener,
            backlog=_BACKLOG,
            ssl=tls,
            ssl_handshake_timeout=self.limits.stall_seconds if tls else None,
            start_serving=False,
        )
        return int(listener.getsockname()[1])

    async def serve(self, app: web.Application, wrap: Wrapper | None = None) -> None:
        """`wrap` goes around all that the application does, routing included."""
        assert self._listener
        self._runner = web.AppRunner(app)
        await self._runner.setup()
        assert self._runner.server
        self._manager = self._runner.server
        if wrap:
            self._manager.request_handler = wrap(self._manager.request_handler)
        await self._listener.start_serving()

    def stop_accepting(self) -> None:
        if self._listener:
            self._listener.close()

    async def close(self, grace_seconds: float = 5) -> None:
        """Stop accepting, let the requests in flight finish, and close every connection."""
        self.stop_accepting()
        if self._runner is None:
            return
        await self._runner.app.shutdown()
        for transport in list(self.connections):
            protocol = transport.get_protocol()
            if isinstance(protocol, Http2Connection):
                protocol.go_away()
            elif isinstance(protocol, _VersionDetector):
                transport.close()
        # Lets the requests that have just arrived reach their handlers.
        await asyncio.sleep(0)
        self._manager.pre_shutdown()
        await self._manager.shutdown(grace_seconds)
        if self.connections:
            self._all_closed.clear()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._all_closed.wait(), min(grace_seconds, 1))
        for transport in list(self.connections):
            transport.abort()
        await self._runner.app.cleanup()

    def enter(self, transport: asyncio.Transport) -> bool:
        if len(self.connections) >= self.limits.connections:
            return False
        self.connections.add(transport)
        return True

    def leave(self, transport: asyncio.Transport) -> None:
        self.connections.discard(transport)
        if not self.connections:
            self._all_closed.set()

    def http1_refusal(self) -> bytes:
        detail = f"the limit of {self.limits.connections} connections is reached"
        body = encode_problem(Problem(503, "NF_CONGESTION", f"{detail} (limits.connections)"))
        head = (
            f"HTTP/1.1 503 Service Unavailable\r\nContent-Type: {PROBLEM_JSON}\r\n"
            f"Content-Length: {len(body)}\r\nRetry-After: 1\r\nConnection: close\r\n\r\n"
        )
        return head.encode() + body

    def protocol_for(self, transport: asyncio.Transport, *, http2: bool) -> asyncio.Protocol:
        limits, on_lost = self.limits, partial(self.leave, transport)
        common = {"loop": asyncio.get_running_loop(), "access_log": None, "logger": _SILENT}
        options: dict[str, Any] = {**common, "auto_decompress": False}
        if http2:
            return Http2Connection(
                partial(
                    RequestHandler,
                    self._manager,
                    keepalive_timeout=0,
                    tcp_keepalive=False,
                    **options,
                ),
                on_lost,
                max_body=MAX_BODY_BYTES,
                idle_seconds=limits.idle_seconds,
                stall_seconds=limits.stall_seconds,
            )
        return Http1Connection(
            self._manager,
            on_lost,
            limits.stall_seconds,
            keepalive_timeout=limits.idle_seconds,
            **options,
        )
