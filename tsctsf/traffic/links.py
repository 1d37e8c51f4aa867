"""Turns the network model into links, and its sessions into packet filters and treatments."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

import msgspec

from tsctsf.base import real_time
from tsctsf.models.ip_filter import Direction
from tsctsf.models.ts29514 import (
    AppSessionContext,
    EthFlowDescription,
    MediaComponent,
    MediaSubComponent,
)
from tsctsf.network.addresses import is_ipv6
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Radio
from tsctsf.network.model import Network
from tsctsf.network.packets.classify import DetectionRule, PacketFilter
from tsctsf.network.packets.config import AirConfig, LinkConfig, Treatment
from tsctsf.network.packets.ethernet_filter import EthernetFilter, MacRange
from tsctsf.network.quantiles import Quantiles
from tsctsf.network.ran.ran import Ran
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.app_sessions import AppSessions
from tsctsf.pcf.mock.reading import media_component
from tsctsf.traffic.prefixes import serves_too

# The network model gives pairs of values: the downlink's, and then the uplink's.
_WAYS = {"downlink": 0, "uplink": 1}
# The settings of a UE that is in no cell.
_NO_CELL = Cell().completed()
_ETHERNET_WAYS = {"DOWNLINK": ("out",), "UPLINK": ("in",)}


class _Attachment(NamedTuple):
    # Empty for a UE that is in no cell.
    cell: str
    # The end of the handover gap with which it entered that cell.
    held_until: float


class LinkReader:
    """Reads from the network model what a relayed UE's link is like now."""

    def __init__(self, network: Network, ran: Ran, sessions: AppSessions) -> None:
        self._network = network
        self._ran = ran
        self._sessions = sessions
        # Of the UEs that have relays or are hosts.
        self._attachments: dict[str, _Attachment] = {}

    def keep_only(self, ues: Collection[str]) -> None:
        """Forget where the others were, so that their next cell is no handover."""
        self._attachments = {ue: each for ue, each in self._attachments.items() if ue in ues}

    def follow(self, ue: str) -> str:
        """Returns its cell, or "". If that is another than last time, its gap starts now."""
        cell = self._network.radio(ue).cell
        if cell != self._attachments.setdefault(ue, _Attachment(cell, held_until=0)).cell:
            gap_ms = (self._network.cell(cell) or _NO_CELL).handover_gap_ms or 0
            self._attachments[ue] = _Attachment(cell, real_time.perf_counter() + gap_ms / 1000)
        return cell

    def air(self, cell: str, ue: str, direction: Direction) -> AirConfig:
        """That of the cell or, for none, of the UE."""
        pool = self._ran.cell_pool(cell) if cell else self._ran.pool_of(ue)
        left, way = 1.0, _WAYS[direction]
        if pool and pool.totals[way]:
            left = max(0, pool.left[way]) / pool.totals[way]
        return AirConfig(left, (self._network.cell(cell) or _NO_CELL).busy_ues or 0)

    def link(self, ue: str, direction: Direction) -> LinkConfig:
        radio, way = self._network.radio(ue), _WAYS[direction]
        cell = self._network.cell(radio.cell) or _NO_CELL
        return LinkConfig(
            air=air_key(radio.cell, ue, direction),
            rate=radio.link_rates[way],
            delay_ms=radio.delay_quantiles[way] or _jittered(radio, way),
            packet_error_rate=float(radio.packet_error_rate),
            buffer=(cell.buffer_ms or 0) / 1000,
            connected=radio.connected,
            held_until=self._attachments[ue].held_until,
        )

    def share_of(self, session: AppSession, direction: Direction) -> float:
        """The share of the air time that its guarantee holds."""
        pool, way = self._ran.pool_of(session.ue), _WAYS[direction]
        cost = session.granted.costs[way]
        return cost / pool.totals[way] if pool and cost else 0

    def sessions(self, ue: str) -> dict[str, AppSession]:
        """By their ids, in the order in which packets are matched against them.

        That is the order in which they are served, but one that catches the rest comes last.
        """
        sessions = [each for each in self._ran.qos_flows_of(ue) if isinstance(each, AppSession)]
        if is_ipv6(ue):
            around = self._sessions.with_prefix_around(ue)
            sessions += [s for s in around if serves_too(self._network, s.pcf_session, ue)]
        sessions.sort(key=lambda each: each.pcf_session.catches_the_rest)
        return {each.pcf_session.session_id: each for each in sessions if each.active}

    def count_usage(self, ue: str, session_id: str, direction: Direction, size: int) -> None:
        if session := self.sessions(ue).get(session_id):
            self._sessions.count_usage(session, _WAYS[direction], size)


def air_key(cell: str, ue: str, direction: Direction) -> str:
    return f"cell/{cell}/{direction}" if cell else f"ue/{ue}/{direction}"


def rule_of(session: AppSession) -> DetectionRule:
    app_id, component = _read(bytes(session.pcf_session.request))
    flows = (component.med_sub_comps or {}).values()
    carried = (each for each in flows if each.f_num not in session.state.lost_flows)
    filters = [packet_filter for each in carried for packet_filter in _filters(each)]
    return DetectionRule(session.pcf_session.session_id, filters, app_id)


def treatment_of(session: AppSession, direction: Direction) -> Treatment:
    way, (_, component) = _WAYS[direction], _read(bytes(session.pcf_session.request))
    # With no profile met, packets are still judged by what was asked for.
    main, profile = session.profiles[0], session.profiles[max(session.applied, 0)]
    qos, delay_limit = session.request.qos, profile.delay_limit(way)
    burst_sizes = (profile.own_burst_bytes, qos.burst_bytes, profile.burst_bytes, main.burst_bytes)
    period = survival = None
    if pattern := (component.tscai_input_dl, component.tscai_input_ul)[way]:
        if (told := session.state.adjusted_period) and (bursts := qos.patterns[way]):
            period = bursts.exact_period(told) / 1e6
        elif told:
            period = told / 1000
        elif pattern.periodicity:
            period = pattern.periodicity / 1e6
        if pattern.sur_time_in_time is not None:
            survival = pattern.sur_time_in_time / 1e6
        elif pattern.sur_time_in_num_msg is not None and period:
            survival = pattern.sur_time_in_num_msg * period
    return Treatment(
        session=session.pcf_session.session_id,
        gbr=session.granted.rates[way],
        mbr=session.mbr(way),
        averaging_window=profile.averaging_window_ms / 1000,
        burst_bytes=next(filter(None, burst_sizes), 0),
        pdb=None if delay_limit is None else float(delay_limit) / 1000,
        survival=survival,
        period=period,
    )


@lru_cache(maxsize=1024)
def _read(request: bytes) -> tuple[str | None, MediaComponent]:
    data = msgspec.json.decode(request, type=AppSessionContext).asc_req_data
    return data.af_app_id, media_component(data)


def _filters(flow: MediaSubComponent) -> Iterator[PacketFilter]:
    """Relayed packets are not classified one by one, and have no frames.

    So what is not in a filter's text is compared only with the real headers of a host's packets.
    """
    tos = flow.tos_tr_cl or None
    unchecked = {
        "tosTC": tos,
        "mpxMediaDlInfos": flow.mpx_media_dl_infos,
        "mpxMediaUlInfos": flow.mpx_media_ul_infos,
    }
    for text in flow.f_descs or ():
        yield PacketFilter(text, tuple(key for key in unchecked if unchecked[key]), tos=tos)
    for ethernet in flow.ethf_descs or ():
        given = msgspec.to_builtins(ethernet)
        keys = tuple(key for key, value in given.items() if key != "fDir" and value is not None)
        ways = _ETHERNET_WAYS.get(ethernet.f_dir or "", ("in", "out"))
        wanted = _ethernet_filter(ethernet, both_ways=len(ways) > 1)
        for way in ways:
            yield PacketFilter(f"permit {way} ip from any to any", keys, ethernet=wanted)


def _ethernet_filter(flow: EthFlowDescription, *, both_ways: bool) -> EthernetFilter:
    def span(first: str | None, last: str | None) -> MacRange | None:
        return (first.lower(), (last or first).lower()) if first else None

    return EthernetFilter(
        flow.eth_type,
        source=span(flow.source_mac_addr, flow.src_mac_addr_end),
        destination=span(flow.dest_mac_addr, flow.dest_mac_addr_end),
        vlan_tags=tuple(flow.vlan_tags or ()),
        ip_filter=flow.f_desc,
        both_ways=both_ways,
    )


def _jittered(radio: Radio, way: int) -> Quantiles:
    """Evenly spread about the delay, and never below 0, as monitoring has it."""
    delay, jitter = float((radio.delay_dl_ms, radio.delay_ul_ms)[way]), float(radio.jitter_ms)
    if jitter > delay:
        return (0, 0), ((jitter - delay) / (2 * jitter), 0), (1, delay + jitter)
    return (0, delay - jitter), (1, delay + jitter)
