"""The flows of real packets in one direction of a UE, each on the route of its session.

Problem: a flow should be classified once and not for each packet, and users want to see the
busiest. But a port scan makes a new flow with every packet.

Method: a table of bounded size. When it is full, a new flow replaces an old one that has been idle
since it was last looked at (the second-chance algorithm). If none is found at once, the packets are
classified all the same, and travel in one unlisted flow for each session.

Invariant: a flow with packets under way is in the table or is an unlisted one, so `reclassify`
finds every packet.
"""

import heapq
import math
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter

from tsctsf.models.ip_filter import Direction
from tsctsf.network.packets.classify import DetectionRule, classify
from tsctsf.network.packets.counters import DropCause
from tsctsf.network.packets.flow import PacketFlow, PacketTap
from tsctsf.network.packets.headers import FlowKey, header_of
from tsctsf.network.packets.link import UeLink
from tsctsf.network.packets.route import PacketRoute

MAX_FLOWS = 1024
_EVICTION_ATTEMPTS = 4
# How busy a flow is: its bytes, each weighing less by a factor of e after this time.
_FADING_SECONDS = 10

# Takes the packets that have crossed the link. It counts them, as delivered or as dropped.
FlowOutput = Callable[["TrackedFlow", list[bytes]], None]


class TrackedFlow:
    def __init__(
        self, key: FlowKey | None, route: PacketRoute, output: FlowOutput, tap: PacketTap | None
    ) -> None:
        # None for an unlisted flow, whose packets may have any.
        self.key = key
        self.flow = PacketFlow(route, self, reliable=False, tap=tap)
        # Delivered.
        self.bytes = self.packets = 0
        # The logarithm of how busy it is, plus the time. So flows compare, however long ago.
        self.activity = -math.inf
        self.used_again = False
        self._output = output

    def receive(self, payloads: list[bytes]) -> None:
        self._output(self, payloads)

    def count_delivered(self, packets: list[bytes]) -> None:
        size = sum(map(len, packets))
        self.bytes += size
        self.packets += len(packets)
        self.flow.route.counters.deliver(packets=len(packets), size=size)

    def count_dropped(self, cause: DropCause, count: int) -> None:
        self.flow.dropped += count
        self.flow.route.counters.drop(cause, count)


class FlowTable:
    def __init__(
        self, direction: Direction, link: UeLink, output: FlowOutput, tap: PacketTap | None = None
    ) -> None:
        """`reclassify` must be called before the first packet."""
        self.direction = direction
        self._link = link
        self._output = output
        self._tap = tap
        self._rules: Sequence[DetectionRule] = ()
        self._routes: Mapping[str | None, PacketRoute] = {}
        self._flows: OrderedDict[FlowKey, TrackedFlow] = OrderedDict()
        self._unlisted: list[TrackedFlow] = []

    def __len__(self) -> int:
        return len(self._flows)

    @property
    def default_route(self) -> PacketRoute:
        """For the packets of no session."""
        return self._routes[None]

    @property
    def is_idle(self) -> bool:
        return not self._link.memory.bytes

    def offer(self, key: FlowKey, packets: list[bytes], now: float) -> None:
        tracked = self._flows.get(key)
        if tracked:
            tracked.used_again = True
        else:
            tracked = self._add(key)
        age = now / _FADING_SECONDS
        earlier = math.exp(tracked.activity - age)
        tracked.activity = age + math.log(earlier + sum(map(len, packets)))
        self._link.offer(tracked.flow, packets, now)

    def reclassify(
        self, rules: Sequence[DetectionRule], routes: Mapping[str | None, PacketRoute]
    ) -> bool:
        """`routes` are by session. After True, the link must be changed, to move its packets."""
        if (rules, routes) == (self._rules, self._routes):
            return False
        self._rules, self._routes = rules, routes
        for key, tracked in self._flows.items():
            tracked.flow.route = self._route_of(key)
        self._unlisted = [each for each in self._unlisted if each.flow.memory_bytes]
        for tracked in self._unlisted:
            session = tracked.flow.route.treatment.session
            tracked.flow.route = routes.get(session) or self.default_route
        return True

    def busiest(self, count: int) -> list[TrackedFlow]:
        used = (each for each in self._flows.values() if each.activity > -math.inf)
        return heapq.nlargest(count, used, key=attrgetter("activity"))

    def clear_counts(self) -> None:
        for each in self._flows.values():
            each.bytes = each.packets = each.flow.dropped = 0
            each.activity = -math.inf

    def _route_of(self, key: FlowKey) -> PacketRoute:
        if not self._rules:
            return self.default_route
        return self._routes[classify(header_of(key, self.direction), self._rules).session]

    def _add(self, key: FlowKey) -> TrackedFlow:
        route = self._route_of(key)
        if len(self._flows) < MAX_FLOWS or self._evict():
            self._flows[key] = TrackedFlow(key, route, self._output, self._tap)
            return self._flows[key]
        for tracked in self._unlisted:
            if tracked.flow.route is route:
                return tracked
        self._unlisted.append(TrackedFlow(None, route, self._output, self._tap))
        return self._unlisted[-1]

    def _evict(self) -> bool:
        for _ in range(_EVICTION_ATTEMPTS):
            key, oldest = self._flows.popitem(last=False)
            if not (oldest.used_again or oldest.flow.memory_bytes):
                # The two refer to each other, and the garbage collector runs rarely.
                del oldest.flow.receiver
                return True
            oldest.used_again = False
            self._flows[key] = oldest
        return False
