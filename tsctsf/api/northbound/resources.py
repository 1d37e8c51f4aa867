"""The six operations, which are the same on every northbound API."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar
from urllib.parse import quote

import msgspec

from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.http import JSON_PATCH, path_part
from tsctsf.api.lookup import Lookup
from tsctsf.api.northbound import websocket
from tsctsf.api.northbound.filters import Filter
from tsctsf.api.patching import (
    apply_json_patch,
    apply_patch,
    means_the_same,
    new_findings,
    not_changeable,
)
from tsctsf.api.request_faults import REDIRECT_MARK
from tsctsf.api.routes import Route
from tsctsf.base.errors import Problem, invalid, missing, not_found
from tsctsf.core.features import Feature, FeatureTable
from tsctsf.core.outgoing import Outgoing
from tsctsf.core.resources import Resource, Service
from tsctsf.core.rules.callbacks import require_http_uri
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.documents import json_body
from tsctsf.documents.annotations import members
from tsctsf.documents.shape import suggestion
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_common import Document, WebsockNotifConfig
from tsctsf.models.ts29565 import TscAppSessionContextData

R = TypeVar("R", bound=Document)
K = TypeVar("K", bound=Resource)

_ID = "{resourceId}"
_ONLY_BY_PUT = ("requestTestNotification", "websockNotifConfig")
# Real clients leave out most feature bits, so what they ask of the network is honoured all the
# same. These two change how an AF is called back, which it may not be ready for.
_IGNORED_WITHOUT_FEATURE = ("requestTestNotification", "websockNotifConfig")


class Interpretation(NamedTuple):
    """What a resource asks for."""

    ue: str
    context: TscAppSessionContextData | None
    found: list[Finding]


class NorthboundHandlers(Generic[R, K]):
    """A subclass says what its resource means, and carries that out."""

    # The API's name, root and title, and the audience of its tokens.
    declaration: ClassVar[ApiDeclaration]
    model: type[R]
    features: ClassVar[FeatureTable]
    collection: ClassVar[str]
    # The variable in `collection` that names the AF, if there is one.
    af_variable: ClassVar[str | None] = None
    fixed_for_life: ClassVar[tuple[str, ...]]
    only_by_put: ClassVar[tuple[str, ...]] = ()
    query: ClassVar[Mapping[str, Any]]
    delete_answers: ClassVar[Mapping[int, Any]] = {204: None}
    other_create_answers: ClassVar[Mapping[int, Any]] = {}
    # Where an AF must negotiate a feature before it may use PUT or PATCH.
    feature_of_method: ClassVar[Mapping[str, Feature]] = {}

    def __init__(self, service: Service[K], outgoing: Outgoing) -> None:
        self._service = service
        self._outgoing = outgoing
        self.lookup = Lookup(service, _ID[1:-1])
        if self.af_variable:
            self.lookup = _AfLookup(service, self.af_variable)
        self._features_field = members(self.model)[self.features.key].name

    def interpret(self, af_id: str, resource: R) -> Interpretation:
        """Raises Problem for a broken rule."""
        raise NotImplementedError

    async def start(
        self,
        exchange: Exchange,
        session: K,
        interpretation: Interpretation,
        on_added: Callable[[], None],
    ) -> Answer | None:
        """None for the usual answer: 201 with the resource."""
        raise NotImplementedError

    async def change(
        self, session: K, resource: R, interpretation: Interpretation, given: Any
    ) -> None:
        """`given` is the body of the PUT or PATCH."""
        raise NotImplementedError

    def list_filter(self, exchange: Exchange, found: list[Finding]) -> Filter:
        raise NotImplementedError

    def af_of(self, exchange: Exchange, resource: R | None) -> str:
        """Whose resources the request is about."""
        assert self.af_variable
        return path_part(exchange.request, self.af_variable)

    def list_answer(self, resources: list[msgspec.Raw]) -> Answer:
        return Answer(200, resources)

    async def remove(self, session: K) -> Answer:
        await self._service.discard(session)
        return Answer(204)

    def before_patch(self, current: dict[str, Any], patch: dict[str, Any]) -> None:
        """A chance to change `current`."""

    def api(self) -> Api:
        return Api(self.declaration, self._routes)

    def _routes(self) -> list[Route[Exchange, Answer]]:
        model, every, one = self.model, self.collection, f"{self.collection}/{_ID}"
        many: Any = list[model]  # type: ignore[valid-type]
        created = {201: model, **self.other_create_answers}
        patch = Route("PATCH", one, "update", "Change it", self._patch, {200: model}, model)
        if (declared := self.declaration.operations["patch"]).is_json_patch:
            # Every release allows 204 here, and only the newest 200.
            patch = msgspec.structs.replace(
                patch,
                handler=self._json_patch,
                answers={204: None},
                body=declared.body,
                media_type=JSON_PATCH,
            )
        return [
            Route("GET", every, "list", "List them", self._list, {200: many}, query=self.query),
            Route("POST", every, "create", "Create one", self._create, created, model),
            Route("GET", one, "read", "Read it", self._read, {200: model}),
            Route("PUT", one, "update", "Replace it", self._put, {200: model}, model),
            patch,
            Route("DELETE", one, "delete", "Delete it", self._delete, self.delete_answers),
        ]

    async def _list(self, exchange: Exchange) -> Answer:
        af_id = _authorize(exchange, self.af_of(exchange, None))
        found = [
            findings.UNKNOWN_ATTRIBUTE.broken(
                f"query {ascii(name)[1:-1][:100]}", f"is not known{suggestion(name, self.query)}"
            )
            for name in list(dict.fromkeys(exchange.request.query))[:20]
            if name not in self.query and name != REDIRECT_MARK
        ]
        wanted = self.list_filter(exchange, found)
        await exchange.begin()
        exchange.report(found)
        sessions, api = self._service.resources.values(), exchange.api.name
        own = (each for each in sessions if each.af_id == af_id and each.api == api)
        shown = [each.document for each in own if exchange.may_reach(each) and wanted(each)]
        return self.list_answer(shown)

    async def _create(self, exchange: Exchange) -> Answer:
        if self.af_variable:
            _authorize(exchange, self.af_of(exchange, None))
        resource, found = await exchange.read(self.model)
        af_id = _authorize(exchange, self.af_of(exchange, resource))
        interpretation = self._check(exchange, af_id, resource)
        session_id = exchange.new_id()
        exchange.about(session_id, af_id, interpretation.ue)
        await exchange.begin()
        exchange.report(found + interpretation.found)
        collection = self.collection.replace(f"{{{self.af_variable}}}", quote(af_id, safe=""))
        location = f"{exchange.api_root}{exchange.api.root}{collection}/{session_id}"
        session = self._service.kind(
            session_id=session_id,
            api=exchange.api.name,
            af_id=af_id,
            ue=interpretation.ue,
            location=location,
            http2=exchange.http2,
            creator=exchange.token_holder,
        )
        session.websocket = self.complete(exchange, session, resource)
        session.document = msgspec.Raw(msgspec.json.encode(resource))
        test = partial(self._test, session, resource)
        answer = await self.start(exchange, session, interpretation, test)
        return answer or Answer(201, bytes(session.document), location)

    async def _read(self, exchange: Exchange) -> Answer:
        resource = await self.lookup.for_reading(exchange)
        return Answer(200, bytes(resource.document))

    async def _put(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        resource, found = await exchange.read(self.model)
        async with self.lookup.for_change(exchange) as session:
            given = msgspec.to_builtins(resource)
            current = msgspec.json.decode(session.document)
            for name in self.fixed_for_life:
                if not means_the_same(name, given.get(name), current.get(name)):
                    raise not_changeable(name)
            setattr(resource, self._features_field, current.get(self.features.key))
            answer = await self._replace(exchange, session, resource, found, given)
            self._test(session, resource)
            return answer

    async def _patch(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        patch = await exchange.read_object()
        async with self.lookup.for_change(exchange) as session:
            current = msgspec.json.decode(session.document)
            self.before_patch(current, patch)
            fixed = (*self.fixed_for_life, "self", self.features.key)
            merged, found = apply_patch(current, patch, fixed, (*_ONLY_BY_PUT, *self.only_by_put))
            resource, unknown = json_body.convert(merged, self.model)
            return await self._replace(exchange, session, resource, found + unknown, patch)

    async def _json_patch(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        body = await exchange.read_bytes(JSON_PATCH)
        operations = json_body.parse(body)
        exchange.journal_as_body(body)
        async with self.lookup.for_change(exchange) as session:
            current = msgspec.json.decode(session.document)
            patched = apply_json_patch(current, operations)
            for name in (*self.fixed_for_life, "self", self.features.key, *_ONLY_BY_PUT):
                if not means_the_same(name, patched.get(name), current.get(name)):
                    raise not_changeable(name, by_put=name in _ONLY_BY_PUT)
            resource, found = json_body.convert(patched, self.model)
            await self._replace(exchange, session, resource, found, operations)
            return Answer(204)

    async def _delete(self, exchange: Exchange) -> Answer:
        async with self.lookup.for_change(exchange) as session:
            return await self.remove(session)

    async def _replace(
        self, exchange: Exchange, session: K, resource: R, found: list[Finding], given: Any
    ) -> Answer:
        before = msgspec.json.decode(session.document, type=self.model)
        if session.named_features is not None:
            for each in (resource, before):
                setattr(each, self._features_field, session.named_features or None)
        interpretation = self._check(exchange, session.af_id, resource, session.websocket)
        if interpretation.found:
            earlier = self.understand(session.af_id, before).found
            found += new_findings(interpretation.found, earlier)
        if feature := self.feature_of_method.get(method := exchange.route.method):
            found += self.features.check_use(getattr(before, self._features_field), feature, method)
        exchange.report(found)
        socket = self.complete(exchange, session, resource)
        # In place before the change, whose events are to take the new way.
        previous, session.websocket = session.websocket, socket
        try:
            await self.change(session, resource, interpretation, given)
        except Problem:
            session.websocket = previous
            raise
        return Answer(200, bytes(session.document))

    def _check(
        self, exchange: Exchange, af_id: str, resource: R, socket: str | None = None
    ) -> Interpretation:
        config, destination = resource.websock_notif_config, resource.notification_destination
        if socket and config and config.request_websocket_uri and config.websocket_uri != socket:
            reason = "asks for a second WebSocket; send websocketUri back to keep the first"
            raise invalid("MODIFICATION_NOT_ALLOWED", "/websockNotifConfig", reason, 403)
        if socket:
            resource.websock_notif_config = WebsockNotifConfig(socket, True)
        if destination is not None:
            require_http_uri(destination, "/notificationDestination")
            exchange.require_allowed(destination, "/notificationDestination")
        return self.understand(af_id, resource)

    def understand(self, af_id: str, resource: R) -> Interpretation:
        """Negotiate its features, and interpret what is left."""
        named = getattr(resource, self._features_field)
        ignore = () if named is None else _IGNORED_WITHOUT_FEATURE
        found = self.features.check(resource, named, ignore=ignore)
        if named is not None:
            setattr(resource, self._features_field, self.features.agree(named))
        if resource.request_test_notification:
            require_callback(resource, "requestTestNotification")
        interpretation = self.interpret(af_id, resource)
        return interpretation._replace(found=found + interpretation.found)

    def complete(self, exchange: Exchange, session: K, resource: R) -> str | None:
        """Fill in what the server gives. Returns the WebSocket's URI, which stays for life."""
        resource.self_link, socket = session.location, session.websocket
        named = getattr(resource, self._features_field)
        if (agreed := self.features.in_answer(named)) != named:
            session.named_features = named or ""
            setattr(resource, self._features_field, agreed)
        if socket is None and _asks_for_websocket(resource):
            socket = websocket.new_uri(exchange.api_root, session.session_id)
        if resource.websock_notif_config:
            resource.websock_notif_config.websocket_uri = socket
        return socket

    def _test(self, session: K, resource: R) -> None:
        if resource.request_test_notification:
            self._outgoing.send_test(session, resource.notification_destination or "")


class _AfLookup(Lookup[K]):
    """For a path that names the AF. Another AF's resource is answered as if it did not exist."""

    def __init__(self, service: Service[K], af_variable: str) -> None:
        super().__init__(service, _ID[1:-1])
        self._af_variable = af_variable

    def id_in(self, exchange: Exchange) -> str:
        _authorize(exchange, path_part(exchange.request, self._af_variable))
        return super().id_in(exchange)

    def require_owner(self, exchange: Exchange, resource: K) -> None:
        super().require_owner(exchange, resource)
        if resource.af_id != path_part(exchange.request, self._af_variable):
            raise not_found(f"there is no session {resource.session_id}")


def require_callback(resource: Document, beside: str) -> None:
    if resource.notification_destination is None and not _asks_for_websocket(resource):
        raise missing("/notificationDestination", f"is required beside {beside}")


def group_identity(name: str) -> str:
    """An external group id of TS 29.122 in the form of TS 29.571, which the network uses."""
    prefixed = name.startswith("extgroupid-") and not name.startswith("extgroupid-@")
    return name if prefixed else f"extgroupid-{name}"


def _authorize(exchange: Exchange, af_id: str) -> str:
    exchange.af_id = af_id
    if exchange.token_subject not in (None, af_id):
        detail = f"the token was given to {exchange.token_subject}, not to {af_id}"
        raise Problem(403, "FORBIDDEN", detail)
    return af_id


def _asks_for_websocket(resource: Document) -> bool:
    config = resource.websock_notif_config
    return bool(config and config.request_websocket_uri)
