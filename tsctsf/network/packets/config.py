"""The user plane's configuration. Rates are in bits per second, and times in seconds."""

import msgspec

from tsctsf.models.ts29571 import DEFAULT_AVERAGING_WINDOW_MS
from tsctsf.network.quantiles import Quantiles


class AirConfig(msgspec.Struct, frozen=True):
    """One direction of a cell, or of a UE that is in none."""

    # The share of the air time that guaranteed flows leave.
    left: float = 1
    # Simulated UEs that always have something to send.
    busy_ues: int = 0


class LinkConfig(msgspec.Struct, frozen=True):
    """One direction of a UE."""

    air: str
    # What the UE would get with all of the air time.
    rate: float
    delay_ms: Quantiles = ((0, 0), (1, 0))
    packet_error_rate: float = 0
    # How long a full queue takes to drain.
    buffer: float = 0.1
    connected: bool = True
    # The end of its handover gap.
    held_until: float = 0


class Treatment(msgspec.Struct, frozen=True):
    """The forwarding treatment of a session in one direction. The default is best effort."""

    session: str | None = None
    gbr: float = 0
    mbr: float | None = None
    burst_bytes: int = 0
    averaging_window: float = DEFAULT_AVERAGING_WINDOW_MS / 1000
    pdb: float | None = None
    # The survival time, and the period of the messages that it is counted in.
    survival: float | None = None
    period: float | None = None


class RouteConfig(msgspec.Struct, frozen=True):
    """In one direction: one protocol of a relay, or one session of a host."""

    link: str
    treatment: Treatment = Treatment()


class UserPlaneConfig(msgspec.Struct, frozen=True):
    """A route names its link, and a link its air, by their keys here."""

    airs: dict[str, AirConfig] = {}
    links: dict[str, LinkConfig] = {}
    routes: dict[str, RouteConfig] = {}
    seed: int = 0
