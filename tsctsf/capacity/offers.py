"""The nearest single changes with which a number of UEs would fit.

Each change has a ladder of values, from the one nearest to the request to the most generous. The
lowest rung at which all fit is found by bisection, with a real filling of the cell at each step, so
an offer always works. With windows, or beside other flows, a more generous value can now and then
do worse than a nearer one. The offer then still works, but need not be the nearest.

The search may be broken off at any step. So the changes that are quick to try come first, and an
offer is recorded as soon as one rung works.
"""

import bisect
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import msgspec

from tsctsf.base.clock import END_OF_TIME, MILLISECOND, format_time, parse_time
from tsctsf.base.pacing import Steps
from tsctsf.capacity.filling import CellCopy
from tsctsf.core.qos import features
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import format_bit_rate, parse_bit_rate
from tsctsf.network.cells import Cell

Json = dict[str, Any]

_LONGEST_DELAY_MS = 10_000
_LONGEST_PERIOD_US = 60_000_000
_SMALL_BURSTS_UP_TO = 4095
_CAPACITY = "the cell's capacity"
# Odd periods have long cycles, and a window multiplies the work by its shifts.
_SLOW_TO_TRY = ("periodicity", "burstArrivalTimeWnd")
_PATTERNS = ("tscaiInputDl", "tscaiInputUl")
_ERROR_RATES = [f"{digit}E-{power}" for power in range(9, 0, -1) for digit in range(1, 10)]
# With three significant digits, from 1 bps to below 1,000 Tbps.
_RATES = [*range(1, 100), *(n * 10**power for power in range(13) for n in range(100, 1000))]
# Where a request states no arrival time, any will do for a window to start from.
_ANY_ARRIVAL = "2030-01-01T00:00:00.000Z"


class Offer(NamedTuple):
    # The attribute, and its new value.
    key: str
    value: Any
    # Merge patches that make the change, to the request's tscQosReq or to the cell.
    qos: Json | None = None
    cell: Json | None = None


class Ladder(NamedTuple):
    # What it changes, for a reader.
    title: str
    rungs: Sequence[Any]
    change: Callable[[Any], Offer]


class OfferSearch:
    def __init__(self, cell: CellCopy, context: TscAppSessionContextData, count: int) -> None:
        self._cell = cell
        # An offer may use an attribute whose feature the request lacks.
        self._request = msgspec.to_builtins(context) | {"suppFeat": f"{features.SUPPORTED:X}"}
        self._qos: Json = self._request.get("tscQosReq", {})
        self._count = count
        self._ladders = [*self._request_ladders()]
        # By the ladder's title: the nearest so far.
        self._found: dict[str, list[Offer]] = {}
        # The titles of those that have not been searched to the end, in the order of the search.
        quick = [each.title for each in self._ladders if each.title not in _SLOW_TO_TRY]
        slow = [each.title for each in self._ladders if each.title in _SLOW_TO_TRY]
        self.unfinished = [*quick, _CAPACITY, *slow]

    @property
    def offers(self) -> list[Offer]:
        titles = [*(each.title for each in self._ladders), _CAPACITY]
        return [offer for title in titles for offer in self._found.get(title, ())]

    @property
    def not_tried(self) -> list[str]:
        return [title for title in self.unfinished if title not in self._found]

    def search(self) -> Steps[None]:
        ladders = {each.title: each for each in self._ladders}
        while self.unfinished:
            if ladder := ladders.get(self.unfinished[0]):
                yield from self._climb(ladder, self._found)
            else:
                yield from self._capacities()
            del self.unfinished[0]

    def _climb(self, ladder: Ladder, found: dict[str, list[Offer]]) -> Steps[None]:
        """A filling takes long, so the search begins at the first rung that the rates allow."""
        rungs = ladder.rungs

        def works(index: int) -> Steps[bool]:
            offer = ladder.change(rungs[index])
            if all_fit := (yield from self._all_fit(offer)):
                found[ladder.title] = [offer]
            return all_fit

        def rates_fit(index: int) -> Steps[bool]:
            return self._cell.rates_fit(*self._with(ladder.change(rungs[index])), self._count)

        low = high = yield from _first_that(rates_fit, 0, len(rungs))
        step = 1
        # The steps grow until one works, and then they are halved.
        while high < len(rungs) and not (yield from works(high)):
            low, step = high + 1, step * 8
            high = max(low, min(high + step, len(rungs) - 1))
        if high < len(rungs):
            yield from _first_that(works, low, high)

    def _all_fit(self, change: Offer) -> Steps[bool]:
        filled = yield from self._cell.fill(*self._with(change), self._count)
        return filled.fits == self._count

    def _with(self, change: Offer) -> tuple[TscAppSessionContextData, Cell]:
        request = merge_patch(self._request, {"tscQosReq": change.qos} if change.qos else {})
        context = msgspec.convert(request, TscAppSessionContextData)
        cell = self._cell.cell.overridden_by(msgspec.convert(change.cell or {}, Cell))
        return context, cell

    def _request_ladders(self) -> Iterator[Ladder]:
        qos = self._qos
        if delay := qos.get("req5Gsdelay"):
            delays = range(delay + 1, _LONGEST_DELAY_MS + 1)
            yield Ladder(
                "req5Gsdelay", delays, lambda ms: Offer("req5Gsdelay", ms, {"req5Gsdelay": ms})
            )
        if delay or "reqPer" in qos:
            looser = [each for each in _ERROR_RATES if float(each) > float(qos.get("reqPer", 0))]
            yield Ladder("reqPer", looser, lambda rate: Offer("reqPer", rate, {"reqPer": rate}))
        if size := qos.get("maxTscBurstSize") or qos.get("maxTscBurstSizeSmall"):
            yield Ladder("the burst size", range(size - 1, 0, -1), _burst_size)
        for key in ("reqGbrDl", "reqGbrUl"):
            lower = _RATES[: bisect.bisect_left(_RATES, parse_bit_rate(qos.get(key)))]
            yield Ladder(key, lower[::-1], partial(_gbr, key))
        patterns = {key: qos[key] for key in _PATTERNS if qos.get(key, {}).get("periodicity")}
        if patterns and size:
            shortest = min(each["periodicity"] for each in patterns.values())
            yield Ladder(
                "periodicity",
                range(shortest + 1, _LONGEST_PERIOD_US + 1),
                partial(_period, patterns),
            )
            if not qos.get("capBatAdaptation"):
                longest = max(each["periodicity"] for each in patterns.values())
                widths = range(1, math.ceil(longest / 1000))
                yield Ladder("burstArrivalTimeWnd", widths, partial(_window, patterns))

    def _capacities(self) -> Steps[None]:
        """Each direction's least, with the other's out of the way. Where both come, both count."""
        present = dict(zip(("capacityDl", "capacityUl"), self._cell.cell.rates, strict=True))
        ample = dict.fromkeys(present, format_bit_rate(_RATES[-1]))
        needed: Json = {}
        for key, rate in present.items():
            rungs = [rate, *_RATES[bisect.bisect_right(_RATES, rate) :]]
            found: dict[str, list[Offer]] = {}
            yield from self._climb(Ladder(key, rungs, partial(_capacity, key, ample)), found)
            if found and parse_bit_rate(found[key][0].value) > rate:
                needed[key] = found[key][0].value
        if needed and (yield from self._all_fit(Offer("", None, cell=needed))):
            self._found[_CAPACITY] = [Offer(k, value, cell=needed) for k, value in needed.items()]


def _first_that(holds: Callable[[int], Steps[bool]], low: int, high: int) -> Steps[int]:
    """By bisection; `high` if none does."""
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if (yield from holds(middle)) else (middle + 1, high)
    return low


def _burst_size(size: int) -> Offer:
    key = "maxTscBurstSizeSmall" if size <= _SMALL_BURSTS_UP_TO else "maxTscBurstSize"
    return Offer(key, size, {"maxTscBurstSize": None, "maxTscBurstSizeSmall": None, key: size})


def _gbr(key: str, bps: int) -> Offer:
    return Offer(key, format_bit_rate(bps), {key: format_bit_rate(bps)})


def _period(patterns: Json, microseconds: int) -> Offer:
    shorter = [key for key, each in patterns.items() if each["periodicity"] < microseconds]
    qos = {key: {"periodicity": microseconds} for key in shorter}
    return Offer("periodicity", microseconds, qos)


def _window(patterns: Json, width_ms: int) -> Offer:
    qos: Json = {}
    for key, pattern in patterns.items():
        arrival = pattern.get("burstArrivalTime", _ANY_ARRIVAL)
        # Times are written in whole milliseconds, so the end is rounded up.
        stop = min(parse_time(arrival) + (width_ms + 1) * MILLISECOND - 1, END_OF_TIME)
        window = {"startTime": arrival, "stopTime": format_time(max(stop, 0))}
        qos[key] = {"burstArrivalTime": arrival, "burstArrivalTimeWnd": window}
    return Offer("burstArrivalTimeWnd", next(iter(qos.values()))["burstArrivalTimeWnd"], qos)


def _capacity(key: str, ample: Json, bps: int) -> Offer:
    return Offer(key, format_bit_rate(bps), cell=ample | {key: format_bit_rate(bps)})
