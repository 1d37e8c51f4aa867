import math
from fractions import Fraction

import msgspec
from hypothesis import example, given
from hypothesis import strategies as st

from tsctsf.models.ts29571 import BitRate, format_bit_rate, parse_bit_rate


@given(
    st.from_regex(r"\d{1,22}(\.\d{0,22})? ?[KMGTk]?bps\n?", fullmatch=True) | st.text(max_size=9)
)
@example("99999999999999999999.00000000000000000001 Tbps")
def test_whatever_the_type_accepts_is_parsed_exactly(text):
    try:
        msgspec.convert(text, BitRate)
    except msgspec.ValidationError:
        return
    number, unit = text.split(" ")
    assert parse_bit_rate(text) == math.ceil(Fraction(number) * 1000 ** "bKMGT".index(unit[0]))


@given(st.integers(0, 10**18))
@example(20_000_000)
def test_formatting_loses_nothing(bps):
    assert parse_bit_rate(msgspec.convert(format_bit_rate(bps), BitRate)) == bps
