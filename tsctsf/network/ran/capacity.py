"""Shares one UE's capacity among its sessions: by priority, then by age.

The outcome is always that of going through all the claims in order. The walk is skipped where it
provably changes nothing, so a UE with thousands of sessions takes another in constant time.
"""

import bisect
from collections.abc import Sequence
from operator import attrgetter
from typing import Generic, TypeVar

from tsctsf.network.conditions import Radio
from tsctsf.network.profiles import NONE_MET, Profile, choose

_RANK = attrgetter("rank")


class Claim:
    """One session's call on the capacity."""

    __slots__ = ("applied", "left_dl", "left_ul", "profiles", "rank", "starved")

    def __init__(self) -> None:
        self.profiles: Sequence[Profile] = ()
        self.rank = (0, 0)
        self.applied = NONE_MET
        self.starved = False
        # The capacity that was left when `applied` was chosen.
        self.left_dl = self.left_ul = 0


C = TypeVar("C", bound=Claim)


class SharedCapacity(Generic[C]):
    """Each method that changes something returns the claims that it moved to another profile."""

    __slots__ = ("_starved", "claims", "left_dl", "left_ul", "radio")

    def __init__(self, radio: Radio) -> None:
        self.radio = radio
        self.claims: list[C] = []
        self.left_dl = radio.capacity_dl
        self.left_ul = radio.capacity_ul
        self._starved = 0

    def place(self, claim: C, profiles: Sequence[Profile], age: int) -> list[C]:
        """Add a claim, or change what it asks for."""
        freed_at = self._withdraw(claim) if claim.profiles else None
        claim.profiles, claim.rank = profiles, (profiles[0].priority, age)
        claims = self.claims
        if claims and claims[-1].rank > claim.rank:
            index = bisect.bisect(claims, claim.rank, key=_RANK)
        else:
            index = len(claims)
        claims.insert(index, claim)
        self._grant(claim)
        if freed_at is not None:
            return self._share_from(min(index, freed_at))
        # A claim content with what all the others left over displaces none of them.
        return self._share_from(index) if claim.starved and claim is not claims[-1] else []

    def remove(self, claim: C) -> list[C]:
        freed_at = self._withdraw(claim)
        claim.profiles, claim.applied = (), NONE_MET
        return [] if freed_at is None else self._share_from(freed_at)

    def share_again(self, radio: Radio) -> list[C]:
        """After the radio, or the profiles and ranks of any claims, have changed."""
        self.radio = radio
        self.claims.sort(key=_RANK)
        self.left_dl, self.left_ul, self._starved = radio.capacity_dl, radio.capacity_ul, 0
        return self._grant_all(self.claims)

    def left_for(self, claim: C) -> tuple[int, int]:
        """The downlink and uplink capacity that the claims ahead of this one leave."""
        behind = self.claims[bisect.bisect_left(self.claims, claim.rank, key=_RANK) :]
        held = [each.profiles[each.applied] for each in behind if each.applied != NONE_MET]
        return (
            self.left_dl + sum(profile.gbr_dl for profile in held),
            self.left_ul + sum(profile.gbr_ul for profile in held),
        )

    def _withdraw(self, claim: C) -> int | None:
        """Take a claim out. Returns its place if that freed capacity which others lack."""
        index = bisect.bisect_left(self.claims, claim.rank, key=_RANK)
        del self.claims[index]
        return index if self._take_back(claim) and self._starved else None

    def _share_from(self, index: int) -> list[C]:
        behind = self.claims[index:]
        for claim in behind:
            self._take_back(claim)
        return self._grant_all(behind)

    def _grant_all(self, claims: list[C]) -> list[C]:
        moved = []
        for claim in claims:
            before = claim.applied
            self._grant(claim)
            if claim.applied != before:
                moved.append(claim)
        return moved

    def _grant(self, claim: C) -> None:
        claim.left_dl, claim.left_ul = self.left_dl, self.left_ul
        claim.applied, claim.starved = choose(
            claim.profiles, self.radio, self.left_dl, self.left_ul
        )
        self._starved += claim.starved
        if claim.applied != NONE_MET:
            profile = claim.profiles[claim.applied]
            self.left_dl -= profile.gbr_dl
            self.left_ul -= profile.gbr_ul

    def _take_back(self, claim: C) -> bool:
        self._starved -= claim.starved
        if claim.applied == NONE_MET:
            return False
        profile = claim.profiles[claim.applied]
        self.left_dl += profile.gbr_dl
        self.left_ul += profile.gbr_ul
        return bool(profile.gbr_dl or profile.gbr_ul)
