"""What carries one outgoing request, and how that can fail."""

from collections.abc import AsyncGenerator, Callable
from typing import Literal, NamedTuple, Protocol

Fields = list[tuple[str, str]]


class NoAnswer(Exception):
    """Of the kinds, `broken` means that a connection was made but no HTTP answer came over it."""

    def __init__(
        self, reason: str, kind: Literal["unreachable", "timeout", "broken"] = "broken"
    ) -> None:
        super().__init__(reason)
        self.kind = kind

    @classmethod
    def after(cls, timeout: float) -> "NoAnswer":
        return cls(f"no answer within {timeout:g} s", "timeout")


class NobodyListens(NoAnswer):
    pass


class Garbled(NoAnswer):
    """What came in place of the answer's head is not HTTP."""


class NotProcessed(NoAnswer):
    """The request was never sent, or the server has said that it did not act on it."""


class Response(NamedTuple):
    status: int
    field: Callable[[str], str | None]
    # To be read to its end, or closed. None where there can be none.
    body: AsyncGenerator[bytes] | None
    http2: bool
    closes: bool
    # The server may close without saying so.
    may_be_closed: bool = False


class Transport(Protocol):
    """It holds at most one idle connection, and closes that when its last reference goes."""

    async def send(self, method: str, url: str, fields: Fields, body: bytes | None) -> Response:
        """Returns once the head has come. Raises NoAnswer."""
