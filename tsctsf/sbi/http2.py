"""HTTP/2 for aiohttp.

The problem: 5G cores speak only HTTP/2, and aiohttp only HTTP/1.1.

The method is a gateway inside the process. libnghttp2 does the framing. Each stream's request is
collected, rewritten as HTTP/1.1, and fed to a fresh aiohttp protocol through an in-memory
transport, `_Stream`. What aiohttp writes to that transport goes out on the stream.

The invariant: a client cannot make a connection hold more than 8 largest bodies of unfinished
requests, or start a stream while 16 MiB of answers are unread. Further streams are refused.

Example: HEADERS for POST /x and two DATA frames of 400 bytes on stream 5 reach aiohttp as one
"POST /x" with a Content-Length of 800. Its 201 returns on stream 5 as HEADERS and DATA.
"""

import asyncio
from collections.abc import Callable
from typing import Any, cast

import ngh2

from tsctsf.sbi.http2_frames import FrameWatch
from tsctsf.sbi.http2_messages import Header, expects_continue, request_head, response_headers

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
MAX_STREAMS = 256

_RECEIVE_WINDOW = 2**20
_MAX_COLLECTED_BODIES = 8
# The socket is left out: one stream must not set the options of all.
_PASSED_ON = ("sockname", "peername", "sslcontext", "ssl_object")
_SEND_BUFFER = 64 * 1024
_MAX_QUEUED_BYTES = 16 * 2**20


class _Stream(asyncio.Transport):
    def __init__(self, connection: "Http2Connection", stream_id: int, headers: Any) -> None:
        self.connection = connection
        self.id = stream_id
        self.headers: tuple[Header, ...] = headers
        self.chunks: list[bytes] = []
        self.size = 0
        self.protocol: asyncio.Protocol | None = None
        self.unsent_head: bytes | None = b""
        self.closed = False
        # When the client last kept this stream waiting: for its request, or for room to answer.
        self.waiting_since: float | None = None

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self.connection.extra_info.get(name, default)

    def is_closing(self) -> bool:
        return self.closed

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if not self.closed:
            self.connection.send(self, bytes(data))

    def close(self) -> None:
        self.connection.finish(self, None)

    def abort(self) -> None:
        self.connection.finish(self, ngh2.ErrorCode.INTERNAL_ERROR)

    def pause_reading(self) -> None:
        """The whole request has been handed over already."""

    def resume_reading(self) -> None:
        pass


class Http2Connection(asyncio.Protocol):
    def __init__(
        self,
        make_handler: Callable[[], asyncio.Protocol],
        on_lost: Callable[[], None],
        *,
        max_body: int,
        idle_seconds: float,
        stall_seconds: float,
    ) -> None:
        self._make_handler = make_handler
        self._on_lost = on_lost
        self._max_body = max_body
        self._idle_seconds = idle_seconds
        self._stall_seconds = stall_seconds
        self._loop = asyncio.get_running_loop()
        self._h2 = ngh2.Connection(ngh2.Role.SERVER)
        self._streams: dict[int, _Stream] = {}
        self._paused: set[_Stream] = set()
        self._collected = 0
        self._frames = FrameWatch(len(PREFACE))
        self._last_request = self._loop.time()
        self._socket_full_since: float | None = None
        self._flush_due = False
        self._going_away = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.extra_info = {name: transport.get_extra_info(name) for name in _PASSED_ON}
        self.extra_info["http2"] = True
        self._h2.initiate_connection(
            {
                ngh2.Setting.MAX_CONCURRENT_STREAMS: MAX_STREAMS,
                ngh2.Setting.INITIAL_WINDOW_SIZE: _RECEIVE_WINDOW,
            }
        )
        self._h2.set_local_window_size(_RECEIVE_WINDOW)
        self._watchdog = self._loop.call_later(self._stall_seconds / 2, self._enforce_time_limits)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watchdog.cancel()
        for stream in list(self._streams.values()):
            self._forget(stream)
        self._on_lost()

    def data_received(self, data: bytes) -> None:
        try:
            self._h2.receive_data(data)
        except ngh2.NGH2Error:
            self._flush()
            self.transport.close()
            return
        self._frames.feed(data, self._loop.time())
        self._handle_events()
        self._flush()

    def pause_writing(self) -> None:
        self._socket_full_since = self._loop.time()
        self.transport.pause_reading()

    def resume_writing(self) -> None:
        self._socket_full_since = None
        self.transport.resume_reading()
        self._flush_soon()

    def go_away(self) -> None:
        """Send GOAWAY, finish the streams that are open, and close."""
        if not self._going_away:
            self._going_away = True
            self._try(self._h2.send_goaway)
            self._flush_soon()

    def send(self, stream: _Stream, data: bytes) -> None:
        if stream.unsent_head is not None:
            head, found, data = (stream.unsent_head + data).partition(b"\r\n\r\n")
            if not found:
                stream.unsent_head = head
                return
            stream.unsent_head = None
            self._try(self._h2.send_response, stream.id, response_headers(head))
        if data and self._try(self._h2.send_data, stream.id, data):
            queued = self._h2.queued_body_size(stream.id)
            if queued > _SEND_BUFFER and stream not in self._paused and stream.protocol:
                self._paused.add(stream)
                stream.waiting_since = self._loop.time()
                stream.protocol.pause_writing()
        self._flush_soon()

    def finish(self, stream: _Stream, error: int | None) -> None:
        if stream.closed:
            return
        if error is None and stream.unsent_head is None:
            self._try(self._h2.end_stream, stream.id)
        else:
            self._try(self._h2.reset_stream, stream.id, error or ngh2.ErrorCode.INTERNAL_ERROR)
        self._disconnect(stream)
        stream.waiting_since = self._loop.time()
        self._flush_soon()

    def _handle_events(self) -> None:
        for event in self._h2.events():
            if isinstance(event, ngh2.RequestReceived):
                self._begin(event)
            elif isinstance(event, ngh2.DataReceived):
                self._collect(event.stream_id, event.data, event.end_stream)
            elif isinstance(event, ngh2.StreamClosed):
                if stream := self._streams.get(event.stream_id):
                    self._forget(stream)
            elif isinstance(event, ngh2.TrailersReceived):
                self._collect(event.stream_id, b"", True)
            elif isinstance(event, ngh2.ConnectionClosed):
                self._going_away = True

    def _begin(self, event: ngh2.RequestReceived) -> None:
        stream = self._streams[event.stream_id] = _Stream(self, event.stream_id, event.headers)
        stream.waiting_since = self._last_request = self._loop.time()
        if self._h2.queued_body_size() > _MAX_QUEUED_BYTES:
            self.finish(stream, ngh2.ErrorCode.REFUSED_STREAM)
        elif event.end_stream:
            self._dispatch(stream)
        elif expects_continue(event.headers):
            self._try(self._h2.send_informational_response, stream.id, [(b":status", b"100")])

    def _collect(self, stream_id: int, data: bytes, last: bool) -> None:
        stream = self._streams.get(stream_id)
        if stream is None or stream.protocol or stream.closed:
            return
        stream.chunks.append(data)
        stream.size += len(data)
        self._collected += len(data)
        # One byte too many is enough for the application to answer 413.
        if last or stream.size > self._max_body:
            self._dispatch(stream)
        elif self._collected > _MAX_COLLECTED_BODIES * self._max_body:
            self.finish(stream, ngh2.ErrorCode.REFUSED_STREAM)

    def _dispatch(self, stream: _Stream) -> None:
        body = self._take_body(stream)
        try:
            head = request_head(stream.headers, len(body))
        except ValueError:
            self.finish(stream, ngh2.ErrorCode.PROTOCOL_ERROR)
            return
        stream.waiting_since = None
        protocol = stream.protocol = self._make_handler()
        protocol.connection_made(stream)
        protocol.data_received(head + body)

    def _take_body(self, stream: _Stream) -> bytes:
        body = b"".join(stream.chunks)
        self._collected -= stream.size
        stream.chunks, stream.size = [], 0
        return body

    def _disconnect(self, stream: _Stream) -> None:
        stream.closed = True
        self._paused.discard(stream)
        if stream.size:
            self._take_body(stream)
        if protocol := stream.protocol:
            stream.protocol = None
            self._loop.call_soon(protocol.connection_lost, None)

    def _forget(self, stream: _Stream) -> None:
        self._disconnect(stream)
        del self._streams[stream.id]

    def _try(self, action: Callable[..., object], *arguments: Any) -> bool:
        """The peer may have reset the stream, or left, a moment ago."""
        try:
            action(*arguments)
        except ngh2.NGH2Error:
            return False
        return True

    def _flush_soon(self) -> None:
        """Once per turn of the loop, so that many answers share one write."""
        if not self._flush_due:
            self._flush_due = True
            self._loop.call_soon(self._flush)

    def _flush(self) -> None:
        self._flush_due = False
        try:
            while self._socket_full_since is None and not self.transport.is_closing():
                data = self._h2.data_to_send(_SEND_BUFFER)
                if not data:
                    break
                self.transport.write(data)
            # A stream closes only when its last frame is sent.
            self._handle_events()
            for stream in list(self._paused):
                if self._h2.queued_body_size(stream.id) <= _SEND_BUFFER and stream.protocol:
                    self._paused.remove(stream)
                    stream.waiting_since = None
                    stream.protocol.resume_writing()
            done = not self._h2.want_read and not self._h2.want_write
        except ngh2.NGH2Error:
            done = True
        if done or (self._going_away and not self._streams and self._socket_full_since is None):
            self.transport.close()

    def _enforce_time_limits(self) -> None:
        now = self._loop.time()
        self._watchdog = self._loop.call_later(self._stall_seconds / 2, self._enforce_time_limits)
        stalled_since = self._socket_full_since or self._frames.unfinished_since
        if stalled_since and now - stalled_since > self._stall_seconds:
            self.transport.abort()
            return
        for stream in list(self._streams.values()):
            if stream.waiting_since and now - stream.waiting_since > self._stall_seconds:
                self._try(self._h2.reset_stream, stream.id, ngh2.ErrorCode.CANCEL)
                self._disconnect(stream)
                self._flush_soon()
        if not self._streams and now - self._last_request > self._idle_seconds:
            self.go_away()
