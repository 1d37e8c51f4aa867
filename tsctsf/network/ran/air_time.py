"""Shares the air time of a cell, or of one UE's own link, among claims in the order of their rank.

The outcome is always that of going through all the claims in order, each taking the first of its
options that fits what is left. Little of that walk is really made. The claims lie in blocks, and
each block knows for which amounts of air time left its choices stand, so a change looks only into
the blocks in which something moves. Bursts depend on all that is ahead of them, and are judged
again whenever any of that has changed.
"""

import bisect
from collections.abc import Iterator
from operator import attrgetter
from typing import Generic, TypeVar

from tsctsf.network.profiles import NONE_MET
from tsctsf.network.ran.candidates import PARTS, Candidate, Candidates
from tsctsf.network.ran.schedule import Schedule, Timetables, schedule
from tsctsf.network.ran.timetable import NEVER, Timetable

_BLOCK_SIZE = 48
_RANK = attrgetter("rank")
NOTHING = Candidate(NONE_MET, 0, 0, (0, 0))


class Claim:
    __slots__ = ("candidates", "left", "option", "rank", "schedule", "shaken", "starved")

    candidates: Candidates

    def __init__(self) -> None:
        self.rank = (0, 0)
        self.option = NOTHING
        self.schedule: Schedule | None = None
        # The air time that was left when `option` was chosen.
        self.left = (0, 0)
        # Whether more air time would give it a better option.
        self.starved = False
        # Whether it, or the claim just ahead, has come or gone since the last walk.
        self.shaken = False


C = TypeVar("C", bound=Claim)


class _Block(Generic[C]):
    __slots__ = ("below_dl", "below_ul", "bursty", "claims", "stale", "used_dl", "used_ul")

    def __init__(self, claims: list[C], *, stale: bool) -> None:
        self.claims = claims
        self.stale = stale
        self.bursty = False
        # Its choices stand while what reaches it is at least `used`, and is below `below`.
        self.used_dl = self.used_ul = 0
        self.below_dl = self.below_ul = NEVER


class AirTime(Generic[C]):
    """Changes take effect at `settle`."""

    __slots__ = (
        *("_blocks", "_bursty", "_moved", "_resized", "_starved", "_tables", "_unsettled"),
        *("left_dl", "left_ul", "periodic", "size", "totals"),
    )

    def __init__(self, rates: tuple[int, int]) -> None:
        self.totals = self.left_dl, self.left_ul = rates[0] * PARTS, rates[1] * PARTS
        self.size = self.periodic = self._bursty = self._starved = 0
        self._blocks: list[_Block[C]] = []
        self._tables: Timetables | None = None
        self._moved: list[C] | None = None
        self._unsettled = self._resized = False

    def __iter__(self) -> Iterator[C]:
        return (claim for block in self._blocks for claim in block.claims)

    def holders(self, way: int | None = None) -> Iterator[C]:
        """Those with a profile or, for one direction, those with some of its air time."""
        for block in self._blocks:
            if way is None or block.stale or (block.used_dl, block.used_ul)[way]:
                for claim in block.claims:
                    if claim.option is not NOTHING if way is None else claim.option.rates[way]:
                        yield claim

    def left_for(self, claim: C) -> tuple[int, int]:
        """What the claims ahead of this one leave."""
        ahead = [each.option for each in self if each.rank < claim.rank]
        down, up = sum(each.cost_dl for each in ahead), sum(each.cost_ul for each in ahead)
        return self.totals[0] - down, self.totals[1] - up

    def resize(self, rates: tuple[int, int]) -> None:
        totals = rates[0] * PARTS, rates[1] * PARTS
        if totals != self.totals:
            self.totals, self._unsettled, self._resized = totals, True, True

    def add(self, claim: C) -> None:
        blocks, options = self._blocks, claim.candidates.options
        self._count(claim.candidates, 1)
        if not blocks or blocks[-1].claims[-1].rank < claim.rank:
            if not blocks or len(blocks[-1].claims) >= _BLOCK_SIZE:
                blocks.append(_Block([], stale=False))
            blocks[-1].claims.append(claim)
            claim.shaken = True
            if self._unsettled:
                blocks[-1].stale = True
            else:
                self._judge(blocks[-1], [claim], shaken=True)
            return
        index = self._block_of(claim)
        block = blocks[index]
        bisect.insort(block.claims, claim, key=_RANK)
        block.stale = claim.shaken = True
        if len(block.claims) > _BLOCK_SIZE:
            blocks.insert(index + 1, _Block(block.claims[_BLOCK_SIZE // 2 :], stale=True))
            del block.claims[_BLOCK_SIZE // 2 :]
        best = options[0] if options else NOTHING
        if self._bursty or best.cost_dl > self.left_dl or best.cost_ul > self.left_ul:
            self._unsettled = True
        elif not self._unsettled:
            # Content with what all the others left over, it displaces none of them.
            self._judge(block, [claim], shaken=True)

    def remove(self, claim: C) -> None:
        blocks, index, option = self._blocks, self._block_of(claim), claim.option
        block = blocks[index]
        position = bisect.bisect_left(block.claims, claim.rank, key=_RANK)
        del block.claims[position]
        self._starved -= claim.starved
        self.left_dl += option.cost_dl
        self.left_ul += option.cost_ul
        if option is not NOTHING:
            block.stale = True
            self._unsettled |= bool(self._bursty or self._starved)
        if (option is not NOTHING or claim.shaken) and self._bursty:
            if position < len(block.claims):
                block.stale = block.claims[position].shaken = True
            elif index + 1 < len(blocks):
                blocks[index + 1].stale = blocks[index + 1].claims[0].shaken = True
        if not block.claims:
            del blocks[index]
        self._count(claim.candidates, -1)
        claim.option, claim.schedule, claim.starved = NOTHING, None, False

    def settle(self) -> list[C]:
        """Returns the claims that may have moved to another profile or another time."""
        if self._unsettled:
            self._walk()
        moved, self._moved = self._moved or [], None
        return moved

    def _count(self, candidates: Candidates, step: int) -> None:
        self.size += step
        self._bursty += step * candidates.has_bursts
        self.periodic += step * candidates.periodic

    def _block_of(self, claim: C) -> int:
        return max(0, bisect.bisect(self._blocks, claim.rank, key=lambda b: b.claims[0].rank) - 1)

    def _walk(self) -> None:
        shaken, self._tables = self._resized, None
        self._unsettled = self._resized = False
        down, up = self.totals
        for block in self._blocks:
            if (
                not (block.stale or block.bursty)
                and block.used_dl <= down < block.below_dl
                and block.used_ul <= up < block.below_ul
            ):
                down, up = down - block.used_dl, up - block.used_ul
                continue
            block.stale = block.bursty = False
            block.used_dl = block.used_ul = 0
            block.below_dl = block.below_ul = NEVER
            self.left_dl, self.left_ul = down, up
            shaken = self._judge(block, block.claims, shaken=shaken)
            down, up = self.left_dl, self.left_ul
        self.left_dl, self.left_ul = down, up

    def _judge(self, block: _Block[C], claims: list[C], *, shaken: bool) -> bool:
        """Returns whether the bursts behind these claims must be judged again."""
        for claim in claims:
            shaken, claim.shaken = shaken or claim.shaken, False
            before, down, up = claim.option, self.left_dl, self.left_ul
            claim.left, option, starved = (down, up), NOTHING, False
            if claim.candidates.has_bursts:
                block.bursty = True
                option = self._judge_bursts(claim, shaken=shaken)
            else:
                for each in claim.candidates.options:
                    lacks_dl, lacks_ul = each.cost_dl - down, each.cost_ul - up
                    if lacks_dl <= 0 and lacks_ul <= 0:
                        option = each
                        break
                    starved = True
                    if lacks_dl >= lacks_ul:
                        block.below_dl = min(block.below_dl, block.used_dl + each.cost_dl)
                    else:
                        block.below_ul = min(block.below_ul, block.used_ul + each.cost_ul)
            self._starved += starved - claim.starved
            claim.option, claim.starved = option, starved
            if option is not before:
                self._note_move(claim)
            self.left_dl, self.left_ul = down - option.cost_dl, up - option.cost_ul
            block.used_dl += option.cost_dl
            block.used_ul += option.cost_ul
        return shaken

    def _judge_bursts(self, claim: C, *, shaken: bool) -> Candidate:
        tables = self._tables = self._tables or (
            Timetable(self.totals[0]),
            Timetable(self.totals[1]),
        )
        before = claim.schedule
        if shaken or before is None:
            claim.schedule = schedule(claim, claim.candidates, tables, claim.left)
            if before and before.outcome != claim.schedule.outcome:
                self._note_move(claim)
        fit = claim.schedule and claim.schedule.chosen
        if not fit:
            return NOTHING
        costs = fit.option.cost_dl, fit.option.cost_ul
        for table, stream, cost in zip(tables, fit.streams, costs, strict=True):
            if stream:
                table.add(stream, cost)
        return fit.option

    def _note_move(self, claim: C) -> None:
        if self._moved is None:
            self._moved = []
        self._moved.append(claim)
