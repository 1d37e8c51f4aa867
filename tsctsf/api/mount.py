"""Routes that are set up at the first request below their root.

A test uses few of them, and the pytest fixture starts a simulator for each. Setting them all up
would take that start from 2.8 ms to 6.5.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from aiohttp import web
from yarl import URL


class Mount(web.AbstractResource):
    def __init__(self, root: str, add_routes: Callable[[web.UrlDispatcher], None]) -> None:
        """The routes have whole paths."""
        super().__init__()
        self._root = root
        self._add_routes = add_routes

    @cached_property
    def _router(self) -> web.UrlDispatcher:
        router = web.UrlDispatcher()
        self._add_routes(router)
        return router

    async def resolve(self, request: web.Request) -> tuple[web.UrlMappingMatchInfo, set[str]]:
        return await self._router.resolve(request), set()

    @property
    def canonical(self) -> str:
        return self._root

    def url_for(self, **parts: str) -> URL:
        return URL(self._root)

    def add_prefix(self, prefix: str) -> None:
        raise RuntimeError("a mount cannot be in a sub-application")

    def get_info(self) -> Any:
        return {"prefix": self._root}

    def raw_match(self, path: str) -> bool:
        return False

    def __iter__(self) -> Iterator[web.AbstractRoute]:
        return iter(self._router.routes())

    def __len__(self) -> int:
        return len(self._router.routes())
