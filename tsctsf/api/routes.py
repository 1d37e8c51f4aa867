"""A route's description. The router and /openapi.json are both made from it."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, Generic, TypeVar

from msgspec import Struct, field

Call = TypeVar("Call")
Result = TypeVar("Result")


class Route(Struct, Generic[Call, Result], frozen=True):
    method: str
    path: str
    operation: str
    summary: str
    handler: Callable[[Call], Awaitable[Result]]
    # The type of the body for each status of success; None for no body.
    answers: Mapping[int, Any]
    # For PATCH, the type of what is patched.
    body: Any = None
    # Of the body, if it is neither JSON nor, for PATCH, a merge patch.
    media_type: str | None = None
    body_is_optional: bool = False
    query: Mapping[str, Any] = field(default_factory=dict)
