"""Keeps each request of an AF on one side of a reset."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Protocol


class Overtakable(Protocol):
    af_id: str | None

    def overtake(self) -> None:
        """It began before a reset, and must leave nothing behind."""


class Resets:
    def __init__(self) -> None:
        self.requests: set[Overtakable] = set()
        self._turn = asyncio.Lock()

    async def enter(self, request: Overtakable) -> None:
        if self._turn.locked():
            async with self._turn:
                pass
        self.requests.add(request)

    @contextlib.asynccontextmanager
    async def of(self, af_id: str | None) -> AsyncIterator[None]:
        """Ends the requests under way, of one AF or of all, and holds back those that come."""
        async with self._turn:
            for request in self.requests:
                if af_id in (None, request.af_id):
                    request.overtake()
            yield
