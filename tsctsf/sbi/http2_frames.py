"""Notices half a frame or half a header block, of which libnghttp2 says nothing (RFC 9113 4.1)."""

_HEAD_BYTES = 9
_HEADERS, _CONTINUATION = 1, 9
_END_HEADERS = 4


class FrameWatch:
    def __init__(self, preface_bytes: int) -> None:
        self._to_skip = preface_bytes
        self._head = b""
        self._in_block = False
        self.unfinished_since: float | None = None

    def feed(self, data: bytes, now: float) -> None:
        data, at = self._head + data, self._to_skip
        while at + _HEAD_BYTES <= len(data):
            if not self._in_block:
                self.unfinished_since = None
            kind, flags = data[at + 3], data[at + 4]
            self._in_block = kind in (_HEADERS, _CONTINUATION) and not flags & _END_HEADERS
            at += _HEAD_BYTES + int.from_bytes(data[at : at + 3])
        self._head, self._to_skip = data[at:], max(at - len(data), 0)
        unfinished = self._head or self._to_skip or self._in_block
        self.unfinished_since = (self.unfinished_since or now) if unfinished else None
