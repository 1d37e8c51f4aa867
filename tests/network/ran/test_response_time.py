"""The bounds on a burst's delay, against a plain packet-by-packet simulation."""

import math
from fractions import Fraction
from unittest import mock

from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.ran import Model
from tsctsf.base.clock import MILLISECOND
from tsctsf.network.profiles import Profile
from tsctsf.network.ran import timetable
from tsctsf.network.ran.flow_request import BurstPattern, RequestedQos

# At the cell's rate one packet takes one slot. Times here are in slots.
CELL_BPS, PACKET_BYTES, SLOTS_PER_MS = 4_000_000, 125, 4
US_PER_SLOT = 1000 // SLOTS_PER_MS


def flows(phases, windows, known=None, periods=(8, 12, 16, 24, 24, 48)):
    """Packets a burst, period, phase, whether the RAN knows it, window, and the link's slowness."""
    flow = st.tuples(
        st.integers(1, 5),
        st.sampled_from(periods),
        phases,
        st.just(True) if known else st.booleans() | st.just(True),
        windows,
        st.sampled_from([1, 1, 2]),
    )
    return st.lists(flow, min_size=2, max_size=7)


def admitted(wanted, steady_share, pdb=20):
    """Of each flow that is admitted, in order: slots a burst, period, phase, and its bound."""
    model = Model()
    model.set_cell("c", capacity_dl=f"{CELL_BPS} bps")
    model.set_network(cell="c")
    model.admit("10.0.0.99", RequestedQos((Profile("steady", int(CELL_BPS * steady_share)),)))
    for number, (packets, period, phase, known, window, slowness) in enumerate(wanted):
        ue, arrival = f"10.0.0.{number}", phase * MILLISECOND // SLOTS_PER_MS
        model.set_ue(ue, capacity_dl=f"{CELL_BPS // slowness} bps")
        pattern = BurstPattern(period * US_PER_SLOT, *((arrival, window) if known else ()))
        qos_flow = model.admit(
            ue,
            RequestedQos((Profile("p", pdb=pdb),), True, packets * PACKET_BYTES, (pattern, None)),
        )
        if qos_flow.active:
            parts, shifted = (
                model.ran.assessment(qos_flow).delays[0],
                phase + qos_flow.reported.bat_offset * SLOTS_PER_MS,
            )
            assert parts.total <= pdb + 1e-9
            yield (
                packets * slowness,
                period,
                shifted % period,
                (parts.waiting + parts.air) * SLOTS_PER_MS,
            )


def simulate(streams, steady_share):
    """The longest stay of each stream's bursts. The first stream with a packet always sends."""
    horizon = 4 * math.lcm(*(period for _, period, _, _ in streams))
    # The steady flow takes its share of every slot, which makes each packet take longer.
    speed, queues, worst = 1 - steady_share, [[] for _ in streams], [0] * len(streams)
    for slot in range(2 * horizon):
        for queue, (packets, period, phase, _) in zip(queues, streams, strict=True):
            if slot % period == phase and slot < horizon:
                queue.append([slot, Fraction(packets)])
        room = speed
        for index, queue in enumerate(queues):
            while queue and room:
                sent = min(room, queue[0][1])
                room, queue[0][1] = room - sent, queue[0][1] - sent
                if not queue[0][1]:
                    worst[index] = max(worst[index], slot + 1 - room / speed - queue.pop(0)[0])
    assert not any(queues)
    return worst


STEADY = st.sampled_from([Fraction(0), Fraction(0), Fraction(1, 4), Fraction(1, 2)])


@settings(max_examples=150)
@given(flows(st.integers(0, 47), st.sampled_from([None, None, (0, 3), (-2, 11)])), STEADY)
# The third would never meet either of the others, if the second did not wait for the first.
@example([(4, 48, phase, True, None, 1) for phase in (0, 0, 4)], Fraction(0))
def test_no_admitted_burst_is_later_than_its_bound(wanted, steady_share):
    streams = list(admitted(wanted, steady_share))
    for (*_, bound), stay in zip(streams, simulate(streams, steady_share), strict=True):
        assert stay <= bound + 1e-9


@settings(max_examples=100)
@given(flows(st.just(0), st.none()), STEADY)
def test_with_equal_arrival_times_the_bound_is_reached(wanted, steady_share):
    streams = list(admitted(wanted, steady_share))
    for (*_, bound), stay in zip(streams, simulate(streams, steady_share), strict=True):
        assert math.isclose(stay, bound)


@settings(max_examples=150)
@given(flows(st.integers(0, 47), st.sampled_from([None, None, (0, 3)]), known=True), STEADY)
def test_with_stated_arrival_times_the_delay_is_exact(wanted, steady_share):
    streams = list(admitted(wanted, steady_share))
    for (*_, delay), stay in zip(streams, simulate(streams, steady_share), strict=True):
        assert math.isclose(stay, delay)


@settings(max_examples=100)
@given(flows(st.integers(0, 47), st.none(), known=True), st.integers(2, 6))
def test_with_stated_arrival_times_a_flow_is_admitted_just_if_it_is_in_time(wanted, pdb):
    expected = []
    for packets, period, phase, _, _, slowness in wanted:
        trial = [*expected, (packets * slowness, period, phase % period, None)]
        load = sum(Fraction(slots, period) for slots, period, _, _ in trial)
        # The network takes 1 ms of the PDB.
        if load <= 1 and simulate(trial, Fraction(0))[-1] <= (pdb - 1) * SLOTS_PER_MS:
            expected = trial
    streams = admitted(wanted, Fraction(0), pdb)
    assert [each[:3] for each in streams] == [each[:3] for each in expected]


@settings(max_examples=100)
@given(flows(st.integers(0, 47), st.none(), periods=(8, 12, 20, 28)), STEADY, st.integers(1, 8))
def test_a_cycle_that_is_too_long_to_play_gives_a_safe_bound(wanted, steady_share, limit):
    with mock.patch.object(timetable, "_MOST_BURSTS_IN_A_CYCLE", limit):
        streams = list(admitted(wanted, steady_share))
    for (*_, bound), stay in zip(streams, simulate(streams, steady_share), strict=True):
        assert stay <= bound + 1e-9
