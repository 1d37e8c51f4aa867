"""One cycle of a cell's periodic bursts, burst by burst, for a drawing."""

import itertools
import math

from msgspec import field

from tsctsf.models.base import Model
from tsctsf.network.ran.air_time import AirTime
from tsctsf.network.ran.bursts import NEVER, TICKS_PER_MS, Burst
from tsctsf.network.ran.busy_cycle import BusyCycle
from tsctsf.network.ran.qos_flow import QosFlow

_MOST_FLOWS = 100
_MOST_BURSTS = 500


class TimedBurst(Model, omit_defaults=False):
    """In milliseconds. It waits and is sent in turns, so only its arrival and its end are fixed."""

    arrival_ms: float
    waiting_ms: float
    air_ms: float
    # After its arrival: what the PDB leaves once the network's delay is taken off. Null for no PDB.
    deadline_ms: float | None


class FlowTimeline(Model, omit_defaults=False):
    session: str | None
    ue: str
    period_ms: float
    # If not, the flow is drawn as arriving at the start of the cycle.
    arrival_stated: bool
    bursts: list[TimedBurst]


class Timeline(Model, omit_defaults=False):
    cycle_ms: float = 0
    # False if the pattern takes too long to repeat. The cycle is then a sample, and not the worst.
    repeats: bool = True
    # In the order of service: the first of `total`.
    flows: list[FlowTimeline] = field(default_factory=list)
    total: int = 0


def timeline(pool: AirTime, direction: int) -> Timeline:
    periodic = [
        (flow, burst)
        for flow in pool.holders(direction)
        if flow.bursts and (burst := flow.bursts[direction]) and burst.period
    ]
    if not periodic:
        return Timeline()
    shown = periodic[:_MOST_FLOWS]
    periods = [burst.period for _, burst in shown]
    length = math.lcm(*periods)
    repeats = sum(length // each for each in periods) <= _MOST_BURSTS
    if not repeats:
        length = min(max(periods), _MOST_BURSTS // len(shown) * min(periods))
    origin = next((burst.arrival for _, burst in shown if burst.arrival is not None), 0)

    rows, reserved = [], 0
    # Each earlier burst's arrival within the cycle, and its sending time.
    ahead: list[tuple[int, int]] = []
    for flow, burst in shown:
        free = pool.left_for(flow)[direction] + reserved
        cycle = BusyCycle(length)
        for arrival, air in ahead:
            cycle.occupy(arrival, air * pool.totals[direction] // free)
        phase = 0 if burst.arrival is None else (burst.arrival - origin) % burst.period
        arrivals = range(phase, length, burst.period)
        work = burst.sending_time * pool.totals[direction] // free
        # Twice over, so that what it still has to send at the cycle's end counts at the start.
        ends, done = {}, 0
        for lap, arrival in itertools.product(range(2 if repeats else 1), arrivals):
            done = cycle.finish(max(done, lap * length + arrival), work)
            ends[arrival] = done - lap * length
        rows.append(_row(flow, burst, ends))
        ahead += [(arrival, burst.sending_time) for arrival in arrivals]
        reserved += burst.cost
    return Timeline(_ms(length), repeats, rows, len(periodic))


def _row(flow: QosFlow, burst: Burst, ends: dict[int, int]) -> FlowTimeline:
    deadline = None if burst.budget == NEVER else _ms(burst.budget)
    return FlowTimeline(
        session=flow.about.session_id,
        ue=flow.ue,
        period_ms=_ms(burst.period),
        arrival_stated=burst.arrival is not None,
        bursts=[
            TimedBurst(
                _ms(arrival),
                _ms(end - arrival - burst.sending_time),
                _ms(burst.sending_time),
                deadline,
            )
            for arrival, end in ends.items()
        ],
    )


def _ms(ticks: int) -> float:
    return round(ticks / TICKS_PER_MS, 6)
