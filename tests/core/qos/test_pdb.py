import math
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsctsf.base.errors import Problem
from tsctsf.core.qos.pdb import requested_pdb, show_arithmetic


@given(st.integers(1, 100) | st.integers(1, 2**63 - 1), st.decimals(0, 100, places=9))
def test_the_pdb_is_the_exact_difference_rounded_down_or_a_refusal(delay, residence):
    exact = delay - Fraction(residence)
    if exact < 1:
        with pytest.raises(Problem):
            requested_pdb(delay, residence)
    else:
        assert requested_pdb(delay, residence) == math.floor(exact)


@pytest.mark.parametrize(
    ("delay", "residence", "expected"),
    [
        (
            10,
            "0.3",
            "10 ms requested - 0.3 ms residence time = 9.7 ms, rounded down to a PDB of 9 ms",
        ),
        (3, "2", "3 ms requested - 2 ms residence time = 1 ms, so the PDB is 1 ms"),
    ],
)
def test_the_arithmetic_is_shown(delay, residence, expected):
    assert show_arithmetic(delay, Decimal(residence)) == expected
