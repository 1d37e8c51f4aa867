"""Translates between HTTP/2 header lists and the HTTP/1.0 messages that aiohttp reads and writes.

With HTTP/1.0, aiohttp chunks no reply and closes when it is done, so the bytes after the head are
the body and the close is the end of the stream.
"""

import re
from collections.abc import Iterable

Header = tuple[bytes, bytes]

# The bridge frames the body itself, and has answered any expectation by then.
_NOT_PASSED_IN = frozenset(
    {b"content-length", b"transfer-encoding", b"connection", b"upgrade", b"expect", b"te", b"host"}
)
# RFC 9113 8.2.2.
_NOT_PASSED_OUT = frozenset({b"connection", b"keep-alive", b"transfer-encoding", b"upgrade"})
_TOKEN = rb"[!#$%&'*+.^_`|~0-9A-Za-z-]+"
_HEAD = re.compile(
    _TOKEN + rb" [^\x00-\x20\x7f]+ HTTP/1\.0\r\n(?:" + _TOKEN + rb": [^\x00\r\n]*\r\n)*"
)


def request_head(headers: Iterable[Header], body_length: int) -> bytes:
    """Raises ValueError for headers that would read as something else in HTTP/1."""
    method = path = authority = b""
    lines = [b""]
    for name, value in headers:
        if name == b":method":
            method = value
        elif name == b":path":
            path = value
        elif name == b":authority" or (name == b"host" and not authority):
            authority = value
        elif name != b":scheme" and name.lower() not in _NOT_PASSED_IN:
            if b":" in name:
                raise ValueError("a header's name holds a colon")
            lines.append(b"%b: %b\r\n" % (name, value))
    lines[0] = b"%b %b HTTP/1.0\r\n" % (method, path)
    if authority:
        lines.append(b"host: %b\r\n" % authority)
    lines.append(b"content-length: %d\r\n" % body_length)
    head = b"".join(lines)
    if head.count(b"\n") != len(lines) or not _HEAD.fullmatch(head):
        raise ValueError("the request has no HTTP/1 form")
    return head + b"\r\n"


def response_headers(head: bytes) -> list[Header]:
    status_line, *lines = head.split(b"\r\n")
    headers = [(b":status", status_line[9:12])]
    for line in lines:
        name, _, value = line.partition(b": ")
        name = name.lower()
        if name not in _NOT_PASSED_OUT:
            headers.append((name, value))
    return headers
