"""The WebSocket that a resource may ask for in place of its callback (TS 29.122 5.2.5.4)."""

import hmac
import secrets

from aiohttp import web

from tsctsf.base.errors import not_found
from tsctsf.core.resources import Registry
from tsctsf.notify.notifier import Notifier
from tsctsf.notify.websockets import WebSockets

_PATH = "/websocket"
_MAX_FRAME_BYTES = 64 * 1024
_PING_SECONDS = 60


def new_uri(api_root: str, session_id: str) -> str:
    """Whoever knows it is the client, since a browser's WebSocket can send no token."""
    return f"ws{api_root.removeprefix('http')}{_PATH}/{secrets.token_hex(16)}/{session_id}"


def add_route(
    app: web.Application, registry: Registry, websockets: WebSockets, notifier: Notifier
) -> None:
    async def connect(request: web.Request) -> web.StreamResponse:
        session_id = request.match_info["id"]
        session = registry.find(session_id)
        token = session.websocket.split("/")[-2] if session and session.websocket else ""
        if not session or not hmac.compare_digest(token, request.match_info["token"]):
            raise not_found("no resource has this websocketUri")
        socket = web.WebSocketResponse(
            timeout=1, heartbeat=_PING_SECONDS, compress=False, max_msg_size=_MAX_FRAME_BYTES
        )
        await socket.prepare(request)
        await websockets.serve(socket, session_id, session, notifier.retry_now)
        return socket

    async def hang_up(app: web.Application) -> None:
        await websockets.close()

    app.router.add_get(f"{_PATH}/{{token:[0-9a-f]+}}/{{id}}", connect, allow_head=False)
    app.on_shutdown.append(hang_up)
