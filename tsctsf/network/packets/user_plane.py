"""All links together: applies a configuration, and delivers the packets that are due.

Delivery visits only the links that have packets, so idle links cost nothing.
"""

import heapq
import math
from collections.abc import Callable, Iterable

from tsctsf.network.packets.config import AirConfig, Treatment, UserPlaneConfig
from tsctsf.network.packets.counters import Counters
from tsctsf.network.packets.link import DueHeap, UeLink
from tsctsf.network.packets.route import PacketRoute
from tsctsf.network.packets.scheduler import AirScheduler

# Moves flows to other routes of their link, and returns those links' keys. It is called once the
# new routes exist, and before the waiting packets are admitted again.
Reroute = Callable[[], Iterable[str]]


class UserPlane:
    """To send on a route, make a `PacketFlow` on it, and offer the packets to its link."""

    def __init__(self) -> None:
        # All of these are by their keys in the configuration.
        self.routes: dict[str, PacketRoute] = {}
        self.links: dict[str, UeLink] = {}
        self._schedulers: dict[str, AirScheduler] = {}
        self.link_keys: dict[str, str] = {}
        self._routes_of_link: dict[str, dict[str, Treatment]] = {}
        self._due: DueHeap = []
        self._busy: dict[AirScheduler, None] = {}
        self._counting: dict[str, PacketRoute] = {}

    def link_of(self, route: str) -> UeLink:
        """A route stays on its link for as long as configurations have its key."""
        return self.links[self.link_keys[route]]

    def follow(self, config: UserPlaneConfig, now: float, reroute: Reroute = list) -> None:
        """Apply a whole configuration, to waiting packets too. What it leaves out is removed."""
        self.update(config, now, reroute)
        for key in self.links.keys() - config.links.keys():
            link = self.links.pop(key)
            link.scheduler.move_clock(now)
            link.change(link.config, link.scheduler, treatments={})
            link.scheduler.find_next_event()
            self._set_routes(key, {})
            del self._routes_of_link[key]
        self._schedulers = {key: self._schedulers[key] for key in config.airs}

    def update(self, config: UserPlaneConfig, now: float, reroute: Reroute = list) -> None:
        """Apply part of a configuration. Each link in it comes with its air and all its routes."""
        self.deliver(now)
        stale = {
            link: None for key, air in config.airs.items() for link in self._set_air(key, air, now)
        }
        routes: dict[str, dict[str, Treatment]] = {key: {} for key in config.links}
        for key, route_config in config.routes.items():
            routes[route_config.link][key] = route_config.treatment
        changed = {key for key in config.links if self._set_link(key, config, routes[key])}
        changed.update(reroute())
        schedulers = {self._schedulers[key] for key in config.airs}
        for key in sorted(changed):
            link, link_config = self.links[key], config.links[key]
            stale.pop(link, None)
            # That of the cell which the UE may be leaving.
            schedulers.add(link.scheduler)
            link.scheduler.move_clock(now)
            treatments = {self.routes[route]: each for route, each in routes[key].items()}
            link.change(link_config, self._schedulers[link_config.air], treatments)
        for link in stale:
            link.change_again()
        for scheduler in schedulers:
            scheduler.find_next_event()

    def links_changed_by(self, config: UserPlaneConfig) -> set[str]:
        """Those for which an outage may begin or end with this part of a configuration."""
        keys = config.links.keys() & self.links.keys()
        for key, air in config.airs.items():
            scheduler = self._schedulers.get(key)
            if scheduler and bool(scheduler.config.left) != bool(air.left):
                keys.update(k for k, link in self.links.items() if link.scheduler is scheduler)
        return keys

    def deliver(self, now: float) -> None:
        """Hand every packet that is due to the receiver of its flow."""
        for scheduler in [each for each in self._busy if each.next_at <= now]:
            scheduler.advance(now)
        while self._due and self._due[0][0] <= now:
            _, tie, flow = heapq.heappop(self._due)
            due = flow.take_due(now)
            if flow.in_flight:
                heapq.heappush(self._due, (flow.in_flight[0].due, tie, flow))
            flow.deliver(due, now)

    @property
    def next_at(self) -> float:
        """When `deliver` next has work; infinity if nothing is under way."""
        soonest = self._due[0][0] if self._due else math.inf
        for scheduler in self._busy:
            if scheduler.next_at < soonest:
                soonest = scheduler.next_at
        return soonest

    def take_counters(self) -> dict[str, Counters]:
        """By route, since the last call. A route that has been removed since is still there."""
        taken = {key: route.take_counters() for key, route in list(self._counting.items())}
        return {key: counters for key, counters in taken.items() if counters != Counters()}

    def _set_air(self, key: str, air: AirConfig, now: float) -> list[UeLink]:
        """Returns the links to change: the backlogged, or all at an outage's start or end."""
        if key not in self._schedulers:
            self._schedulers[key] = AirScheduler(now, self._busy)
        scheduler = self._schedulers[key]
        scheduler.move_clock(now)
        before, scheduler.config = scheduler.config, air
        if bool(before.left) != bool(air.left):
            return [each for each in self.links.values() if each.scheduler is scheduler]
        backlogged = scheduler.backlogged if air != before else []
        return [each for each in backlogged if isinstance(each, UeLink)]

    def _set_link(self, key: str, config: UserPlaneConfig, routes: dict[str, Treatment]) -> bool:
        """Makes the link and its routes exist. Returns whether it needs to be changed."""
        link_config = config.links[key]
        if key not in self.links:
            scheduler = self._schedulers[link_config.air]
            self.links[key] = UeLink(link_config, scheduler, self._due, f"{config.seed}/{key}")
        elif (self.links[key].config, self._routes_of_link[key]) == (link_config, routes):
            return False
        self._set_routes(key, routes)
        return True

    def _set_routes(self, link: str, routes: dict[str, Treatment]) -> None:
        before, self._routes_of_link[link] = self._routes_of_link.get(link, {}), routes
        for key in before.keys() - routes.keys():
            del self.routes[key], self.link_keys[key]
        for key in routes.keys() - before.keys():
            self.routes[key] = PacketRoute(key, self.links[link].memory, self._counting)
            self.link_keys[key] = link
