"""Builds the user plane's configuration from the relays, the hosts and the network model.

It is built UE by UE, so that a change to one UE costs the same however many UEs there are.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, get_args

from msgspec.structs import replace

from tsctsf.config.relays import RelayTraits
from tsctsf.models.ip_filter import Direction
from tsctsf.network.addresses import is_mac
from tsctsf.network.packets.classify import (
    DetectionRule,
    PacketHeader,
    Protocol,
    classify,
    unchecked_keys,
)
from tsctsf.network.packets.config import (
    AirConfig,
    LinkConfig,
    RouteConfig,
    Treatment,
    UserPlaneConfig,
)
from tsctsf.traffic.links import LinkReader, air_key, rule_of, treatment_of
from tsctsf.traffic.messages import UNSHAPED, ConfigUpdate, link_key, route_key

DIRECTIONS: tuple[Direction, ...] = get_args(Direction)
PROTOCOLS: tuple[Protocol, ...] = get_args(Protocol)

_UNSHAPED_BPS = 1e11


class RouteMatch(NamedTuple):
    """The session that a route's packets belong to, and what users are told about that."""

    session: str | None
    mismatches: dict[str, str]
    unchecked: list[str]


class _ConfiguredUe:
    def __init__(self) -> None:
        # By their keys.
        self.relays: dict[str, RelayTraits] = {}
        # The key of the host that is this UE.
        self.host: str | None = None
        # Its part of the configuration.
        self.links: dict[str, LinkConfig] = {}
        self.routes: dict[str, RouteConfig] = {}
        self.rules: list[DetectionRule] = []


class ConfigBuilder:
    def __init__(self, links: LinkReader, seed: int) -> None:
        self._links = links
        self._seed = seed
        self._clear()

    def build_all(
        self, relays: Mapping[str, RelayTraits], hosts: Mapping[str, str], unshaped: Iterable[str]
    ) -> None:
        """All are by their keys: relays, the addresses of hosts that are UEs, and plain relays."""
        self._clear()
        ues: defaultdict[str, _ConfiguredUe] = defaultdict(_ConfiguredUe)
        for key, relay in relays.items():
            ues[relay.ue].relays[key] = relay
        for key, address in hosts.items():
            ues[address].host = key
        self._ues.update(ues)
        self._links.keep_only(ues)
        self.update(ues)
        for key in unshaped:
            self._add_unshaped(key)

    @property
    def ues(self) -> Collection[str]:
        """Those that have a relay, or are hosts."""
        return self._ues.keys()

    def concerns(self, ue: str, cell: str | None) -> bool:
        return ue in self._ues or cell in self._cells

    def update(self, ues: Collection[str]) -> ConfigUpdate:
        """Follow a change to these UEs, which need have no relay or host. Returns what changed."""
        part, rules = UserPlaneConfig(seed=self._seed), {}
        # The air interfaces to read again, as (cell, "") or, for a UE in no cell, ("", UE). All
        # cells are read, since a UE with no relay or host may have left any of them.
        places = set()
        for address in ues:
            if ue := self._ues.get(address):
                before = ue.links, ue.routes, ue.rules
                cell = self._configure_ue(address, ue)
                places.add((cell, "" if cell else address))
                if (ue.links, ue.routes, ue.rules) != before:
                    part.links.update(ue.links)
                    part.routes.update(ue.routes)
                    if ue.host:
                        rules[ue.host] = self.rules[ue.host] = ue.rules
        for cell, address in places | {(each, "") for each in self._cells}:
            for direction in DIRECTIONS:
                key, air = (
                    air_key(cell, address, direction),
                    self._links.air(cell, address, direction),
                )
                air = replace(air, left=air.left + sum(self._unused[key].values()))
                if air != self.config.airs.get(key):
                    part.airs[key] = self.config.airs[key] = air
        part.airs.update({each.air: self.config.airs[each.air] for each in part.links.values()})
        return ConfigUpdate(part, rules)

    def _clear(self) -> None:
        self.config = UserPlaneConfig(seed=self._seed)
        # By route, for those of relays.
        self.matches: dict[str, RouteMatch] = {}
        # By host.
        self.rules: dict[str, list[DetectionRule]] = {}
        self._ues: dict[str, _ConfiguredUe] = {}
        self._cells: set[str] = set()
        # By air and link: the share of the air time held by guarantees that match no route.
        self._unused: defaultdict[str, dict[str, float]] = defaultdict(dict)

    def _configure_ue(self, address: str, ue: _ConfiguredUe) -> str:
        """Returns its cell."""
        for key, link in ue.links.items():
            self._unused[link.air].pop(key, None)
        for key in ue.routes:
            del self.config.routes[key]
        if cell := self._links.follow(address):
            self._cells.add(cell)
        sessions = self._links.sessions(address)
        ue.links, ue.routes, ue.rules = {}, {}, [rule_of(each) for each in sessions.values()]
        for direction in DIRECTIONS:
            key = link_key(address, direction)
            link = ue.links[key] = self._links.link(address, direction)
            routed = self._sessions_by_route(ue, direction)
            for route, session in routed.items():
                treatment = treatment_of(sessions[session], direction) if session else Treatment()
                ue.routes[route] = RouteConfig(key, treatment)
            # A relayed UE sends nothing else, so a guarantee that has no route needs no air time.
            unrouted = (sessions[each] for each in sessions.keys() - routed.values())
            unused = (each for each in unrouted if each.ue == address)
            if share := sum(sorted(self._links.share_of(each, direction) for each in unused)):
                self._unused[link.air][key] = share
        self.config.links.update(ue.links)
        self.config.routes.update(ue.routes)
        return cell

    def _sessions_by_route(self, ue: _ConfiguredUe, direction: Direction) -> dict[str, str | None]:
        sessions = {}
        for key, relay in ue.relays.items():
            for protocol in PROTOCOLS:
                route = route_key(key, protocol, direction)
                self.matches[route] = match_of(
                    header_of_relay(relay, direction, protocol), ue.rules
                )
                sessions[route] = self.matches[route].session
        if ue.host:
            for session in (None, *(rule.session for rule in ue.rules)):
                sessions[route_key(ue.host, session, direction)] = session
        return sessions

    def _add_unshaped(self, key: str) -> None:
        for direction in DIRECTIONS:
            name = link_key(UNSHAPED + key, direction)
            self.config.airs[name], self.config.links[name] = (
                AirConfig(),
                LinkConfig(name, _UNSHAPED_BPS),
            )
            for protocol in PROTOCOLS:
                self.config.routes[route_key(key, protocol, direction)] = RouteConfig(name)


def match_of(header: PacketHeader, rules: Sequence[DetectionRule]) -> RouteMatch:
    session, mismatches = classify(header, rules)
    rule = next((each for each in rules if each.session == session), None)
    return RouteMatch(session, mismatches, unchecked_keys(header, rule) if rule else [])


def header_of_relay(relay: RelayTraits, direction: Direction, protocol: Protocol) -> PacketHeader:
    return PacketHeader(
        direction,
        protocol,
        ue_address=None if is_mac(relay.ue) else relay.ue,
        ue_port=relay.ue_port,
        server_address=relay.server_address,
        server_port=relay.server_port,
        app_id=relay.app_id,
    )
