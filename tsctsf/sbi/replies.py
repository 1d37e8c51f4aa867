"""Reads other network functions' answers leniently."""

from typing import TypeVar

import msgspec

from tsctsf.sbi.client import Reply

T = TypeVar("T")

_LONGEST_DESCRIPTION = 300


def body_as(reply: Reply, model: type[T]) -> T | None:
    try:
        return msgspec.json.decode(reply.body, type=model, strict=False)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None


def describe(reply: Reply) -> str:
    """The status, and the reason wherever the sender has put it."""
    problem = body_as(reply, dict) or {}
    names = ("cause", "error", "detail" if problem.get("detail") else "title", "error_description")
    words = [problem[name] for name in names if isinstance(problem.get(name), str)]
    return f"{reply.status} {': '.join(words)}"[:_LONGEST_DESCRIPTION].strip()
