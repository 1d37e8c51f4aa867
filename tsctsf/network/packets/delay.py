"""Draws delays that keep their distribution although no packet overtakes another.

Independent draws would not: each slow packet holds up those behind it, and at 1,000 packets a
second a median of 5.3 ms can become 7.8. So the delay is a sawtooth in time, as on a real link.
At random instants it jumps up to one of the quantiles, and then it sinks, no faster than time
passes. Its share u sinks as du/dt = -u r, where r is the rate of the jumps that end above u. As
much then crosses each level upward as downward, which keeps u uniform.
"""

import bisect
import itertools
import math
from random import Random

from tsctsf.network.quantiles import Quantiles, delay_at

_MOST_JUMPS_PER_SECOND = 1e6


class Delay:
    def __init__(self, quantiles: Quantiles, random: Random) -> None:
        self.quantiles = quantiles
        self._range = (quantiles[-1][1] - quantiles[0][1]) / 1000
        self.fixed = None if self._range else quantiles[0][1] / 1000
        self._random = random
        rates = [_MOST_JUMPS_PER_SECOND]
        for (low, fast), (high, slow) in itertools.pairwise(quantiles):
            steepest = 1000 * (high - low) / high / (slow - fast) if slow > fast else math.inf
            rates.append(min(rates[-1], steepest))
        # From the top down, for each quantile: its share, r below it, and the rate of jumps to it.
        self._shares = [share for share, _ in quantiles[:0:-1]]
        self._rates = rates[:0:-1]
        self._jumps = [rate - above for above, rate in itertools.pairwise([0, *self._rates])]
        # A level's depth is how long the delay takes to sink there from the top.
        self._depths = [0.0]
        for (high, low), rate in zip(itertools.pairwise(self._shares), self._rates, strict=False):
            self._depths.append(self._depths[-1] + math.log(high / low) / rate)
        self._depth, self._left_at = math.inf, -math.inf

    def draw(self, now: float) -> float:
        """For a packet that leaves now."""
        gap = now - self._left_at if now - self._left_at < self._range else math.inf
        depth = self._depth + gap
        for level, jumps in zip(self._depths, self._jumps, strict=True):
            if level >= depth:
                break
            if jumps and (since_jump := self._random.expovariate(jumps)) < gap:
                depth = min(depth, level + since_jump)
        self._depth, self._left_at = depth, now
        above = bisect.bisect_right(self._depths, depth) - 1
        sunk = self._rates[above] * (depth - self._depths[above])
        return delay_at(self.quantiles, self._shares[above] * math.exp(-sunk)) / 1000
