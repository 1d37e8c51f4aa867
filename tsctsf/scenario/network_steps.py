"""Steps in which the runner is the network."""

import asyncio

from tsctsf.base.clock import from_seconds, parse_time
from tsctsf.client.replay import replay
from tsctsf.documents.durations import parse_duration
from tsctsf.scenario.control_steps import CONTROL_STEPS, split
from tsctsf.scenario.model import Step, Unplayable
from tsctsf.scenario.play import Play

_LONGEST_REAL_ADVANCE_SECONDS = 60


async def control(play: Play, step: Step) -> None:
    """Any step that is a control operation."""
    operation = CONTROL_STEPS[step.kind]
    variables, body = split(operation, step.args)
    if "id" in variables:
        variables["id"] = play.sessions[variables["id"]].require_created()
    await play.stage.perform(operation, variables, body)


async def add_fault(play: Play, step: Step) -> None:
    ids = play.faults[step.args.get("as", "")] = await play.stage.add_fault(step.args["fault"])
    play.added_faults.append((step, ids))


async def remove_fault(play: Play, step: Step) -> None:
    for fault_id in play.faults[step.args["name"]]:
        await play.stage.remove(f"/faults/{fault_id}")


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
