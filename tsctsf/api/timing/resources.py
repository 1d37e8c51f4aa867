"""What the handlers of the time services share. Their bodies name no AF, so the request must."""

import re
from typing import Any, Generic, TypeVar
from urllib.parse import unquote

import msgspec

from tsctsf.api.exchange import Answer, Exchange
from tsctsf.api.http import require_text
from tsctsf.api.lookup import Lookup
from tsctsf.core.timing.members import TimeResource
from tsctsf.core.timing.service import TimeService
from tsctsf.core.timing.target import Target, Targeted
from tsctsf.journal.findings import Finding

F = TypeVar("F", bound=TimeResource)
A = TypeVar("A", bound=Targeted)

ANONYMOUS = "anonymous"
# TS 29.500 5.2.2.2: the NF's type, a hyphen, and what it likes.
_USER_AGENT = re.compile(r"(?:AF|NEF)-(\S+)")


def owner_of(exchange: Exchange) -> str:
    if exchange.token_subject:
        return exchange.token_subject
    named = _USER_AGENT.match(exchange.request.headers.get("User-Agent", ""))
    if named is None:
        return ANONYMOUS
    return require_text(unquote(named[1]), "header User-Agent", "OPTIONAL_IE_INCORRECT")


class TimeLookup(Lookup[F]):
    def id_in(self, exchange: Exchange) -> str:
        exchange.af_id = exchange.af_id or owner_of(exchange)
        return super().id_in(exchange)


class TimeHandlers(Generic[F]):
    # The path's name for a resource's id.
    variable: str

    def __init__(self, service: TimeService[F]) -> None:
        self._time_service = service
        self.lookup = TimeLookup(service, self.variable)

    async def read(self, exchange: Exchange) -> Answer:
        resource = await self.lookup.for_reading(exchange)
        return Answer(200, bytes(resource.document))

    async def delete(self, exchange: Exchange) -> Answer:
        async with self.lookup.for_change(exchange) as resource:
            self._time_service.remove(resource)
        return Answer(204)

    def fields(self, exchange: Exchange, collection: str, asked: object) -> dict[str, Any]:
        """Those of a new resource, once `Exchange.about` has been told of it."""
        return {
            "session_id": exchange.session_id,
            "api": self._time_service.api,
            "af_id": exchange.af_id,
            "ue": exchange.ue,
            "location": f"{exchange.api_root}{collection}/{exchange.session_id}",
            "document": msgspec.Raw(msgspec.json.encode(asked)),
            "http2": exchange.http2,
            "since": self._time_service.clock.now(),
        }


class TargetedHandlers(TimeHandlers[F], Generic[F, A]):
    """A resource that names its own UEs, and has features of its own."""

    model: type[A]
    collection: str

    async def create(self, exchange: Exchange) -> Answer:
        exchange.af_id = owner_of(exchange)
        asked, found = await exchange.read(self.model)
        found += self.check(exchange, asked)
        exchange.about(exchange.new_id(), exchange.af_id, Target.of(asked).label)
        await self._time_service.caught_up()
        await exchange.begin()
        exchange.report(found)
        resource = self._time_service.kind(**self.fields(exchange, self.collection, asked))
        self._time_service.create(resource)
        return Answer(201, asked, resource.location)

    async def update(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        asked, found = await exchange.read(self.model)
        await self._time_service.caught_up()
        await exchange.begin()
        resource = self.lookup.find(exchange)
        asked.supp_feat = msgspec.json.decode(resource.document, type=self.model).supp_feat
        exchange.report(found + self.check(exchange, asked))
        self._time_service.update(resource, asked)
        return Answer(200, asked)

    def check(self, exchange: Exchange, asked: A) -> list[Finding]:
        raise NotImplementedError
