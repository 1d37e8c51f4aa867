"""Whatever happens to the links, no packet vanishes, doubles or overtakes."""

from random import Random

import pytest

from tests.support.packets import MBPS, Bench, fixed
from tsctsf.network.packets import link
from tsctsf.network.packets.config import AirConfig, Treatment

ROUTES = ("a", "a.video", "b")


def change_at_random(bench, random):
    route = random.choice(ROUTES)
    gbr, mbr = random.choice([0, MBPS]), random.choice([None, None, 0, 2 * MBPS])
    bench.routes[route] = random.choice([Treatment(), Treatment(route, gbr, mbr)])
    bench.airs["cell"] = AirConfig(random.choice([0, 0.5, 1, 1]), random.choice([0, 9]))
    bench.change(
        route[0],
        rate=random.choice([0, 1, 100, 100]) * MBPS,
        delay_ms=random.choice([fixed(0), fixed(200), ((0, 1), (1, 30))]),
        packet_error_rate=random.choice([0, 0, 0.2, 1]),
        connected=random.random() < 0.8,
        held_until=bench.now + random.choice([0, 0, 0.05]),
    )


@pytest.mark.parametrize("seed", range(30))
def test_every_packet_is_delivered_in_order_or_counted(seed, monkeypatch):
    monkeypatch.setattr(link, "MAX_MEMORY", 60_000)
    random = Random(seed)
    bench = Bench({route: Treatment() for route in ROUTES}, seed=seed)
    datagrams = {route: bench.tap(route) for route in ROUTES}
    streams = {route: bench.tap(route, reliable=True) for route in ROUTES}
    sent, written = dict.fromkeys(ROUTES, 0), dict.fromkeys(ROUTES, b"")
    for _ in range(200):
        route = random.choice(ROUTES)
        if random.random() < 0.2:
            change_at_random(bench, random)
        for _ in range(random.randint(0, 10)):
            datagrams[route].send(sent[route].to_bytes(random.choice([2, 1200])))
            sent[route] += 1
        if room := streams[route].room():
            data = random.randbytes(min(room, 9000))
            streams[route].send(data)
            written[route] += data
        bench.run(bench.now + random.choice([0, 0.001, 0.02]))

    bench.routes, bench.airs = dict.fromkeys(ROUTES, Treatment()), {"cell": AirConfig()}
    for name in "ab":
        bench.change(name, rate=100 * MBPS, packet_error_rate=0, connected=True)
    bench.run(bench.now + 9)
    for route in ROUTES:
        numbers = [int.from_bytes(each) for each in datagrams[route].payloads]
        assert numbers == sorted(set(numbers))
        assert len(numbers) + sum(bench.counters(route).dropped.values()) == sent[route]
        assert b"".join(streams[route].payloads) == written[route]
        assert streams[route].link.memory.bytes == 0
