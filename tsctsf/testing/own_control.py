"""Calls to the control API of a simulator in this process.

They use no HTTP client, since the test may have mocked or be recording any of them.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from yarl import URL

from tsctsf.client.control import Control, ControlAnswer, Unreachable


class OwnControl(Control):
    @asynccontextmanager
    async def _send(
        self, method: str, url: URL, headers: dict[str, str], data: bytes | None
    ) -> AsyncIterator[ControlAnswer]:
        """In HTTP/1.0, where the answer's body is all that comes until the close."""
        fields = {"Host": url.raw_authority, **headers, "Content-Length": len(data or b"")}
        lines = [f"{method} {url.raw_path_qs} HTTP/1.0", *(f"{k}: {v}" for k, v in fields.items())]
        tls = self.address.tls if url.scheme == "https" else None
        try:
            reader, writer = await asyncio.open_connection(url.host, url.port, ssl=tls)
            try:
                writer.write("\r\n".join([*lines, "", ""]).encode() + (data or b""))
                head = await reader.readuntil(b"\r\n\r\n")
                yield ControlAnswer(int(head.split()[1]), reader)
            finally:
                writer.transport.abort()
        except (OSError, EOFError) as error:
            raise Unreachable(f"no simulator answers at {self.address.url}: {error}") from None
