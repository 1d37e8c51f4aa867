"""Why a QoS flow has the profile that it has, in words and numbers."""

import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction

from tsctsf.base.pacing import run_at_once
from tsctsf.models.ts29571 import format_bit_rate
from tsctsf.network.conditions import DIRECTION_NAMES, DOWNLINK, UPLINK, Radio
from tsctsf.network.profiles import NONE_MET, Profile
from tsctsf.network.quantiles import share_later_than
from tsctsf.network.ran.air_time import AirTime
from tsctsf.network.ran.bursts import NEVER, TICKS_PER_MS, Inexact, ResponseTime
from tsctsf.network.ran.candidates import PARTS, Candidate
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.reported import Assessment, DelayParts, ProfileVerdict
from tsctsf.network.ran.schedule import Trial

_NAMED = 3
_WHY_A_BOUND: dict[Inexact, str] = {
    "unstated arrival": "not every flow states a periodicity and a burstArrivalTime",
    "long cycle": "the periods take too long to repeat",
}


class Verdicts:
    """Of one flow, as its pool stands now."""

    def __init__(self, flow: QosFlow, pool: AirTime) -> None:
        self._flow = flow
        self._pool = pool
        self._radio = flow.candidates.radio
        # A caller that can wait has taken these steps, and then there is nothing left to do.
        self._trials = run_at_once(pool.trials_of(flow)) if flow.candidates.has_bursts else {}

    def sentence(self) -> str:
        """For a flow that was just judged: each profile, down to the one that fits."""
        flow, steps = self._flow, []
        for index, profile in enumerate(flow.profiles):
            if index == flow.applied:
                numbers = ", and ".join(self._what_it_gets()) if self._has_numbers() else ""
                steps.append(
                    f"{profile.name} fits: {numbers}" if numbers else f"{profile.name} fits"
                )
                break
            steps.append(f"{profile.name} {self._shortfall(index, flow.left)}")
            if not self._radio.alt_qos_supported and len(flow.profiles) > 1:
                steps.append("the RAN does not support alternatives")
                break
        return "; ".join(steps)

    def why_not_main(self) -> str:
        return (
            f"{self._flow.profiles[0].name} {self._shortfall(0, self._pool.left_for(self._flow))}"
        )

    def assessment(self, left: tuple[int, int]) -> Assessment:
        """`left` is the air time that the flows ahead leave."""
        flow = self._flow
        verdicts = [self._verdict(index, left) for index in range(len(flow.profiles))]
        index = max(flow.applied, 0)
        return Assessment(verdicts, (self._delay(index, DOWNLINK), self._delay(index, UPLINK)))

    def _verdict(self, index: int, left: tuple[int, int]) -> ProfileVerdict:
        profile, radio = self._flow.profiles[index], self._radio
        applies, shortfall = index == self._flow.applied, None
        if index > 0 and not radio.alt_qos_supported:
            shortfall = "is not supported by the RAN"
        elif not applies:
            shortfall = self._shortfall(index, left)
        share = min(profile.on_time_share(radio, each) for each in (DOWNLINK, UPLINK))
        has_limit = any(profile.delay_limit(each) for each in (DOWNLINK, UPLINK))
        return ProfileVerdict(
            name=profile.name,
            gbr_dl=format_bit_rate(profile.gbr_dl) if profile.gbr_dl else None,
            gbr_ul=format_bit_rate(profile.gbr_ul) if profile.gbr_ul else None,
            pdb_ms=profile.pdb,
            per=None if profile.per is None else f"{profile.per.normalize():E}",
            applies=applies,
            shortfall=shortfall,
            on_time_share=float(share) if has_limit and share < 1 else None,
        )

    def _delay(self, index: int, direction: int) -> DelayParts:
        profile, trial = self._flow.profiles[index], self._trials.get(index)
        parts = DelayParts(
            network=float(profile.network_delay(self._radio, direction)),
            waiting=0,
            air=0,
            on_time_share=float(profile.on_time_share(self._radio, direction)),
            exact=True,
        )
        if pdu_set := profile.pdu_sets[direction]:
            parts.pdu_set_budget = float(pdu_set.delay)
        burst, time = (
            (trial.bursts[direction], trial.response_times[direction]) if trial else (None, None)
        )
        if burst and time and time.ticks < NEVER:
            parts.waiting = (time.ticks - burst.sending_time) / TICKS_PER_MS
            parts.air = burst.sending_time / TICKS_PER_MS
            parts.exact = time.inexact is None
        return parts

    def _has_numbers(self) -> bool:
        """A flow with no bursts, on a link of its own with a fixed delay, just fits."""
        radio = self._radio
        return bool(
            self._pool.cell or self._trials or radio.jitter_ms or any(radio.delay_quantiles)
        )

    def _what_it_gets(self) -> Iterator[str]:
        flow, pool, radio = self._flow, self._pool, self._radio
        profile, trial = flow.profiles[flow.applied], self._trials.get(flow.applied)
        for direction, name in enumerate(DIRECTION_NAMES):
            if pool.cell and (cost := flow.granted.costs[direction]):
                rate = format_bit_rate(flow.granted.rates[direction])
                share = _percent(cost / pool.totals[direction])
                yield f"{rate} {name} is {share} of cell {pool.cell}"
            if trial and (time := trial.response_times[direction]):
                yield self._burst_delay(trial, direction) + _if_a_bound(time)
            elif profile.delay_limit(direction) and (
                radio.jitter_ms or radio.delay_quantiles[direction]
            ):
                most = f"{_share(profile.on_time_share(radio, direction))} of {name} packets"
                delay = _ms(float(profile.network_delay(radio, direction)))
                yield f"{most} take at most {delay} ms{_jitter(radio, direction)}"

    def _shortfall(self, index: int, left: tuple[int, int]) -> str | None:
        profile, radio, trial = self._flow.profiles[index], self._radio, self._trials.get(index)
        candidate = trial.candidate if trial else self._flow.candidates.candidate(index)
        reasons = []
        for direction in (DOWNLINK, UPLINK):
            if candidate.costs[direction] > left[direction]:
                reasons.append(self._lack_of_air_time(candidate, direction, left[direction]))
            if profile.is_too_slow(radio, direction):
                reasons.append(_slow_network(profile, radio, direction))
            if trial and (lateness := self._lateness(trial, direction)):
                reasons.append(f"{_allows(profile, direction)}, but {lateness}")
        reasons += dict.fromkeys(_too_many_errors(profile, radio))
        if (
            not reasons
            and self._flow in self._pool.put_off
            and (index < self._flow.applied or self._flow.applied == NONE_MET)
        ):
            return "has not been tried again yet"
        return ", and ".join(reasons) or None

    def _lack_of_air_time(self, candidate: Candidate, direction: int, left: int) -> str:
        rate, cell, total = (
            candidate.rates[direction],
            self._pool.cell,
            self._pool.totals[direction],
        )
        link, shared = self._radio.link_rates[direction], self._radio.shared_rates[direction]
        needs = f"needs {format_bit_rate(rate)} {DIRECTION_NAMES[direction]}"
        if not cell:
            return f"{needs}, {format_bit_rate(left // PARTS)} is left"
        if rate > link:
            whose = f"cell {cell} has" if link == shared else "the UE can take"
            return f"{needs}, {whose} {format_bit_rate(link)}"
        share = f"{_percent(rate / link)} of cell {cell}"
        if link != shared:
            share += f" at the UE's {format_bit_rate(link)}"
        rest = f"{_percent(left / total)} ({format_bit_rate(left * link // total)}) is left"
        return f"{needs}, {share}, {rest}{_behind(self._ahead(direction))}"

    def _lateness(self, trial: Trial, direction: int) -> str | None:
        burst, time = trial.bursts[direction], trial.response_times[direction]
        if not (burst and time and time.ticks > burst.budget):
            return None
        in_the_way = (
            each
            for each in self._ahead(direction)
            if each.bursts and (other := each.bursts[direction]) and time.may_wait_for(other)
        )
        # With no bursts in its way, it is slowed by whoever holds air time.
        behind = _behind(in_the_way) or _behind(self._ahead(direction))
        if time.ticks >= NEVER:
            return f"its {DIRECTION_NAMES[direction]} bursts get no air time{behind}"
        waits = time.ticks > burst.sending_time
        return self._burst_delay(trial, direction) + (behind if waits else "") + _if_a_bound(time)

    def _burst_delay(self, trial: Trial, direction: int) -> str:
        index, name = trial.candidate.index, DIRECTION_NAMES[direction]
        parts, moved = self._delay(index, direction), ""
        if trial.shift:
            moved = f", moved by {trial.shift} ms,"
        terms = f"{_ms(parts.network)} network + {_ms(parts.waiting)} waiting"
        delay = f"{_ms(parts.total)} ms ({terms} + {_ms(parts.air)} on the air)"
        share = self._flow.profiles[index].on_time_share(self._radio, direction)
        if share == 1:
            return f"each {name} burst{moved} is done after {delay}"
        jitter = _jitter(self._radio, direction)
        return f"{_share(share)} of {name} bursts{moved} are done within {delay}{jitter}"

    def _ahead(self, direction: int) -> Iterator[QosFlow]:
        rank = self._flow.rank
        return itertools.takewhile(lambda each: each.rank < rank, self._pool.holders(direction))


def _allows(profile: Profile, direction: int) -> str:
    pdu_set = profile.pdu_sets[direction]
    of_what = " for a PDU set" if pdu_set else ""
    return f"allows {profile.delay_limit(direction)} ms{of_what}"


def _too_many_errors(profile: Profile, radio: Radio) -> Iterator[str]:
    for direction, name in enumerate(DIRECTION_NAMES):
        allowed, actual = profile.error_rates(radio, direction)
        if allowed is None or actual <= allowed:
            continue
        rates = f"{allowed.normalize():E}, it is {actual.normalize():E}"
        pdu_set = profile.pdu_sets[direction]
        if pdu_set:
            size = f" for {pdu_set.packets} packets" if pdu_set.packets > 1 else ""
            yield f"allows {name} PDU sets an error rate of {rates}{size}"
        else:
            yield f"allows an error rate of {rates}"


def _slow_network(profile: Profile, radio: Radio, direction: int) -> str:
    allows, name = _allows(profile, direction), DIRECTION_NAMES[direction]
    quantiles = radio.delay_quantiles[direction]
    if quantiles is None:
        return (
            f"{allows}, the {name} takes {(radio.delay_dl_ms, radio.delay_ul_ms)[direction]:f} ms"
        )
    late = share_later_than(quantiles, float(profile.delay_limit(direction) or 0))
    may = profile.late_share(radio, direction)
    return f"{allows}, but {_percent(late)} of {name} packets are later, and {_percent(may)} may be"


def _if_a_bound(time: ResponseTime) -> str:
    return f", which is an upper bound since {_WHY_A_BOUND[time.inexact]}" if time.inexact else ""


def _jitter(radio: Radio, direction: int) -> str:
    return (
        ""
        if radio.delay_quantiles[direction]
        else f", and jitter adds up to {radio.jitter_ms:f} ms"
    )


def _behind(flows: Iterable[QosFlow]) -> str:
    first = list(itertools.islice(flows, _NAMED + 1))
    # A flow that is only planned has no session.
    names = [f"{each.about.session_id} (UE {each.ue})" for each in first if each.about.session_id]
    if not names:
        return ""
    more = " and more" if len(first) > min(len(names), _NAMED) else ""
    return f" behind {', '.join(names[:_NAMED])}{more}"


def _ms(milliseconds: float) -> str:
    return f"{round(milliseconds, 3):g}"


def _share(share: Fraction) -> str:
    """With three digits of what is missing, so that 99.999% never reads as 100%."""
    late = Decimal(f"{float(1 - share) * 100:.3g}")
    return f"{(100 - late).normalize():f}%"


def _percent(share: float | Fraction) -> str:
    return f"{Decimal(f'{float(share) * 100:.3g}'):f}%"
