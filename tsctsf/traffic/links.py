"""Turns the network model into links, and its sessions into packet filters and treatments."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

import msgspec

from tsctsf.base import real_time
from tsctsf.models.ts29514 import AppSessionContext, MediaComponent, MediaSubComponent
from tsctsf.models.ts29571 import parse_bit_rate
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Radio
from tsctsf.network.model import Network
from tsctsf.network.packets.classify import DetectionRule, Direction, PacketFilter
from tsctsf.network.packets.plan import AirPlan, LinkPlan, Treatment
from tsctsf.network.quantiles import Quantiles
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.ran import Ran
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.app_sessions import AppSessions
from tsctsf.pcf.mock.reading import media_component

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


class LinkPlanner:
    """Reads from the network model what a relayed UE's link is like now."""

    def __init__(self, network: Network, ran: Ran, sessions: AppSessions) -> None:
        self._network = network
        self._ran = ran
        self._sessions = sessions
        # Of the relayed UEs, and the cells that they are in.
        self._attachments: dict[str, _Attachment] = {}
        self._cells: set[str] = set()

    def follow(self, ues: Collection[str]) -> None:
        """From now on, these are the relayed UEs. One that has changed cell starts its gap."""
        attachments = {}
        for ue in ues:
            cell = self._network.radio(ue).cell
            attachment = self._attachments.get(ue, _Attachment(cell, held_until=0))
            if cell != attachment.cell:
                gap_ms = (self._network.cell(cell) or _NO_CELL).handover_gap_ms or 0
                attachment = _Attachment(cell, real_time.perf_counter() + gap_ms / 1000)
            attachments[ue] = attachment
        self._attachments = attachments
        self._cells = {each.cell for each in attachments.values() if each.cell}

    def concerns(self, qos_flow: QosFlow) -> bool:
        return qos_flow.ue in self._attachments or qos_flow.cell in self._cells

    def link(self, ue: str, direction: Direction) -> tuple[AirPlan, LinkPlan]:
        radio, way = self._network.radio(ue), _WAYS[direction]
        cell = self._network.cell(radio.cell) or _NO_CELL
        pool = self._ran.cell_pool(radio.cell) if radio.cell else self._ran.pool_of(ue)
        left = 1.0
        if pool and pool.totals[way]:
            left = max(0, pool.left[way]) / pool.totals[way]
        return AirPlan(left, cell.busy_ues or 0), LinkPlan(
            air=f"cell/{radio.cell}/{direction}" if radio.cell else f"ue/{ue}/{direction}",
            rate=radio.link_rates[way],
            delay_ms=radio.quantiles[way] or _jittered(radio, way),
            error_rate=float(radio.error_rate),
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
        """By their ids, in the order in which they are served."""
        qos_flows = (each for each in self._ran.qos_flows_of(ue) if isinstance(each, AppSession))
        return {each.pcf_session.session_id: each for each in qos_flows if each.active}

    def count_usage(self, ue: str, session_id: str, direction: Direction, size: int) -> None:
        if session := self.sessions(ue).get(session_id):
            self._sessions.count_usage(session, _WAYS[direction], size)


def rule_of(session: AppSession) -> DetectionRule:
    app_id, component = _read(bytes(session.pcf_session.request))
    flows = (component.med_sub_comps or {}).values()
    carried = (each for each in flows if each.f_num not in session.state.lost_flows)
    filters = [packet_filter for each in carried for packet_filter in _filters(each)]
    return DetectionRule(session.pcf_session.session_id, filters, app_id)


def treatment_of(session: AppSession, direction: Direction) -> Treatment:
    way, (_, component) = _WAYS[direction], _read(bytes(session.pcf_session.request))
    # With no profile met, packets are still capped and judged by what was asked for.
    main, profile = session.profiles[0], session.profiles[max(session.applied, 0)]
    mbrs = []
    if requested_mbr := (component.mar_bw_dl, component.mar_bw_ul)[way]:
        mbrs.append(parse_bit_rate(requested_mbr))
    profile_mbr = main.mbrs[way] if profile.mbrs[way] is None else profile.mbrs[way]
    if profile_mbr is not None:
        mbrs.append(profile_mbr)
    period = survival = None
    if pattern := (component.tscai_input_dl, component.tscai_input_ul)[way]:
        if session.state.adjusted_period:
            period = session.state.adjusted_period / 1000
        elif pattern.periodicity:
            period = pattern.periodicity / 1e6
        if pattern.sur_time_in_time is not None:
            survival = pattern.sur_time_in_time / 1e6
        elif pattern.sur_time_in_num_msg is not None and period:
            survival = pattern.sur_time_in_num_msg * period
    return Treatment(
        session=session.pcf_session.session_id,
        gbr=session.granted.rates[way],
        mbr=min(mbrs, default=None),
        burst_bytes=session.request.qos.burst_bytes or profile.burst_bytes or main.burst_bytes,
        pdb=None if profile.pdb is None else profile.pdb / 1000,
        survival=survival,
        period=period,
    )


@lru_cache(maxsize=1024)
def _read(request: bytes) -> tuple[str | None, MediaComponent]:
    data = msgspec.json.decode(request, type=AppSessionContext).asc_req_data
    return data.af_app_id, media_component(data)


def _filters(flow: MediaSubComponent) -> Iterator[PacketFilter]:
    """Relayed packets are not classified one by one, and have no frames.

    So their DSCP is not compared, and of an Ethernet flow only the direction is.
    """
    for text in flow.f_descs or ():
        yield PacketFilter(text, other_keys=("tosTC",) if flow.tos_tr_cl else ())
    for ethernet in flow.ethf_descs or ():
        given = msgspec.to_builtins(ethernet)
        keys = tuple(key for key, value in given.items() if key != "fDir" and value is not None)
        for way in _ETHERNET_WAYS.get(ethernet.f_dir or "", ("in", "out")):
            yield PacketFilter(f"permit {way} ip from any to any", other_keys=keys)


def _jittered(radio: Radio, way: int) -> Quantiles:
    """Evenly spread about the delay, and never below 0, as monitoring has it."""
    delay, jitter = float((radio.delay_dl, radio.delay_ul)[way]), float(radio.jitter)
    if jitter > delay:
        return (0, 0), ((jitter - delay) / (2 * jitter), 0), (1, delay + jitter)
    return (0, delay - jitter), (1, delay + jitter)
