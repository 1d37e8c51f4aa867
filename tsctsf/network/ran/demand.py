"""What a session asks of the radio."""

import msgspec

from tsctsf.models.ts29514 import TscaiInputContainer
from tsctsf.network.profiles import Profile


class Demand(msgspec.Struct, gc=False):
    # The main one first. A reference stays a name, since the catalogue can change.
    profiles: tuple[Profile | str, ...]
    flows: tuple[int, ...]
    enabled: bool
    burst_timing: list[TscaiInputContainer] | None
