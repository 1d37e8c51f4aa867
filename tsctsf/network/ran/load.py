"""How busy the air is, and what each flow gets through, for QoS monitoring (TS 23.501 5.45).

A flow offers its UE's `trafficDl` and `trafficUl`, up to its MBR and its link's rate. What its
guarantee does not cover is its excess. The excess of all flows shares the air time that no
guarantee holds, each getting the same fraction of what it offers. A cell's busy UEs compete for
that air time too, each counting as much as one flow with an excess.

Example. In a cell of 100 Mbps, two flows are guaranteed 20 Mbps each, and offer 60 and 100. Their
excess is 40 + 80 and 60 are spare, so half of it passes: they get 40 and 60 Mbps.

The sums are kept up to date flow by flow, so a measurement does not grow with the cell. Every pair
is the downlink's and then the uplink's.
"""

from fractions import Fraction
from typing import NamedTuple

from tsctsf.network.conditions import DOWNLINK, UPLINK
from tsctsf.network.ran.candidates import PARTS
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.single_flow_pool import AnyPool

NO_EXCESS = (0, 0)


class AirLoad(NamedTuple):
    """Of one direction."""

    # The percentage of the air time that is guaranteed or in use, rounded down.
    congestion: int
    # The fraction of each flow's excess that gets through.
    passing: Fraction


class Excess:
    """Of all the flows that share some air time."""

    __slots__ = ("flows", "shares")

    def __init__(self) -> None:
        # The air time that it would take, where PARTS is all; and how many flows have any.
        self.shares, self.flows = [0, 0], [0, 0]

    def count(self, shares: tuple[int, int], sign: int) -> None:
        for direction, share in enumerate(shares):
            self.shares[direction] += sign * share
            self.flows[direction] += sign * bool(share)

    def load(self, pool: AnyPool, busy_ues: int, direction: int) -> AirLoad:
        total, flows = pool.totals[direction], self.flows[direction]
        spare = Fraction(max(0, pool.left[direction]), total) if total else Fraction(0)
        wanted = Fraction(self.shares[direction], PARTS)
        passing = (
            min(Fraction(1), spare * flows / (flows + busy_ues) / wanted) if flows else Fraction(1)
        )
        idle = 0 if busy_ues else max(Fraction(0), spare - wanted)
        # Shares are rounded down, so a sum may lack a trifle of the whole percent that it is.
        return AirLoad(int((1 - idle) * 100 + Fraction(1, 10**9)), passing)


def excess_shares(flow: QosFlow) -> tuple[int, int]:
    if not flow.active:
        return NO_EXCESS
    radio = flow.candidates.radio
    if not (radio.traffic_dl or radio.traffic_ul):
        return NO_EXCESS
    down, up = (
        _offered(flow, way)[1] * PARTS // max(1, radio.link_rates[way])
        for way in (DOWNLINK, UPLINK)
    )
    return down, up


def carried_rate(flow: QosFlow, load: AirLoad, direction: int) -> int:
    """In bits per second."""
    covered, excess = _offered(flow, direction)
    return covered + round(excess * load.passing)


def _offered(flow: QosFlow, direction: int) -> tuple[int, int]:
    """In bits per second: what its guarantee covers, and its excess."""
    radio, main = flow.candidates.radio, flow.profiles[0]
    profile_mbr = flow.profiles[max(flow.applied, 0)].mbrs[direction]
    limits = (
        (radio.traffic_dl, radio.traffic_ul)[direction],
        radio.link_rates[direction],
        flow.request.mbrs[direction],
        main.mbrs[direction] if profile_mbr is None else profile_mbr,
    )
    offered = min(each for each in limits if each is not None)
    covered = min(offered, flow.granted.rates[direction])
    return covered, offered - covered
