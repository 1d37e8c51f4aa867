"""aiohttp's HTTP/1.1 protocol, with problem details for its errors and limits on slow clients.

aiohttp times only idle connections. To cut off a client that stalls within a request's head, this
module has to see where the parser stands, which only private attributes tell. No other module uses
any. They are listed in PRIVATE_ATTRIBUTES, which a test holds against the installed aiohttp.
"""

import asyncio
from collections.abc import Callable
from typing import Any

from aiohttp import EMPTY_PAYLOAD, StreamReader, web

from tsctsf.base import real_time
from tsctsf.base.errors import Problem
from tsctsf.sbi.problems import problem_response

PRIVATE_ATTRIBUTES = (
    "_loop",
    "_messages",
    "_payload_parser",
    "_reading_paused",
    "_request_count",
    "_upgraded",
    "_waiter",
)


class RequestHandler(web.RequestHandler):
    """Serves one HTTP/1.1 connection, or one HTTP/2 stream."""

    def __init__(self, manager: web.Server, **options: Any) -> None:
        super().__init__(manager, **options)
        self.opened_at = real_time.monotonic()

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        super().handle_error(request, status, exc, message)
        if status == 400:
            reason = (message or "no reason given").strip().partition("\n")[0].rstrip(":")
            problem = Problem(400, "INVALID_MSG_FORMAT", f"the request is not HTTP: {reason}")
        else:
            reason = type(exc).__name__ if exc else "a time-out"
            problem = Problem(status, "SYSTEM_FAILURE", f"the simulator failed: {reason}")
        response = problem_response(problem)
        response.force_close()
        return response


class Http1Connection(RequestHandler):
    def __init__(
        self, manager: web.Server, on_lost: Callable[[], None], stall_seconds: float, **options: Any
    ) -> None:
        super().__init__(manager, **options)
        self.on_lost = on_lost
        self.stall_seconds = stall_seconds
        # Runs while the client does not read its answer.
        self.stall: asyncio.TimerHandle | None = None
        # These describe the latest request.
        self.body: StreamReader = EMPTY_PAYLOAD
        self.head_deadline: asyncio.TimerHandle | None = None

    def data_received(self, data: bytes) -> None:
        """aiohttp takes a connection with half a request head for an idle one."""
        requests, body = self._request_count, self.body
        past_body, body_bytes = body.is_eof(), body.total_bytes
        super().data_received(data)
        if self._request_count != requests:
            self._stop_timing_head()
            self.body = body = self._messages[-1][1]
            # Unless the data ends with that request, the next one has begun.
            head = data[: len(data) - body.total_bytes][-4:]
            begun = not (b"\r\n\r\n".endswith(head) or data.endswith(b"\r\n\r\n"))
        elif past_body:
            begun = bool(data.strip())
        else:
            begun = len(data.rstrip()) > body.total_bytes - body_bytes and data[-4:] != b"\r\n\r\n"
        if begun and body.is_eof() and not (self.head_deadline or self._upgraded):
            self._time_head()

    def resume_reading(self, resume_parser: bool = True) -> None:
        """aiohttp runs its parser again after every read of a body, paused or not."""
        if self._reading_paused:
            super().resume_reading(resume_parser)

    def _time_head(self) -> None:
        self.head_deadline = self._loop.call_later(self.stall_seconds, self._head_is_late)

    def _head_is_late(self) -> None:
        if self._payload_parser:
            return
        if self._waiter is None:
            # An earlier request is still being answered.
            self._time_head()
        else:
            self.force_close()

    def _stop_timing_head(self) -> None:
        if self.head_deadline:
            self.head_deadline.cancel()
            self.head_deadline = None

    def pause_writing(self) -> None:
        super().pause_writing()
        if self.transport:
            self.stall = asyncio.get_running_loop().call_later(
                self.stall_seconds, self.transport.abort
            )

    def resume_writing(self) -> None:
        super().resume_writing()
        if self.stall:
            self.stall.cancel()

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        if self.stall:
            self.stall.cancel()
        self._stop_timing_head()
        self.on_lost()
