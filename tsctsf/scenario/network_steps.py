"""Steps in which the runner is the network."""

import asyncio

from tsctsf.base.clock import from_seconds, parse_time
from tsctsf.client.control import Json
from tsctsf.client.replay import replay
from tsctsf.documents.durations import parse_duration
from tsctsf.scenario.model import Step, Unplayable
from tsctsf.scenario.play import Play

_LONGEST_REAL_ADVANCE_SECONDS = 60


async def set_network(play: Play, step: Step) -> None:
    await play.stage.set_network(step.args)


async def set_cell(play: Play, step: Step) -> None:
    await play.stage.set_cell(step.args["name"], _without(step.args, "name"))


async def delete_cell(play: Play, step: Step) -> None:
    await play.stage.set_cell(step.args["name"], None)


async def set_ue(play: Play, step: Step) -> None:
    await play.stage.set_ue(step.args["ue"], _without(step.args, "ue"))


async def delete_ue(play: Play, step: Step) -> None:
    await play.stage.set_ue(step.args["ue"], None)


async def set_qos_profile(play: Play, step: Step) -> None:
    await play.stage.set_profile(step.args["name"], _without(step.args, "name"))


async def delete_qos_profile(play: Play, step: Step) -> None:
    await play.stage.set_profile(step.args["name"], None)


async def set_policy(play: Play, step: Step) -> None:
    await play.stage.set_policy(step.args)


async def force_event(play: Play, step: Step) -> None:
    await play.control.call("POST", f"{_session(play, step)}/events", _given(step.args))


async def terminate(play: Play, step: Step) -> None:
    await play.control.call("POST", f"{_session(play, step)}/terminate", _given(step.args))


async def delete_session(play: Play, step: Step) -> None:
    await play.control.call("DELETE", _session(play, step))


async def add_fault(play: Play, step: Step) -> None:
    ids = play.faults[step.args.get("as", "")] = await play.stage.add_fault(step.args["fault"])
    play.added_faults.append((step, ids))


async def remove_fault(play: Play, step: Step) -> None:
    for fault_id in play.faults[step.args["name"]]:
        await play.stage.remove(f"/faults/{fault_id}")


async def reset(play: Play, step: Step) -> None:
    await play.stage.reset()


async def pause(play: Play, step: Step) -> None:
    await asyncio.sleep(parse_duration(step.args))


async def advance(play: Play, step: Step) -> None:
    seconds = parse_duration(step.args)
    if play.manual_clock:
        await play.control.advance(seconds)
    elif seconds <= _LONGEST_REAL_ADVANCE_SECONDS:
        await asyncio.sleep(seconds)
    else:
        clock = await play.control.call("GET", "/clock")
        until = parse_time(clock["now"]) + from_seconds(seconds)
        if "nextDue" in clock and parse_time(clock["nextDue"]) <= until:
            raise Unplayable(f"advancing by {step.args} needs a simulator with --clock manual")
        play.notes.append(f"the clock is real and nothing is due within {step.args}: no wait")


async def trace(play: Play, step: Step) -> None:
    assert step.trace is not None
    targets = await play.stage.trace_target(step.args.get("ue"), step.trace.series)
    with play.progress(step.trace) as show:
        async for played in replay(play.control, step.trace, targets, step.args.get("speed")):
            show(played)


def _session(play: Play, step: Step) -> str:
    return f"/sessions/{play.sessions[step.args['session']].require_created()}"


def _given(args: Json) -> Json:
    return {key: value for key, value in args.items() if key != "session" and value is not None}


def _without(args: Json, key: str) -> Json:
    return {name: value for name, value in args.items() if name != key}
