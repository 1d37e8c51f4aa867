"""`expectTraffic`: bounds what a UE's real packets got since an earlier step.

The simulator keeps running totals for each UE. The runner reads them at the step from which a
check counts, and again at the check, which is about the difference.
"""

import math

import msgspec

from tsctsf.client.control import Control, Json
from tsctsf.models.ip_filter import Direction
from tsctsf.models.ts29571 import format_bit_rate, parse_bit_rate
from tsctsf.network.packets.counters import Counters, percentile_ms
from tsctsf.scenario.model import Failure, Scenario, Step
from tsctsf.scenario.play import Play
from tsctsf.scenario.stand_ins import addresses_in
from tsctsf.scenario.traffic_steps import missed_bounds
from tsctsf.traffic.measurements import MOST_REPORTED_UES, Measurements
from tsctsf.traffic.timeline import BEST_EFFORT

# A check counts from the start of these steps, and from the end of any other.
_TAKE_TIME = ("exec", "send", "pause", "trace")


async def measurements(control: Control, ue: str | None = None) -> Measurements:
    found = await control.call("GET", "/report/measurements", ue=ue)
    return msgspec.convert(found, Measurements, str_keys=True)


async def measurements_of(scenario: Scenario, play: Play, *, is_shared: bool) -> Measurements:
    """For the report. A shared simulator has other users' UEs too."""
    if not is_shared:
        return await measurements(play.control)
    result = Measurements()
    steps = [step.args for step in scenario.steps if step.kind in ("exec", "addRelay")]
    journalled = [each["ue"] for each in play.entries.values() if "ue" in each]
    for ue in list(dict.fromkeys([*addresses_in(steps), *journalled]))[:MOST_REPORTED_UES]:
        result.ues += (await measurements(play.control, ue)).ues
    return result


async def note_start(scenario: Scenario, play: Play, index: int, *, has_ended: bool) -> None:
    """Call before and after each step. Reads the totals, if a later check counts from there."""
    if has_ended == (scenario.steps[index].kind in _TAKE_TIME):
        return
    for ue in scenario.traffic_checks.get(index, ()):
        play.traffic_at[index, ue] = await measurements(play.control, ue)


async def expect_traffic(play: Play, step: Step) -> None:
    args, ue = step.args, step.args["ue"]
    # A host whose command has just ended may still have packets under way.
    await play.control.find(f"/hosts/{ue}?ended=true")
    before, after = play.traffic_at[step.counts_from, ue], await measurements(play.control, ue)
    by_session = _difference(before, after, args["direction"])
    total = Counters()
    for counters in by_session.values():
        total.add(counters)
    dropped = sum(total.dropped.values())
    rate = 8 * total.bytes / max(after.elapsed - before.elapsed, 1e-6)
    loss = dropped / (total.packets + dropped) if dropped else 0 if total.bytes else math.nan
    median, p99 = (percentile_ms(total.delays, share) for share in (0.5, 0.99))
    missed = missed_bounds(
        args,
        ("rate", "a rate", "", rate, parse_bit_rate),
        ("loss", "a loss", "", loss, float),
        ("medianDelayMs", "a median delay", " ms", median, float),
        ("p99DelayMs", "a 99th percentile of delay", " ms", p99, float),
    )
    names = play.session_names() | {BEST_EFFORT: "best effort"}
    came = "no packet"
    if by_session:
        came = f"{format_bit_rate(round(float(f'{rate:.3g}')))}, {loss:.1%} lost"
        came += "".join(f", {count} dropped ({cause})" for cause, count in total.dropped.items())
        if median is not None:
            came += f", median delay {median:.1f} ms, 99th percentile {p99:.1f} ms"
        carriers = (f"{names.get(each, each)} ({c.bytes} bytes)" for each, c in by_session.items())
        came += f", carried by {' and '.join(carriers)}"
    session_id = None
    if "session" in args:
        session_id = play.sessions[args["session"]].require_created() if args["session"] else None
        if by_session.keys() != {session_id or BEST_EFFORT}:
            missed.append(f"every packet to be carried by {args['session'] or 'best effort'}")
            came += _why_not_in_session(after, args)
    play.notes.append(f"line {step.line}: {ue}, {args['direction']}: {came}")
    if missed:
        raise Failure(" and ".join(missed), came, session_id)


def _difference(
    before: Measurements, after: Measurements, direction: Direction
) -> dict[str, Counters]:
    """By session, for those that had packets."""
    earlier = _totals(before, direction) if before.resets == after.resets else {}
    since = {
        session: total.without(earlier.get(session, Counters()))
        for session, total in _totals(after, direction).items()
    }
    return {session: each for session, each in since.items() if each.bytes or each.dropped}


def _totals(measured: Measurements, direction: Direction) -> dict[str, Counters]:
    timeline = measured.ues[0].timelines.get(direction) if measured.ues else None
    return timeline.totals if timeline else {}


def _why_not_in_session(measured: Measurements, args: Json) -> str:
    flows = (flow for each in measured.ues for flow in each.flows)
    for flow in flows:
        if args["session"] and flow.direction == args["direction"] and flow.reason:
            return f"; {flow.description}: {flow.reason}"
    return ""
