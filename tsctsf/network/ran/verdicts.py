"""Why a QoS flow has the profile that it has, in words and numbers."""

import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, cast

from tsctsf.models.ts29571 import format_bit_rate
from tsctsf.network.conditions import WAYS, Radio
from tsctsf.network.profiles import Profile
from tsctsf.network.quantiles import share_later_than
from tsctsf.network.ran.candidates import PARTS, Candidate
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.single_flow_pool import AnyPool
from tsctsf.network.ran.timetable import NEVER, TICKS_PER_MS, Stream

_NAMED = 3


class DelayParts(NamedTuple):
    """One direction's worst delay, in milliseconds."""

    network: float
    waiting: float = 0
    air: float = 0


def explain(qos_flow: QosFlow, pool: AnyPool) -> str:
    steps = []
    for index, profile in enumerate(qos_flow.profiles):
        if index == qos_flow.applied:
            numbers = ", and ".join(_holdings(qos_flow, pool))
            steps.append(f"{profile.name} fits{': ' * bool(numbers)}{numbers}")
            break
        steps.append(f"{profile.name} {shortfall(qos_flow, pool, index, qos_flow.left)}")
        if not qos_flow.candidates.radio.alt_qos_supported and len(qos_flow.profiles) > 1:
            steps.append("the RAN does not support alternatives")
            break
    return "; ".join(steps)


def judge(qos_flow: QosFlow, pool: AnyPool) -> list[tuple[Profile, str | None]]:
    """Each profile, with the reason why it is not met now."""
    left, verdicts = pool.left_for(qos_flow), []
    for index, profile in enumerate(qos_flow.profiles):
        reason = None if index == qos_flow.applied else shortfall(qos_flow, pool, index, left)
        supported = qos_flow.candidates.radio.alt_qos_supported or not index
        verdicts.append((profile, reason if supported else "is not supported by the RAN"))
    return verdicts


def shortfall(qos_flow: QosFlow, pool: AnyPool, index: int, left: tuple[int, int]) -> str | None:
    profile, radio, reasons = qos_flow.profiles[index], qos_flow.candidates.radio, []
    fit = qos_flow.schedule and qos_flow.schedule.fits.get(index)
    option = fit.option if fit else qos_flow.candidates.option(index)
    for way, cost in enumerate((option.cost_dl, option.cost_ul)):
        if cost > left[way]:
            reasons.append(_lack(qos_flow, pool, option, way, left[way]))
        if profile.pdb is not None and profile.network_delay(radio, way) > profile.pdb:
            reasons.append(_slowness(profile, radio, way))
        stream, burst = fit and fit.streams[way], option.bursts[way]
        if stream and burst and stream.stay > burst.budget:
            reasons.append(
                f"allows {profile.pdb} ms, but {_lateness(qos_flow, pool, index, stream, way)}"
            )
    if profile.per is not None and radio.error_rate > profile.per:
        rates = f"{profile.per.normalize():E}, it is {radio.error_rate.normalize():E}"
        reasons.append(f"allows an error rate of {rates}")
    return ", and ".join(reasons) or None


def delay_parts(qos_flow: QosFlow, way: int, index: int | None = None) -> DelayParts:
    """By default of the profile that applies, or else of the main one."""
    index = max(qos_flow.applied, 0) if index is None else index
    network = float(qos_flow.profiles[index].network_delay(qos_flow.candidates.radio, way))
    fit = qos_flow.schedule and qos_flow.schedule.fits.get(index)
    stream = fit.streams[way] if fit else None
    if stream is None or stream.stay >= NEVER:
        return DelayParts(network)
    return DelayParts(network, (stream.stay - stream.air) / TICKS_PER_MS, stream.air / TICKS_PER_MS)


def _holdings(qos_flow: QosFlow, pool: AnyPool) -> Iterator[str]:
    option, fit = qos_flow.option, qos_flow.schedule and qos_flow.schedule.chosen
    profile, radio = qos_flow.profiles[qos_flow.applied], qos_flow.candidates.radio
    for way, cost in enumerate((option.cost_dl, option.cost_ul)):
        if cost and pool.cell:
            rate = f"{format_bit_rate(option.rates[way])} {WAYS[way]}"
            yield f"{rate} is {_percent(cost / pool.totals[way])} of cell {pool.cell}"
        if fit and fit.streams[way]:
            yield _burst(qos_flow, qos_flow.applied, way)
        elif profile.pdb is not None and (share := profile.on_time_share(radio, way)) < 1:
            delay = f"{round(float(profile.network_delay(radio, way)), 3):g} ms"
            most = f"{format_share(share)} of {WAYS[way]} packets"
            yield f"{most} take at most {delay}{_jitter(radio, way)}"


def _lack(qos_flow: QosFlow, pool: AnyPool, option: Candidate, way: int, left: int) -> str:
    needs = f"needs {format_bit_rate(option.rates[way])} {WAYS[way]}"
    link, shared = (
        qos_flow.candidates.radio.link_rates[way],
        qos_flow.candidates.radio.shared_rates[way],
    )
    if not pool.cell:
        return f"{needs}, {format_bit_rate(left // PARTS)} is left"
    if option.rates[way] > link:
        whose = f"cell {pool.cell} has" if link == shared else "the UE can take"
        return f"{needs}, {whose} {format_bit_rate(link)}"
    share, total = _percent(option.rates[way] / link), pool.totals[way]
    at = f" at the UE's {format_bit_rate(link)}" * (link != shared)
    rest = f"{_percent(left / total)} ({format_bit_rate(left * link // total)}) is left"
    return f"{needs}, {share} of cell {pool.cell}{at}, {rest}{_behind(_ahead(qos_flow, pool, way))}"


def _slowness(profile: Profile, radio: Radio, way: int) -> str:
    allows, quantiles = f"allows {profile.pdb} ms", radio.quantiles[way]
    if quantiles is None:
        return f"{allows}, the {WAYS[way]} takes {(radio.delay_dl, radio.delay_ul)[way]:f} ms"
    late, may = share_later_than(quantiles, profile.pdb or 0), profile.late_share(radio)
    later = f"{_percent(late)} of {WAYS[way]} packets are later"
    return f"{allows}, but {later}, and {_percent(may)} may be"


def _lateness(qos_flow: QosFlow, pool: AnyPool, index: int, stream: Stream, way: int) -> str:
    """With no bursts in its way, it is slowed by whoever holds air time."""
    ahead = cast(list[QosFlow], stream.behind) or _ahead(qos_flow, pool, way)
    if stream.stay >= NEVER:
        return f"its {WAYS[way]} bursts get no air time{_behind(ahead)}"
    return _burst(qos_flow, index, way) + _behind(ahead, stream.meets) * (stream.stay > stream.air)


def _burst(qos_flow: QosFlow, index: int, way: int) -> str:
    assert qos_flow.schedule
    parts, shift = delay_parts(qos_flow, way, index), qos_flow.schedule.fits[index].shift
    total, network, waiting, air = (f"{round(each, 3):g}" for each in (sum(parts), *parts))
    moved = f", moved by {shift} ms," * bool(shift)
    sums = f"{network} network + {waiting} waiting + {air} on the air"
    radio = qos_flow.candidates.radio
    share = qos_flow.profiles[index].on_time_share(radio, way)
    if share == 1:
        return f"each {WAYS[way]} burst{moved} is done after {total} ms ({sums})"
    most = f"{format_share(share)} of {WAYS[way]} bursts{moved}"
    return f"{most} are done within {total} ms ({sums}){_jitter(radio, way)}"


def _jitter(radio: Radio, way: int) -> str:
    return "" if radio.quantiles[way] else f", and jitter adds up to {radio.jitter:f} ms"


def _ahead(qos_flow: QosFlow, pool: AnyPool, way: int) -> list[QosFlow]:
    holders = itertools.takewhile(lambda each: each.rank < qos_flow.rank, pool.holders(way))
    return list(itertools.islice(holders, _NAMED + 1))


def _behind(ahead: Iterable[QosFlow], count: int = 0) -> str:
    names = [f"{each.about.session_id} (UE {each.ue})" for each in ahead]
    more = f" and {count - _NAMED} more" if count > _NAMED else " and more" * (len(names) > _NAMED)
    return f" behind {', '.join(names[:_NAMED])}{more}" if names else ""


def format_share(share: Fraction) -> str:
    """With three digits of what is missing, so that 99.999% never reads as 100%."""
    late = Decimal(f"{float(1 - share) * 100:.3g}")
    return f"{(100 - late).normalize():f}%"


def _percent(share: float | Fraction) -> str:
    return f"{Decimal(f'{float(share) * 100:.3g}'):f}%"
