"""The PDB calculator (TS 29.565 5.3.2.2.2).

    Requested PDB = requested 5GS delay - UE-DS-TT residence time

A PDB is a whole number of milliseconds. It is rounded down, so that the AF never gets more delay
than it asked for.
"""

import math
from decimal import Decimal
from functools import lru_cache

from tsctsf.base.errors import Problem
from tsctsf.models.ts29571 import InvalidParam


def requested_pdb(delay_ms: int, residence_ms: Decimal, pointer: str = "") -> int:
    """`pointer` names the delay in the refusal of a budget below 1 ms."""
    pdb = delay_ms - math.ceil(residence_ms)
    if pdb < 1:
        reason = f"{_subtraction(delay_ms, residence_ms)}, below the least PDB of 1 ms"
        params = [InvalidParam(param=pointer, reason=reason)]
        raise Problem(403, "REQUESTED_SERVICE_NOT_AUTHORIZED", reason, params)
    return pdb


@lru_cache(maxsize=1024)
def show_arithmetic(delay_ms: int, residence_ms: Decimal) -> str:
    pdb = requested_pdb(delay_ms, residence_ms)
    outcome = "so the PDB is" if pdb + residence_ms == delay_ms else "rounded down to a PDB of"
    return f"{_subtraction(delay_ms, residence_ms)}, {outcome} {pdb} ms"


def _subtraction(delay_ms: int, residence_ms: Decimal) -> str:
    left = delay_ms - residence_ms
    return f"{delay_ms} ms requested - {residence_ms:f} ms residence time = {left:f} ms"
