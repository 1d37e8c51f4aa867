"""An AF's callback server, on aiohttp alone, that a test can make misbehave."""

import asyncio
from dataclasses import dataclass

from aiohttp import web


@dataclass
class Call:
    path: str
    headers: dict
    body: object


class Af:
    def __init__(self):
        self.calls = []
        # Each answers one call: a status, a response, or a handler. After them comes `usual`.
        self.script = []
        self.usual = 204
        self.url = None
        self._taken = 0
        self._news = asyncio.Condition()

    async def start(self, aiohttp_server, **options):
        app = web.Application()
        app.router.add_post("/{path:.*}", self._handle)
        self.server = await aiohttp_server(app, **options)
        self.url = str(self.server.make_url("")).rstrip("/")
        return self

    async def _handle(self, request):
        self.calls.append(Call(request.path_qs, request.headers, await request.json()))
        async with self._news:
            self._news.notify_all()
        answer = self.script.pop(0) if self.script else self.usual
        if callable(answer):
            return await answer(request)
        return web.Response(status=answer) if isinstance(answer, int) else answer

    async def acknowledge(self, request):
        return web.Response(status=204)

    async def wait_for(self, count):
        async with asyncio.timeout(30), self._news:
            await self._news.wait_for(lambda: len(self.calls) >= count)

    def take(self):
        """The calls since the last take."""
        fresh, self._taken = self.calls[self._taken :], len(self.calls)
        return fresh
