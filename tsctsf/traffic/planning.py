"""From the relays and the network, the plan that their packets follow."""

from collections.abc import Mapping
from typing import get_args

from msgspec.structs import replace

from tsctsf.config.relays import Relay
from tsctsf.network.addresses import is_mac
from tsctsf.network.packets import classify
from tsctsf.network.packets.classify import Direction, Header, Verdict
from tsctsf.network.packets.plan import Plan, RoutePlan, Treatment
from tsctsf.traffic.links import Links, rule_of, treatment_of
from tsctsf.traffic.messages import route_key

DIRECTIONS: tuple[Direction, ...] = get_args(Direction)
PROTOCOLS: tuple[classify.Protocol, ...] = get_args(classify.Protocol)


def make_plan(
    relays: Mapping[str, Relay], links: Links, seed: int
) -> tuple[Plan, dict[str, Verdict]]:
    """For relays by their keys. Also gives the verdict on each route."""
    plan, verdicts = Plan({}, {}, {}, seed), {}
    # By session and link: the air, and how much of it the guarantee holds.
    guarantees: dict[tuple[str, str], tuple[str, float]] = {}
    links.follow({each.ue for each in relays.values()})
    for key, relay in relays.items():
        sessions = links.sessions(relay.ue)
        for direction in DIRECTIONS:
            link_key = f"{relay.ue}/{direction}"
            air, link = links.link(relay.ue, direction)
            plan.airs[link.air], plan.links[link_key] = air, link
            for name, each in sessions.items():
                guarantees[name, link_key] = link.air, links.share_of(each, direction)
            for protocol in PROTOCOLS:
                route = route_key(key, protocol, direction)
                header = _header(relay, direction, protocol)
                rules = map(rule_of, sessions.values())
                session, _ = verdicts[route] = classify.classify(header, rules)
                treatment = treatment_of(sessions[session], direction) if session else Treatment()
                plan.routes[route] = RoutePlan(link_key, treatment)
    # A relayed UE sends nothing else, so a guarantee that matches no route leaves its air time.
    used = {(each.treatment.session, each.link) for each in plan.routes.values()}
    for guarantee, (name, share) in guarantees.items():
        if guarantee not in used:
            plan.airs[name] = replace(plan.airs[name], left=plan.airs[name].left + share)
    return plan, verdicts


def _header(relay: Relay, direction: Direction, protocol: classify.Protocol) -> Header:
    address = None if is_mac(relay.ue) else relay.ue
    ends = address, relay.ue_port, relay.server_address, relay.server_port
    return Header(direction, protocol, *ends, relay.app_id)
