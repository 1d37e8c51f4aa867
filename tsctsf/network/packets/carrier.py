"""Carries flows as a plan says: takes packets, hands out what is due, says how long to wait."""

import heapq
import math

from tsctsf.network.packets.air import Air
from tsctsf.network.packets.counters import Counters
from tsctsf.network.packets.flow import Flow, Receiver, Route
from tsctsf.network.packets.link import Flights, Link
from tsctsf.network.packets.plan import Plan, Treatment


class Carrier:
    def __init__(self) -> None:
        self._airs: dict[str, Air] = {}
        self._links: dict[str, Link] = {}
        self._routes: dict[str, Route] = {}
        self._flights: Flights = []
        self._settings: dict[str, object] = {}

    def follow(self, plan: Plan, now: float) -> None:
        """The plan holds from now on, for waiting packets too. A route stays on its link."""
        self.deliver(now)
        airs = {key: self._airs.get(key) or Air(now) for key in plan.airs}
        for key, air in airs.items():
            air.move(now)
            air.plan = plan.airs[key]
        for key in self._links.keys() - plan.links.keys():
            link = self._links.pop(key)
            link.change(link.plan, link.air, {})
            del self._settings[key]
        for key in plan.links.keys() - self._links.keys():
            wanted = plan.links[key]
            self._links[key] = Link(wanted, airs[wanted.air], self._flights, f"{plan.seed}/{key}")
        self._routes = {
            key: self._routes.get(key) or Route(self._links[route.link])
            for key, route in plan.routes.items()
        }
        treatments: dict[str, dict[Route, Treatment]] = {key: {} for key in plan.links}
        for key, route in plan.routes.items():
            treatments[route.link][self._routes[key]] = route.treatment
        for key, wanted in plan.links.items():
            setting = wanted, plan.airs[wanted.air], treatments[key]
            if self._settings.get(key) != setting:
                self._settings[key] = setting
                self._links[key].change(wanted, airs[wanted.air], treatments[key])
        self._airs = airs
        for air in airs.values():
            air.look_ahead()

    def open(self, route: str, receiver: Receiver, *, reliable: bool) -> Flow:
        return Flow(self._routes[route], receiver, reliable=reliable)

    def deliver(self, now: float) -> None:
        """Hand every packet that is due to the receiver of its flow."""
        for air in self._airs.values():
            if air.next_at <= now:
                air.advance(now)
        flights = self._flights
        while flights and flights[0][0] <= now:
            _, tie, flow = heapq.heappop(flights)
            payloads = flow.land(now)
            if flow.flying:
                heapq.heappush(flights, (flow.flying[0][0], tie, flow))
            if payloads:
                flow.receiver.receive(payloads)

    @property
    def next_at(self) -> float:
        """When `deliver` next has work; infinity if nothing is under way."""
        soonest = self._flights[0][0] if self._flights else math.inf
        for air in self._airs.values():
            if air.next_at < soonest:
                soonest = air.next_at
        return soonest

    def take_counters(self) -> dict[str, Counters]:
        """By route, since the last call."""
        taken = {key: route.take_counters() for key, route in self._routes.items()}
        return {key: counters for key, counters in taken.items() if counters != Counters()}
