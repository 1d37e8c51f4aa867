"""A distribution of delays, as pairs of a share of the packets and milliseconds, linear between."""

import bisect
import itertools
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from operator import itemgetter
from typing import Annotated, TypeVar

from msgspec import Meta

from tsctsf.models.base import MAX_ITEMS

Quantiles = tuple[tuple[float, float], ...]
N = TypeVar("N", float, Fraction)


def _flaw(pairs: Sequence[Sequence[float]]) -> str | None:
    if (pairs[0][0], pairs[-1][0]) != (0, 1):
        return f"must go from the share 0 to 1, not from {pairs[0][0]:g} to {pairs[-1][0]:g}"
    for (low, fast), (high, slow) in itertools.pairwise(pairs):
        if high <= low:
            return f"must have rising shares, but {high:g} follows {low:g}"
        if slow < fast:
            return f"must have delays that never fall, but {slow:g} ms follows {fast:g} ms"
    return None


_Pair = Annotated[
    list[Annotated[float, Meta(ge=0, le=86_400_000)]], Meta(min_length=2, max_length=2)
]
WrittenQuantiles = Annotated[
    list[_Pair], Meta(min_length=2, max_length=MAX_ITEMS, extra={"flaw": _flaw})
]


def delay_at(quantiles: Sequence[tuple[N, N]], share: N) -> N:
    """The delay that this share of the packets stays within."""
    index = bisect.bisect_left(quantiles, share, 1, len(quantiles) - 1, key=itemgetter(0))
    (low, fast), (high, slow) = quantiles[index - 1], quantiles[index]
    return fast + (slow - fast) * (share - low) / (high - low)


@lru_cache(maxsize=256)
def exact_delay_at(quantiles: Quantiles, share: Fraction) -> Fraction:
    """By the decimals that the user wrote, so that a budget that is just met counts as met."""
    return delay_at([(Fraction(str(s)), Fraction(str(ms))) for s, ms in quantiles], share)


def share_later_than(quantiles: Quantiles, delay: float) -> float:
    index = bisect.bisect_right(quantiles, delay, key=itemgetter(1))
    if index in (0, len(quantiles)):
        return float(index == 0)
    (low, fast), (high, slow) = quantiles[index - 1], quantiles[index]
    return 1 - low - (high - low) * (delay - fast) / (slow - fast)
