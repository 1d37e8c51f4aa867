"""The QoS profiles that CAMARA offers: the catalogue's, and four of its own."""

import math
import re
from decimal import Decimal

from tsctsf.models.camara import MAX_INT32, PROFILE_NAME_PATTERN, CamaraQosProfile, Quantity
from tsctsf.models.ts29571 import parse_bit_rate
from tsctsf.network.conditions import exact
from tsctsf.network.model import Network
from tsctsf.network.profiles import QosProfile

# CAMARA gives these names no 5QI, only example rates. They stay out of the catalogue, since on the
# 3GPP APIs they are unknown references.
CAMARA_PROFILES = {
    name: QosProfile(gbr_dl=rate, gbr_ul=rate)
    for name, rate in (
        ("QOS_E", "500 Kbps"),
        ("QOS_S", "4 Mbps"),
        ("QOS_M", "8 Mbps"),
        ("QOS_L", "20 Mbps"),
    )
}
USUAL_MOST_SECONDS = 86_400
_RATE_UNITS = ("bps", "kbps", "Mbps", "Gbps", "Tbps")
_LARGEST_RATE_VALUE = 1024
_LOWEST_PRIORITY = 100


def find_profile(network: Network, name: str) -> QosProfile | None:
    return network.catalogue.get(name) or CAMARA_PROFILES.get(name)


def profile_names(network: Network) -> list[str]:
    """The names of all profiles, except those that CAMARA's pattern does not allow."""
    names = CAMARA_PROFILES | network.catalogue
    return [each for each in names if re.fullmatch(PROFILE_NAME_PATTERN, each)]


def duration_bounds(profile: QosProfile | None) -> tuple[int, int]:
    """The shortest and the longest duration of a session, in seconds."""
    least = (profile and profile.min_duration_seconds) or 1
    most = (profile and profile.max_duration_seconds) or max(least, USUAL_MOST_SECONDS)
    return least, most


def describe_profile(name: str, profile: QosProfile) -> CamaraQosProfile:
    least, most = duration_bounds(profile)
    delay = profile.pdb_ms
    return CamaraQosProfile(
        name=name,
        status=profile.status or "ACTIVE",
        target_min_downstream_rate=_rate(profile.gbr_dl),
        target_min_upstream_rate=_rate(profile.gbr_ul),
        max_downstream_rate=_rate(profile.mbr_dl),
        max_upstream_rate=_rate(profile.mbr_ul),
        min_duration=Quantity(least, "Seconds"),
        max_duration=Quantity(most, "Seconds"),
        priority=profile.priority and min(profile.priority, _LOWEST_PRIORITY),
        packet_delay_budget=Quantity(min(delay, MAX_INT32), "Milliseconds") if delay else None,
        packet_error_loss_rate=None if profile.per is None else _exponent(exact(profile.per)),
    )


def _rate(text: str | None) -> Quantity | None:
    """In the smallest unit in which it is at most 1024, rounded down."""
    if text is None:
        return None
    value = parse_bit_rate(text)
    for unit in _RATE_UNITS:
        if value <= _LARGEST_RATE_VALUE:
            return Quantity(value, unit)
        value //= 1000
    return Quantity(_LARGEST_RATE_VALUE, _RATE_UNITS[-1])


def _exponent(error_rate: Decimal) -> int:
    """5 for 1E-5, and 4 for 2E-5, so that it never promises too much."""
    return max(1, min(math.floor(-error_rate.log10()), 10)) if error_rate else 10
