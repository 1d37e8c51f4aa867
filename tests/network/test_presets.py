"""The presets against the published histograms, which this project does not contain."""

import itertools
import statistics

import pytest

from tests.support import traces
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Conditions
from tsctsf.network.model import Network
from tsctsf.network.monitoring import measure
from tsctsf.network.quantiles import delay_at

FILES = {
    "midband": "5G-midband-{}_PD-Wireless-5G-2a.csv",
    "urllc": "5G-URLLC-mmW-{}_PD-Wireless-5G-3a.csv",
}


def radio_in(preset):
    network = Network("attach")
    network.set_cell("c", Cell(preset=preset))
    network.set_defaults(Conditions(cell="c"))
    return network.radio("10.45.0.2")


@pytest.mark.parametrize(("way", "word"), [(0, "Downlink"), (1, "Uplink")])
@pytest.mark.parametrize("preset", FILES)
def test_a_preset_agrees_with_its_histogram(preset, way, word):
    lines = traces.measured(FILES[preset].format(word)).read_text().split("\n")
    bins = [tuple(map(float, line.replace(",", " ").split())) for line in lines if line.strip()]
    sums = list(itertools.accumulate(weight for _, weight in bins))
    for share in (0.5, 0.99, 0.999):
        measured = next(
            ms for (ms, _), part in zip(bins, sums, strict=True) if part >= share * sums[-1]
        )
        assert delay_at(radio_in(preset).delay_quantiles[way], share) == pytest.approx(
            measured, rel=0.05
        )


def test_measurements_are_drawn_from_the_quantiles_by_their_seed():
    radio = radio_in("midband")
    draws = [float(measure(radio, str(seed))["DOWNLINK"]) for seed in range(3000)]
    assert statistics.median(draws) == pytest.approx(5.3, rel=0.02)
    assert sum(each > 10 for each in draws) / len(draws) == pytest.approx(0.04, abs=0.01)
    assert float(measure(radio, "7")["DOWNLINK"]) == draws[7]
