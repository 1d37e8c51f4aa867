"""Packet delay between UE and UPF, as QoS monitoring measures it (TS 23.501 5.45.2)."""

import math
import random
from collections.abc import Mapping
from decimal import Decimal

from tsctsf.network.conditions import Radio, exact
from tsctsf.network.quantiles import delay_at

Delays = dict[str, Decimal]


def measure(radio: Radio, seed: str) -> Delays | None:
    """The delay in each direction, or None when the measurement fails.

    It is drawn from `seed` alone, so no session's draws depend on another's, or on a restart.
    """
    if radio.measurement_fails:
        return None
    downlink, uplink = radio.delay_dl_ms, radio.delay_ul_ms
    if radio.jitter_ms or any(radio.delay_quantiles):
        dice = random.Random(seed)
        downlink, uplink = (
            exact(round(delay_at(quantiles, dice.random()), 3))
            if quantiles
            else max(Decimal(0), delay + radio.jitter_ms * dice.randint(-1000, 1000) / 1000)
            for delay, quantiles in zip((downlink, uplink), radio.delay_quantiles, strict=True)
        )
    return _by_direction(downlink, uplink)


def least_delays(radio: Radio) -> Delays:
    """The best that a measurement can give."""
    downlink, uplink = (
        exact(quantiles[0][1]) if quantiles else max(Decimal(0), delay - radio.jitter_ms)
        for delay, quantiles in zip(
            (radio.delay_dl_ms, radio.delay_ul_ms), radio.delay_quantiles, strict=True
        )
    )
    return _by_direction(downlink, uplink)


def _by_direction(downlink: Decimal, uplink: Decimal) -> Delays:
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
