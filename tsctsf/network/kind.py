"""Kinds of UE, so that ten thousand UEs with the same conditions cost no more than one."""

from typing import NamedTuple


class UeKind(NamedTuple):
    """All that a UE's conditions depend on. UEs of one kind share what is worked out from them."""

    overlay: str = ""
    # The conditions of its own, as JSON.
    own: bytes = b""


PLAIN_UE = UeKind()
