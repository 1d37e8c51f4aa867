"""Order, retries and isolation.

Each session has a lane, of which only the head is ever in flight; that keeps the order. Lanes
that are ready queue up per AF and callback server, each with workers of its own, so a slow
server keeps only itself waiting. A lane that waits for a retry holds a timer, not a worker.
"""

import asyncio
import contextlib
from collections import Counter, OrderedDict, deque
from functools import partial

from msgspec import Struct, field

from tsctsf.base.clock import SECOND, Clock, Timer
from tsctsf.base.errors import Problem
from tsctsf.base.parts import Part, Snapshot
from tsctsf.base.tasks import Tasks
from tsctsf.base.uris import canonical_origin
from tsctsf.faults.injector import Injector
from tsctsf.faults.plans import DeliveryPlan
from tsctsf.journal.entries import TO_AF, Journal
from tsctsf.notify.courier import Courier, Outcome
from tsctsf.notify.outbox import Notification, Outbox
from tsctsf.notify.websockets import WebSockets
from tsctsf.store.table import Tables

WORKERS_PER_SERVER = 32
_LONGEST_BACK_OFF_SECONDS = 30


class _Parcel(Struct, eq=False):
    notification: Notification
    since: int
    plan: DeliveryPlan | None
    attempts: int = 0
    parked: bool = False


class _Lane(Struct, eq=False):
    session_id: str
    af_id: str
    parcels: list[_Parcel] = field(default_factory=list)
    timer: Timer | None = None
    # Queued for a worker, or in flight.
    moving: bool = False
    in_flight: _Parcel | None = None
    # The worker whose attempt is in flight, until that is called off.
    carrier: asyncio.Task[None] | None = None
    on_rest: list[asyncio.Future[None]] | None = None


class _Server(Struct):
    ready: deque[_Lane] = field(default_factory=deque)
    workers: int = 0


class Notifier(Part):
    def __init__(
        self,
        *,
        store: Tables,
        courier: Courier,
        websockets: WebSockets,
        faults: Injector,
        clock: Clock,
        journal: Journal,
        retry_for: int,
        max_backlog: int,
    ) -> None:
        self.outbox = Outbox(store.table("outbox"), self._admit)
        self._store = store
        self._courier = courier
        self._websockets = websockets
        self._restored = False
        self._faults = faults
        self._clock = clock
        self._journal = journal
        self._retry_for = retry_for
        self._max_backlog = max_backlog
        self._lanes: dict[str, _Lane] = {}
        self._lanes_by_af: dict[str, OrderedDict[str, _Lane]] = {}
        self._moving: set[_Lane] = set()
        self._servers: dict[tuple[str, str], _Server] = {}
        self._held: Counter[int] = Counter()
        self._workers = Tasks()
        self._closed = False
        self.backlog: Counter[str] = Counter()
        self.outcomes: Counter[str] = Counter()

    def restore(self, snapshot: Snapshot) -> None:
        """Only what is on disk is ever admitted, so a roll-back has nothing to undo here."""
        if not self._restored:
            self._restored = True
            self.outbox.restore(snapshot["outbox"])

    async def clear(self, af_id: str | None) -> None:
        self.discard(af_id)
        self._courier.forget(af_id)

    async def settle(self) -> None:
        await self.attempted()

    async def hang_up(self, session_id: str) -> None:
        """Close a deleted resource's WebSocket, once what it still owes has had its chance."""
        with contextlib.suppress(Problem):
            await self._store.commit()
            self.retry_now(session_id)
            await self.attempted(session_id)
            self._websockets.hang_up(session_id, "the resource is deleted")

    def hold(self, session_id: str) -> list[int]:
        """Keep back what a request has just caused, until `release` after its answer."""
        numbers = [each.number for each in self.outbox.unstored(session_id)]
        for number in numbers:
            self._held[number] += 1
        return numbers

    def release(self, session_id: str, numbers: list[int]) -> None:
        for number in numbers:
            self._held[number] -= 1
            if not self._held[number]:
                del self._held[number]
        if lane := self._lanes.get(session_id):
            self._wake(lane)

    def retry_now(self, session_id: str) -> None:
        """End a back-off, because the AF can be reached again."""
        lane = self._lanes.get(session_id)
        if lane and lane.timer and (lane.parcels[0].attempts or lane.parcels[0].parked):
            self._end_wait(lane)

    async def attempted(self, session_id: str | None = None) -> None:
        """Wait until the lanes that can move now have gone as far as they can."""
        loop, rests = asyncio.get_running_loop(), []
        for lane in self._moving:
            if session_id in (None, lane.session_id):
                rests.append(loop.create_future())
                lane.on_rest = [*(lane.on_rest or ()), rests[-1]]
        for rest in rests:
            await rest

    def discard(self, af_id: str | None, session_id: str | None = None) -> None:
        """Drop what is owed, and call off the attempts under way."""
        for lane in list(self._lanes.values()):
            if af_id in (None, lane.af_id) and session_id in (None, lane.session_id):
                if lane.carrier:
                    lane.carrier.cancel()
                    lane.carrier = None
                for parcel in reversed(lane.parcels):
                    self._remove(lane, parcel)
                self._end_wait(lane)

    async def close(self) -> None:
        """What is not delivered by now stays in the outbox for the next start."""
        self._closed = True
        await self._workers.cancel()
        for lane in list(self._moving):
            self._rest(lane)

    def _admit(self, notification: Notification) -> None:
        plan = None
        if self._faults.armed:
            plan = DeliveryPlan(notification.label)
            self._faults.shape(plan, notification, notification.operation)
            if plan.lose:
                self.outbox.remove(notification)
                return
        session_id, af_id = notification.session_id, notification.af_id
        lane = self._lanes.get(session_id)
        if lane is None:
            lane = self._lanes[session_id] = _Lane(session_id, af_id)
            self._lanes_by_af.setdefault(af_id, OrderedDict())[session_id] = lane
        lane.parcels.append(_Parcel(notification, self._clock.now(), plan))
        self.backlog[af_id] += 1
        if self.backlog[af_id] > self._max_backlog:
            self._shed(lane)
        head = lane.parcels[0].plan if lane.parcels else None
        if lane.timer and head and head.give_way_for and not head.delay:
            self._end_wait(lane)
        else:
            self._wake(lane)

    def _shed(self, newest: _Lane) -> None:
        """Give up an old notification, not the new one: the last word must reach the AF."""
        lanes = [newest] if len(newest.parcels) - bool(newest.in_flight) > 1 else None
        for lane in lanes or self._lanes_by_af[newest.af_id].values():
            oldest = next((each for each in lane.parcels if each is not lane.in_flight), None)
            if oldest:
                reason = f"the AF's backlog is at its limit of {self._max_backlog}"
                self._record(oldest, Outcome(False, reason), "given up")
                self._remove(lane, oldest)
                if not lane.parcels:
                    self._end_wait(lane)
                return

    def _wake(self, lane: _Lane) -> None:
        if not lane.moving and not self._closed and self._can_move(lane):
            lane.moving = True
            self._moving.add(lane)
            self._queue(lane)

    def _can_move(self, lane: _Lane) -> bool:
        if not lane.parcels:
            self._close_lane(lane)
            return False
        head = lane.parcels[0]
        if lane.timer or head.notification.number in self._held:
            return False
        return head.plan is None or self._obey_plan(lane, head, head.plan)

    def _obey_plan(self, lane: _Lane, head: _Parcel, plan: DeliveryPlan) -> bool:
        now = self._clock.now()
        if now < head.since + plan.delay:
            self._wait(lane, head.since + plan.delay)
            return False
        plan.delay = 0
        if plan.give_way_for and len(lane.parcels) > 1:
            overtaker = lane.parcels.pop(1)
            plan.give_way_for = 0
            if overtaker.plan:
                overtaker.plan.give_way_for = 0
            lane.parcels.insert(0, overtaker)
            return self._can_move(lane)
        if now < head.since + plan.give_way_for:
            self._wait(lane, head.since + plan.give_way_for)
            return False
        plan.give_way_for = 0
        return True

    def _queue(self, lane: _Lane) -> None:
        key = (lane.af_id, canonical_origin(lane.parcels[0].notification.uri))
        server = self._servers.get(key)
        if server is None:
            server = self._servers[key] = _Server()
        server.ready.append(lane)
        if server.workers < WORKERS_PER_SERVER:
            server.workers += 1
            self._workers.spawn(self._work(key, server))

    async def _work(self, key: tuple[str, str], server: _Server) -> None:
        try:
            while server.ready:
                lane = server.ready.popleft()
                if self._can_move(lane):
                    await self._attempt(lane)
                if self._can_move(lane):
                    self._queue(lane)
                else:
                    self._rest(lane)
        finally:
            server.workers -= 1
            if not server.workers:
                del self._servers[key]

    async def _attempt(self, lane: _Lane) -> None:
        parcel = lane.in_flight = lane.parcels[0]
        parcel.attempts += 1
        worker = lane.carrier = asyncio.current_task()
        assert worker
        try:
            way = self._courier if parcel.notification.sequence is None else self._websockets
            outcome = await way.deliver(parcel.notification)
        except asyncio.CancelledError:
            if lane.carrier or worker.uncancel():
                raise
            return
        except Exception as error:
            # Otherwise the lane would never rest, and every advance of the clock would hang.
            outcome = Outcome(False, f"the simulator failed: {error!r}", worth_retrying=True)
        finally:
            lane.in_flight = lane.carrier = None
        if not lane.parcels or lane.parcels[0] is not parcel:
            return
        if outcome.awaits_client and self._clock.now() < parcel.since + self._retry_for:
            self._park(lane, parcel, outcome.reason)
            return
        if outcome.delivered:
            self._record(parcel, outcome, "delivered")
            if parcel.plan and parcel.plan.extra_copies:
                parcel.plan.extra_copies -= 1
                return
        else:
            back_off = min(2 ** min(parcel.attempts - 1, 16), _LONGEST_BACK_OFF_SECONDS)
            seconds = max(back_off, outcome.retry_after)
            due = self._clock.now() + seconds * SECOND
            if outcome.worth_retrying and due <= parcel.since + self._retry_for:
                self._record(parcel, outcome, "failed", retry_in=seconds)
                self._wait(lane, due)
                return
            self._record(parcel, outcome, "given up")
        self._remove(lane, parcel)

    def _park(self, lane: _Lane, parcel: _Parcel, reason: str) -> None:
        """No failure: a client learns where to connect only from the answer to its create."""
        parcel.attempts, parcel.parked = parcel.attempts - 1, True
        note = parcel.notification
        self._journal.add("decision", f"{note.label} waits: {reason}", note)
        self._wait(lane, parcel.since + self._retry_for)

    def _wait(self, lane: _Lane, until: int) -> None:
        lane.timer = self._clock.call_at(until, partial(self._end_wait, lane))

    def _end_wait(self, lane: _Lane) -> None:
        self._clock.cancel(lane.timer)
        lane.timer = None
        self._wake(lane)

    def _rest(self, lane: _Lane) -> None:
        lane.moving = False
        self._moving.discard(lane)
        for rest in lane.on_rest or ():
            if not rest.done():
                rest.set_result(None)
        lane.on_rest = None

    def _remove(self, lane: _Lane, parcel: _Parcel) -> None:
        lane.parcels.remove(parcel)
        self.outbox.remove(parcel.notification)
        self.backlog[lane.af_id] -= 1
        if not self.backlog[lane.af_id]:
            del self.backlog[lane.af_id]

    def _close_lane(self, lane: _Lane) -> None:
        if self._lanes.get(lane.session_id) is lane:
            del self._lanes[lane.session_id]
            lanes = self._lanes_by_af[lane.af_id]
            del lanes[lane.session_id]
            if not lanes:
                del self._lanes_by_af[lane.af_id]

    def _record(
        self, parcel: _Parcel, outcome: Outcome, verdict: str, retry_in: int | None = None
    ) -> None:
        note = parcel.notification
        self.outcomes[verdict] += 1
        summary = f"{note.operation} {note.label} to {note.uri} {verdict}: {outcome.reason}"
        details = {
            "operation": note.operation,
            "label": note.label,
            "uri": note.uri,
            "outcome": verdict,
            "reason": outcome.reason,
            "status": outcome.status,
            "attempt": parcel.attempts,
        }
        if retry_in is not None:
            summary += f"; next attempt in {retry_in} s"
            details["retryInSeconds"] = retry_in
        self._journal.add(
            "delivery",
            summary,
            note,
            TO_AF,
            note.body,
            details,
            failed=not outcome.delivered,
        )
