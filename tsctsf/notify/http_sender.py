"""One attempt to deliver one notification over HTTP."""

from collections import OrderedDict
from functools import partial
from typing import Any, NamedTuple, TypeVar

from tsctsf.base.text import printable
from tsctsf.base.uris import canonical_origin, origin_of, resolve_reference
from tsctsf.journal.entries import redact
from tsctsf.notify.outbox import Notification
from tsctsf.notify.quota import Quota, descriptors_for_callbacks
from tsctsf.sbi.client import Client, Reply
from tsctsf.sbi.destinations import Destinations, Forbidden, names_loopback
from tsctsf.sbi.transport import NoAnswer, NobodyListens

MAX_REDIRECTS = 5
_REMEMBERED = 10_000
_QUOTED_CHARACTERS = 200

K = TypeVar("K")
V = TypeVar("V")
_NO_REDIRECTS = "CAMARA has no redirect for a sink, so name its final URL in the request"


class Outcome(NamedTuple):
    delivered: bool
    # The status, or why there was none.
    reason: str
    status: int | None = None
    worth_retrying: bool = False
    retry_after: int = 0
    # Nothing could be sent; it waits for its client to connect.
    awaits_client: bool = False
    nobody_listens: bool = False


def outcome_of(status: int, reason: str, retry_after: int = 0) -> Outcome:
    return Outcome(
        delivered=200 <= status < 300,
        reason=reason,
        status=status,
        worth_retrying=status == 429 or status >= 500,
        retry_after=retry_after,
    )


class HttpSender:
    def __init__(self, client: Client, destinations: Destinations, timeout: float) -> None:
        self._client = client
        self._destinations = destinations
        self._timeout = timeout
        # By AF and URI: where a 308 has sent it.
        self._moved: OrderedDict[tuple[str, str], str] = OrderedDict()
        # By AF, server and the version that the AF called with: the version that worked instead.
        self._speaks_http2: OrderedDict[tuple[str, str, bool], bool] = OrderedDict()
        self._quota = Quota(descriptors_for_callbacks())

    def forget(self, af_id: str | None) -> None:
        _forget(self._moved, af_id)
        _forget(self._speaks_http2, af_id)

    async def deliver(self, notification: Notification) -> Outcome:
        path = notification.uri.removeprefix(origin_of(notification.uri))
        key = (notification.af_id, canonical_origin(notification.uri) + path)
        uri, permanent = self._moved.get(key, notification.uri), True
        try:
            for _ in range(MAX_REDIRECTS + 1):
                reply = await self._post(uri, notification)
                if reply.status not in (307, 308) or not reply.location:
                    break
                if notification.envelope:
                    return Outcome(False, f"{reply.status}; {_NO_REDIRECTS}", reply.status)
                uri = resolve_reference(uri, reply.location)
                permanent &= reply.status == 308
            else:
                return Outcome(False, f"more than {MAX_REDIRECTS} redirects", reply.status)
        except Forbidden as error:
            return Outcome(False, str(error))
        except NoAnswer as error:
            self._moved.pop(key, None)
            reason, refused = f"{error}{_hint(uri, error)}", isinstance(error, NobodyListens)
            return Outcome(False, reason, worth_retrying=True, nobody_listens=refused)
        status, moved = reply.status, uri != notification.uri
        reason = f"{status} from {uri}" if moved else str(status)
        if status >= 300:
            body = reply.body
            if notification.envelope and (token := notification.envelope.bearer_token):
                body = body.replace(token.encode(), b"REDACTED")
            reason += _quote(body) + ("" if moved else _path_hint(status, notification))
        elif moved and permanent:
            _remember(self._moved, key, uri)
        return outcome_of(status, reason, reply.retry_after)

    async def _post(self, uri: str, notification: Notification) -> Reply:
        addresses = await self._destinations.resolve(uri, self._timeout)
        server = canonical_origin(uri)
        await self._quota.enter(server)
        try:
            reply = await self._send(uri, server, addresses, notification)
            self._quota.answered(server)
            return reply
        except NoAnswer as error:
            if error.kind == "timeout":
                self._quota.timed_out(server, self._timeout)
            raise
        finally:
            self._quota.leave(server)

    async def _send(
        self, uri: str, server: str, addresses: tuple[str, ...], notification: Notification
    ) -> Reply:
        """In the HTTP version that the AF called with or, if that is refused, in the other."""
        headers = {"content-type": "application/json"}
        if notification.callback_name:
            headers["3gpp-sbi-callback"] = notification.callback_name
        if envelope := notification.envelope:
            headers["content-type"] = envelope.media_type
            if envelope.bearer_token:
                headers["authorization"] = f"Bearer {envelope.bearer_token}"
        key = (notification.af_id, server, notification.http2)
        http2 = self._speaks_http2.get(key, notification.http2)
        send = partial(
            self._client.request,
            "POST",
            uri,
            headers,
            bytes(notification.body),
            timeout=self._timeout,
            addresses=addresses,
            repeatable=True,
        )
        try:
            reply = await send(http2=http2)
            if reply.status != 505:
                return reply
            first = "505 HTTP Version Not Supported"
        except NoAnswer as error:
            # Over TLS, ALPN has chosen the version.
            if error.kind != "broken" or server.startswith("https"):
                raise
            first = f"{error}; if the server speaks TLS, use https://"
        try:
            reply = await send(http2=not http2)
        except NoAnswer:
            raise NoAnswer(first) from None
        _remember(self._speaks_http2, key, not http2)
        return reply


def _hint(uri: str, error: NoAnswer) -> str:
    if isinstance(error, NobodyListens) and names_loopback(uri):
        return "; if the simulator runs in a container, localhost is that container"
    return ""


def _quote(body: bytes) -> str:
    """Redacted first: neither a cut nor a second layer of JSON may hide a secret's name."""
    text = redact(" ".join(body[: 20 * _QUOTED_CHARACTERS].decode(errors="replace").split()))
    more = "..." if len(text) > _QUOTED_CHARACTERS else ""
    return f" ({printable(text[:_QUOTED_CHARACTERS])}{more})" if text else ""


def _path_hint(status: int, notification: Notification) -> str:
    """Only Ntsctsf_QoSandTSCAssistance appends to the URI that an AF gives."""
    if status in (404, 405) and (notification.callback_name or "").startswith("Ntsctsf_QoS"):
        segment = notification.uri.partition("?")[0].rpartition("/")[2]
        return f"; /{segment} is appended to the notifUri, so the AF must serve POST there"
    return ""


def _forget(memory: OrderedDict[Any, Any], af_id: str | None) -> None:
    for key in [key for key in memory if af_id in (None, key[0])]:
        del memory[key]


def _remember(memory: OrderedDict[K, V], key: K, value: V) -> None:
    memory[key] = value
    if len(memory) > _REMEMBERED:
        memory.popitem(last=False)
