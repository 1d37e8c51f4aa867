from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from tsctsf.config.settings import Settings
from tsctsf.documents.durations import parse_duration
from tsctsf.documents.spellings import respelled


def respell(path, value):
    data = value
    for key in reversed(path.split(".")):
        data = {key: data}
    data = respelled(data, Settings)
    for key in path.split("."):
        data = data[key]
    return data


@pytest.mark.parametrize(
    "typed", ["20Mbps", "20 mbps", "20 MBPS", " 20  Mbit/s", "20 Mb/s", "20M", "20 Mbits/sec"]
)
def test_a_rate_has_many_spellings(typed):
    assert respell("network.capacityDl", typed) == "20 Mbps"


@pytest.mark.parametrize(
    ("path", "typed", "meant"),
    [
        ("network.capacityUl", ".5 kbps", "0.5 Kbps"),
        ("network.delayDlMs", "250 us", 0.25),
        ("network.delayDlMs", Decimal("2.5"), 2.5),
        ("network.batOffsetMs", "-2ms", -2),
        ("network.packetErrorRate", "0.1%", 0.001),
        ("limits.idleSeconds", "2 minutes", 120),
        ("limits.idleSeconds", timedelta(seconds=1.5), 1.5),
        ("limits.idleSeconds", "PT5S", 5),
        ("limits.sessions", "10_000", 10_000),
        ("port", 7777.0, 7777),
        ("logLevel", "DEBUG", "debug"),
        ("strict", "true", True),
        ("strict", 0, False),
        ("core.flavour", "Open5GS", "open5gs"),
        ("core.pcf", "Discover", "discover"),
        ("core.nrf", "HTTP://nrf/Lab\n", "http://nrf/Lab"),
        ("core.medType", "video", "VIDEO"),
        ("controlToken", "s3cret\r\n", "s3cret"),
        ("clockStart", datetime(2030, 1, 1, tzinfo=UTC), "2030-01-01T00:00:00+00:00"),
        ("db", Path("a.db"), "a.db"),
        ("policy.allowedAfs", ("a", "b"), ["a", "b"]),
        ("policy.allowedAfs", "a", ["a"]),
    ],
)
def test_a_value_with_one_clear_meaning_is_taken(path, typed, meant):
    value = respell(path, typed)
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        ("network.capacityDl", "20 MBps"),
        ("network.capacityDl", "20 MB/s"),
        ("network.capacityDl", "20"),
        ("network.capacityDl", 20),
        ("network.delayDlMs", "1,5"),
        ("network.delayDlMs", "5%"),
        ("network.batOffsetMs", "0.5 ms"),
        ("port", "5 s"),
        ("port", True),
        ("host", True),
        ("policy.allowedAfs", "a, b"),
    ],
)
def test_an_unclear_one_is_left_to_be_refused(path, typed):
    assert respell(path, typed) is typed


@pytest.mark.parametrize(
    ("typed", "seconds"), [("5 sec", 5), ("1 Hour 30 min", 5400), ("500 MS", 0.5), (".5s", 0.5)]
)
def test_spans_in_words(typed, seconds):
    assert parse_duration(typed) == seconds
