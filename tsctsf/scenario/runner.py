"""Plays one scenario over real HTTP."""

import contextlib
import dataclasses
import secrets
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from functools import partial
from urllib.parse import urlsplit

import aiohttp

from tsctsf.app import Application
from tsctsf.client.control import TIMEOUT, Address, Control, Json, Refused, Unreachable
from tsctsf.client.replay import Progress, no_progress
from tsctsf.client.sink import Received, Sink
from tsctsf.config.settings import THROWAWAY, make_settings
from tsctsf.declarations.catalogue import APIS
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.sbi.settings import OwnTokenSettings
from tsctsf.scenario import (
    af_steps,
    command_steps,
    expect_steps,
    network_steps,
    traffic_checks,
    traffic_steps,
)
from tsctsf.scenario.commands import ScenarioCommands
from tsctsf.scenario.control_steps import CONTROL_STEPS
from tsctsf.scenario.far_ends import FarEnds
from tsctsf.scenario.format import FIXED_AT_START
from tsctsf.scenario.model import Failure, Result, Scenario, Step, Unplayable
from tsctsf.scenario.play import Play
from tsctsf.scenario.shared_stage import SharedStage
from tsctsf.scenario.stage import Stage
from tsctsf.scenario.stand_ins import af_ids_in, with_stand_ins
from tsctsf.scenario.turns import turn_of
from tsctsf.scenario.warnings import warnings_of

# So that a scenario's journal is the same on every run.
_CLOCK_START = "2030-01-01T00:00:00Z"
_SHOWN_REASONS = 4
_WITH_PACKETS = ("addRelay", "exec")
_NO_EFFECT = ("unknown-", "feature-not-negotiated", "event-without-data", "data-without-event")

STEPS: dict[str, Callable[[Play, Step], Awaitable[None]]] = {
    **{step: af_steps.request for api in APIS.values() for step in api.operations},
    **dict.fromkeys(CONTROL_STEPS, network_steps.control),
    "addFault": network_steps.add_fault,
    "removeFault": network_steps.remove_fault,
    "advance": network_steps.advance,
    "pause": network_steps.pause,
    "trace": network_steps.trace,
    "addRelay": traffic_steps.add_relay,
    "removeRelay": traffic_steps.remove_relay,
    "send": traffic_steps.send,
    "expectTraffic": traffic_checks.expect_traffic,
    "plan": expect_steps.plan,
    "exec": command_steps.run_command,
    "stopCommand": command_steps.stop_command,
    "expectOutput": command_steps.expect_output,
    "expectExit": command_steps.expect_exit,
    "awaitSession": expect_steps.await_session,
    "expectEvent": expect_steps.expect_event,
    "expectTermination": expect_steps.expect_termination,
    "expectSilence": expect_steps.expect_silence,
    "expectRequest": expect_steps.expect_request,
    "expectSession": expect_steps.expect_session,
    "expectFinding": expect_steps.expect_finding,
    "expectNoFindings": expect_steps.expect_no_findings,
    "expectGoodConduct": expect_steps.expect_good_conduct,
}


@dataclass(frozen=True)
class Venue:
    """Where scenarios are played: on a running simulator, or each on one of its own."""

    address: Address | None = None
    # The port of the runner's own simulator. A live AF needs a fixed one.
    port: int = 0
    # Where a running simulator reaches the runner, if not at the address that routes to it.
    callback_url: str | None = None
    progress: Progress = no_progress
    on_waiting: Callable[[str], None] = lambda url: None
    # Whether scenarios may run programs.
    allow_exec: bool = False
    on_waiting_for_turn: Callable[[str], None] = lambda name: None
    # An existing file, to which each of the runner's own simulators adds its capture.
    pcap: str | None = None


async def run_scenario(scenario: Scenario, venue: Venue) -> Result:
    result, started = Result(scenario), time.perf_counter()
    try:
        async with AsyncExitStack() as stack:
            playable, play = await _prepare(result, venue, stack)
            try:
                await _play(playable, play, result, venue)
            finally:
                result.notes += scenario.remarks + play.notes
                result.outputs = play.commands.outputs()
                result.session_names = play.session_names()
                with contextlib.suppress(Unreachable, Refused):
                    result.conduct = await play.conduct()
                    if scenario.needs_live_af or any(
                        s.kind in _WITH_PACKETS for s in scenario.steps
                    ):
                        play.warnings += await play.unmatched_sessions()
                        result.traffic = await traffic_checks.measurements_of(
                            playable, play, is_shared=bool(venue.address)
                        )
                result.warnings = warnings_of(result, play)
    except Unplayable as reason:
        result.verdict = "skipped"
        result.notes.append(str(reason))
    if result.verdict == "passed" and not result.checks:
        result.verdict = "unchecked"
    result.seconds = time.perf_counter() - started
    return result


async def _prepare(result: Result, venue: Venue, stack: AsyncExitStack) -> tuple[Scenario, Play]:
    scenario, address = result.scenario, venue.address
    if scenario.needs_live_af and not (address or venue.port):
        raise Unplayable("it waits for a live AF: give --url, or a --port for the AF to call")
    command_steps.require_permission(scenario, allowed=venue.allow_exec)

    def take_callback(received: Received) -> None:
        play.take_callback(received)

    sink = Sink(take_callback)
    host, port = _where_to_listen(venue)
    await sink.start(host, port)
    stack.push_async_callback(sink.close)
    callback = f"{venue.callback_url or sink.url}/{secrets.token_hex(4) if address else 'af'}"
    if address is None:
        settings = merge_patch({}, THROWAWAY) | {"port": venue.port, "clockStart": _CLOCK_START}
        settings |= scenario.settings | {"pcap": venue.pcap}
        app = Application(make_settings(settings), drain=False, extends_capture=True)
        address = Address((await stack.enter_async_context(app)).url)
    control = Control(address)
    stack.push_async_callback(control.close)
    running = await control.call("GET", "/settings")
    stage, manual = Stage(control), running["clock"] == "manual"
    if venue.address:
        _require_settings(scenario.settings, running)
        waited = partial(venue.on_waiting_for_turn, scenario.name)
        turn = turn_of(scenario, control, manual_clock=manual, on_waiting=waited)
        held = await stack.enter_async_context(turn)
        if not scenario.needs_live_af:
            scenario, result.notes = await with_stand_ins(scenario, control, held)
            await command_steps.require_own_addresses(result.scenario, scenario, control)
        stage = SharedStage(control, running | scenario.settings, af_ids_in(scenario), callback)
    http = await stack.enter_async_context(_af_client(address))
    far_ends = FarEnds(host, urlsplit(callback).hostname or host)
    stack.callback(far_ends.close)
    play = Play(
        control,
        stage,
        http,
        callback,
        far_ends,
        ScenarioCommands(scenario.path.parent),
        venue.progress,
        manual_clock=manual,
        strict=running["strict"],
        needs_tokens=running.get("oauth2", {}).get("requireToken", False)
        and not address.access_token,
    )
    play.feed.with_elapsed = True
    if venue.address:
        play.began = play.feed.since = (await control.call("GET", "/journal", limit=1))["last"]
        play.feed.with_elapsed = await _has_measurements(control, scenario)
    stack.push_async_callback(play.websockets.close)
    stack.push_async_callback(_clear, stage)
    stack.push_async_callback(play.commands.close)
    await stage.set_up()
    return scenario, play


async def _has_measurements(control: Control, scenario: Scenario) -> bool:
    """A simulator of 0.3.0 has neither those nor real times in its journal."""
    has_them = await control.find("/report/measurements?ue=none") is not None
    if not has_them and scenario.traffic_checks:
        raise Unplayable("expectTraffic needs a newer simulator")
    return has_them


async def _clear(stage: Stage) -> None:
    with contextlib.suppress(Unreachable):
        await stage.clear()


def _af_client(address: Address) -> aiohttp.ClientSession:
    token = address.access_token
    # On a connection that it has reused, aiohttp repeats a request that was dropped on purpose.
    connector = aiohttp.TCPConnector(ssl=address.tls, force_close=True, limit=0)
    headers = {"Authorization": f"Bearer {token}"} if token else None
    return aiohttp.ClientSession(connector=connector, headers=headers, timeout=TIMEOUT)


def _where_to_listen(venue: Venue) -> tuple[str, int]:
    if venue.callback_url:
        return "0.0.0.0", urlsplit(venue.callback_url).port or 80
    if venue.address:
        host = urlsplit(venue.address.url).hostname
        with contextlib.suppress(OSError, UnicodeError):
            family, kind, _, _, target = socket.getaddrinfo(host, 1, type=socket.SOCK_DGRAM)[0]
            # Connecting a datagram socket sends nothing; it only picks the route.
            with socket.socket(family, kind) as probe:
                probe.connect(target)
                return probe.getsockname()[0], 0
    return "127.0.0.1", 0


def _require_settings(wanted: Json, running: Json) -> None:
    for key in FIXED_AT_START:
        if key in wanted and wanted[key] != running[key]:
            raise Unplayable(
                f"it needs a simulator that runs with {key}: {str(wanted[key]).lower()}"
            )
    tokens = running.get("oauth2", {})
    defaults = {"requireToken": False, "tokenSeconds": OwnTokenSettings().token_seconds}
    for key, value in (wanted.get("oauth2") or {}).items():
        if key == "clients" and (lacking := sorted({*(value or ())} - {*tokens.get(key, ())})):
            raise Unplayable(f"it needs a simulator that has {lacking[0]} in oauth2.clients")
        if key in defaults and value not in (None, tokens.get(key, defaults[key])):
            raise Unplayable(
                f"it needs a simulator that runs with oauth2.{key}: {str(value).lower()}"
            )


async def _play(scenario: Scenario, play: Play, result: Result, venue: Venue) -> None:
    for index, step in enumerate(scenario.steps):
        known = set(play.entries) if step.kind == "awaitSession" else None
        since = play.feed.since
        if known is not None:
            venue.on_waiting(play.control.address.url)
        try:
            await _take_step(play, scenario, index)
        except Failure as failure:
            result.verdict, result.failure = "failed", failure
        with contextlib.suppress(Unreachable, Refused):
            await play.feed.catch_up()
        fresh = (
            range(since + 1, play.feed.since + 1) if known is None else play.entries.keys() - known
        )
        entries = [play.entries[seq] for seq in sorted(fresh) if seq in play.entries]
        result.played.append((dataclasses.replace(step, trace=None), entries))
        if result.failure:
            result.reasons = _reasons(play, result.failure)
            return


async def _take_step(play: Play, scenario: Scenario, index: int) -> None:
    """Settling makes the order of events repeatable. A live AF is timed by `within` instead."""
    step = scenario.steps[index]
    try:
        await traffic_checks.note_start(scenario, play, index, has_ended=False)
        await STEPS[step.kind](play, step)
        if not (scenario.needs_live_af or step.kind.startswith("expect")):
            await play.control.settle()
        await traffic_checks.note_start(scenario, play, index, has_ended=True)
    except Refused as refusal:
        raise Failure("the simulator to take the step", f"{refusal.status}: {refusal}") from None
    except Unreachable as error:
        raise Failure("the simulator to answer", str(error)) from None


def _reasons(play: Play, failure: Failure) -> list[str]:
    entries = list(play.entries_of(failure.session_id or None))
    telling = [
        e["summary"] for e in entries if e["kind"] in ("decision", "fault") or e.get("failed")
    ]
    # These findings mean that something in the request had no effect.
    ignored = [
        entry["summary"]
        for entry in entries
        if entry["kind"] == "finding" and entry["details"]["id"].startswith(_NO_EFFECT)
    ]
    lost = [f"({play.feed.missed} entries were lost to its size limit)"] if play.feed.missed else []
    return ignored[:_SHOWN_REASONS] + telling[-_SHOWN_REASONS:] + (lost if play.began else [])
