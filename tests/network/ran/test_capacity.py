from hypothesis import given, settings
from hypothesis import strategies as st

from tsctsf.network.conditions import DEFAULT_CONDITIONS, Conditions, Radio
from tsctsf.network.profiles import NONE_MET, Profile
from tsctsf.network.ran.capacity import Claim, SharedCapacity

rates = st.integers(0, 6)
profiles = st.builds(
    Profile, st.just("p"), rates, rates, st.sampled_from([None, 2, 4]), st.none(), st.integers(1, 3)
)
radios = st.builds(
    lambda dl, ul, delay: Radio.of(
        DEFAULT_CONDITIONS.overridden_by(Conditions(f"{dl} bps", f"{ul} bps", delay)),
        connected=True,
    ),
    st.integers(0, 15),
    st.integers(0, 15),
    st.integers(1, 5),
)
places = st.tuples(st.integers(0, 5), st.lists(profiles, max_size=3))


def by_the_rule(claims, radio):
    """By priority and then age, each session takes its first profile that is met."""
    left_dl, left_ul, outcome = radio.capacity_dl, radio.capacity_ul, {}
    for age, claim in sorted(claims.items(), key=lambda c: (c[1].profiles[0].priority, c[0])):
        outcome[age] = NONE_MET
        for index, each in enumerate(claim.profiles):
            fits = each.gbr_dl <= left_dl and each.gbr_ul <= left_ul
            if fits and (each.pdb is None or radio.delay_dl <= each.pdb):
                outcome[age] = index
                left_dl, left_ul = left_dl - each.gbr_dl, left_ul - each.gbr_ul
                break
    return outcome


@settings(max_examples=200)
@given(radios, st.lists(places | places | radios, min_size=8, max_size=25))
def test_the_short_cuts_give_the_rules_outcome_and_report_every_move(radio, steps):
    capacity, claims = SharedCapacity(radio), {}
    for step in steps:
        before = {age: claim.applied for age, claim in claims.items()}
        if isinstance(step, Radio):
            radio, moved = step, capacity.share_again(step)
        else:
            age, wanted = step
            before.pop(age, None)
            if wanted:
                moved = capacity.place(claims.setdefault(age, Claim()), wanted, age)
            else:
                moved = capacity.remove(claims.pop(age)) if age in claims else []
        assert {age: claim.applied for age, claim in claims.items()} == by_the_rule(claims, radio)
        for age, applied in before.items():
            assert (claims[age] in moved) == (claims[age].applied != applied)
