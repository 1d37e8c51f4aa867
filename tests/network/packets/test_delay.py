import itertools
from random import Random

import pytest

from tsctsf.network.packets.delay import DelayProcess
from tsctsf.network.quantiles import delay_at


@pytest.mark.parametrize("gap", [0.001, 0.1])
@pytest.mark.parametrize(
    "quantiles",
    [
        ((0, 3), (0.5, 5.3), (0.99, 10.8), (1, 17.1)),
        ((0, 0), (0.3, 0), (1, 5)),
        ((0, 1), (0.6, 2), (0.7, 5), (1, 6)),
    ],
)
def test_delays_keep_their_distribution_and_their_order(quantiles, gap):
    delay, count = DelayProcess(quantiles, Random(1)), 20_000
    drawn = [delay.draw(number * gap) for number in range(count)]
    assert all(later >= earlier - gap - 1e-12 for earlier, later in itertools.pairwise(drawn))
    for share in (0.35, 0.5, 0.65, 0.9, 0.99):
        within = sum(1000 * each <= delay_at(quantiles, share) for each in drawn)
        assert within / count == pytest.approx(share, abs=min(0.03, (1 - share) / 2))
