"""The network and its sessions, in the terms that packets follow."""

from collections.abc import Collection
from functools import lru_cache

import msgspec

from tsctsf.base import real_time
from tsctsf.models.ts29514 import AppSessionContext, MediaComponent, MediaSubComponent
from tsctsf.models.ts29571 import parse_bit_rate
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Radio
from tsctsf.network.model import Network
from tsctsf.network.packets.classify import Direction, Rule
from tsctsf.network.packets.plan import AirPlan, LinkPlan, Treatment
from tsctsf.network.quantiles import Quantiles
from tsctsf.network.ran.qos_flow import QosFlow
from tsctsf.network.ran.ran import Ran
from tsctsf.pcf.mock.app_session import AppSession
from tsctsf.pcf.mock.app_sessions import AppSessions
from tsctsf.pcf.mock.reading import media_component

_WAYS = {"downlink": 0, "uplink": 1}
_OWN_LINK = Cell().completed()
_ETHERNET_WAYS = {"DOWNLINK": ("out",), "UPLINK": ("in",)}


class Links:
    def __init__(self, network: Network, ran: Ran, sessions: AppSessions) -> None:
        self._network = network
        self._ran = ran
        self._sessions = sessions
        # Of each relayed UE: its cell, and until when its entry there holds its traffic.
        self._places: dict[str, tuple[str, float]] = {}
        self._cells: set[str] = set()

    def follow(self, ues: Collection[str]) -> None:
        """From now on, these are the relayed UEs. Notices their handovers."""
        places = {}
        for ue in ues:
            name = self._network.radio(ue).cell
            before, held_until = self._places.get(ue, (name, 0))
            if name != before:
                gap = (self._network.cell(name) or _OWN_LINK).handover_gap_ms or 0
                held_until = real_time.perf_counter() + gap / 1000
            places[ue] = name, held_until
        self._places, self._cells = places, {name for name, _ in places.values() if name}

    def concerns(self, qos_flow: QosFlow) -> bool:
        return qos_flow.ue in self._places or qos_flow.cell in self._cells

    def link(self, ue: str, direction: Direction) -> tuple[AirPlan, LinkPlan]:
        radio, way = self._network.radio(ue), _WAYS[direction]
        cell = self._network.cell(radio.cell) or _OWN_LINK
        pool = self._ran.cell_pool(radio.cell) if radio.cell else self._ran.pool_of(ue)
        left = 1.0
        if pool and pool.totals[way]:
            left = max(0, (pool.left_dl, pool.left_ul)[way]) / pool.totals[way]
        return AirPlan(left, cell.busy_ues or 0), LinkPlan(
            air=f"cell/{radio.cell}/{direction}" if radio.cell else f"ue/{ue}/{direction}",
            rate=radio.link_rates[way],
            delay_ms=radio.quantiles[way] or _jittered(radio, way),
            error_rate=float(radio.error_rate),
            buffer=(cell.buffer_ms or 0) / 1000,
            connected=radio.connected,
            held_until=self._places[ue][1],
        )

    def share_of(self, session: AppSession, direction: Direction) -> float:
        """Of the air time, what its guarantee holds."""
        pool, way = self._ran.pool_of(session.ue), _WAYS[direction]
        cost = (session.option.cost_dl, session.option.cost_ul)[way]
        return cost / pool.totals[way] if pool and cost else 0

    def sessions(self, ue: str) -> dict[str, AppSession]:
        """By their ids, in the order in which they are served."""
        qos_flows = (each for each in self._ran.qos_flows_of(ue) if isinstance(each, AppSession))
        return {each.pcf_session.session_id: each for each in qos_flows if each.active}

    def count(self, ue: str, session_id: str, direction: Direction, size: int) -> None:
        if session := self.sessions(ue).get(session_id):
            self._sessions.count_usage(session, _WAYS[direction], size)


def rule_of(session: AppSession) -> Rule:
    app_id, component = _read(bytes(session.pcf_session.request))
    flows = (component.med_sub_comps or {}).values()
    carried = (each for each in flows if each.f_num not in session.state.lost_flows)
    filters = [text for each in carried for text in _filters(each)]
    return Rule(session.pcf_session.session_id, filters, app_id)


def treatment_of(session: AppSession, direction: Direction) -> Treatment:
    way, (_, component) = _WAYS[direction], _read(bytes(session.pcf_session.request))
    # With no profile met, packets are still capped and judged by what was asked for.
    main, profile = session.profiles[0], session.profiles[max(session.applied, 0)]
    asked = (component.mar_bw_dl, component.mar_bw_ul)[way]
    offered = main.mbrs[way] if profile.mbrs[way] is None else profile.mbrs[way]
    caps = [each for each in (asked and parse_bit_rate(asked), offered) if isinstance(each, int)]
    period = survival = None
    if pattern := (component.tscai_input_dl, component.tscai_input_ul)[way]:
        adjusted = session.state.adjusted_period
        period = adjusted / 1000 if adjusted else (pattern.periodicity or 0) / 1e6 or None
        if pattern.sur_time_in_time is not None:
            survival = pattern.sur_time_in_time / 1e6
        elif pattern.sur_time_in_num_msg is not None and period:
            survival = pattern.sur_time_in_num_msg * period
    return Treatment(
        session=session.pcf_session.session_id,
        gbr=session.option.rates[way],
        mbr=min(caps, default=None),
        burst_bytes=session.flow_request.qos.burst_bytes or profile.burst_bytes or main.burst_bytes,
        pdb=None if profile.pdb is None else profile.pdb / 1000,
        survival=survival,
        period=period,
    )


@lru_cache(maxsize=1024)
def _read(request: bytes) -> tuple[str | None, MediaComponent]:
    data = msgspec.json.decode(request, type=AppSessionContext).asc_req_data
    return data.af_app_id, media_component(data)


def _filters(flow: MediaSubComponent) -> list[str]:
    """A relay has no frames, so only the direction of an Ethernet flow counts."""
    ways = (_ETHERNET_WAYS.get(each.f_dir or "", ("in", "out")) for each in flow.ethf_descs or ())
    framed = [f"permit {way} ip from any to any" for some in ways for way in some]
    return [*(flow.f_descs or ()), *framed]


def _jittered(radio: Radio, way: int) -> Quantiles:
    """Evenly spread about the delay, and never below 0, as monitoring has it."""
    delay, jitter = float((radio.delay_dl, radio.delay_ul)[way]), float(radio.jitter)
    if jitter > delay:
        return (0, 0), ((jitter - delay) / (2 * jitter), 0), (1, delay + jitter)
    return (0, delay - jitter), (1, delay + jitter)
