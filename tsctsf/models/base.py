"""What every JSON type shares."""

from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta

MAX_ITEMS = 256
MAX_TEXT = 2048
MAX_INTEGER = 2**63 - 1

T = TypeVar("T")

Text = Annotated[str, Meta(max_length=MAX_TEXT)]
Integer = Annotated[int, Meta(ge=-MAX_INTEGER, le=MAX_INTEGER)]
Items = Annotated[list[T], Meta(min_length=1, max_length=MAX_ITEMS)]
OneOrTwo = Annotated[list[T], Meta(min_length=1, max_length=2)]


def matching(pattern: str, description: str) -> Meta:
    """Constrain a whole string. `description` completes "must be ..." in error messages."""
    # Python's "$" also matches before a final line feed.
    return Meta(pattern=f"^(?:{pattern})$(?!\\n)", description=description)


class Model(msgspec.Struct, rename="camel", omit_defaults=True, gc=False):
    """An object with camelCase members, in which None means absent."""
