"""The relays' process by itself, with one relay on a link that the test describes."""

import asyncio
import itertools
from collections import Counter, defaultdict

from tsctsf.network.packets.config import (
    AirConfig,
    LinkConfig,
    RouteConfig,
    Treatment,
    UserPlaneConfig,
)
from tsctsf.network.packets.counters import Counters
from tsctsf.traffic.messages import Endpoint, ProcessOrder, ReportRequest, TcpTimeouts, route_key
from tsctsf.traffic.process import RelayProcess

WAYS = ("uplink", "downlink")


def config_for(
    key, *, treatment=None, left=1, busy_ues=0, rate=1e11, delay_ms=0, down=None, **link
):
    """`down` is a direction that has no capacity."""
    delay = ((0, delay_ms), (1, delay_ms))
    rates = {way: 0 if way == down else rate for way in WAYS}
    return UserPlaneConfig(
        {way: AirConfig(left, busy_ues) for way in WAYS},
        {f"{key}/{way}": LinkConfig(way, rates[way], delay, **link) for way in WAYS},
        {
            route_key(key, protocol, way): RouteConfig(f"{key}/{way}", treatment or Treatment())
            for protocol in ("udp", "tcp")
            for way in WAYS
        },
    )


class BareRelay:
    _keys = itertools.count()

    async def __aenter__(self):
        self.process = await RelayProcess.start()
        return self

    async def __aexit__(self, *exception):
        await self.process.close()

    async def open(
        self,
        target,
        host="127.0.0.1",
        port=0,
        clients=1000,
        idle=60,
        sends="uplink",
        timeouts=None,
        **link,
    ):
        """In place of the relay before. Returns its address."""
        self._key = str(next(self._keys))
        self._endpoint = Endpoint(
            host, port, target[:2], sends, clients, idle, TcpTimeouts(**timeouts or {})
        )
        self.problems, self.resets, self.totals = Counter(), Counter(), defaultdict(Counters)
        await self.change(**link)
        return host, self.status.port

    async def change(self, **link):
        await self.read(ProcessOrder(config_for(self._key, **link), {self._key: self._endpoint}))

    async def read(self, order=None):
        report = await self.process.ask(order or ReportRequest())
        self.status = report.endpoints[self._key]
        self.problems.update(self.status.problems)
        self.resets.update(self.status.resets)
        for route, counters in report.routes.items():
            if route.startswith(f"{self._key}/"):
                self.totals[route.rpartition("/")[2]].add(counters)

    async def until(self, condition):
        async with asyncio.timeout(20):
            await self.read()
            while not condition():
                await asyncio.sleep(0.005)
                await self.read()
