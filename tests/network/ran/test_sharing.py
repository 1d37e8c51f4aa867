"""Whatever the short cuts, the outcome is that of the rule, worked out from nothing."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.ran import Model
from tsctsf.base.clock import MILLISECOND
from tsctsf.network.profiles import NONE_MET, Profile, QosProfile
from tsctsf.network.ran.flow_request import BurstPattern, FlowRequest, RequestedQos

RATES = st.sampled_from([0, 1, 2, 3, 5]).map(lambda n: n * 10**6)
CAPACITIES = st.sampled_from([0, 3, 7, 9, 12, 12, 20]).map("{} Mbps".format)
UES = st.sampled_from([f"10.0.0.{n}" for n in range(4)])
CELLS = st.sampled_from([None, "", "a", "a", "b"])
PROFILES = st.just("named") | st.builds(
    Profile, st.just("p"), RATES, RATES, st.sampled_from([None, 3, 9]), st.none(), st.integers(1, 3)
)
PATTERNS = st.builds(
    BurstPattern,
    st.sampled_from([0, 4000, 6000, 8000]),
    st.none() | st.integers(0, 3).map(lambda ms: ms * MILLISECOND),
    st.sampled_from([None, (0, 5)]),
    st.sampled_from([(), range(4, 10)]),
)
CHOICES = st.lists(PROFILES, min_size=1, max_size=3).map(lambda some: (*some, Profile("last")))
PLAIN = st.builds(
    RequestedQos, CHOICES | st.tuples(PROFILES), st.sampled_from([True] * 5 + [False])
)
BURSTY = st.builds(
    RequestedQos,
    CHOICES,
    st.just(True),
    st.sampled_from([300, 1000]),
    st.tuples(PATTERNS, st.none() | PATTERNS),
)


def histories(asks):
    some = st.integers(0, 50)
    delays = st.sampled_from([None, 1, 2, 5])
    return st.lists(
        st.one_of(
            *[st.tuples(st.just("admit"), UES, asks)] * 4,
            st.tuples(st.just("modify"), some, asks),
            st.tuples(st.just("release"), some),
            st.tuples(st.just("cell"), st.sampled_from("ab"), CAPACITIES, delays),
            st.tuples(st.just("ue"), UES, CELLS, st.none() | CAPACITIES, delays),
            st.tuples(st.just("network"), CELLS, CAPACITIES),
            st.tuples(st.just("profile"), CAPACITIES, st.integers(1, 3)),
            st.tuples(st.just("restart")),
        ),
        min_size=15,
        max_size=40,
    )


def play(history, first_cell):
    """Yields the model after each step."""
    model = Model()
    for name in "ab":
        model.set_cell(name, capacity_dl="12 Mbps", capacity_ul="9 Mbps")
    model.set_network(cell=first_cell)
    for step in history:
        live = model.live
        match step:
            case "admit", ue, qos:
                model.admit(ue, qos)
            case "modify", index, qos if live:
                list(
                    model.ran.modify(
                        live[index % len(live)], FlowRequest(qos, (), True), reallocate=True
                    )
                )
            case "release", index if live:
                model.ran.release(live[index % len(live)])
                list(model.ran.share_out())
            case "cell", name, capacity, delay:
                model.set_cell(name, capacity_dl=capacity, capacity_ul="9 Mbps", delay_dl_ms=delay)
            case "ue", ue, cell, capacity, delay:
                model.set_ue(ue, cell=cell, capacity_dl=capacity, delay_ul_ms=delay)
            case "network", cell, capacity:
                model.set_network(cell=cell, capacity_ul=capacity)
            case "profile", rate, priority:
                model.network.set_profile("named", QosProfile(gbr_dl=rate, priority=priority))
                list(model.ran.update_all())
            case ("restart",):
                model.ran, model.qos_flows = model.restarted()
        yield model


def by_the_rule(model):
    """By priority and then time in the cell, each takes its first profile that is met."""
    network, left, outcome = model.network, {}, {}

    def order(qos_flow):
        main = network.resolve(qos_flow.request.qos.profiles)[0]
        return main.priority, qos_flow.reported.entry_number, qos_flow.age

    for qos_flow in sorted(model.live, key=order):
        radio, qos = network.radio(qos_flow.ue), qos_flow.request.qos
        air = left.setdefault(radio.cell or qos_flow.ue, [Fraction(1), Fraction(1)])
        outcome[qos_flow.age] = NONE_MET
        for index, each in enumerate(network.resolve(qos.profiles) if qos.enabled else ()):
            rates = zip((each.gbr_dl, each.gbr_ul), radio.link_rates, strict=True)
            shares = [Fraction(rate, link) if link else 2 * rate for rate, link in rates]
            in_time = each.pdb is None or max(radio.delay_dl_ms, radio.delay_ul_ms) <= each.pdb
            if in_time and shares[0] <= air[0] and shares[1] <= air[1]:
                outcome[qos_flow.age], air[:] = index, [air[0] - shares[0], air[1] - shares[1]]
                break
    return outcome


@pytest.mark.parametrize("first_cell", ["a", None])
@settings(max_examples=60)
@given(history=histories(PLAIN))
def test_what_was_told_is_the_rules_outcome_in_exact_fractions(history, first_cell):
    for model in play(history, first_cell):
        assert {each.age: each.reported.applied for each in model.live} == by_the_rule(model)


def outcomes(ran, qos_flows):
    def delays(qos_flow):
        # Bursts are summed in another order after a restart, which may cost a tick.
        parts = ran.assessment(qos_flow).delays if qos_flow.active else ()
        return [round(each.total, 9) for each in parts]

    return [(each.reported, each.granted, each.bursts, delays(each)) for each in qos_flows]


@pytest.mark.parametrize("first_cell", ["a", None])
@settings(max_examples=60)
@given(history=histories(PLAIN | BURSTY | BURSTY))
def test_with_bursts_every_step_equals_a_restart_from_nothing(history, first_cell):
    for model in play(history, first_cell):
        assert outcomes(model.ran, model.qos_flows) == outcomes(*model.restarted())
