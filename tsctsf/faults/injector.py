"""Holds the armed faults, and decides which of them strike."""

import asyncio
import random
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

from tsctsf.base.errors import Problem, not_found
from tsctsf.base.parts import Part
from tsctsf.faults.base import Fault
from tsctsf.faults.handling import RequestHandling
from tsctsf.journal.entries import Journal, Subject

MAX_FAULTS = 1000

Handling = TypeVar("Handling")


class Injector(Part):
    def __init__(self, journal: Journal, seed: int) -> None:
        self._journal = journal
        self._seed = seed
        # Each fault has its own random numbers, drawn only within its scope, so one test's traffic
        # cannot change which of another's requests fail.
        self.armed: dict[str, tuple[Fault, random.Random]] = {}
        # While a test is explored, this shapes each message too. No reset removes it.
        self.explorer: Callable[[Any, Any, str], None] | None = None
        # What a case sets off after its message, such as sending a duplicate.
        self.aftermath: asyncio.Task[None] | None = None

    def add(self, fault: Fault) -> None:
        if len(self.armed) >= MAX_FAULTS:
            raise Problem(
                503,
                "NF_CONGESTION",
                f"the limit of {MAX_FAULTS} faults is reached; remove some first",
            )
        fault.id = str(uuid.uuid4())
        seed = self._seed if fault.seed is None else fault.seed
        self.armed[fault.id] = fault, random.Random(seed)

    def remove(self, fault_id: str) -> Fault:
        if fault_id not in self.armed:
            raise not_found(f"there is no fault {fault_id}")
        return self.armed.pop(fault_id)[0]

    async def clear(self, af_id: str | None) -> None:
        self.armed = {
            key: armed for key, armed in self.armed.items() if af_id not in (None, armed[0].af_id)
        }

    @property
    def is_active(self) -> bool:
        return bool(self.armed or self.explorer)

    async def let_aftermath_finish(self) -> None:
        """A test's next step waits for it, so that every run of a case goes the same way."""
        if self.aftermath and not self.aftermath.done():
            await asyncio.wait([self.aftermath])

    def shape(self, handling: Handling, about: Subject, operation: str) -> Handling:
        is_struck = False
        for fault, chance in list(self.armed.values()):
            if (
                fault.handling_type is type(handling)
                and fault.af_id in (None, about.af_id)
                and fault.ue in (None, about.ue)
                and fault.concerns(handling, operation)
            ):
                if fault.skip:
                    fault.skip -= 1
                elif fault.probability is None or chance.random() < fault.probability:
                    self._strike(fault, handling, about)
                    is_struck = True
        # A message that the test's own fault strikes is left to that fault.
        if self.explorer and not is_struck:
            self.explorer(handling, about, operation)
        return handling

    def _strike(self, fault: Fault, handling: object, about: Subject) -> None:
        self._journal.add("fault", fault.strike(handling), about, details={"fault": fault.id})
        if fault.count is not None:
            fault.count -= 1
            if fault.count == 0:
                del self.armed[fault.id or ""]
        elif isinstance(handling, RequestHandling) and fault.probability in (None, 1):
            handling.is_refused_for_good |= handling.is_refused
