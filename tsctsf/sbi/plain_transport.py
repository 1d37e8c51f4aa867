"""Cleartext HTTP/1.1, on the event loop itself.

That is what most AFs under test speak, and a trip to pyqwest's threads takes longer than all else
in a delivery. aiohttp's client stays out, because tests mock it.
"""

import asyncio
import contextlib
import os
import socket
import weakref
from collections.abc import AsyncGenerator
from functools import lru_cache, partial
from typing import NamedTuple, cast
from urllib.parse import quote, urlsplit

import aiohappyeyeballs
from yarl import URL

from tsctsf.sbi.http1_answers import Answers, Head
from tsctsf.sbi.transport import Fields, NoAnswer, NobodyListens, Response

_as_given = partial(quote, safe="%/?:@!$&'()*+,;=[]|")
# RFC 8305 section 5.
_NEXT_ADDRESS_SECONDS = 0.25


class _Socket(NamedTuple):
    out: asyncio.Transport
    answers: Answers


class PlainTransport:
    def __init__(self, addresses: tuple[str, ...], keep_open: bool) -> None:
        self._addresses = addresses
        self._keep_open = keep_open
        self._idle: list[_Socket] = []
        weakref.finalize(self, _hang_up, self._idle).atexit = False

    async def send(self, method: str, url: str, fields: Fields, body: bytes | None) -> Response:
        request = _encode(method, url, fields, body)
        if self._idle and not self._idle[0].answers.quiet:
            _hang_up(self._idle)
        connection = self._idle.pop() if self._idle else await self._dial(url)
        try:
            # Writes that follow each other find the server awake, which makes them cheaper.
            asyncio.get_running_loop().call_soon(connection.out.write, request)
            head = await connection.answers.head()
        except BaseException as error:
            connection.out.abort()
            if isinstance(error, ValueError):
                raise NoAnswer("no HTTP answer: what the server sent is not HTTP/1.1") from None
            if isinstance(error, EOFError | OSError):
                raise NoAnswer("no HTTP answer: the server closed the connection") from None
            raise
        pieces = None
        if head.length == 0:
            self._release(connection, not head.closes)
        else:
            # It has been started, so closing it releases the connection.
            await anext(pieces := self._read(connection, head))
        return Response(head.status, head.fields.get, pieces, False, head.closes)

    async def _read(self, connection: _Socket, head: Head) -> AsyncGenerator[bytes]:
        whole = False
        try:
            yield b""
            async for piece in connection.answers.body(head):
                yield piece
            whole = True
        finally:
            self._release(connection, whole and not head.closes)

    def _release(self, connection: _Socket, clean: bool) -> None:
        if clean and self._keep_open:
            self._idle.append(connection)
        else:
            connection.out.abort()

    async def _dial(self, url: str) -> _Socket:
        loop, parts, answers = asyncio.get_running_loop(), urlsplit(url), Answers()
        try:
            found = [
                each
                for host in self._addresses or (parts.hostname or "",)
                for each in await _look_up(host, parts.port or 80)
            ]
            connected = await aiohappyeyeballs.start_connection(
                found, happy_eyeballs_delay=_NEXT_ADDRESS_SECONDS, interleave=1
            )
            protocol = partial(asyncio.StreamReaderProtocol, answers)
            out, _ = await loop.create_connection(protocol, sock=connected)
        except socket.gaierror as error:
            reason = f"cannot resolve {parts.hostname}: {error.strerror}"
            raise NoAnswer(reason, "unreachable") from None
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else str(error)
            raise NobodyListens(f"cannot connect: {reason}", "unreachable") from None
        return _Socket(out, answers)


def _encode(method: str, url: str, fields: Fields, body: bytes | None) -> bytes:
    host, target = _split(url)
    lines = [f"{name}: {value}" for name, value in (("host", host), *fields, ("accept", "*/*"))]
    if not all(map(str.isprintable, lines)):
        raise NoAnswer("cannot send a header with a control character", "unreachable")
    if body is not None:
        lines.append(f"content-length: {len(body)}")
    return "\r\n".join([f"{method} {target} HTTP/1.1", *lines, "", ""]).encode() + (body or b"")


def _hang_up(idle: list[_Socket]) -> None:
    # The loop may be closed already.
    with contextlib.suppress(RuntimeError):
        while idle:
            idle.pop().out.abort()


async def _look_up(host: str, port: int) -> list[aiohappyeyeballs.AddrInfoType]:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return cast("list[aiohappyeyeballs.AddrInfoType]", found)


@lru_cache(maxsize=256)
def _split(url: str) -> tuple[str, str]:
    """The Host and the request target. Escapes stay as they are, since a URL may be signed."""
    parts = urlsplit(url)
    has_dot_segments = not {".", ".."}.isdisjoint(parts.path.split("/"))
    path = URL(url).raw_path if has_dot_segments else _as_given(parts.path or "/")
    query = f"?{_as_given(parts.query)}" if "?" in url else ""
    return parts.netloc.lower().removesuffix(":80"), path + query
