"""One attempt to deliver one notification over HTTP."""

from collections import OrderedDict
from typing import NamedTuple, TypeVar

from tsctsf.notify.outbox import Notification
from tsctsf.sbi.client import Client, NoAnswer, Reply
from tsctsf.sbi.destinations import Destinations, Forbidden, names_loopback
from tsctsf.uris import origin_of, resolve_reference

MAX_REDIRECTS = 5
_REMEMBERED = 10_000

K = TypeVar("K")
V = TypeVar("V")


class Outcome(NamedTuple):
    delivered: bool
    # The status, or why there was none.
    reason: str
    status: int | None = None
    worth_retrying: bool = False
    retry_after: int = 0
    # Nothing could be sent; it waits for its client to connect.
    awaits_client: bool = False


def outcome_of(status: int, reason: str, retry_after: int = 0) -> Outcome:
    passing = status == 429 or status >= 500
    return Outcome(200 <= status < 300, reason, status, passing, retry_after)


class Courier:
    def __init__(self, client: Client, destinations: Destinations, timeout: float) -> None:
        self._client = client
        self._destinations = destinations
        self._timeout = timeout
        self._moved: OrderedDict[tuple[str, str], str] = OrderedDict()
        self._speaks_http2: OrderedDict[tuple[str, bool], bool] = OrderedDict()

    def forget(self, af_id: str | None) -> None:
        for key in [key for key in self._moved if af_id in (None, key[0])]:
            del self._moved[key]

    async def deliver(self, notification: Notification) -> Outcome:
        key = (notification.af_id, notification.uri)
        uri, permanent = self._moved.get(key, notification.uri), True
        try:
            for _ in range(MAX_REDIRECTS + 1):
                reply = await self._post(uri, notification)
                if reply.status not in (307, 308) or not reply.location:
                    break
                uri = resolve_reference(uri, reply.location)
                permanent &= reply.status == 308
            else:
                return Outcome(False, f"more than {MAX_REDIRECTS} redirects", reply.status)
        except Forbidden as error:
            return Outcome(False, str(error))
        except NoAnswer as error:
            self._moved.pop(key, None)
            return Outcome(False, f"{error}{self._hint(uri, error)}", worth_retrying=True)
        status, moved = reply.status, uri != notification.uri
        reason = f"{status} from {uri}" if moved else str(status)
        if 200 <= status < 300 and moved and permanent:
            _remember(self._moved, key, uri)
        return outcome_of(status, reason, reply.retry_after)

    async def _post(self, uri: str, notification: Notification) -> Reply:
        """In the HTTP version that the AF called with or, if that is refused, in the other."""
        addresses = await self._destinations.resolve(uri, self._timeout)
        headers = {"content-type": "application/json"}
        if notification.callback_name:
            headers["3gpp-sbi-callback"] = notification.callback_name
        key = (origin_of(uri), notification.http2)
        http2 = self._speaks_http2.get(key, notification.http2)

        async def send(http2: bool) -> Reply:
            body = bytes(notification.body)
            return await self._client.request(
                "POST", uri, headers, body, http2=http2, timeout=self._timeout, addresses=addresses
            )

        try:
            reply = await send(http2)
            if reply.status != 505:
                return reply
            first: Exception = NoAnswer("505 HTTP Version Not Supported")
        except NoAnswer as error:
            # Over TLS, ALPN has chosen the version.
            if error.kind != "broken" or uri.lower().startswith("https"):
                raise
            first = error
        try:
            reply = await send(not http2)
        except NoAnswer:
            raise first from None
        _remember(self._speaks_http2, key, not http2)
        return reply

    def _hint(self, uri: str, error: NoAnswer) -> str:
        if error.kind != "unreachable" or not names_loopback(uri):
            return ""
        return "; if the simulator runs in a container, localhost is that container"


def _remember(memory: OrderedDict[K, V], key: K, value: V) -> None:
    memory[key] = value
    if len(memory) > _REMEMBERED:
        memory.popitem(last=False)
