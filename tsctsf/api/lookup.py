"""Finds the resource that a request's path names.

It is found twice. The first time, so that the journal and the faults know whom the request
concerns. The second time after every wait, since the resource may have gone meanwhile.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Generic, TypeVar

from tsctsf.api.exchange import Exchange
from tsctsf.api.http import path_part
from tsctsf.core.resources import Resource, Service

R = TypeVar("R", bound=Resource)


class Lookup(Generic[R]):
    """APIs differ in who owns a resource, and override `require_owner` for that."""

    def __init__(self, service: Service[R], id_variable: str) -> None:
        self._owning_service = service
        self._id_variable = id_variable

    def id_in(self, exchange: Exchange) -> str:
        exchange.named_id = path_part(exchange.request, self._id_variable)
        return exchange.named_id

    def require_owner(self, exchange: Exchange, resource: R) -> None:
        exchange.require_reach(resource)

    def get(self, exchange: Exchange, api: str) -> R:
        resource = self._owning_service.get(self.id_in(exchange), api)
        self.require_owner(exchange, resource)
        return resource

    def find(self, exchange: Exchange) -> R:
        """Also files the request under the resource."""
        resource = self.get(exchange, exchange.api.name)
        exchange.about(resource.session_id, resource.af_id, resource.ue)
        return resource

    async def for_reading(self, exchange: Exchange) -> R:
        """Begins the request."""
        self.find(exchange)
        await exchange.begin()
        return self.find(exchange)

    @asynccontextmanager
    async def for_change(self, exchange: Exchange) -> AsyncIterator[R]:
        """Begins the request, and keeps other changes of the resource waiting.

        Call `find` before reading the body, so that 404 comes before 400.
        """
        session_id = self.find(exchange).session_id
        await exchange.begin()
        async with self._owning_service.registry.turn(session_id):
            yield self.find(exchange)
