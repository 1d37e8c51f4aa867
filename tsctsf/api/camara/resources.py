"""What the handlers of sessions and of assignments share."""

import re
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import msgspec

from tsctsf.api.camara.conventions import Access, grant_of
from tsctsf.api.camara.devices import Identified, identify, names_device, require_tokens_device
from tsctsf.api.exchange import Answer, Exchange
from tsctsf.api.lookup import Lookup
from tsctsf.api.oauth2.issuer import ANONYMOUS, Grant
from tsctsf.base.errors import Problem, incorrect, invalid
from tsctsf.core.camara.lifecycle import Lifecycle
from tsctsf.core.camara.state import CamaraState
from tsctsf.core.qos.service import QosService
from tsctsf.core.qos.session import Session
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.camara import Device

T = TypeVar("T")

_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_IS_VERSION_0_8 = (
    "this body is of Quality on Demand 0.8 (ueId, asId), which is not served. Use device and"
    " applicationServer, with version 0.10 at /qod/v0, 0.11 at /quality-on-demand/v0.11, or 1.1 at"
    " /quality-on-demand/v1"
)


async def read_body(exchange: Exchange, model: type[T]) -> tuple[T, list[Finding]]:
    """CAMARA answers 400 to a request with no body, even if it has no media type either."""
    if not exchange.request.body_exists:
        raise Problem(400, "INVALID_ARGUMENT", "the body is missing")
    try:
        return await exchange.read(model)
    except Problem:
        data = msgspec.json.decode(exchange.valid_json or b"null")
        if isinstance(data, dict) and data.keys() & {"ueId", "asId"}:
            raise Problem(400, "INVALID_ARGUMENT", _IS_VERSION_0_8) from None
        raise


class _ClientLookup(Lookup[Session]):
    """A resource belongs to the client whose token created it."""

    def __init__(self, qos: QosService, id_variable: str) -> None:
        super().__init__(qos, id_variable)
        self._network = qos.network

    def id_in(self, exchange: Exchange) -> str:
        session_id = super().id_in(exchange).lower()
        if not _UUID.fullmatch(session_id):
            raise incorrect(self._id_variable, "must be a UUID")
        return session_id

    def require_owner(self, exchange: Exchange, session: Session) -> None:
        grant = grant_of(exchange)
        if session.af_id != grant.af_id:
            detail = "it was created by another client"
            if grant is ANONYMOUS:
                detail += "; this request has no bearer token that the simulator has issued"
            raise Problem(403, "PERMISSION_DENIED", detail)
        if not names_device(self._network, grant, session.ue):
            raise Problem(403, "PERMISSION_DENIED", "it is for another device than the token's")


class CamaraHandlers:
    collection: ClassVar[str]
    # The path's name for a resource's id, and the request's for the URI of its events.
    id_variable: ClassVar[str]
    sink_pointer: ClassVar[str] = "/sink"

    def __init__(self, lifecycle: Lifecycle, access: Access) -> None:
        self.lifecycle = lifecycle
        self.access = access
        self.network = lifecycle.qos.network
        self.lookup = _ClientLookup(lifecycle.qos, self.id_variable)

    async def read(self, exchange: Exchange) -> Answer:
        resource = await self.lookup.for_reading(exchange)
        return Answer(200, self.shown(exchange, resource))

    async def delete(self, exchange: Exchange) -> Answer:
        async with self.lookup.for_change(exchange) as session:
            await self.lifecycle.delete(session)
        return Answer(204)

    def identify(
        self, exchange: Exchange, device: Device | None, servers: Sequence[str] = ()
    ) -> Identified:
        identified = identify(self.network, self.naming_grant(exchange, device), device, servers)
        require_tokens_device(self.network, grant_of(exchange), identified.ue)
        exchange.ue = self.lifecycle.devices.ue_for(identified.ue)
        return identified._replace(ue=exchange.ue)

    def naming_grant(self, exchange: Exchange, device: Device | None) -> Grant:
        """The grant that may name the device in the request's place."""
        return grant_of(exchange)

    def resources_of(self, identified: Identified) -> list[Session]:
        return self.lifecycle.of_device(
            (identified.ue, *identified.other_ues), identified.public_port
        )

    async def add(
        self, exchange: Exchange, asked: Any, state: CamaraState, found: list[Finding]
    ) -> Answer:
        """`asked` is the request as it is to be shown: with one identifier, and no credential."""
        if state.subscriber:
            self._check_sink(exchange, state.subscriber.uri, found)
        exchange.session_id = session_id = exchange.new_id()
        await exchange.begin()
        exchange.report(found)
        if self.lifecycle.qos.registry.is_full:
            raise Problem(429, "QUOTA_EXCEEDED", "the simulator is full (limits.sessions)")
        session = Session(
            session_id=session_id,
            api=exchange.api.name,
            af_id=grant_of(exchange).af_id,
            ue=exchange.ue or "",
            location=f"{exchange.api_root}{exchange.api.root}{self.collection}/{session_id}",
            document=msgspec.Raw(msgspec.json.encode(asked)),
            http2=exchange.http2,
            camara=state,
        )
        await self.lifecycle.create(session, exchange.abandoned)
        return Answer(201, bytes(session.document), session.location)

    def shown(self, exchange: Exchange, session: Session) -> Any:
        """The holder of a three-legged token is not told the device's identifiers."""
        if grant_of(exchange).ue is None:
            return session.document
        return {k: v for k, v in msgspec.json.decode(session.document).items() if k != "device"}

    def _check_sink(self, exchange: Exchange, uri: str, found: list[Finding]) -> None:
        try:
            exchange.require_allowed(uri, self.sink_pointer)
        except Problem as refusal:
            raise Problem(400, "INVALID_SINK", refusal.detail) from None
        is_http = self.sink_pointer == "/sink" and not uri.lower().startswith("https:")
        if is_http and not grant_of(exchange).allows_http_sink:
            if self.access.settings.strict:
                raise invalid("INVALID_SINK", "/sink", "must be an https URL, in strict mode")
            found.append(
                findings.HTTP_SINK.broken("/sink", "is not https, and is used all the same")
            )
