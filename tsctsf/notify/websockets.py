"""One attempt to deliver one notification over its session's WebSocket."""

import asyncio
import contextlib
from collections.abc import Callable

from aiohttp import WSCloseCode, WSMsgType, web
from msgspec import Struct

from tsctsf.base.tasks import Tasks
from tsctsf.journal.entries import Journal, Subject
from tsctsf.notify.frames import notification_frame, read_acknowledgement
from tsctsf.notify.http_sender import Outcome, outcome_of
from tsctsf.notify.outbox import Notification


class _Client(Struct, eq=False):
    socket: web.WebSocketResponse
    sequence: int | None = None
    # The status of the acknowledgement, or None when the client has left.
    answer: asyncio.Future[int | None] | None = None

    def conclude(self, status: int | None) -> None:
        if self.answer and not self.answer.done():
            self.answer.set_result(status)


class WebSockets:
    def __init__(self, journal: Journal, timeout: float, exists: Callable[[str], object]) -> None:
        self._exists = exists
        self._journal = journal
        self._timeout = timeout
        self._clients: dict[str, _Client] = {}
        self._closings = Tasks()

    async def serve(
        self,
        socket: web.WebSocketResponse,
        session_id: str,
        about: Subject,
        on_connected: Callable[[str], None],
    ) -> None:
        """Until the client leaves. It takes the place of an earlier one, which may be dead."""
        self.hang_up(session_id, "another client has connected")
        client = self._clients[session_id] = _Client(socket)
        self._journal.add("decision", "a client has connected to the WebSocket", about)
        on_connected(session_id)
        try:
            async for message in socket:
                if message.type in (WSMsgType.BINARY, WSMsgType.TEXT):
                    text = message.type is WSMsgType.TEXT
                    self._take(client, message.data.encode() if text else message.data, about)
        finally:
            client.conclude(None)
            if self._clients.get(session_id) is client:
                del self._clients[session_id]
                self._journal.add("decision", "the WebSocket's client has left", about)

    async def deliver(self, notification: Notification) -> Outcome:
        assert notification.sequence is not None
        frame = notification_frame(notification.sequence, bytes(notification.body))
        try:
            async with asyncio.timeout(self._timeout):
                while client := self._clients.get(notification.session_id):
                    client.sequence = notification.sequence
                    answer = client.answer = asyncio.get_running_loop().create_future()
                    with contextlib.suppress(ConnectionError):
                        await client.socket.send_bytes(frame)
                    if status := await answer:
                        return outcome_of(status, str(status))
        except TimeoutError:
            reason = f"no acknowledgement within {self._timeout:g} s"
            return Outcome(False, reason, worth_retrying=True)
        awaited = bool(self._exists(notification.session_id))
        return Outcome(False, "no client is connected to the WebSocket", awaits_client=awaited)

    def hang_up(self, session_id: str, reason: str, code: int = WSCloseCode.OK) -> None:
        if client := self._clients.pop(session_id, None):
            client.conclude(None)
            self._closings.spawn(client.socket.close(code=code, message=reason.encode()))

    async def close(self) -> None:
        for session_id in list(self._clients):
            self.hang_up(session_id, "the simulator is stopping", WSCloseCode.GOING_AWAY)
        await self._closings.wind_down(grace_seconds=1)

    def _take(self, client: _Client, frame: bytes, about: Subject) -> None:
        try:
            sequence, status = read_acknowledgement(frame)
        except ValueError as error:
            summary = f"a frame from the WebSocket's client is ignored: it {error}"
            self._journal.add("decision", summary, about, failed=True)
        else:
            # Any other number acknowledges a duplicate.
            if sequence == client.sequence:
                client.conclude(status)
