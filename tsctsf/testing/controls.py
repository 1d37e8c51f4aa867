"""What a test can do to its simulator, as coroutines that any asyncio loop may await.

A method is a typed front for one control operation. `simulator.py` gives each its blocking twin.
"""

import asyncio
import functools
import math
import os
from collections.abc import Callable, Collection, Coroutine, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, Unpack

from tsctsf.api.control.catalogue import OPERATIONS
from tsctsf.base.clock import SECOND, parse_time
from tsctsf.base.errors import UserError
from tsctsf.client.control import Json, Refused, segment
from tsctsf.client.matching import difference
from tsctsf.client.replay import replay, require_speed, whom
from tsctsf.declarations.catalogue import APIS, event_names
from tsctsf.declarations.declaration import TERMINATION
from tsctsf.documents.annotations import members
from tsctsf.documents.durations import parse_duration
from tsctsf.documents.shape import suggestion
from tsctsf.models.events import Event
from tsctsf.network.addresses import canonical_or_same
from tsctsf.notify.reports import (
    AcknowledgedEvent,
    describe_report,
    is_about,
    is_named,
    manual_clock_hint,
    session_id_in,
)
from tsctsf.testing.keys import (
    CellKeys,
    NetworkKeys,
    PolicyKeys,
    QosProfileKeys,
    RelayKeys,
    UeKeys,
)
from tsctsf.testing.simulator_thread import SimulatorThread
from tsctsf.traces.reading import read_trace
from tsctsf.traces.summary import summarize

P = ParamSpec("P")
T = TypeVar("T")
Method = Callable[Concatenate["Controls", P], Coroutine[Any, Any, T]]

_SHOWN_EVENTS = 10
_REPORT_KEYS = {*members(Event), *(key for api in APIS.values() for key in api.event_keys)}


def _on_simulator_thread(method: Method[P, T]) -> Method[P, T]:
    @functools.wraps(method)
    async def hop(self: "Controls", /, *args: P.args, **kwargs: P.kwargs) -> T:
        __tracebackhide__ = True
        self._thread.require_reachable()
        _require_asyncio(method.__name__)
        try:
            return await asyncio.wrap_future(self._thread.submit(method(self, *args, **kwargs)))
        except Refused as refusal:
            raise ValueError(str(refusal)) from None

    return hop


def _require_asyncio(name: str) -> None:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        advice = f"under trio or another library, run the blocking {name}() in a worker thread"
        raise RuntimeError(f"aio is for asyncio; {advice}") from None


class Controls:
    """A `session` argument is a session's id or its Location. Bad input raises ValueError."""

    def __init__(self, thread: SimulatorThread) -> None:
        self._thread = thread

    @_on_simulator_thread
    async def set_network(self, **conditions: Unpack[NetworkKeys]) -> None:
        """Change the conditions of every UE that has none of its own."""
        await self._perform("setNetwork", conditions)

    @_on_simulator_thread
    async def set_ue(self, address: str, **conditions: Unpack[UeKeys]) -> None:
        """Change one UE. `connected=False` releases its PDU session."""
        await self._perform("setUe", conditions, address=address)

    @_on_simulator_thread
    async def delete_ue(self, address: str) -> None:
        """Forget a UE's own conditions and identities."""
        await self._perform("deleteUe", address=address)

    @_on_simulator_thread
    async def set_cell(self, name: str, **cell: Unpack[CellKeys]) -> Json:
        """Create or change a cell, and return who holds what. `set_ue(cell=...)` hands over."""
        return dict(await self._perform("setCell", cell, name=name))

    @_on_simulator_thread
    async def delete_cell(self, name: str) -> None:
        """Remove a cell that no UE is in."""
        await self._perform("deleteCell", name=name)

    @_on_simulator_thread
    async def plan(
        self, request: Mapping[str, Any], *, count: int | None = None, cell: str | None = None
    ) -> Json:
        """How many UEs with this request would fit and, if fewer than `count`, what to change."""
        return dict(await self._perform("plan", {"request": request, "count": count, "cell": cell}))

    @_on_simulator_thread
    async def set_qos_profile(self, name: str, **profile: Unpack[QosProfileKeys]) -> None:
        """Say what a qosReference means."""
        await self._perform("setQosProfile", profile, name=name)

    @_on_simulator_thread
    async def set_policy(self, **policy: Unpack[PolicyKeys]) -> None:
        """Change what the operator allows."""
        await self._perform("setPolicy", policy)

    @_on_simulator_thread
    async def add_relay(self, name: str, **relay: Unpack[RelayKeys]) -> Json:
        """Pass real UDP and TCP through a UE's link. Returns the relay, with its `port`."""
        return dict(await self._perform("setRelay", relay, name=name))

    @_on_simulator_thread
    async def relay(self, name: str) -> Json:
        """The relay, with its counters in `uplink` and `downlink`."""
        return dict(await self._perform("getRelay", name=name))

    @_on_simulator_thread
    async def remove_relay(self, name: str) -> None:
        await self._perform("deleteRelay", name=name)

    @_on_simulator_thread
    async def host(self, address: str, *, ended: bool = False) -> Json:
        """What is attached there by `on_ue` or `on_server`, with its counters and `flows`.

        With `ended`, a host whose commands have ended gives its last counters.
        """
        path, query = f"/hosts/{segment(address)}", "true" if ended else None
        return dict(await self._thread.control.call("GET", path, ended=query))

    @_on_simulator_thread
    async def advance(self, span: float | str | timedelta) -> None:
        """Move the clock by seconds or by a span like "1h", and wait for the deliveries."""
        seconds = span.total_seconds() if isinstance(span, timedelta) else parse_duration(span)
        await self._thread.control.advance(seconds)

    @_on_simulator_thread
    async def play_trace(
        self,
        file: str | os.PathLike[str],
        ue: str | None = None,
        *,
        columns: Mapping[str, str | int | None] | None = None,
        where: Mapping[str, str] | None = None,
        speed: float | None = None,
    ) -> Json:
        """Play a measured file on one UE or the network, and return how it was read."""
        try:
            require_speed(speed, "speed")
            trace = await asyncio.to_thread(read_trace, Path(file), columns, where)
        except UserError as error:
            raise ValueError(str(error)) from None
        for remark in trace.remarks:
            self._thread.app.journal.unread.add("ignored", f"{file}: {remark}")
        async for _ in replay(self._thread.control, trace, whom(ue), speed):
            # A long trace may cause more events than the journal holds.
            await self._thread.feed.catch_up()
        await self._thread.control.settle()
        return summarize(trace)

    @_on_simulator_thread
    async def inject_fault(self, /, type: str, **keys: Any) -> str:
        """Arm a fault, and return its id."""
        fault = await self._perform("addFault", {"type": type, **keys})
        return str(fault["id"])

    @_on_simulator_thread
    async def remove_fault(self, fault_id: str) -> None:
        await self._perform("removeFault", id=fault_id)

    @_on_simulator_thread
    async def access_token(
        self,
        af_id: str | None = None,
        *,
        ue: str | None = None,
        scopes: Sequence[str] | None = None,
        expires_in_seconds: int = 3600,
        allow_http_sink: bool = False,
    ) -> str:
        """A bearer token for any API. With `ue` it is three-legged."""
        asked = {"afId": af_id, "ue": ue, "scopes": scopes, "expiresInSeconds": expires_in_seconds}
        asked["allowHttpSink"] = allow_http_sink
        return str((await self._perform("issueToken", asked))["accessToken"])

    @_on_simulator_thread
    async def force_event(self, /, session: str, event: str, **data: Any) -> None:
        """Send an event that the network has not caused."""
        await self._perform("forceEvent", {"event": event, **data}, id=session_id_in(session))

    @_on_simulator_thread
    async def terminate(self, session: str, cause: str = "PDU_SESSION_TERMINATION") -> None:
        """Ask the session's AF to delete it."""
        await self._perform("terminate", {"termCause": cause}, id=session_id_in(session))

    @_on_simulator_thread
    async def wait_for_event(
        self,
        /,
        event: str,
        *,
        session: str | None = None,
        ue: str | None = None,
        timeout: float = 5,
        **expected: Any,
    ) -> AcknowledgedEvent:
        """Return the oldest such event that an AF has acknowledged and no call has returned yet.

        `expected` matches a subset, in which None means absent. Raises TimeoutError.
        The result is a dict, with the attributes `ue` and `session`.
        """
        __tracebackhide__ = True
        _require_known("event", event, event_names())
        for key in expected:
            _require_known("key", key, _REPORT_KEYS)
        return await self._wait(event, session, ue, timeout, expected)

    @_on_simulator_thread
    async def wait_for_termination(
        self,
        cause: str | None = None,
        *,
        session: str | None = None,
        ue: str | None = None,
        timeout: float = 5,
    ) -> AcknowledgedEvent:
        """Like `wait_for_event`, for a termination request."""
        __tracebackhide__ = True
        expected = {"termCause": cause} if cause else {}
        return await self._wait(TERMINATION, session, ue, timeout, expected)

    @_on_simulator_thread
    async def events(
        self, session: str | None = None, *, ue: str | None = None
    ) -> list[AcknowledgedEvent]:
        """Every event and termination request acknowledged so far, by the sink or by your AF."""
        await self._thread.control.settle()
        await self._require_session(session)
        await self._remark_on_unknown_ue(ue)
        return [each for each in self._thread.delivered if is_about(each, session, ue)]

    @_on_simulator_thread
    async def callbacks(self) -> list[tuple[str, Any]]:
        """The path and whole body of everything that `callback_url` has received."""
        await self._thread.control.settle()
        return [(each.path, each.body) for each in self._thread.received]

    @_on_simulator_thread
    async def sessions(self) -> list[Json]:
        """The sessions as the control API shows them, oldest first."""
        return await self._thread.control.items("/sessions")

    @_on_simulator_thread
    async def findings(self) -> list[Json]:
        """What a stricter core would have refused."""
        return await self._thread.control.items("/findings")

    @_on_simulator_thread
    async def conduct(self, ended: bool = False) -> list[Json]:
        """How the AF has misbehaved over time. With `ended`, what it still owes is overdue."""
        return await self._thread.control.items("/conduct", ended="true" if ended else None)

    @_on_simulator_thread
    async def journal(self) -> list[Json]:
        return await self._thread.control.items("/journal")

    @_on_simulator_thread
    async def reset(self) -> None:
        """Go back to the settings, with no sessions, faults or events."""
        await self._perform("reset")
        await self._thread.feed.catch_up()
        self._thread.forget()

    async def _perform(self, operation: str, body: object = None, /, **variables: str) -> Any:
        return await self._thread.control.perform(OPERATIONS[operation], body, **variables)

    async def _require_session(self, session: str | None) -> None:
        await self._thread.feed.catch_up()
        if session and session_id_in(session) not in self._thread.session_ids:
            await self._perform("getSession", id=session_id_in(session))

    async def _remark_on_unknown_ue(self, ue: str | None) -> None:
        """A mistyped address would otherwise show that nothing came."""
        if ue and canonical_or_same(ue) not in self._thread.ues:
            page = await self._thread.control.call("GET", "/sessions", ue=ue, limit=1)
            if not page["total"]:
                self._thread.app.journal.unread.add("ignored", f"events(): {ue} has had no session")

    async def _wait(
        self, name: str, session: str | None, ue: str | None, timeout: float, expected: Json
    ) -> AcknowledgedEvent:
        __tracebackhide__ = True
        thread = self._thread
        await self._require_session(session)

        def take_from(events: list[AcknowledgedEvent]) -> AcknowledgedEvent | None:
            for index, event in enumerate(events):
                named = is_named(event, name) and is_about(event, session, ue)
                if named and not difference(expected, event):
                    return events.pop(index)
            return None

        async def take() -> AcknowledgedEvent | None:
            event = take_from(thread.unread)
            if event is None and take_from(thread.lost) is not None:
                raise TimeoutError(f"no {name} will come: explore has lost it")
            return event

        if event := await thread.feed.until(take, timeout):
            return event
        came = [
            describe_report(each) + ("" if is_about(each, None, ue) else f" (UE {each.ue})")
            for each in thread.unread
            if is_about(each, session, None)
        ]
        attempts = await thread.control.items("/journal", kind="delivery")
        failures = [_failure(each, thread) for each in attempts if each.get("failed")]
        wanted = " ".join([name, *(f"{key}={value}" for key, value in expected.items())])
        unread = "; ".join(came[-_SHOWN_EVENTS:]) or "none"
        raise TimeoutError(
            f"no {wanted} within {timeout:g} s. Unread: {unread}"
            + "".join(f". Last failure: {each}" for each in failures[-1:])
            + await self._what_waits_for_the_clock()
        )

    async def _what_waits_for_the_clock(self) -> str:
        clock = await self._perform("getClock")
        if clock["mode"] != "manual" or "nextDue" not in clock:
            return ""
        due_in = parse_time(clock["nextDue"]) - parse_time(clock["now"])
        whole_seconds = max(math.ceil(due_in / SECOND), 1)
        return f". {manual_clock_hint(due_in)}: advance({whole_seconds}) reaches the next timer"


def _require_known(noun: str, name: str, known: Collection[str]) -> None:
    """A misspelt key would match every event that lacks it."""
    if name not in known:
        raise ValueError(f"the {noun} {name} is not known{suggestion(name, known)}")


def _failure(entry: Json, thread: SimulatorThread) -> str:
    details = entry["details"]
    if thread.settings.clock == "real" or "retryInSeconds" not in details:
        return str(entry["summary"])
    failed = f"{details['label']} to {details['uri']} failed: {details['reason']}"
    return f"{failed}; retried after {details['retryInSeconds']} s of simulated time"
