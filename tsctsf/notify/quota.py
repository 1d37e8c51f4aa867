"""Shares the process's file descriptors among callback servers, of which any may hang.

The method is a dynamic threshold: a server may start an attempt only while it holds fewer than
remain free. Of 512, one hung server takes 256, a second 128, and a third still finds room.
"""

import asyncio
import sys
from collections import Counter, deque

from tsctsf.sbi.transport import NoAnswer

_MOST = 4096


def descriptors_for_callbacks() -> int:
    """Half of what the process may open. The rest is for clients, the core and the database."""
    if sys.platform == "win32":
        return _MOST
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return _MOST if allowed == resource.RLIM_INFINITY else min(allowed // 2, _MOST)


class Quota:
    def __init__(self, size: int) -> None:
        self._free = size
        self._held: Counter[str] = Counter()
        self._waiting: dict[str, deque[asyncio.Future[None]]] = {}
        self._last_answer: dict[str, float] = {}

    async def enter(self, server: str) -> None:
        """Raises NoAnswer if the server turns out to hang meanwhile."""
        if server not in self._waiting and self._held[server] < self._free:
            self._admit(server)
            return
        turn = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(server, deque()).append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled() and not turn.exception():
                self.leave(server)
            raise

    def answered(self, server: str) -> None:
        self._last_answer[server] = asyncio.get_running_loop().time()

    def timed_out(self, server: str, seconds: float) -> None:
        """If it has answered nothing for so long, those who wait need not find that out in turn."""
        if asyncio.get_running_loop().time() - self._last_answer.get(server, -seconds) >= seconds:
            reason = f"not sent, since the server has answered nothing for {seconds:g} s"
            for turn in self._waiting.pop(server, ()):
                if not turn.done():
                    turn.set_exception(NoAnswer(reason, "timeout"))

    def leave(self, server: str) -> None:
        self._free += 1
        self._held[server] -= 1
        if not self._held[server]:
            del self._held[server]
            self._last_answer.pop(server, None)
        for waiting_server in sorted(self._waiting, key=self._held.__getitem__):
            turns = self._waiting[waiting_server]
            while turns and self._held[waiting_server] < self._free:
                if not (turn := turns.popleft()).done():
                    self._admit(waiting_server)
                    turn.set_result(None)
            if turns:
                break
            del self._waiting[waiting_server]

    def _admit(self, server: str) -> None:
        self._free -= 1
        self._held[server] += 1
