"""Public measurements, against figures that were computed without this reader."""

import pytest

from tests.support.traces import measured
from tsctsf.network.quantiles import delay_at
from tsctsf.traces.reading import read_trace
from tsctsf.traces.summary import summarize

WALK = {"time": "seq_num", "capacityDl": "throughput_mbps"}


@pytest.mark.parametrize(
    ("name", "columns", "size", "key", "figures"),
    [
        ("5gophers-walking.csv", WALK, (603, 602), "capacityDl", (0, 178e6, 954e6)),
        (
            "mahimahi-ATT-LTE-driving-2016.up",
            {},
            (19_101, 120.002),
            "capacityUl",
            (0, 1.566e6, 12.768e6),
        ),
        ("det6g-ping-MEC-ORAN.txt", {}, (874, 877), "delayDlMs", (5.1, 14.6, 5525.5)),
    ],
)
def test_a_public_trace_has_its_figures(name, columns, size, key, figures):
    summary = summarize(read_trace(measured(name), columns))
    assert (summary["rows"], summary["seconds"]) == size
    assert tuple(summary["conditions"][key].values()) == figures


def test_a_public_drive_has_its_idle_rows_and_repeated_seconds():
    trace = read_trace(measured("gnettrack-ucc-driving.csv"))
    rates = trace.series["capacityDl"]
    assert (trace.rows, trace.seconds, len(set(trace.times))) == (384, 386, 384 - 44)
    assert (rates.count(None), max(filter(None, rates))) == (6, 371_824_000)


@pytest.mark.parametrize(
    ("name", "key", "bound", "later"),
    [
        ("5G-midband-Downlink_PD-Wireless-5G-2a.csv", "delayQuantilesDl", 10.05, 0.039),
        ("5G-midband-Uplink_PD-Wireless-5G-2a.csv", "delayQuantilesUl", 10.086, 0.009),
        ("5G-URLLC-mmW-Downlink_PD-Wireless-5G-3a.csv", "delayQuantilesDl", 3.33, 0),
    ],
)
def test_a_public_histogram_keeps_its_tail(name, key, bound, later):
    ((found, (pairs,)),) = read_trace(measured(name)).series.items()
    assert (found, delay_at(pairs, 1 - later)) == (key, pytest.approx(bound, rel=0.01))
