import pytest

from tests.support.packets import MBPS, MS, Bench, fixed
from tsctsf.network.packets import link
from tsctsf.network.packets.config import AirConfig, Treatment
from tsctsf.network.packets.counters import percentile_ms

# 0.1 ms at 100 Mbps.
PACKET = bytes(1250)


def numbered(count):
    return [number.to_bytes(1250) for number in range(count)]


def ms(times):
    return pytest.approx([each * MS for each in times], abs=1e-9)


def test_best_effort_takes_its_share_of_the_air_and_then_the_delay():
    bench = Bench(busy_ues=49, delay_ms=fixed(2))
    tap = bench.tap()
    tap.send(*numbered(3))
    bench.run(1)
    assert tap.times == ms([7, 12, 17])
    assert tap.payloads == numbered(3)
    counters = bench.counters()
    assert (counters.bytes, counters.packets, counters.dropped) == (3750, 3, {})
    assert percentile_ms(counters.delays, 0.5) == pytest.approx(12, rel=0.002)


def test_a_guaranteed_burst_takes_only_its_time_on_the_air():
    burst = Treatment("s", gbr=0.1 * MBPS, burst_bytes=3750)
    bench = Bench({"a": burst}, left=0.5, busy_ues=49, delay_ms=fixed(2))
    tap = bench.tap()
    tap.send(*numbered(3))
    bench.run(1)
    assert tap.times == ms([2.1, 2.2, 2.3])
    assert bench.user_plane.take_counters()["a"].session_bytes == {"s": 3750}


def test_ues_share_air_time_so_a_slow_one_gets_less_and_only_while_it_sends():
    bench = Bench({"a": Treatment(), "b": Treatment()})
    bench.change("b", rate=25 * MBPS)
    fast, slow = bench.tap("a"), bench.tap("b")
    fast.send(*numbered(6))
    slow.send(PACKET)
    bench.run(1)
    assert slow.times == ms([0.8])
    assert fast.times == ms([0.2, 0.4, 0.6, 0.8, 0.9, 1])


@pytest.mark.parametrize("reliable", [False, True])
def test_a_running_stream_gets_the_rate_of_each_moment(reliable):
    bench = Bench(busy_ues=49)
    tap = bench.tap(reliable=reliable)
    for treatment, capacity, mbps in (
        (Treatment(), 100, 2),
        (Treatment("s", 20 * MBPS), 100, 20 + 80 / 50),
        (Treatment("s", 20 * MBPS, mbr=20 * MBPS), 100, 20),
        (Treatment("s", 5 * MBPS), 10, 5 + 5 / 50),
        (Treatment("s", mbr=1 * MBPS), 100, 1),
        (Treatment("s", mbr=0), 100, 0),
        (Treatment(), 100, 2),
    ):
        bench.routes["a"] = treatment
        bench.airs["cell"] = AirConfig(1 - treatment.gbr / MBPS / capacity, 49)
        bench.change(rate=capacity * MBPS)
        bench.push(1.1, tap, mbps=25)
        assert tap.mbps(bench.now - 0.5, bench.now) == pytest.approx(mbps, abs=0.03)
    assert set(bench.counters().dropped) == (set() if reliable else {"queue", "mbr"})


def test_a_stream_above_its_guarantee_stays_in_order_through_changes():
    bench = Bench({"a": Treatment("s", MBPS)}, busy_ues=49, delay_ms=((0, 1), (1, 30)), buffer=9)
    tap = bench.tap()
    tap.send(*numbered(100))
    bench.run(0.1)
    bench.routes["a"] = Treatment("t", 50 * MBPS)
    bench.change(delay_ms=fixed(0))
    bench.run(1)
    assert tap.payloads == numbered(100)


def test_a_flood_delays_the_ues_best_effort_by_its_buffer_and_not_its_guaranteed_flow():
    bench = Bench({"a": Treatment(), "a.control": Treatment("s", MBPS, pdb=MS)}, busy_ues=49)
    flood, control = bench.tap(), bench.tap("a.control")
    flood.send(*numbered(30))
    control.send(PACKET)
    bench.run(1)
    assert flood.payloads == numbered(20)
    assert flood.times[-1] == pytest.approx(0.1)
    assert bench.counters().dropped == {"queue": 10}
    assert control.times == ms([0.1])
    assert bench.counters("a.control").late == 0


def test_a_queue_is_cut_to_its_buffer_when_the_rate_falls():
    bench = Bench()
    tap = bench.tap()
    tap.send(*numbered(500))
    bench.change(rate=MBPS)
    bench.run(9)
    assert tap.payloads == numbered(10)


def test_frequent_changes_do_not_set_a_slow_packet_back():
    bench = Bench(rate=0.01 * MBPS)
    tap = bench.tap()
    tap.send(PACKET)
    for step in range(1, 20):
        bench.run(step / 10)
        bench.change(buffer=step)
    assert tap.times == pytest.approx([1])


def test_reliable_flows_share_equally_and_leave_room_for_datagrams():
    bench = Bench(rate=10 * MBPS)
    first, second, datagrams = bench.tap(reliable=True), bench.tap(reliable=True), bench.tap()
    bench.push(0.2, first)
    bench.push(1.5, first, second, datagrams, mbps=1)
    assert [each.mbps(1, 1.7) for each in (first, second)] == pytest.approx([4.5, 4.5], rel=0.05)
    assert bench.counters().dropped == {}


def test_datagrams_are_lost_at_the_error_rate_as_the_seed_says():
    def survivors(seed, reliable=False):
        bench = Bench(packet_error_rate=0.1, seed=seed, buffer=1)
        tap = bench.tap(reliable=reliable)
        tap.send(*numbered(3000))
        bench.run(1)
        assert bench.counters().dropped.get("errorRate", 0) == 3000 - len(tap.payloads)
        return tap.payloads

    assert len(survivors(1)) == pytest.approx(2700, abs=50)
    assert survivors(1) == survivors(1) != survivors(2)
    assert survivors(1, reliable=True) == numbered(3000)


def test_a_handover_holds_packets_and_moves_them_to_the_new_cell():
    bench = Bench({"a": Treatment(), "a.control": Treatment("s", MBPS)}, busy_ues=49)
    tap, control = bench.tap(), bench.tap("a.control")
    tap.send(PACKET, PACKET)
    bench.airs = {"yard": AirConfig(busy_ues=9)}
    bench.change(air="yard", held_until=50 * MS)
    control.send(PACKET)
    bench.run(1)
    assert control.times == ms([50.1])
    assert tap.times == ms([51, 52])


def test_a_disconnected_ue_loses_its_datagrams_and_keeps_its_reliable_bytes():
    bench = Bench(delay_ms=fixed(10))
    datagrams, stream = bench.tap(), bench.tap(reliable=True)
    datagrams.send(b"in flight")
    stream.send(b"one")
    bench.run(5 * MS)
    bench.change(connected=False)
    datagrams.send(b"later")
    stream.send(b"two")
    bench.run(1)
    assert datagrams.payloads == stream.payloads == []
    bench.change(connected=True)
    bench.run(2)
    assert (datagrams.payloads, stream.payloads) == ([], [b"one", b"two"])
    assert bench.counters().dropped == {"disconnected": 2}
    assert stream.link.memory.bytes == 0


@pytest.mark.parametrize(
    ("messages", "survival_ms", "exceeded"),
    [
        ("..x..l..", 10, 0),
        ("..x..l..", 0, 2),
        ("..xx..xl..xxxxx.", 10, 3),
        ("..xx..xxx.", 20, 1),
        ("..xxxxxx", 20, 1),
    ],
)
def test_the_survival_time_counts_runs_of_lost_and_late_messages(messages, survival_ms, exceeded):
    control = Treatment("s", MBPS, pdb=5 * MS, survival=survival_ms * MS, period=10 * MS)
    bench = Bench({"a": control})
    tap = bench.tap()
    for number, fate in enumerate(messages):
        jitter = number % 3 * MS
        bench.run(number * 10 * MS + jitter)
        bench.change(connected=fate != "x", delay_ms=fixed(6 if fate == "l" else 1))
        tap.send(b"message")
    bench.run(1)
    counters = bench.counters()
    assert (counters.survival_exceeded, counters.late) == (exceeded, messages.count("l"))


def test_memory_is_bounded_whatever_the_buffer_and_the_delay(monkeypatch):
    monkeypatch.setattr(link, "MAX_MEMORY", 100_000)
    bench = Bench(delay_ms=fixed(86_400_000), buffer=3600)
    datagrams, stream = bench.tap(), bench.tap(reliable=True)
    datagrams.send(*[b""] * 10_000)
    bench.push(0.1, stream)
    assert 100_000 < stream.link.memory.bytes < 102_000
    assert bench.counters().dropped["memory"] > 9000
