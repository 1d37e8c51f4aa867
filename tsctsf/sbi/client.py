"""Outgoing HTTP/1.1 and HTTP/2."""

import asyncio
from collections import OrderedDict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple
from urllib.parse import urlsplit

if TYPE_CHECKING:
    import pyqwest

MAX_REPLY_BYTES = 2**20
_MAX_TRANSPORTS = 256
_IDLE_CONNECTIONS_PER_HOST = 32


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


class Reply(NamedTuple):
    status: int
    location: str | None
    # In seconds; 0 when there is none, or it is given as a date.
    retry_after: int
    # Empty when it is longer than MAX_REPLY_BYTES.
    body: bytes


class ClientTls(NamedTuple):
    """PEM data. The system's CAs are trusted only when no CA is given."""

    ca: bytes | None = None
    cert: bytes | None = None
    key: bytes | None = None


class Client:
    """Follows no redirects and uses no proxy."""

    def __init__(self, user_agent: str, tls: ClientTls | None = None) -> None:
        self._user_agent = user_agent
        self._tls = tls or ClientTls()
        self._transports: OrderedDict[object, pyqwest.HTTPTransport] = OrderedDict()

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
    ) -> Reply:
        """`http2` applies to cleartext; over TLS, ALPN decides. `addresses` stand in for DNS."""
        import pyqwest  # Slow to load, and not needed before the first outgoing call.

        reply = None
        try:
            transport = self._transport(url, http2, addresses)
            fields = pyqwest.Headers([("user-agent", self._user_agent), *headers.items()])
            async with asyncio.timeout(timeout):
                response = await transport.execute(pyqwest.Request(method, url, fields, body))
                reply = _head(response)
                if reply.status != 204:
                    reply = reply._replace(body=await _read(response))
        except Exception as error:
            # The status is the answer, whatever becomes of the body.
            if reply is None:
                raise _explain(error, timeout) from None
        return reply

    async def close(self) -> None:
        while self._transports:
            await self._transports.popitem()[1].aclose()

    def _transport(
        self, url: str, http2: bool, addresses: tuple[str, ...]
    ) -> "pyqwest.HTTPTransport":
        secure = url[:6].lower() == "https:"
        host = (urlsplit(url).hostname or "") if addresses else ""
        key = (secure, http2 and not secure, host, addresses)
        transport = self._transports.get(key)
        if transport is None:
            transport = self._transports[key] = self._make_transport(secure, http2, host, addresses)
            if len(self._transports) > _MAX_TRANSPORTS:
                self._transports.popitem(last=False)
        return transport

    def _make_transport(
        self, secure: bool, http2: bool, host: str, addresses: tuple[str, ...]
    ) -> "pyqwest.HTTPTransport":
        import pyqwest

        cleartext_version = pyqwest.HTTPVersion.HTTP2 if http2 else pyqwest.HTTPVersion.HTTP1
        tls = self._tls if secure else ClientTls()
        return pyqwest.HTTPTransport(
            http_version=None if secure else cleartext_version,
            tls_ca_cert=tls.ca,
            tls_include_system_certs=secure and tls.ca is None,
            tls_cert=tls.cert,
            tls_key=tls.key,
            # Only an explicit proxy switches HTTP_PROXY off. This one applies to no host.
            proxy=pyqwest.Proxy("http://proxy.invalid", no_proxy="*,0.0.0.0/0,::/0"),
            dns_overrides={host: addresses} if addresses else None,
            use_system_dns=True,
            pool_max_idle_per_host=_IDLE_CONNECTIONS_PER_HOST,
            follow_redirects=False,
            enable_gzip=False,
            enable_brotli=False,
            enable_zstd=False,
            enable_otel=False,
        )


def _head(response: "pyqwest.Response") -> Reply:
    if response.status == 204:
        return Reply(204, None, 0, b"")
    wait = response.headers.get("retry-after") or ""
    seconds = int(wait) if wait.isascii() and wait.isdigit() and len(wait) < 10 else 0
    return Reply(response.status, response.headers.get("location"), seconds, b"")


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
    cause = str(error).rpartition("): ")[2].removeprefix("tcp connect error: ")
    if isinstance(error, ConnectionError):
        return NoAnswer(f"cannot connect: {cause}", "unreachable")
    return NoAnswer(f"no HTTP answer: {cause}")
