"""Stands in for an AF's callback server: takes a POST to any path, over either HTTP version."""

import inspect
from collections.abc import Awaitable, Callable
from typing import Any

import msgspec
from aiohttp import web

from tsctsf.base.uris import authority
from tsctsf.sbi.server import MAX_BODY_BYTES, Server


class Received(msgspec.Struct, frozen=True):
    path: str
    # The parsed JSON, or the text when it is not JSON.
    body: Any
    http2: bool


class Sink:
    def __init__(
        self, on_received: Callable[[Received], Awaitable[None] | None], status: int = 204
    ) -> None:
        self._on_received = on_received
        self._status = status
        self._server = Server()
        self.url = ""

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> None:
        app = web.Application(client_max_size=MAX_BODY_BYTES)
        app.router.add_post("/{path:.*}", self._take)
        self.url = f"http://{authority(host, await self._server.bind(host, port))}"
        await self._server.serve(app)

    async def close(self) -> None:
        await self._server.close(grace_seconds=1)

    async def _take(self, request: web.Request) -> web.Response:
        content = await request.read()
        try:
            body = msgspec.json.decode(content)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            body = content.decode(errors="replace")
        http2 = bool(request.get_extra_info("http2"))
        outcome = self._on_received(Received(request.path, body, http2))
        if inspect.isawaitable(outcome):
            await outcome
        return web.Response(status=self._status)
