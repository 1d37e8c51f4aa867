"""Outgoing HTTP/1.1 and HTTP/2."""

import asyncio
import calendar
import math
import os
import time
from collections import OrderedDict
from collections.abc import Mapping
from email.utils import parsedate_tz
from functools import cache, partial
from typing import TYPE_CHECKING, Literal, NamedTuple
from urllib.parse import urlsplit

from tsctsf.base.uris import canonical_origin
from tsctsf.sbi.connections import Connection, Ending, Pool

if TYPE_CHECKING:
    import pyqwest

MAX_REPLY_BYTES = 2**20
_MAX_POOLS = 256
_LONGEST_RETRY_AFTER = 10**9
_IDEMPOTENT = frozenset({"GET", "PUT", "DELETE"})
# Python's own servers. pyqwest does not tell their HTTP/1.0, which closes, from HTTP/1.1.
_OFTEN_HTTP_1_0 = ("BaseHTTP/", "SimpleHTTP/", "WSGIServer/")
# What rustls says, and what that means to a user.
_TLS_CAUSES = {
    "corrupt message": "the server does not speak TLS; if it serves plain HTTP, use http://",
    "handshake eof": "the server hung up on TLS; if it serves plain HTTP, use http://",
    "UnknownIssuer": "its certificate is not signed by a trusted CA; tls.ca can name one",
    "CaUsedAsEndEntity": "its certificate is a CA's (CA:TRUE), which a server may not present",
    "CertificateRequired": "the server asks for a client certificate; tls.clientCert names one",
}


class NoAnswer(Exception):
    """Of the kinds, `broken` means that a connection was made but no HTTP answer came over it."""

    def __init__(
        self, reason: str, kind: Literal["unreachable", "timeout", "broken"] = "broken"
    ) -> None:
        super().__init__(reason)
        self.kind = kind

    @classmethod
    def after(cls, timeout: float) -> "NoAnswer":
        return cls(f"no answer within {timeout:g} s", "timeout")


class NobodyListens(NoAnswer):
    pass


class Reply(NamedTuple):
    status: int
    location: str | None
    # In seconds; 0 when there is none.
    retry_after: int
    # Empty when it is longer than MAX_REPLY_BYTES.
    body: bytes


class ClientTls(NamedTuple):
    """PEM data. The system's CAs are trusted only when no CA is given."""

    ca: bytes | None = None
    cert: bytes | None = None
    key: bytes | None = None


@cache
def _first_caller() -> int:
    return os.getpid()


def lost_in_fork() -> bool:
    """pyqwest starts its threads once, at the first call, and a forked child has none of them."""
    return bool(_first_caller.cache_info().currsize) and _first_caller() != os.getpid()


class Client:
    """Follows no redirects and uses no proxy."""

    def __init__(self, user_agent: str, tls: ClientTls | None = None) -> None:
        self._user_agent = user_agent
        self._tls = tls or ClientTls()
        self._pools: OrderedDict[object, Pool[pyqwest.HTTPTransport]] = OrderedDict()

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
        `repeatable` is then sent again at once (RFC 9112 9.3.1).
        """
        import pyqwest  # Slow to load, and not needed before the first outgoing call.

        try:
            fields = pyqwest.Headers([("user-agent", self._user_agent), *headers.items()])
            request = partial(pyqwest.Request, method, url, fields, body)
            pool = self._pool(url, http2, addresses)
            connection = await pool.take()
            again = connection.has_answered and (repeatable or method in _IDEMPOTENT)
            try:
                return await _exchange(pool, connection, request, timeout)
            except Exception as error:
                if not again or isinstance(error, TimeoutError | ConnectionError):
                    raise
            return await _exchange(pool, pool.take_new(), request, timeout)
        except Exception as error:
            failure = _explain(error, timeout)
        # Out here, no traceback keeps the connection open until the next garbage collection.
        connection = None  # type: ignore[assignment]
        raise failure

    async def close(self) -> None:
        while self._pools:
            self._pools.popitem()[1].close()

    def _pool(
        self, url: str, http2: bool, addresses: tuple[str, ...]
    ) -> "Pool[pyqwest.HTTPTransport]":
        origin = canonical_origin(url)
        secure = origin.startswith("https:")
        host = (urlsplit(url).hostname or "") if addresses else ""
        key = (origin, http2 and not secure, addresses)
        pool = self._pools.get(key)
        if pool is None:
            dial = partial(self._make_transport, secure, http2, host, addresses)
            pool = self._pools[key] = Pool(dial, multiplexed=http2 and not secure, secure=secure)
            if len(self._pools) > _MAX_POOLS:
                self._pools.popitem(last=False)[1].close()
        self._pools.move_to_end(key)
        return pool

    def _make_transport(
        self, secure: bool, http2: bool, host: str, addresses: tuple[str, ...], keep_open: bool
    ) -> "pyqwest.HTTPTransport":
        import pyqwest

        _first_caller()
        cleartext_version = pyqwest.HTTPVersion.HTTP2 if http2 else pyqwest.HTTPVersion.HTTP1
        tls = self._tls if secure else ClientTls()
        name = host.removesuffix(".")
        return pyqwest.HTTPTransport(
            http_version=None if secure else cleartext_version,
            tls_ca_cert=tls.ca,
            tls_include_system_certs=secure and tls.ca is None,
            tls_cert=tls.cert,
            tls_key=tls.key,
            # Only an explicit proxy switches HTTP_PROXY off. This one applies to no host.
            proxy=pyqwest.Proxy("http://proxy.invalid", no_proxy="*,0.0.0.0/0,::/0"),
            dns_overrides={name: addresses, f"{name}.": addresses} if addresses else None,
            use_system_dns=True,
            pool_max_idle_per_host=int(keep_open),
            # Or a request that comes a moment too early would dial, and leave the old one idle.
            max_connections_per_address=1 if keep_open and not http2 else None,
            follow_redirects=False,
            enable_gzip=False,
            enable_brotli=False,
            enable_zstd=False,
            enable_otel=False,
        )


async def _exchange(
    pool: "Pool[pyqwest.HTTPTransport]",
    connection: "Connection[pyqwest.HTTPTransport]",
    request: "partial[pyqwest.Request]",
    timeout: float,
) -> Reply:
    import pyqwest

    reply = None
    ending: Ending = "silent"
    try:
        async with asyncio.timeout(timeout):
            response = await connection.transport.execute(request())
            reply, ending = _head(response), "closed"
            connection.multiplexed |= response.http_version == pyqwest.HTTPVersion.HTTP2
            connection.doubtful = response.headers.get("server", "").startswith(_OFTEN_HTTP_1_0)
            if reply.status != 204:
                reply = reply._replace(body=await _read(response))
            if "close" not in response.headers.get("connection", "").lower():
                ending = "open"
    except Exception as error:
        # The status is the answer, whatever becomes of the body.
        if reply is None:
            ending = "silent" if isinstance(error, TimeoutError) else "failed"
            raise
    finally:
        pool.give_back(connection, ending)
    return reply


def _head(response: "pyqwest.Response") -> Reply:
    if response.status == 204:
        return Reply(204, None, 0, b"")
    headers = response.headers
    wait = headers.get("retry-after")
    seconds = _seconds_to_wait(wait.strip(), headers.get("date") or "") if wait else 0
    return Reply(response.status, headers.get("location"), seconds, b"")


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


async def _read(response: "pyqwest.Response") -> bytes:
    body = bytearray()
    async with response:
        async for chunk in response.content:
            body += memoryview(chunk)
            if len(body) > MAX_REPLY_BYTES:
                return b""
    return bytes(body)


def _explain(error: Exception, timeout: float) -> NoAnswer:
    if isinstance(error, TimeoutError):
        return NoAnswer.after(timeout)
    # reqwest chains its causes with colons, the root cause last.
    cause = str(error).rpartition("): ")[2]
    if cause.startswith("tcp connect error: "):
        return NobodyListens(f"cannot connect: {cause.partition(': ')[2]}", "unreachable")
    cause = next((meant for said, meant in _TLS_CAUSES.items() if said in cause), cause)
    if isinstance(error, ConnectionError):
        return NoAnswer(f"cannot connect: {cause}", "unreachable")
    return NoAnswer(f"no HTTP answer: {cause}")
