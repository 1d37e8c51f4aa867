"""Draws delays that keep their distribution although no packet overtakes another.

Problem: with independent draws, each slow packet holds up those behind it. At 1,000 packets a
second, a median of 5.3 ms can become 7.8.

Method: the delay is a sawtooth in time, as on a real link: a Markov process with jumps. Its state
is the share u, from 0 to 1, at which the quantile function is read. At random instants u jumps up
to the share of one of the quantiles. In between it sinks as du/dt = -u r, where r is the rate of
the jumps that end above u.

Invariant: as much crosses each level upward as downward, so u stays uniform and the delay keeps
its distribution. And r is small enough for the delay to sink no faster than time passes, so a
later packet is never due earlier.

Example: delays from 10 to 20 ms, evenly spread, give r = 100 a second. The delay jumps to 20 ms
every 10 ms on average. A packet that leaves 1 ms after a jump has u = exp(-0.1) = 0.905, and so a
delay of 19.05 ms.
"""

import bisect
import itertools
import math
from random import Random

from tsctsf.network.quantiles import Quantiles, delay_at

_MOST_JUMPS_PER_SECOND = 1e6


class DelayProcess:
    def __init__(self, quantiles: Quantiles, random: Random) -> None:
        self.quantiles = quantiles
        self._range = (quantiles[-1][1] - quantiles[0][1]) / 1000
        # The delay in seconds, if it does not vary.
        self.fixed = None if self._range else quantiles[0][1] / 1000
        self._random = random
        # From the bottom up, the largest r at which the delay sinks no faster than time passes.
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
        """In seconds, for a packet that leaves now."""
        # After a pause longer than the range, no draw could overtake, so it is independent.
        gap = now - self._left_at if now - self._left_at < self._range else math.inf
        depth = self._depth + gap
        # Of the jumps to each level only the last matters, and the highest result wins.
        for level, jumps in zip(self._depths, self._jumps, strict=True):
            if level >= depth:
                break
            if jumps and (since_jump := self._random.expovariate(jumps)) < gap:
                depth = min(depth, level + since_jump)
        self._depth, self._left_at = depth, now
        above = bisect.bisect_right(self._depths, depth) - 1
        sunk = self._rates[above] * (depth - self._depths[above])
        return delay_at(self.quantiles, self._shares[above] * math.exp(-sunk)) / 1000
