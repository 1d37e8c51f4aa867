"""Packet delay between UE and UPF, as QoS monitoring measures it (TS 23.501 5.45.2)."""

import math
import random
from collections.abc import Mapping
from decimal import Decimal

from tsctsf.network.conditions import Radio

DIRECTIONS = ("DOWNLINK", "UPLINK", "ROUND_TRIP")

Delays = dict[str, Decimal]


def measure(radio: Radio, seed: str) -> Delays | None:
    """The delay in each direction, or None when the measurement fails.

    Jitter is drawn from `seed` alone, so no session's draws depend on another's, or on a restart.
    """
    if radio.measurement_fails:
        return None
    downlink, uplink = radio.delay_dl, radio.delay_ul
    if radio.jitter:
        draw = random.Random(seed)
        downlink, uplink = (
            max(Decimal(0), delay + radio.jitter * draw.randint(-1000, 1000) / 1000)
            for delay in (downlink, uplink)
        )
    return {"DOWNLINK": downlink, "UPLINK": uplink, "ROUND_TRIP": downlink + uplink}


def breach(delays: Delays, thresholds: Mapping[str, int]) -> str | None:
    """The first threshold that is reached, in words (TS 23.501 5.8.2.18: equal or above)."""
    for direction, threshold in thresholds.items():
        if delays[direction] >= threshold:
            way = direction.lower().replace("_", " ")
            return f"the {way} takes {delays[direction]:f} ms, the threshold is {threshold} ms"
    return None


def whole_ms(delay: Decimal) -> int:
    """Rounded up, so that a report never makes the network look better than it is."""
    return math.ceil(delay)
