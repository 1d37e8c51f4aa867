"""One direction of a UE: which packets it admits, and when each of them leaves.

Problem: a session must get its GBR however busy the cell is, a fair share of the rest on top, and
never more than its MBR. Its packets must stay in order, and all rates may change at any time.

Method: token buckets in front of a fair scheduler, much as in the logical channel prioritization
of TS 38.321 5.4.3.1.

1. Shaping. Datagrams above the MBR are held back, or else dropped (`shaper.py`).
2. Queueing. Each session with a GBR has a queue, and all other packets share one. A queue holds
   `bufferMs` at its present rate, and drops at its tail.
3. Scheduling. The head of a queue leaves when its GBR's token bucket allows, or when the UE's
   best-effort share (`scheduler.py`) has carried it, whichever is first. Best effort serves the
   oldest head. Both drain the same queue, so a stream above its GBR gets both rates, in order.
4. Delay. A packet that has left is in flight for the network's delay (`delay.py`). A datagram may
   be lost there, at the error rate.

A reliable flow is never dropped. Its sender asks `room` before it offers more. During an outage
its packets are set aside, as a TCP sender keeps them for retransmission.

Invariant: every packet that was offered is in exactly one place. It is held back, queued, set
aside, in flight, handed to its receiver, or counted as dropped; only the packets of a flow that was
closed or withdrawn are discarded. No packet overtakes another of its flow.

Example: a cell of 100 Mbps has 49 busy UEs, and a session of this UE holds a GBR of 20 Mbps. Best
effort is a fiftieth of the other 80, so the session's queue drains at 20 + 1.6 = 21.6 Mbps. With a
buffer of 100 ms it holds 270,000 bytes. A sender of 25 Mbps fills it, and from then on sees 100 ms
of queueing and loses 3.4 Mbps.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Mapping
from operator import attrgetter
from random import Random

from tsctsf.network.packets.bucket import TokenBucket
from tsctsf.network.packets.config import LinkConfig, Treatment
from tsctsf.network.packets.delay import DelayProcess
from tsctsf.network.packets.flow import PACKET_OVERHEAD, Packet, PacketFlow
from tsctsf.network.packets.route import MemoryUse, PacketRoute
from tsctsf.network.packets.scheduler import AirScheduler
from tsctsf.network.packets.shaper import MbrShaper

# For all packets of a link, waiting or in flight. It is 100 ms at 1 Gbps, twice over.
MAX_MEMORY = 32 * 2**20
# An MBR holds packets back only below this, so that the UE's other sessions keep some room.
_MOST_MEMORY_FOR_HOLDING = MAX_MEMORY * 3 // 4
# A reliable flow is cut into segments that take about a millisecond each.
_SEGMENT_SECONDS = 0.001
_SMALLEST_SEGMENT, _LARGEST_SEGMENT = 1400, 2**18
# A reliable flow's backlog keeps the link busy while the host runs other processes.
_LEAST_BACKLOG_SECONDS = 0.04
# That backlog cannot be dropped when the rate falls, so it is also kept small.
_MOST_BACKLOG_BYTES = 2**20

# The flows with packets in flight: when the first is due, a number that breaks ties, and the flow.
DueHeap = list[tuple[float, int, PacketFlow]]


class PacketQueue:
    def __init__(self, delay: DelayProcess, gbr_bucket: TokenBucket | None = None) -> None:
        self.packets: deque[Packet] = deque()
        self.bytes = 0
        self.delay = delay
        self.gbr_bucket = gbr_bucket
        # When the last packet that left had been transmitted in full.
        self.sent_until = -math.inf

    def is_full(self, size: int, capacity: float | None) -> bool:
        """An empty queue takes a packet of any size, unless nothing would ever leave it."""
        return capacity is None or (self.bytes + size > capacity and bool(self.packets))


class UeLink:
    def __init__(
        self, config: LinkConfig, scheduler: AirScheduler, due: DueHeap, seed: str
    ) -> None:
        self.config = config
        self.scheduler = scheduler
        self.memory = MemoryUse()
        # What the scheduler reads; see `ScheduledLink`.
        self.finish_tag = self.timer_at = math.inf
        self._due = due
        # Two generators, so that which packets are lost does not depend on their timing.
        self._loss_random, self._delay_random = Random(f"{seed}/loss"), Random(f"{seed}/delay")
        self._best_effort = PacketQueue(DelayProcess(config.delay_ms, self._delay_random))
        # These two are by session, since several routes may belong to one.
        self._gbr_queues: dict[str | None, PacketQueue] = {}
        self._shapers: dict[str | None, MbrShaper] = {}
        self._queue_of: dict[PacketRoute, PacketQueue] = {}
        self._set_aside: dict[PacketFlow, list[Packet]] = {}
        self._bytes_per_second = config.rate / 8
        # The end of the handover gap; infinity while the UE is disconnected or has no capacity.
        self._may_send_at = math.inf
        self._backlogged = self._contending = False
        # When a shaper next releases a packet.
        self._release_at = math.inf
        # The queue that best effort serves next, and the virtual time at which it began to.
        self._oldest_queue = self._best_effort
        self._start_tag = 0.0

    def offer(self, flow: PacketFlow, payloads: Iterable[bytes], now: float) -> None:
        """Take packets that arrived at one time."""
        self.scheduler.advance(now)
        now = self.scheduler.now
        route = flow.route
        queue = self._queue_of[route]
        was_empty, capacity = not queue.packets, self._capacity(queue)
        release_at = self._release_at
        for payload in payloads:
            size = len(payload)
            if flow.reliable:
                flow.count_against_mbr(size, now)
                self._add(Packet(flow, payload, now), queue)
            elif not self.config.connected:
                flow.drop("disconnected", payload, now)
            elif route.mbr_bucket and not self._passes_mbr(Packet(flow, payload, now)):
                continue
            elif queue.is_full(size, capacity):
                flow.drop("queue", payload, now)
            elif self.memory.bytes > MAX_MEMORY:
                flow.drop("memory", payload, now)
            else:
                self._add(Packet(flow, payload, now), queue)
            if queue.gbr_bucket and now >= self._may_send_at:
                self._send_within_gbr(queue)
        if (was_empty and queue.packets) or self._release_at != release_at:
            self._update_schedule()
            self.scheduler.find_next_event()

    def room(self, flow: PacketFlow, now: float) -> int:
        """How many bytes a reliable flow may offer as one packet now."""
        out_of_memory = self.memory.bytes > MAX_MEMORY
        if now < flow.paused_until or (out_of_memory and flow.memory_bytes):
            return 0
        queue = self._queue_of[flow.route]
        seconds = max(self.config.buffer, _LEAST_BACKLOG_SECONDS)
        backlog = min(self._drain_rate(queue) * seconds, _MOST_BACKLOG_BYTES)
        # The queue includes this flow's bytes, so they count twice. One flow then fills half of
        # the backlog, two a third each, and so on: equal parts, and room left for datagrams.
        queued = max(queue.bytes, flow.waiting_bytes)
        if flow.waiting_bytes and flow.waiting_bytes + queued >= backlog:
            return 0
        return _SMALLEST_SEGMENT if out_of_memory else self._segment_size(flow.route)

    def withdraw(self, flow: PacketFlow) -> int:
        """Discard what an outage has set aside of a reliable flow. Returns its payload bytes."""
        packets = self._set_aside.pop(flow, [])
        size = sum(len(each.payload) for each in packets)
        flow.waiting_bytes -= size
        flow.add_memory(-size - PACKET_OVERHEAD * len(packets))
        return size

    def change(
        self,
        config: LinkConfig,
        scheduler: AirScheduler,
        treatments: Mapping[PacketRoute, Treatment],
    ) -> None:
        """Take all waiting packets out, and admit them again under the new configuration.

        The old and the new scheduler must be at the present, and find their next event afterwards.
        """
        # What best effort has carried of the next packet still counts. Otherwise frequent changes
        # would keep a slow link from ever finishing one.
        carried_bytes = 0.0
        if self._contending:
            carried_bytes = (self.scheduler.virtual_time - self._start_tag) * self._bytes_per_second
        packets = self._take_all(in_flight_too=not config.connected or not treatments)
        self._update_schedule()
        self.config, self.scheduler, self._bytes_per_second = config, scheduler, config.rate / 8
        self._may_send_at = config.held_until if config.connected and config.rate else math.inf
        with_new_mbr = {each for each, new in treatments.items() if new.mbr != each.treatment.mbr}
        self._assign_queues(treatments)
        for packet in packets:
            route = packet.flow.route
            if route in treatments and not packet.flow.closed:
                self._admit_again(packet, police=route in with_new_mbr)
        self._update_schedule()
        if self._contending:
            self._start_tag -= carried_bytes / self._bytes_per_second
            self._update_schedule()

    def change_again(self) -> None:
        """After a change to the configuration of its air alone."""
        self.change(self.config, self.scheduler, {each: each.treatment for each in self._queue_of})

    def send_best_effort(self, until: float) -> None:
        """The scheduler has reached `finish_tag`."""
        scheduler, queue = self.scheduler, self._oldest_queue
        now, tag = scheduler.now, self.finish_tag
        self._send_head(queue, now)
        if len(scheduler.backlogged) == 1 and not self._gbr_queues and self._release_at > until:
            # Nothing else can happen before `until`, so the scheduler need not pick each packet.
            while queue.packets:
                air_time = len(queue.packets[0].payload) / self._bytes_per_second
                finish_at = now + air_time / scheduler.speed
                if finish_at > until:
                    break
                now = finish_at
                tag += air_time
                self._send_head(queue, now)
            scheduler.move_clock(now)
        self._start_tag = tag
        self._update_schedule()

    def send_guaranteed(self) -> None:
        """The scheduler has reached `timer_at`."""
        if self._release_at <= self.scheduler.now:
            self._release_held()
        if self.scheduler.now >= self._may_send_at:
            for queue in self._gbr_queues.values():
                self._send_within_gbr(queue)
        self._update_schedule()

    def _passes_mbr(self, packet: Packet) -> bool:
        """Whether the datagram goes on to its queue now. If not, it is held back or dropped."""
        flow, now = packet.flow, self.scheduler.now
        shaper = self._shapers[flow.route.treatment.session]
        release_at = None
        if not (shaper.held and self.memory.bytes > _MOST_MEMORY_FOR_HOLDING):
            release_at = shaper.release_time(len(packet.payload), now, self.config.buffer)
        if release_at is None:
            flow.drop("mbr", packet.payload, packet.arrival)
        elif release_at > now or shaper.held:
            packet.held_until = release_at
            self._hold(packet, shaper)
        else:
            return True
        return False

    def _hold(self, packet: Packet, shaper: MbrShaper) -> None:
        shaper.held.append(packet)
        packet.flow.add_memory(len(packet.payload) + PACKET_OVERHEAD)
        self._release_at = min(self._release_at, packet.held_until)

    def _release_held(self) -> None:
        now, self._release_at = self.scheduler.now, math.inf
        for shaper in self._shapers.values():
            held = shaper.held
            while held and held[0].held_until <= now:
                packet = held.popleft()
                packet.held_until = -math.inf
                packet.flow.add_memory(-len(packet.payload) - PACKET_OVERHEAD)
                self._enqueue(packet)
            if held:
                self._release_at = min(self._release_at, held[0].held_until)

    def _enqueue(self, datagram: Packet) -> None:
        queue = self._queue_of[datagram.flow.route]
        if queue.is_full(len(datagram.payload), self._capacity(queue)):
            datagram.flow.drop("queue", datagram.payload, datagram.arrival)
        else:
            self._add(datagram, queue)

    def _add(self, packet: Packet, queue: PacketQueue) -> None:
        flow, size = packet.flow, len(packet.payload)
        flow.waiting_bytes += size
        flow.memory_bytes += size + PACKET_OVERHEAD
        self.memory.bytes += size + PACKET_OVERHEAD
        if flow.reliable and flow.route.in_outage:
            self._set_aside.setdefault(flow, []).append(packet)
        else:
            queue.packets.append(packet)
            queue.bytes += size

    def _send_within_gbr(self, queue: PacketQueue) -> None:
        now, bucket = self.scheduler.now, queue.gbr_bucket
        while bucket and queue.packets and bucket.ready_at <= now:
            size = len(queue.packets[0].payload)
            bucket.take(size, now)
            self._send_head(queue, now + size / self._bytes_per_second)

    def _send_head(self, queue: PacketQueue, sent_at: float) -> None:
        """Put the first packet of the queue in flight. `sent_at` is when its last bit leaves."""
        packet = queue.packets.popleft()
        flow, size = packet.flow, len(packet.payload)
        queue.bytes -= size
        flow.waiting_bytes -= size
        # A burst within the GBR leaves the queue at once, but still takes its time on the air.
        earliest = queue.sent_until + size / self._bytes_per_second
        # Here and below, a conditional is much quicker than max(), and this runs for every packet.
        queue.sent_until = sent_at = sent_at if sent_at > earliest else earliest
        delay = queue.delay.fixed
        if delay is None:
            delay = queue.delay.draw(sent_at)
        due = sent_at + delay
        packet.due = flow.last_due = due if due > flow.last_due else flow.last_due
        packet.lost = (
            not flow.reliable and self._loss_random.random() < self.config.packet_error_rate
        )
        if not flow.in_flight:
            heapq.heappush(self._due, (packet.due, id(flow), flow))
        flow.in_flight.append(packet)

    def _update_schedule(self) -> None:
        """Tell the scheduler whether this link has a backlog, and when it can send next."""
        scheduler = self.scheduler
        oldest, gbr_ready_at = self._best_effort, math.inf
        for queue in self._gbr_queues.values():
            if queue.packets and queue.gbr_bucket:
                gbr_ready_at = min(gbr_ready_at, queue.gbr_bucket.ready_at)
                if not oldest.packets or queue.packets[0].arrival < oldest.packets[0].arrival:
                    oldest = queue
        self._oldest_queue = oldest

        backlogged = bool(oldest.packets) or self._release_at < math.inf
        if backlogged and not self._backlogged:
            scheduler.backlogged.append(self)
        elif self._backlogged and not backlogged:
            scheduler.backlogged.remove(self)
        self._backlogged = backlogged

        contending = bool(oldest.packets) and scheduler.now >= self._may_send_at
        if contending != self._contending:
            self._contending, self._start_tag = contending, scheduler.virtual_time
            scheduler.contenders += 1 if contending else -1
        if contending:
            air_time = len(oldest.packets[0].payload) / self._bytes_per_second
            self.finish_tag, send_at = self._start_tag + air_time, gbr_ready_at
        else:
            self.finish_tag, send_at = math.inf, self._may_send_at if oldest.packets else math.inf
        self.timer_at = send_at if send_at < self._release_at else self._release_at

    def _drain_rate(self, queue: PacketQueue) -> float:
        """In bytes per second: the UE's best-effort share, and the queue's GBR."""
        best_effort = self._bytes_per_second * self.scheduler.share(contending=self._contending)
        return best_effort + (queue.gbr_bucket.bytes_per_second if queue.gbr_bucket else 0)

    def _capacity(self, queue: PacketQueue) -> float | None:
        """The bytes that may wait, or None if nothing would ever leave."""
        rate = self._drain_rate(queue)
        return rate * self.config.buffer if rate and self._may_send_at < math.inf else None

    def _segment_size(self, route: PacketRoute) -> int:
        rate = self._drain_rate(self._queue_of[route])
        if route.mbr_bucket:
            rate = min(rate, route.mbr_bucket.bytes_per_second)
        return min(max(int(rate * _SEGMENT_SECONDS), _SMALLEST_SEGMENT), _LARGEST_SEGMENT)

    def _take_all(self, *, in_flight_too: bool) -> list[Packet]:
        """Empty the link. Returns its packets in the order of their arrival."""
        taken: list[Packet] = []
        if in_flight_too:
            for _, _, flow in self._due:
                if flow.route.memory is self.memory:
                    taken += flow.in_flight
                    flow.in_flight.clear()
                    flow.last_due = -math.inf
            # A sorted list is a heap.
            self._due[:] = sorted((at, tie, flow) for at, tie, flow in self._due if flow.in_flight)
        for queue in (self._best_effort, *self._gbr_queues.values()):
            taken += queue.packets
            queue.packets.clear()
            queue.bytes = 0
        for shaper in self._shapers.values():
            taken += shaper.held
            shaper.held.clear()
        self._release_at = math.inf
        for packets in self._set_aside.values():
            taken += packets
        self._set_aside.clear()
        for packet in taken:
            packet.flow.waiting_bytes = 0
            packet.flow.add_memory(-len(packet.payload) - PACKET_OVERHEAD)
        return sorted(taken, key=attrgetter("arrival"))

    def _assign_queues(self, treatments: Mapping[PacketRoute, Treatment]) -> None:
        """A session keeps its buckets, so that a change gives it no fresh burst."""
        now, delay_ms = self.scheduler.now, self.config.delay_ms
        queues, shapers = self._gbr_queues, self._shapers
        self._gbr_queues, self._shapers, self._queue_of = {}, {}, {}
        for route, treatment in treatments.items():
            session, queue = treatment.session, self._best_effort
            route.treatment, route.mbr_bucket = treatment, None
            if treatment.gbr:
                if session not in queues:
                    delay = DelayProcess(delay_ms, self._delay_random)
                    queues[session] = PacketQueue(delay, TokenBucket())
                queue = self._gbr_queues[session] = queues[session]
                assert queue.gbr_bucket
                queue.gbr_bucket.set_rate(treatment.gbr, treatment.burst_bytes, now)
            if treatment.mbr is not None:
                shaper = self._shapers[session] = shapers.setdefault(session, MbrShaper())
                shaper.bucket.set_rate(treatment.mbr, treatment.burst_bytes, now)
                shaper.window_seconds = treatment.averaging_window
                route.mbr_bucket = shaper.bucket
            self._queue_of[route] = queue
            never_sent = self._capacity(queue) is None or treatment.mbr == 0
            route.in_outage = never_sent or self.config.packet_error_rate >= 1
        for queue in (self._best_effort, *self._gbr_queues.values()):
            if queue.delay.quantiles != delay_ms:
                queue.delay = DelayProcess(delay_ms, self._delay_random)

    def _admit_again(self, packet: Packet, *, police: bool) -> None:
        """`police` is for a packet that has not been counted against the present MBR."""
        flow, payload = packet.flow, packet.payload
        queue = self._queue_of[flow.route]
        if flow.reliable:
            if police:
                flow.count_against_mbr(len(payload), self.scheduler.now)
            # A segment that was cut for a fast link would hold up a slow one for too long.
            size = self._segment_size(flow.route)
            if len(payload) <= 2 * size:
                self._add(packet, queue)
                return
            for start in range(0, len(payload), size):
                self._add(Packet(flow, payload[start : start + size], packet.arrival), queue)
        elif not self.config.connected:
            flow.drop("disconnected", packet.payload, packet.arrival)
        elif flow.route.mbr_bucket and not police and packet.held_until > -math.inf:
            self._hold(packet, self._shapers[flow.route.treatment.session])
        else:
            packet.held_until = -math.inf
            if not (police and flow.route.mbr_bucket) or self._passes_mbr(packet):
                self._enqueue(packet)
