"""From the relays and the network, the plan that their packets follow."""

from collections.abc import Iterable, Mapping
from typing import Protocol, get_args

from tsctsf.network.addresses import is_mac
from tsctsf.network.packets import classify
from tsctsf.network.packets.classify import Direction, Header, Rule, Verdict
from tsctsf.network.packets.plan import AirPlan, LinkPlan, Plan, RoutePlan, Treatment
from tsctsf.traffic.messages import route_key
from tsctsf.traffic.settings import Relay

DIRECTIONS: tuple[Direction, ...] = get_args(Direction)
PROTOCOLS: tuple[classify.Protocol, ...] = get_args(classify.Protocol)


class Links(Protocol):
    """What relays need of the network."""

    def link(self, ue: str, direction: Direction) -> tuple[AirPlan, LinkPlan]: ...
    def rules(self, ue: str) -> Iterable[Rule]: ...
    def treatment(self, ue: str, session: str, direction: Direction) -> Treatment: ...
    def count(self, ue: str, session: str, direction: Direction, size: int) -> None: ...


def make_plan(
    relays: Mapping[str, Relay], links: Links, seed: int
) -> tuple[Plan, dict[str, Verdict]]:
    """For relays by their keys. Also gives the verdict on each route."""
    plan, verdicts = Plan({}, {}, {}, seed), {}
    for key, relay in relays.items():
        for direction in DIRECTIONS:
            link_key = f"{relay.ue}/{direction}"
            air, link = links.link(relay.ue, direction)
            plan.airs[link.air], plan.links[link_key] = air, link
            for protocol in PROTOCOLS:
                route = route_key(key, protocol, direction)
                header = _header(relay, direction, protocol)
                session, _ = verdicts[route] = classify.classify(header, links.rules(relay.ue))
                treatment = links.treatment(relay.ue, session, direction) if session else None
                plan.routes[route] = RoutePlan(link_key, treatment or Treatment())
    return plan, verdicts


def _header(relay: Relay, direction: Direction, protocol: classify.Protocol) -> Header:
    address = None if is_mac(relay.ue) else relay.ue
    ends = address, relay.ue_port, relay.server_address, relay.server_port
    return Header(direction, protocol, *ends, relay.app_id)
