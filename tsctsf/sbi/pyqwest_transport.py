"""HTTP/2, and either version over TLS."""

import os
from collections.abc import AsyncGenerator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from tsctsf.sbi.transport import Fields, Garbled, NoAnswer, NobodyListens, NotProcessed, Response

if TYPE_CHECKING:
    import pyqwest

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
# What hyper says of a request that no server can have acted on.
_NOT_PROCESSED = (
    # The connection had ended before the request was handed to it.
    "client error (SendRequest): channel closed",
    "client error (Canceled)",
    # The stream is above the last one that a GOAWAY accepts, or is refused (RFC 9113 8.7).
    "connection error received: not a result of an error",
    "stream error received: refused stream",
)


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


class PyqwestTransport:
    def __init__(
        self,
        tls: ClientTls | None,
        http2: bool,
        host: str,
        addresses: tuple[str, ...],
        keep_open: bool,
    ) -> None:
        """Without `tls` it speaks cleartext HTTP/2."""
        import pyqwest  # Slow to load, and often not needed.

        _first_caller()
        pem, name = tls or ClientTls(), host.removesuffix(".")
        self._transport = pyqwest.HTTPTransport(
            http_version=None if tls else pyqwest.HTTPVersion.HTTP2,
            tls_ca_cert=pem.ca,
            tls_include_system_certs=tls is not None and tls.ca is None,
            tls_cert=pem.cert,
            tls_key=pem.key,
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

    async def send(self, method: str, url: str, fields: Fields, body: bytes | None) -> Response:
        import pyqwest

        try:
            request = pyqwest.Request(method, url, pyqwest.Headers(fields), body)
            response = await self._transport.execute(request)
        except Exception as error:
            raise _explain(error) from None
        field = response.headers.get
        return Response(
            response.status,
            field,
            None if response.status == 204 else _read(response),
            http2=response.http_version == pyqwest.HTTPVersion.HTTP2,
            closes="close" in field("connection", "").lower(),
            may_be_closed=field("server", "").startswith(_OFTEN_HTTP_1_0),
        )


async def _read(response: "pyqwest.Response") -> AsyncGenerator[bytes]:
    async with response:
        async for chunk in response.content:
            yield bytes(chunk)


def _explain(error: Exception) -> NoAnswer:
    # reqwest chains its causes with colons, the root cause last.
    cause = str(error).rpartition("): ")[2]
    if cause.startswith("tcp connect error: "):
        return NobodyListens(f"cannot connect: {cause.partition(': ')[2]}", "unreachable")
    if any(words in str(error) for words in _NOT_PROCESSED):
        return NotProcessed(f"no HTTP answer: {cause}")
    if cause.startswith("invalid HTTP"):
        return Garbled(f"no HTTP answer: {cause}")
    cause = next((meant for said, meant in _TLS_CAUSES.items() if said in cause), cause)
    if isinstance(error, ConnectionError):
        return NoAnswer(f"cannot connect: {cause}", "unreachable")
    return NoAnswer(f"no HTTP answer: {cause}")
