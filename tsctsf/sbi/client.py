"""Outgoing HTTP/1.1 and HTTP/2."""

import asyncio
import calendar
import contextlib
import math
import time
from collections import OrderedDict
from collections.abc import AsyncGenerator, Mapping
from email.utils import parsedate_tz
from functools import partial
from typing import NamedTuple
from urllib.parse import urlsplit

from tsctsf.base.uris import canonical_origin
from tsctsf.sbi.connections import Connection, ConnectionPool, Ending
from tsctsf.sbi.plain_transport import PlainTransport
from tsctsf.sbi.pyqwest_transport import ClientTls, PyqwestTransport
from tsctsf.sbi.transport import Fields, Garbled, NoAnswer, NotProcessed, Response, Transport

MAX_REPLY_BYTES = 2**20
_MAX_POOLS = 256
_LONGEST_RETRY_AFTER = 10**9
# For a request that was not processed. A new connection too may be closed before its first one.
_MOST_TRIES = 8
_IDEMPOTENT = frozenset({"GET", "PUT", "DELETE"})


class Reply(NamedTuple):
    status: int
    location: str | None
    # In seconds; 0 when there is none.
    retry_after: int
    # Empty when it is longer than MAX_REPLY_BYTES.
    body: bytes
    # The Server header. It is not read from a 204.
    server: str | None = None


class _Outgoing(NamedTuple):
    method: str
    url: str
    fields: Fields
    body: bytes | None


class Client:
    """Follows no redirects and uses no proxy."""

    def __init__(self, user_agent: str, tls: ClientTls | None = None) -> None:
        self._user_agent = user_agent
        self._tls = tls or ClientTls()
        self._pools: OrderedDict[object, ConnectionPool] = OrderedDict()

    async def request(
        self,
        method: str,
        url: str,
        headers: Mapping[str, str],
        body: bytes | None = None,
        *,
        http2: bool,
        timeout: float,
        addresses: tuple[str, ...] = (),
        repeatable: bool = False,
    ) -> Reply:
        """`http2` applies to cleartext; over TLS, ALPN decides. `addresses` stand in for DNS.

        A server may close a connection just as it is reused. A request that is idempotent or
        `repeatable` is then sent once more (RFC 9112 9.3.1). Any other is sent again only if it
        provably was not processed (RFC 9113 8.7).
        """
        fields = [("user-agent", self._user_agent), *headers.items()]
        request = _Outgoing(method, url, fields, body)
        try:
            pool = self._pool(url, http2, addresses)
            connection = await pool.acquire()
            again = connection.has_answered and (repeatable or method in _IDEMPOTENT)
            for _ in range(_MOST_TRIES - 1):
                try:
                    return await _exchange(pool, connection, request, timeout)
                except NotProcessed:
                    pass
                except NoAnswer as error:
                    if not again or error.kind != "broken":
                        raise
                    again = False
                connection = pool.acquire_new()
            return await _exchange(pool, connection, request, timeout)
        except NoAnswer as error:
            failure = type(error)(str(error), error.kind)
        except TimeoutError:
            failure = NoAnswer.after(timeout)
        except Exception as error:
            failure = NoAnswer(f"no HTTP answer: {error}")
        # Out here, no traceback keeps the connection open until the next garbage collection.
        connection = None  # type: ignore[assignment]
        raise failure

    async def close(self) -> None:
        while self._pools:
            self._pools.popitem()[1].close()

    def _pool(self, url: str, http2: bool, addresses: tuple[str, ...]) -> ConnectionPool:
        origin = canonical_origin(url)
        secure = origin.startswith("https:")
        key = (origin, http2 and not secure, addresses)
        pool = self._pools.get(key)
        if pool is None:
            dial = partial(self._make_transport, url, secure, http2, addresses)
            pool = self._pools[key] = ConnectionPool(
                dial, multiplexed=http2 and not secure, secure=secure
            )
            if len(self._pools) > _MAX_POOLS:
                self._pools.popitem(last=False)[1].close()
        self._pools.move_to_end(key)
        return pool

    def _make_transport(
        self, url: str, secure: bool, http2: bool, addresses: tuple[str, ...], keep_open: bool
    ) -> Transport:
        if not secure and not http2:
            return PlainTransport(addresses, keep_open)
        tls, host = self._tls if secure else None, urlsplit(url).hostname or ""
        return PyqwestTransport(tls, http2, host, addresses, keep_open)


async def _exchange(
    pool: ConnectionPool,
    connection: Connection,
    request: _Outgoing,
    timeout: float,
) -> Reply:
    reply = None
    ending: Ending = "silent"
    try:
        async with asyncio.timeout(timeout):
            response = await connection.transport.send(
                request.method, request.url, request.fields, request.body
            )
            reply, ending = _head(response), "closed"
            connection.multiplexed |= response.http2
            connection.may_be_closed = response.may_be_closed
            if response.body:
                reply = reply._replace(body=await _read(response.body))
            if not response.closes:
                ending = "open"
    except Exception as error:
        # The status counts as the answer, even if the body does not arrive.
        if reply is None:
            if isinstance(error, Garbled) and connection.has_answered:
                pool.stop_reusing()
            ending = "silent" if isinstance(error, TimeoutError) else "failed"
            raise
    finally:
        pool.release(connection, ending)
    return reply


def _head(response: Response) -> Reply:
    if response.status == 204:
        return Reply(204, None, 0, b"")
    wait = response.field("retry-after")
    seconds = _seconds_to_wait(wait.strip(), response.field("date") or "") if wait else 0
    return Reply(
        response.status, response.field("location"), seconds, b"", response.field("server")
    )


def _seconds_to_wait(retry_after: str, date: str) -> int:
    """A date counts from the sender's own Date: its clock is neither ours nor the simulated one."""
    if retry_after.isascii() and retry_after.isdigit():
        seconds = float(retry_after)
    else:
        seconds = (_http_date(retry_after) or 0) - (_http_date(date) or time.time())
    return math.ceil(min(max(seconds, 0), _LONGEST_RETRY_AFTER))


def _http_date(text: str) -> int | None:
    """Any of the three forms of RFC 9110 5.6.7."""
    try:
        parts = parsedate_tz(text)
        return calendar.timegm(parts[:6]) - (parts[9] or 0) if parts else None
    except (ValueError, OverflowError, IndexError):
        return None


async def _read(pieces: AsyncGenerator[bytes]) -> bytes:
    body = bytearray()
    async with contextlib.aclosing(pieces):
        async for piece in pieces:
            body += piece
            if len(body) > MAX_REPLY_BYTES:
                return b""
    return bytes(body)
