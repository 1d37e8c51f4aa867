"""Translates between HTTP/2 header lists and the HTTP/1.0 messages that aiohttp reads and writes.

With HTTP/1.0, aiohttp chunks no reply and closes when it is done, so the bytes after the head are
the body and the close is the end of the stream.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

Header = tuple[bytes, bytes]

# The bridge frames the body itself, and has answered any expectation by then.
_NOT_PASSED_IN = frozenset(
    {b"content-length", b"transfer-encoding", b"connection", b"upgrade", b"expect", b"te", b"host"}
)
# RFC 9113 8.2.2.
_NOT_PASSED_OUT = frozenset({b"connection", b"keep-alive", b"transfer-encoding", b"upgrade"})
_TOKEN = rb"[!#$%&'*+.^_`|~0-9A-Za-z-]+"
_REQUEST_LINE = re.compile(_TOKEN + rb" [^\x00-\x20\x7f]+")
_NAME = re.compile(_TOKEN)
_VALUE = re.compile(rb"[^\x00\r\n]*")
# Most headers are the same from one request to the next.
_REMEMBERED = 128


def request_head(headers: Iterable[Header], body_length: int) -> bytes:
    """Raises ValueError for headers that would read as something else in HTTP/1."""
    method = path = authority = b""
    lines = []
    for name, value in headers:
        if name == b":method":
            method = value
        elif name == b":path":
            path = value
        elif name == b":authority" or (name == b"host" and not authority):
            authority = value
        elif name != b":scheme" and name.lower() not in _NOT_PASSED_IN:
            lines.append(_line(name, value))
    if authority:
        lines.append(_line(b"host", authority))
    start = b"%b %b" % (method, path)
    if not _REQUEST_LINE.fullmatch(start):
        raise ValueError("the request's method, path or headers are not valid HTTP")
    return b"%b HTTP/1.0\r\n%bcontent-length: %d\r\n\r\n" % (start, b"".join(lines), body_length)


def expects_continue(headers: Iterable[Header]) -> bool:
    """Expect is a list, in any case (RFC 9110 10.1.1)."""
    for name, value in headers:
        if name == b"expect" and b"100-continue" in map(bytes.strip, value.lower().split(b",")):
            return True
    return False


def response_headers(head: bytes) -> list[Header]:
    status_line, *lines = head.split(b"\r\n")
    return [(b":status", status_line[9:12]), *filter(None, map(_header, lines))]


@lru_cache(_REMEMBERED)
def _line(name: bytes, value: bytes) -> bytes:
    if not (_NAME.fullmatch(name) and _VALUE.fullmatch(value)):
        raise ValueError("a header has no HTTP/1 form")
    return b"%b: %b\r\n" % (name, value)


@lru_cache(_REMEMBERED)
def _header(line: bytes) -> Header | None:
    name, _, value = line.partition(b": ")
    return None if name.lower() in _NOT_PASSED_OUT else (name.lower(), value)
