"""A user plane on paper time. Routes are named by their link: "a" and "a.video" are on "a"."""

from collections import defaultdict

from msgspec.structs import replace

from tsctsf.network.packets.config import (
    AirConfig,
    LinkConfig,
    RouteConfig,
    Treatment,
    UserPlaneConfig,
)
from tsctsf.network.packets.counters import Counters
from tsctsf.network.packets.flow import PacketFlow
from tsctsf.network.packets.user_plane import UserPlane

MS = 0.001
MBPS = 1e6


def fixed(ms):
    return (0, ms), (1, ms)


class Tap:
    """One flow, and what came out of it."""

    def __init__(self, bench, route, reliable):
        self._bench = bench
        self.link = bench.user_plane.link_of(route)
        self.flow = PacketFlow(bench.user_plane.routes[route], self, reliable=reliable)
        self.times, self.payloads = [], []

    def receive(self, payloads):
        self.times += [self._bench.now] * len(payloads)
        self.payloads += payloads
        self.flow.route.counters.deliver(packets=len(payloads), size=sum(map(len, payloads)))

    def send(self, *payloads):
        self.link.offer(self.flow, payloads, self._bench.now)

    def room(self):
        return self.link.room(self.flow, self._bench.now)

    def mbps(self, since, until):
        arrived = zip(self.times, self.payloads, strict=True)
        size = sum(len(payload) for at, payload in arrived if since <= at < until)
        return 8 * size / (until - since) / MBPS


class Bench:
    def __init__(self, routes=None, *, left=1, busy_ues=0, seed=0, **link):
        self.user_plane, self.now = UserPlane(), 0.0
        self._totals = defaultdict(Counters)
        self.airs = {"cell": AirConfig(left, busy_ues)}
        self.routes = routes or {"a": Treatment()}
        usual = LinkConfig(**{"air": "cell", "rate": 100 * MBPS} | link)
        self.links = {route.partition(".")[0]: usual for route in self.routes}
        self._seed = seed
        self.change()

    def change(self, link="a", **changes):
        self.links[link] = replace(self.links[link], **changes)
        routes = {key: RouteConfig(key.partition(".")[0], how) for key, how in self.routes.items()}
        self.user_plane.follow(
            UserPlaneConfig(dict(self.airs), dict(self.links), routes, self._seed), self.now
        )

    def tap(self, route="a", *, reliable=False):
        return Tap(self, route, reliable)

    def run(self, until):
        while self.user_plane.next_at <= until:
            self.now = max(self.now, self.user_plane.next_at)
            self.user_plane.deliver(self.now)
        self.now = until

    def push(self, seconds, *taps, mbps=0, size=1250):
        """Datagrams at this rate, and as much as reliable flows may send, each millisecond."""
        start, owed = self.now, 0
        for tick in range(1, round(seconds / MS) + 1):
            count, owed = divmod(owed + mbps * 125, size)
            for tap in taps:
                if tap.flow.reliable:
                    while room := tap.room():
                        tap.send(bytes(room))
                else:
                    tap.send(*[bytes(size)] * int(count))
            self.run(start + tick * MS)

    def counters(self, route="a"):
        for key, counters in self.user_plane.take_counters().items():
            self._totals[key].add(counters)
        return self._totals[route]
