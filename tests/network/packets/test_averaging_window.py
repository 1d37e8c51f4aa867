"""The MBR is measured over the averaging window (TS 23.501 5.7.3.6)."""

import random

import pytest

from tests.support.packets import MBPS, MS, Bench
from tsctsf.network.packets.config import Treatment


def session(mbps, **more):
    return {"a": Treatment(**{"session": "s", "gbr": mbps * MBPS, "mbr": mbps * MBPS} | more)}


def numbered(first, count, size=1200):
    return [number.to_bytes(size, "big") for number in range(first, first + count)]


@pytest.mark.parametrize("cell", [{}, {"left": 0.001, "busy_ues": 50}], ids=["idle", "congested"])
@pytest.mark.parametrize(("count", "period"), [(100, 1), (416, 1), (833, 2)])
def test_bursts_within_the_mbr_lose_nothing_and_stay_in_order(cell, count, period):
    bench = Bench(session(4), **cell)
    tap = bench.tap()
    for number in range(3):
        tap.send(*numbered(number * count, count))
        bench.run((number + 1) * period)
    bench.run(10)
    assert (tap.payloads == numbered(0, 3 * count), tap.link.memory.bytes) == (True, 0)


@pytest.mark.parametrize("seed", range(5))
def test_random_traffic_that_keeps_within_every_window_loses_nothing(seed):
    choose = random.Random(seed)
    window = choose.choice([0.1, 0.5, 2])
    bench = Bench(session(2, gbr=choose.choice([0, MBPS]), averaging_window=window))
    tap, sent, allowed = bench.tap(), [], 2 * MBPS / 8 * window
    for _ in range(60):
        bench.run(bench.now + choose.expovariate(4 / window))
        room = allowed - sum(size for at, size in sent if at > bench.now - window)
        count = int(room * choose.choice([0.1, 0.5, 1]) // 1000)
        tap.send(*[bytes(1000)] * count)
        sent.append((bench.now, 1000 * count))
        if choose.random() < 0.2:
            bench.change(rate=choose.choice([50, 100]) * MBPS)
    bench.run(bench.now + 5)
    assert 1000 * len(tap.payloads) == sum(size for _, size in sent) > 5 * allowed


@pytest.mark.parametrize("mbps", [4.4, 8, 40])
def test_a_sender_that_stays_above_gets_the_mbr_and_waits_only_for_the_buffer(mbps):
    bench = Bench(session(4))
    tap = bench.tap()
    bench.push(2.5, tap, mbps=mbps)
    assert [tap.mbps(at, at + 1) for at in (0.5, 1.5)] == pytest.approx([4, 4], rel=0.01)
    bench.run(10)
    assert tap.times[-1] - 2.5 == pytest.approx(100 * MS, abs=10 * MS)
    assert bench.counters().dropped.keys() == {"mbr"}


def test_a_shorter_window_allows_only_a_shorter_burst():
    bench = Bench(session(4, averaging_window=0.2))
    tap = bench.tap()
    tap.send(*[bytes(1000)] * 200)
    bench.run(1)
    # 200 ms at the MBR, and the 40 ms that any sender may be ahead.
    assert len(tap.payloads) == pytest.approx(120, abs=1)


@pytest.mark.parametrize(
    ("change", "arrives"), [({"connected": False}, False), ({"held_until": 0.05}, True)]
)
def test_held_packets_meet_an_outage_or_a_handover_gap(change, arrives):
    bench = Bench(session(4))
    tap = bench.tap()
    tap.send(*numbered(0, 100))
    bench.change(**change)
    bench.run(1)
    assert (tap.payloads == numbered(0, 100), tap.link.memory.bytes) == (arrives, 0)
    assert not [at for at in tap.times if 0.01 < at < 0.05]
