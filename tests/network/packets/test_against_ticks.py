"""The user plane jumps from event to event. Here a plain simulation takes small steps instead."""

from random import Random

import pytest
from msgspec.structs import replace

from tests.support.packets import MBPS, Bench
from tsctsf.network.packets.config import Treatment

TICK = 2e-5
TICKS = 15_000


class TickedUe:
    def __init__(self, rate, gbr, arrivals):
        self.rate, self.gbr, self.arrivals = rate / 8, gbr / 8, dict(arrivals)
        self.tokens = self.depth = 0.04 * self.gbr
        self.credit = 0
        self.queue, self.done = [], []

    def use_guarantee(self, now):
        while self.gbr and self.queue and self.tokens >= 0:
            self.tokens -= self.queue[0]
            self.leave(now + self.queue[0] / self.rate)

    def use_best_effort(self, now, air_time):
        self.credit += air_time * self.rate
        while self.queue and self.credit >= self.queue[0]:
            self.credit -= self.queue[0]
            self.leave(now)

    def leave(self, at):
        size = self.queue.pop(0)
        self.done.append(max(at, self.done[-1] + size / self.rate if self.done else 0))
        if not self.queue:
            self.credit = 0


def simulate(ues, left, busy_ues):
    for tick in range(TICKS):
        for ue in ues:
            ue.queue += ue.arrivals.get(tick, ())
            ue.use_guarantee(tick * TICK)
            ue.tokens = min(ue.depth, ue.tokens + ue.gbr * TICK)
        sending = [ue for ue in ues if ue.queue]
        for ue in sending:
            ue.use_best_effort((tick + 1) * TICK, TICK * left / (busy_ues + len(sending)))


@pytest.mark.parametrize("seed", range(12))
def test_every_packet_leaves_when_the_plain_simulation_says(seed):
    random = Random(seed)
    left, busy_ues = random.uniform(0.3, 0.8), random.choice([0, 1, 4])
    ues = {
        name: TickedUe(
            random.uniform(10, 30) * MBPS,
            random.choice([0, 0, 0.3, 1]) * MBPS,
            [
                (tick, [random.randint(100, 1400) for _ in range(random.randint(1, 4))])
                for tick in random.sample(range(TICKS // 4), 10)
            ],
        )
        for name in "abc"[: random.randint(1, 3)]
    }
    simulate(ues.values(), left, busy_ues)

    treatments = {name: Treatment(name, 8 * ue.gbr) for name, ue in ues.items()}
    bench = Bench(treatments, left=left, busy_ues=busy_ues, buffer=9)
    bench.links = {name: replace(bench.links[name], rate=8 * ue.rate) for name, ue in ues.items()}
    bench.change()
    taps = {name: bench.tap(name) for name in ues}
    for tick, name in sorted((tick, name) for name, ue in ues.items() for tick in ue.arrivals):
        bench.run(tick * TICK)
        taps[name].send(*map(bytes, ues[name].arrivals[tick]))
    bench.run(TICKS * TICK)
    for name, ue in ues.items():
        assert len(ue.done) >= 10
        assert taps[name].times == pytest.approx(ue.done, abs=4 * TICK)
