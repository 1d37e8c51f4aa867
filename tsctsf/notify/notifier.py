"""Delivers the outbox: in order, with retries, and with no AF held up by another.

The problem: a session's notifications must arrive in the order of their events, while any AF may
be slow, down or hung.

The method is a FIFO queue for each session with stop-and-wait: only its head is ever in flight.
Queues whose head can be sent take turns at a pool of workers, and each pair of AF and callback
server has a pool of its own (a bulkhead). A failed attempt is retried with exponential back-off,
during which the queue holds a timer and no worker.

The invariant: a notification leaves the outbox only when it is delivered or given up, and the next
of its session is not sent before then, unless a fault asks for that. A queue is `active` exactly
while it waits for a worker or has one.

Example: session A owes a1 and a2, session B owes b1, and the AF answers a1 with 503 twice.

    0 s  a1 fails; b1 is delivered beside it; a2 waits
    1 s  a1 fails again (the back-off is 1, 2, 4 ... and at most 30 s)
    3 s  a1 is delivered, and then a2
"""

import asyncio
import contextlib
from collections import Counter, OrderedDict, deque
from collections.abc import Callable
from functools import partial

import msgspec
from msgspec import Struct, field

from tsctsf.base.clock import SECOND, Clock, Timer
from tsctsf.base.errors import Problem
from tsctsf.base.parts import Part, Snapshot
from tsctsf.base.tasks import Tasks
from tsctsf.base.uris import canonical_origin
from tsctsf.conduct.judge import Conduct
from tsctsf.faults.handling import DeliveryHandling
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import Journal
from tsctsf.notify.attempts import (
    UNREACHABLE,
    AttemptLog,
    Pending,
    says_sink_is_gone,
    with_added_attribute,
)
from tsctsf.notify.http_sender import HttpSender, Outcome
from tsctsf.notify.outbox import Notification, Outbox
from tsctsf.notify.websockets import WebSockets
from tsctsf.store.table import Tables

WORKERS_PER_SERVER = 32
_LONGEST_BACK_OFF_SECONDS = 30
# In a case of `explore`, a second of back-off takes this long in real time.
_EXPLORED_BACK_OFF = 0.2


class _SessionQueue(Struct, eq=False):
    session_id: str
    af_id: str
    pending: list[Pending] = field(default_factory=list)
    # Set while the head waits for a retry, a WebSocket client or the end of a fault's delay.
    timer: Timer | None = None
    # Waiting for a worker, or being served by one.
    active: bool = False
    in_flight: Pending | None = None
    # The task that is sending `in_flight`. `discard` clears it when it cancels that task.
    worker: asyncio.Task[None] | None = None
    idle_waiters: list[asyncio.Future[None]] | None = None


class _CallbackServer(Struct):
    ready: deque[_SessionQueue] = field(default_factory=deque)
    workers: int = 0


class Notifier(Part):
    def __init__(
        self,
        *,
        store: Tables,
        http_sender: HttpSender,
        websockets: WebSockets,
        faults: Injector,
        clock: Clock,
        journal: Journal,
        conduct: Conduct,
        retry_for: int,
        max_backlog: int,
        on_sink_gone: Callable[[str], None],
    ) -> None:
        self.outbox = Outbox(store.table("outbox"), self._enqueue)
        self._store = store
        self._http_sender = http_sender
        self._websockets = websockets
        self._restored = False
        self._faults = faults
        self._clock = clock
        self._journal = journal
        self._retry_for = retry_for
        self._max_backlog = max_backlog
        self._on_sink_gone = on_sink_gone
        self._queues: dict[str, _SessionQueue] = {}
        self._queues_by_af: dict[str, OrderedDict[str, _SessionQueue]] = {}
        self._active: set[_SessionQueue] = set()
        self._servers: dict[tuple[str, str], _CallbackServer] = {}
        self._held: Counter[int] = Counter()
        self._workers = Tasks()
        self._closed = False
        self.backlog: Counter[str] = Counter()
        self._log = AttemptLog(journal, conduct)
        self.outcomes = self._log.outcomes
        # The copies that a fault sends later, with their timers.
        self._late_copies: dict[Pending, Timer] = {}

    def restore(self, snapshot: Snapshot) -> None:
        """Only what is on disk is ever queued, so a roll-back has nothing to undo here."""
        if not self._restored:
            self._restored = True
            self.outbox.restore(snapshot["outbox"])

    async def clear(self, af_id: str | None) -> None:
        self.discard(af_id)
        self._http_sender.forget(af_id)

    async def settle(self) -> None:
        await self.attempted()

    async def hang_up(self, session_id: str) -> None:
        """Close a deleted resource's WebSocket, after one more attempt at what is owed on it."""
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
        if queue := self._queues.get(session_id):
            self._activate(queue)

    def retry_now(self, session_id: str) -> None:
        """End a back-off, because the AF can be reached again."""
        queue = self._queues.get(session_id)
        if queue and queue.timer and (queue.pending[0].attempts or queue.pending[0].awaits_client):
            self._end_wait(queue)

    async def attempted(self, session_id: str | None = None) -> None:
        """Wait until every active queue is empty or has to wait."""
        loop = asyncio.get_running_loop()
        waiters = []
        for queue in self._active:
            if session_id in (None, queue.session_id):
                waiters.append(loop.create_future())
                queue.idle_waiters = [*(queue.idle_waiters or ()), waiters[-1]]
        for waiter in waiters:
            await waiter

    def discard(self, af_id: str | None, session_id: str | None = None) -> None:
        """Drop what is owed, and call off the attempts under way."""
        for copy in list(self._late_copies):
            sent = copy.notification
            if af_id in (None, sent.af_id) and session_id in (None, sent.session_id):
                self._clock.cancel(self._late_copies.pop(copy))
        for queue in list(self._queues.values()):
            if af_id in (None, queue.af_id) and session_id in (None, queue.session_id):
                if queue.worker:
                    queue.worker.cancel()
                    queue.worker = None
                for item in reversed(queue.pending):
                    self._remove(queue, item)
                self._end_wait(queue)

    async def close(self) -> None:
        """What is not delivered by now stays in the outbox for the next start."""
        self._closed = True
        await self._workers.cancel()
        for queue in list(self._active):
            self._mark_idle(queue)

    def _enqueue(self, notification: Notification) -> None:
        handling = None
        if self._faults.is_active:
            handling = DeliveryHandling(notification.label)
            self._faults.shape(handling, notification, notification.operation)
            if handling.lose:
                self.outbox.remove(notification)
                return
            if handling.adds_attribute:
                notification = with_added_attribute(notification)
        self._append(Pending(notification, self._clock.now(), handling))

    def send_again(self, notification: Notification, handling: DeliveryHandling | None) -> None:
        """Queue a copy of one that has been delivered. It is not stored, so it has no number."""
        copy = msgspec.structs.replace(notification, number=0)
        self._append(Pending(copy, self._clock.now(), handling, is_copy=True))

    def _send_late_copy(self, copy: Pending) -> None:
        del self._late_copies[copy]
        self.send_again(copy.notification, None)

    def _append(self, item: Pending) -> None:
        session_id, af_id = item.notification.session_id, item.notification.af_id
        queue = self._queues.get(session_id)
        if queue is None:
            queue = self._queues[session_id] = _SessionQueue(session_id, af_id)
            self._queues_by_af.setdefault(af_id, OrderedDict())[session_id] = queue
        queue.pending.append(item)
        self.backlog[af_id] += 1
        if self.backlog[af_id] > self._max_backlog:
            self._drop_oldest(queue)
        head = queue.pending[0].handling if queue.pending else None
        if queue.timer and head and head.give_way_for and not head.delay:
            self._end_wait(queue)
        else:
            self._activate(queue)

    def _drop_oldest(self, newest: _SessionQueue) -> None:
        """Give up an old notification, not the new one: the latest state must reach the AF."""
        waiting = len(newest.pending) - (1 if newest.in_flight else 0)
        queues = [newest] if waiting > 1 else self._queues_by_af[newest.af_id].values()
        for queue in queues:
            oldest = next((each for each in queue.pending if each is not queue.in_flight), None)
            if oldest:
                reason = f"the AF's backlog is at its limit of {self._max_backlog}"
                self._log.record(oldest, Outcome(False, reason), "given up")
                self._remove(queue, oldest)
                if not queue.pending:
                    self._end_wait(queue)
                return

    def _activate(self, queue: _SessionQueue) -> None:
        if not queue.active and not self._closed and self._can_send(queue):
            queue.active = True
            self._active.add(queue)
            self._schedule(queue)

    def _can_send(self, queue: _SessionQueue) -> bool:
        if not queue.pending:
            self._drop_queue(queue)
            return False
        head = queue.pending[0]
        if queue.timer or head.notification.number in self._held:
            return False
        return head.handling is None or self._apply_faults(queue, head, head.handling)

    def _apply_faults(
        self, queue: _SessionQueue, head: Pending, handling: DeliveryHandling
    ) -> bool:
        """Delays the head, or lets the next overtake it. Returns whether a head can be sent now."""
        now = self._clock.now()
        if now < head.since + handling.delay:
            self._wait(queue, head.since + handling.delay)
            return False
        handling.delay = 0
        if handling.give_way_for and len(queue.pending) > 1:
            overtaker = queue.pending.pop(1)
            handling.give_way_for = 0
            if overtaker.handling:
                overtaker.handling.give_way_for = 0
            queue.pending.insert(0, overtaker)
            return self._can_send(queue)
        if now < head.since + handling.give_way_for:
            self._wait(queue, head.since + handling.give_way_for)
            return False
        handling.give_way_for = 0
        return True

    def _schedule(self, queue: _SessionQueue) -> None:
        key = (queue.af_id, canonical_origin(queue.pending[0].notification.uri))
        server = self._servers.get(key)
        if server is None:
            server = self._servers[key] = _CallbackServer()
        server.ready.append(queue)
        if server.workers < WORKERS_PER_SERVER:
            server.workers += 1
            self._workers.spawn(self._work(key, server))

    async def _work(self, key: tuple[str, str], server: _CallbackServer) -> None:
        try:
            while server.ready:
                queue = server.ready.popleft()
                if self._can_send(queue):
                    await self._attempt(queue)
                if self._can_send(queue):
                    self._schedule(queue)
                else:
                    self._mark_idle(queue)
        finally:
            server.workers -= 1
            if not server.workers:
                del self._servers[key]

    async def _send(self, notification: Notification) -> Outcome:
        expires = notification.envelope.token_expires if notification.envelope else None
        if expires is not None and expires <= self._clock.now():
            return Outcome(False, "the sink's access token has expired on the simulator's clock")
        sender = self._http_sender if notification.sequence is None else self._websockets
        return await sender.deliver(notification)

    async def _attempt(self, queue: _SessionQueue) -> None:
        item = queue.in_flight = queue.pending[0]
        item.attempts += 1
        worker = queue.worker = asyncio.current_task()
        assert worker
        try:
            is_cut_off = item.is_cut_off(self._clock.now())
            outcome = UNREACHABLE if is_cut_off else await self._send(item.notification)
        except asyncio.CancelledError:
            # Cancelled by `discard` alone, the worker goes on to serve the other queues.
            if queue.worker or worker.uncancel():
                raise
            return
        except Exception as error:
            # Otherwise the queue would stay active, and every advance of the clock would hang.
            outcome = Outcome(False, f"the simulator failed: {error!r}", worth_retrying=True)
        finally:
            queue.in_flight = queue.worker = None
        if not queue.pending or queue.pending[0] is not item:
            return
        if outcome.awaits_client and self._clock.now() < item.since + self._retry_for:
            self._await_client(queue, item, outcome.reason)
            return
        if outcome.delivered:
            self._log.record(item, outcome, "delivered")
            if item.handling and self._plan_copies(item, item.handling):
                return
        else:
            back_off = min(2 ** min(item.attempts - 1, 16), _LONGEST_BACK_OFF_SECONDS)
            seconds = max(back_off, outcome.retry_after)
            due = self._clock.now() + seconds * SECOND
            if outcome.worth_retrying and due <= item.since + self._retry_for:
                self._log.record(item, outcome, "failed", retry_in=seconds)
                self._wait(queue, due)
                if item.handling and item.handling.is_explored:
                    real_seconds = max(back_off * _EXPLORED_BACK_OFF, outcome.retry_after)
                    self._end_wait_after(queue, real_seconds)
                return
            self._log.record(item, outcome, "given up")
            if says_sink_is_gone(item.notification, outcome):
                self._end_events(queue, item.notification)
                return
        self._remove(queue, item)

    def _end_events(self, queue: _SessionQueue, refused: Notification) -> None:
        summary = "the sink has answered 410 Gone, so it gets no more events of this session"
        self._journal.add_ignored(summary, refused)
        self._on_sink_gone(queue.session_id)
        for item in reversed(queue.pending):
            self._remove(queue, item)

    def _plan_copies(self, item: Pending, handling: DeliveryHandling) -> bool:
        """After a delivery. Returns whether it stays at the head, to be sent again at once."""
        for span in handling.late_copies:
            copy = Pending(item.notification, self._clock.now() + span, None)
            timer = self._clock.call_at(copy.since, partial(self._send_late_copy, copy))
            self._late_copies[copy] = timer
        handling.late_copies = ()
        if not handling.extra_copies:
            return False
        handling.extra_copies -= 1
        item.is_copy = True
        return True

    def _end_wait_after(self, queue: _SessionQueue, real_seconds: float) -> None:
        timer = queue.timer

        def end_if_still_waiting() -> None:
            if queue.timer is timer:
                self._end_wait(queue)

        asyncio.get_running_loop().call_later(real_seconds, end_if_still_waiting)

    def _await_client(self, queue: _SessionQueue, item: Pending, reason: str) -> None:
        """No failure: a client learns where to connect only from the answer to its create."""
        item.attempts -= 1
        item.awaits_client = True
        notification = item.notification
        self._journal.add("decision", f"{notification.label} waits: {reason}", notification)
        self._wait(queue, item.since + self._retry_for)

    def _wait(self, queue: _SessionQueue, until: int) -> None:
        queue.timer = self._clock.call_at(until, partial(self._end_wait, queue))

    def _end_wait(self, queue: _SessionQueue) -> None:
        self._clock.cancel(queue.timer)
        queue.timer = None
        self._activate(queue)

    def _mark_idle(self, queue: _SessionQueue) -> None:
        queue.active = False
        self._active.discard(queue)
        for waiter in queue.idle_waiters or ():
            if not waiter.done():
                waiter.set_result(None)
        queue.idle_waiters = None

    def _remove(self, queue: _SessionQueue, item: Pending) -> None:
        queue.pending.remove(item)
        if item.notification.number:
            self.outbox.remove(item.notification)
        self.backlog[queue.af_id] -= 1
        if not self.backlog[queue.af_id]:
            del self.backlog[queue.af_id]

    def _drop_queue(self, queue: _SessionQueue) -> None:
        if self._queues.get(queue.session_id) is queue:
            del self._queues[queue.session_id]
            queues = self._queues_by_af[queue.af_id]
            del queues[queue.session_id]
            if not queues:
                del self._queues_by_af[queue.af_id]
