"""Reads HTTP/1.1 answers (RFC 9112).

An AF's status must count even if the rest of its answer is faulty, or it would be sent everything
again. That is why no library does this. aiohttp's parser drops a sound head when a faulty body
comes with it, as in a 204 with "null". h11 0.16 gives no status if the Content-Length is negative
or given twice with different values, or if the transfer coding is not chunked. It also costs more:
a POST answered with 204 took 247 us of CPU with h11, and 168 us with this (medians of 7 x 1,500).
"""

import asyncio
import re
from collections.abc import AsyncIterator
from typing import NamedTuple

_STATUS_LINE = re.compile(rb"HTTP/1\.([01]) ([1-9][0-9]{2})\s")
_LONGEST_STATUS_LINE = 1024
_MOST_FIELDS = 200
_CHUNK_BYTES = 2**16
_LISTS = ("connection", "content-length", "transfer-encoding")


class Head(NamedTuple):
    status: int
    # By their names in lower case. Of several, the last, unless they are of the _LISTS.
    fields: dict[str, str]
    chunked: bool
    # None when the body is chunked, or lasts until the server closes.
    length: int | None
    closes: bool


class Answers(asyncio.StreamReader):
    """Raises ValueError for what is not HTTP, and EOFError where it breaks off."""

    _buffer: bytearray
    _has_answered = False

    @property
    def quiet(self) -> bool:
        """Still open, with nothing that no request has asked for."""
        return not (self._buffer or self.at_eof() or self.exception())

    async def head(self) -> Head:
        while True:
            match = await (self._next_status_line() if self._has_answered else self._first_line())
            self._has_answered = True
            status, fields = int(match[2]), await self._fields()
            if status >= 200 or status == 101:
                break
        said = fields.get("connection", "").lower()
        closes = "close" in said or (match[1] == b"0" and "keep-alive" not in said)
        coding, length = fields.get("transfer-encoding", "").lower(), None
        chunked = coding.endswith("chunked")
        if "content-length" in fields and not coding:
            stated, *others = {each.strip() for each in fields["content-length"].split(",")}
            # Otherwise nobody can tell where the body ends (RFC 9112 6.3).
            sound = stated.isdecimal() and not others
            length, closes = int(stated) if sound else 0, closes or not sound
        if status in (101, 204, 304):
            return Head(
                status, fields, False, 0, closes or chunked or bool(length) or status == 101
            )
        return Head(status, fields, chunked, length, closes or (length is None and not chunked))

    async def body(self, head: Head) -> AsyncIterator[bytes]:
        if head.chunked:
            while size := int((await self._line()).partition(b";")[0], 16):
                async for piece in self._pieces(size):
                    yield piece
                await self._line()
            await self._fields()
        elif head.length is None:
            while piece := await self.read(_CHUNK_BYTES):
                yield piece
        else:
            async for piece in self._pieces(head.length):
                yield piece

    async def _first_line(self) -> re.Match[bytes]:
        # Checked before the line's end, which another protocol may never send.
        if (start := await self.readexactly(5)) != b"HTTP/":
            raise ValueError
        if not (match := _STATUS_LINE.match(start + await self._line())):
            raise ValueError
        return match

    async def _next_status_line(self) -> re.Match[bytes]:
        """Skips what the server sent beyond its last answer, such as a CRLF or a 204's body.

        Those bytes may come after the next request has left. To fail on them would be to send that
        request again, though the server has taken it.
        """
        while True:
            try:
                line = await self.readuntil(b"\n")
            except asyncio.LimitOverrunError as overrun:
                await self.readexactly(overrun.consumed - _LONGEST_STATUS_LINE)
                continue
            if matches := list(_STATUS_LINE.finditer(line)):
                return matches[-1]

    async def _pieces(self, size: int) -> AsyncIterator[bytes]:
        for done in range(0, size, _CHUNK_BYTES):
            yield await self.readexactly(min(size - done, _CHUNK_BYTES))

    async def _fields(self) -> dict[str, str]:
        fields: dict[str, str] = {}
        name = ""
        for _count in range(_MOST_FIELDS):
            if not (line := (await self._line()).decode(errors="replace").rstrip("\r\n")):
                return fields
            if line[0] in " \t":  # It continues the line before (RFC 9112 5.2).
                value = f"{fields.get(name, '')} {line.strip()}"
            else:
                name, _, value = line.partition(":")
                if (name := name.lower()) in fields and name in _LISTS:
                    value = f"{fields[name]},{value}"
            fields[name] = value.strip()
        raise ValueError

    async def _line(self) -> bytes:
        if not (line := await self.readline()).endswith(b"\n"):
            raise EOFError
        return line
