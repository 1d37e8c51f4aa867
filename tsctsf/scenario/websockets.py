"""The runner's end of the WebSockets that its sessions ask for."""

import contextlib

import aiohttp

from tsctsf.base.tasks import Tasks
from tsctsf.notify.frames import acknowledgement_frame, sequence_of
from tsctsf.scenario.model import Failure


class AfWebSockets:
    """Only acknowledges. What was acknowledged is read from the journal."""

    def __init__(self, http: aiohttp.ClientSession, root: str) -> None:
        self._http = http
        self._root = root
        self._readers = Tasks()

    async def connect(self, uri: str) -> None:
        # The URI's own authority may be an API root that only the lab can reach.
        url = self._root + "".join(uri.rpartition("/websocket/")[1:])
        try:
            socket = await self._http.ws_connect(url)
        except aiohttp.ClientError as error:
            raise Failure("the WebSocket to open", str(error)) from None
        self._readers.spawn(_acknowledge(socket))

    async def close(self) -> None:
        await self._readers.cancel()


async def _acknowledge(socket: aiohttp.ClientWebSocketResponse) -> None:
    async with socket:
        with contextlib.suppress(ConnectionError):
            async for message in socket:
                if message.type is aiohttp.WSMsgType.BINARY:
                    await socket.send_bytes(acknowledgement_frame(sequence_of(message.data)))
