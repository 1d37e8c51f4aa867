"""From the relays and the network, the plan that their packets follow."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

from msgspec.structs import replace

from tsctsf.config.relays import Relay
from tsctsf.network.addresses import is_mac
from tsctsf.network.packets.classify import (
    DetectionRule,
    Direction,
    PacketHeader,
    Protocol,
    classify,
    unchecked_keys,
)
from tsctsf.network.packets.plan import RoutePlan, Treatment, UserPlanePlan
from tsctsf.traffic.links import LinkPlanner, rule_of, treatment_of
from tsctsf.traffic.messages import route_key

DIRECTIONS: tuple[Direction, ...] = get_args(Direction)
PROTOCOLS: tuple[Protocol, ...] = get_args(Protocol)


class RouteMatch(NamedTuple):
    """The session that a route's packets belong to, and what users are told about that."""

    session: str | None
    mismatches: dict[str, str]
    unchecked: list[str]


def make_plan(
    relays: Mapping[str, Relay], links: LinkPlanner, seed: int
) -> tuple[UserPlanePlan, dict[str, RouteMatch]]:
    """For relays by their keys. Also gives the match of each route."""
    plan = UserPlanePlan(seed=seed)
    matches: dict[str, RouteMatch] = {}
    # The share of the air time that each guarantee holds, by its session and link.
    guarantees: dict[tuple[str, str], float] = {}
    links.follow({each.ue for each in relays.values()})
    for key, relay in relays.items():
        sessions = links.sessions(relay.ue)
        rules = [rule_of(each) for each in sessions.values()]
        for direction in DIRECTIONS:
            link_key = f"{relay.ue}/{direction}"
            air, link = links.link(relay.ue, direction)
            plan.airs[link.air], plan.links[link_key] = air, link
            for session_id, session in sessions.items():
                guarantees[session_id, link_key] = links.share_of(session, direction)
            for protocol in PROTOCOLS:
                route = route_key(key, protocol, direction)
                match = matches[route] = _match(_header(relay, direction, protocol), rules)
                treatment = Treatment()
                if match.session:
                    treatment = treatment_of(sessions[match.session], direction)
                plan.routes[route] = RoutePlan(link_key, treatment)
    _free_unused_guarantees(plan, guarantees)
    return plan, matches


def _free_unused_guarantees(plan: UserPlanePlan, guarantees: dict[tuple[str, str], float]) -> None:
    """A relayed UE sends nothing else, so a guarantee that matches no route needs no air time."""
    used = {(each.treatment.session, each.link) for each in plan.routes.values()}
    for (session_id, link_key), share in guarantees.items():
        if (session_id, link_key) not in used:
            air = plan.links[link_key].air
            plan.airs[air] = replace(plan.airs[air], left=plan.airs[air].left + share)


def _match(header: PacketHeader, rules: Sequence[DetectionRule]) -> RouteMatch:
    session, mismatches = classify(header, rules)
    rule = next((each for each in rules if each.session == session), None)
    return RouteMatch(session, mismatches, unchecked_keys(header, rule) if rule else [])


def _header(relay: Relay, direction: Direction, protocol: Protocol) -> PacketHeader:
    return PacketHeader(
        direction,
        protocol,
        ue_address=None if is_mac(relay.ue) else relay.ue,
        ue_port=relay.ue_port,
        server_address=relay.server_address,
        server_port=relay.server_port,
        app_id=relay.app_id,
    )
