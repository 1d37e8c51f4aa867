"""One direction of a UE: what it admits, and when each packet leaves."""

import heapq
import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from random import Random

from tsctsf.network.packets.air import Air
from tsctsf.network.packets.bucket import Bucket
from tsctsf.network.packets.delay import Delay
from tsctsf.network.packets.flow import OVERHEAD, Flow, Queue, Route, Waiting
from tsctsf.network.packets.plan import LinkPlan, Treatment

# Of packets that wait or are in flight. It is 100 ms at 1 Gbps, twice over.
MAX_MEMORY = 32 * 2**20
# A reliable flow is cut into pieces of about a millisecond.
_PIECE_SECONDS, _SMALLEST_PIECE, _LARGEST_PIECE = 0.001, 1400, 2**18
# Its backlog must outlast a pause of the host, yet cannot be dropped when the rate falls.
_LEAST_BACKLOG_SECONDS, _MOST_BACKLOG = 0.04, 2**20

# The flows with packets in flight, by when the first is due.
Flights = list[tuple[float, int, Flow]]


class Link:
    def __init__(self, plan: LinkPlan, air: Air, flights: Flights, seed: str) -> None:
        self.plan = plan
        self.air = air
        self.held = 0
        self.turn = self.timer = math.inf
        self._flights = flights
        # Apart, so that which packets are lost does not depend on their timing.
        self._chance, self._delay_random = Random(f"{seed}/loss").random, Random(f"{seed}/delay")
        self.best_effort = Queue(Delay(plan.delay_ms, self._delay_random))
        self._guaranteed: dict[str | None, Queue] = {}
        self._ceilings: dict[str | None, Bucket] = {}
        self._rate = plan.rate / 8
        self._opens_at = math.inf
        self._enlisted = self._contending = False
        # The value of `Air.served` up to which best effort has been spent.
        self._spent = 0.0
        self._oldest = self.best_effort

    def offer(self, flow: Flow, payloads: Iterable[bytes], now: float) -> None:
        air, route = self.air, flow.route
        air.advance(now)
        now = air.now
        queue, ceiling = route.queue, route.ceiling
        packets, guarantee, droppable = queue.packets, queue.guarantee, not flow.reliable
        was_empty, limit = not packets, self._limit(queue)
        for payload in payloads:
            size = len(payload)
            if ceiling and not flow.passes_ceiling(size, now):
                flow.drop("mbr", now)
                continue
            full = queue.bytes + size > limit and (packets or limit < 0)
            if (full or self.held > MAX_MEMORY) and droppable:
                flow.drop("queue" if self.plan.connected else "disconnected", now)
                continue
            packets.append((now, payload, flow))
            queue.bytes += size
            flow.waiting_bytes += size
            flow.held += size + OVERHEAD
            self.held += size + OVERHEAD
            if guarantee and now >= self._opens_at:
                self._send_guaranteed(queue, guarantee)
        if was_empty and packets:
            self._look_ahead()
            air.look_ahead()

    def room(self, flow: Flow, now: float) -> int:
        """How many bytes a reliable flow may offer as one packet now."""
        if now < flow.paused_until or (self.held > MAX_MEMORY and flow.held):
            return 0
        queue = flow.route.queue
        rate = self._service_rate(queue)
        backlog = min(rate * max(self.plan.buffer, _LEAST_BACKLOG_SECONDS), _MOST_BACKLOG)
        # Its own bytes count twice, so flows get equal parts, and leave room for datagrams.
        if flow.waiting_bytes and flow.waiting_bytes + queue.bytes >= backlog:
            return 0
        return _SMALLEST_PIECE if self.held > MAX_MEMORY else self._piece(flow.route)

    def take_turn(self, until: float) -> None:
        air, queue, rate = self.air, self._oldest, self._rate
        packets, now, spent = queue.packets, air.now, self.turn
        self._send(queue, now)
        if len(air.senders) == 1 and not self._guaranteed:
            # With nobody to give way to, it need not ask the air about each packet.
            speed = air.speed
            while packets:
                air_time = len(packets[0][1]) / rate
                if now + air_time / speed > until:
                    break
                now += air_time / speed
                spent += air_time
                self._send(queue, now)
            air.move(now)
        self._spent = spent
        self._look_ahead()

    def ring(self) -> None:
        for queue in self._guaranteed.values():
            if queue.guarantee:
                self._send_guaranteed(queue, queue.guarantee)
        self._look_ahead()

    def change(self, plan: LinkPlan, air: Air, treatments: Mapping[Route, Treatment]) -> None:
        """Both airs must be at the present, and look ahead afterwards."""
        paid_bytes = (self.air.served - self._spent) * self._rate if self._contending else 0
        waiting = self._take_back(in_flight_too=not (plan.connected and treatments))
        self._look_ahead()
        self.plan, self.air, self._rate = plan, air, plan.rate / 8
        self._opens_at = plan.held_until if plan.connected and plan.rate else math.inf
        newly_capped = {each for each, new in treatments.items() if new.mbr != each.treatment.mbr}
        self._assign(treatments)
        for arrival, payload, flow in waiting:
            if flow.closed or flow.route not in treatments:
                continue
            if flow.route not in newly_capped or flow.passes_ceiling(len(payload), air.now):
                self._put_back(arrival, payload, flow)
            else:
                flow.drop("mbr", arrival)
        self._look_ahead()
        if self._contending:
            self._spent -= paid_bytes / self._rate
            self._look_ahead()

    def _send_guaranteed(self, queue: Queue, guarantee: Bucket) -> None:
        now = self.air.now
        while queue.packets and guarantee.ready_at <= now:
            size = len(queue.packets[0][1])
            guarantee.take(size, now)
            self._send(queue, now + size / self._rate)

    def _send(self, queue: Queue, done_at: float) -> None:
        """Put the head of the queue in flight."""
        arrival, payload, flow = queue.packets.popleft()
        size = len(payload)
        queue.bytes -= size
        flow.waiting_bytes -= size
        earliest = queue.air_free_at + size / self._rate
        queue.air_free_at = done_at = earliest if earliest > done_at else done_at
        delay = queue.delay.fixed
        due = done_at + (queue.delay.draw(done_at) if delay is None else delay)
        flow.last_due = due = due if due > flow.last_due else flow.last_due
        if not flow.flying:
            heapq.heappush(self._flights, (due, id(flow), flow))
        lost = not flow.reliable and self._chance() < self.plan.error_rate
        flow.flying.append((due, arrival, payload, lost))

    def _look_ahead(self) -> None:
        air = self.air
        oldest, timer = self.best_effort, math.inf
        for queue in self._guaranteed.values():
            if queue.packets and queue.guarantee:
                timer = min(timer, queue.guarantee.ready_at)
                if not oldest.packets or queue.packets[0][0] < oldest.packets[0][0]:
                    oldest = queue
        waiting = bool(oldest.packets)
        contending = waiting and air.now >= self._opens_at
        if waiting != self._enlisted:
            self._enlisted = waiting
            (air.senders.append if waiting else air.senders.remove)(self)
        if contending != self._contending:
            self._contending, self._spent = contending, air.served
            air.contenders += 1 if contending else -1
        self._oldest = oldest
        if contending:
            self.turn, self.timer = self._spent + len(oldest.packets[0][1]) / self._rate, timer
        else:
            self.turn, self.timer = math.inf, self._opens_at

    def _service_rate(self, queue: Queue) -> float:
        best_effort = self._rate * self.air.share(contending=self._contending)
        return best_effort + (queue.guarantee.rate if queue.guarantee else 0)

    def _limit(self, queue: Queue) -> float:
        """The bytes that may wait; negative if nothing would ever leave."""
        rate = self._service_rate(queue)
        return rate * self.plan.buffer if rate and self._opens_at < math.inf else -1

    def _piece(self, route: Route) -> int:
        rate = self._service_rate(route.queue)
        if route.ceiling:
            rate = min(rate, route.ceiling.rate)
        return min(max(int(rate * _PIECE_SECONDS), _SMALLEST_PIECE), _LARGEST_PIECE)

    def _take_back(self, *, in_flight_too: bool) -> list[Waiting]:
        """Empty the queues. Returns their packets in the order of arrival."""
        taken: list[Waiting] = []
        if in_flight_too:
            for _, _, flow in self._flights:
                if flow.link is self:
                    taken += [(arrival, payload, flow) for _, arrival, payload, _ in flow.flying]
                    flow.flying.clear()
                    flow.last_due = -math.inf
            self._flights[:] = sorted(each for each in self._flights if each[2].flying)
        for queue in (self.best_effort, *self._guaranteed.values()):
            taken += queue.packets
            queue.packets.clear()
            queue.bytes = 0
        for _, payload, flow in taken:
            flow.waiting_bytes = 0
            flow.hold(-len(payload) - OVERHEAD)
        return sorted(taken, key=itemgetter(0))

    def _assign(self, treatments: Mapping[Route, Treatment]) -> None:
        """A session keeps its buckets, so that a change gives it no fresh burst."""
        now, delay_ms = self.air.now, self.plan.delay_ms
        queues, ceilings = self._guaranteed, self._ceilings
        self._guaranteed, self._ceilings = {}, {}
        for route, treatment in treatments.items():
            session, burst = treatment.session, treatment.burst_bytes
            route.treatment, route.queue, route.ceiling = treatment, self.best_effort, None
            if treatment.gbr:
                if session not in queues:
                    queues[session] = Queue(Delay(delay_ms, self._delay_random), Bucket())
                route.queue = self._guaranteed[session] = queues[session]
                assert route.queue.guarantee
                route.queue.guarantee.set_rate(treatment.gbr, burst, now)
            if treatment.mbr is not None:
                route.ceiling = self._ceilings[session] = ceilings.setdefault(session, Bucket())
                route.ceiling.set_rate(treatment.mbr, burst, now)
        for queue in (self.best_effort, *self._guaranteed.values()):
            if queue.delay.quantiles != delay_ms:
                queue.delay = Delay(delay_ms, self._delay_random)

    def _put_back(self, arrival: float, payload: bytes, flow: Flow) -> None:
        """What waited at one rate is cut to suit another."""
        queue, pieces = flow.route.queue, [payload]
        if flow.reliable:
            size = self._piece(flow.route)
            if len(payload) > 2 * size:
                pieces = [payload[at : at + size] for at in range(0, len(payload), size)]
        else:
            limit = self._limit(queue)
            if queue.bytes + len(payload) > limit and (queue.packets or limit < 0):
                flow.drop("queue" if self.plan.connected else "disconnected", arrival)
                return
        queue.packets += [(arrival, piece, flow) for piece in pieces]
        queue.bytes += len(payload)
        flow.waiting_bytes += len(payload)
        flow.hold(len(payload) + OVERHEAD * len(pieces))
