"""All links together: follows a plan, hands out the packets that are due, says how long to wait."""

import heapq
import math

from tsctsf.network.packets.counters import Counters
from tsctsf.network.packets.link import DueHeap, UeLink
from tsctsf.network.packets.plan import Treatment, UserPlanePlan
from tsctsf.network.packets.route import PacketRoute
from tsctsf.network.packets.scheduler import AirScheduler


class UserPlane:
    """To send on a route, make a `PacketFlow` on it, and offer the packets to its link."""

    def __init__(self) -> None:
        # All three are by their keys in the plan.
        self.routes: dict[str, PacketRoute] = {}
        self._links: dict[str, UeLink] = {}
        self._schedulers: dict[str, AirScheduler] = {}
        self._plan = UserPlanePlan()
        self._due: DueHeap = []
        # What each link was last changed to. A link that a new plan leaves alone is not touched.
        self._link_settings: dict[str, object] = {}

    def link_of(self, route: str) -> UeLink:
        """A route stays on its link for as long as plans have its key."""
        return self._links[self._plan.routes[route].link]

    def follow(self, plan: UserPlanePlan, now: float) -> None:
        """The plan holds from now on, for waiting packets too."""
        self.deliver(now)
        self._plan = plan
        self._schedulers = {
            key: self._schedulers.get(key) or AirScheduler(now) for key in plan.airs
        }
        for key, scheduler in self._schedulers.items():
            scheduler.move_clock(now)
            scheduler.plan = plan.airs[key]
        self._add_and_remove_links()
        self.routes = {
            key: self.routes.get(key) or PacketRoute(self.link_of(key).memory)
            for key in plan.routes
        }
        self._change_links()
        for scheduler in self._schedulers.values():
            scheduler.find_next_event()

    def deliver(self, now: float) -> None:
        """Hand every packet that is due to the receiver of its flow."""
        for scheduler in self._schedulers.values():
            if scheduler.next_at <= now:
                scheduler.advance(now)
        while self._due and self._due[0][0] <= now:
            _, tie, flow = heapq.heappop(self._due)
            payloads = flow.take_due(now)
            if flow.in_flight:
                heapq.heappush(self._due, (flow.in_flight[0].due, tie, flow))
            if payloads:
                flow.receiver.receive(payloads)

    @property
    def next_at(self) -> float:
        """When `deliver` next has work; infinity if nothing is under way."""
        soonest = self._due[0][0] if self._due else math.inf
        for scheduler in self._schedulers.values():
            if scheduler.next_at < soonest:
                soonest = scheduler.next_at
        return soonest

    def take_counters(self) -> dict[str, Counters]:
        """By route, since the last call."""
        taken = {key: route.take_counters() for key, route in self.routes.items()}
        return {key: counters for key, counters in taken.items() if counters != Counters()}

    def _add_and_remove_links(self) -> None:
        plan = self._plan
        for key in self._links.keys() - plan.links.keys():
            link = self._links.pop(key)
            link.change(link.plan, link.scheduler, treatments={})
            del self._link_settings[key]
        for key in plan.links.keys() - self._links.keys():
            scheduler = self._schedulers[plan.links[key].air]
            self._links[key] = UeLink(plan.links[key], scheduler, self._due, f"{plan.seed}/{key}")

    def _change_links(self) -> None:
        plan = self._plan
        treatments: dict[str, dict[PacketRoute, Treatment]] = {key: {} for key in plan.links}
        for key, route_plan in plan.routes.items():
            treatments[route_plan.link][self.routes[key]] = route_plan.treatment
        for key, link_plan in plan.links.items():
            setting = link_plan, plan.airs[link_plan.air], treatments[key]
            if self._link_settings.get(key) != setting:
                self._link_settings[key] = setting
                self._links[key].change(link_plan, self._schedulers[link_plan.air], treatments[key])
