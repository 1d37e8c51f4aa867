"""Runs a simulator and a callback sink on a thread of their own, so that any test can use them."""

import asyncio
import contextlib
import os
import tempfile
import threading
from collections.abc import Coroutine, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

from tsctsf.app import Application
from tsctsf.base.real_time import RealTimeLoop
from tsctsf.client.control import Address, Json
from tsctsf.client.feed import Feed, is_delivered
from tsctsf.client.sink import Received, Sink
from tsctsf.config.settings import Settings
from tsctsf.notify.reports import AcknowledgedEvent, acknowledged_events, reports_delivered
from tsctsf.sbi.tls import client_context
from tsctsf.testing import start_observers
from tsctsf.testing.own_control import OwnControl
from tsctsf.testing.surroundings import require_fit_to_start, require_real_sockets

T = TypeVar("T")


class SimulatorThread:
    """Apart from `start`, `submit` and `stop`, it is touched only on its own thread."""

    def __init__(self, settings: Settings, remarks: Sequence[str]) -> None:
        self.settings = settings
        self._remarks = remarks
        self.received: list[Received] = []
        self.delivered: list[AcknowledgedEvent] = []
        self.unread: list[AcknowledgedEvent] = []
        # What a case of `explore` has lost.
        self.lost: list[AcknowledgedEvent] = []
        # Every session and UE that the journal has mentioned.
        self.session_ids: set[str] = set()
        self.ues: set[str] = set()
        self._thread: threading.Thread | None = None
        self.token_file: str | None = None

    def start(self) -> None:
        if self._thread:
            raise RuntimeError("the simulator is running already")
        require_fit_to_start()
        self._process = os.getpid()
        ready: Future[None] = Future()
        thread = threading.Thread(target=self._run, args=[ready], name="tsctsf", daemon=True)
        thread.start()
        ready.result()
        self._thread = thread
        for observer in start_observers:
            observer(self.app.journal.unread)

    def stop(self) -> None:
        if (thread := self._thread) and self._process == os.getpid():
            self._thread = None
            self._loop.call_soon_threadsafe(self._stopping.set)
            thread.join()

    def require_running(self) -> None:
        if self._thread is None:
            raise RuntimeError("the simulator is not running; use it in a `with` block")

    def require_reachable(self) -> None:
        self.require_running()
        if self._process != os.getpid():
            raise RuntimeError(
                "this simulator runs in the parent process, and its thread did not survive the"
                " fork; a child can use its URLs, but not its methods"
            )
        require_real_sockets()

    def submit(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def forget(self) -> None:
        self.received, self.delivered, self.unread, self.lost = [], [], [], []

    def _run(self, ready: Future[None]) -> None:
        try:
            with asyncio.Runner(loop_factory=RealTimeLoop) as runner:
                runner.run(self._serve(ready))
        except BaseException as error:
            if ready.done():
                raise
            ready.set_exception(error)

    async def _serve(self, ready: Future[None]) -> None:
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        self.forget()
        async with contextlib.AsyncExitStack() as stack:
            await self._open(stack)
            ready.set_result(None)
            await self._stopping.wait()

    async def _open(self, stack: contextlib.AsyncExitStack) -> None:
        self.sink = Sink(lambda received: self.received.append(received))
        await self.sink.start()
        stack.push_async_callback(self.sink.close)
        self.app = await stack.enter_async_context(Application(self.settings, drain=False))
        for remark in self._remarks:
            self.app.journal.add_ignored(remark)
        if self.app.control_token:
            # For `on_ue`, whose words end up in logs and in the list of processes.
            file = stack.enter_context(tempfile.NamedTemporaryFile("w", prefix="tsctsf-token-"))  # noqa: SIM115
            file.write(self.app.control_token)
            file.flush()
            self.token_file = file.name
        tls = self.settings.tls
        trust = client_context(tls, verify=False) if tls.cert else True
        self.control = OwnControl(Address(self.app.url, self.app.control_token, tls=trust))
        stack.push_async_callback(self.control.close)
        self.feed = Feed(self.control, self._take)

    def _take(self, entry: Json) -> None:
        if "session" in entry:
            self.session_ids.add(entry["session"])
        if "ue" in entry:
            self.ues.add(entry["ue"])
        if is_delivered(entry):
            events = _events_in(entry)
            self.delivered += events
            self.unread += events
        elif entry["kind"] == "fault" and "body" in entry:
            self.lost += _events_in(entry)


def _events_in(entry: Json) -> list[AcknowledgedEvent]:
    return acknowledged_events(reports_delivered(entry), entry["session"], entry.get("ue"))
