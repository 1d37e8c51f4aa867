"""A program written against a release keeps working: a name may be added, and never taken away."""

from pathlib import Path

from tests.support.public_names import public_names

RELEASED = Path(__file__).with_name("public_names.txt")


def test_every_released_name_is_still_there_and_every_new_one_is_listed():
    listed, present = set(RELEASED.read_text().splitlines()), public_names()
    assert sorted(listed - present) == [], "these are released, and must stay"
    assert sorted(present - listed) == [], "if these are meant to be public, run `make names`"
