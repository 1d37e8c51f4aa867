"""A relay as the control API shows it."""

from typing import Literal

import msgspec

from tsctsf.config.relays import Relay
from tsctsf.models.ip_filter import Direction
from tsctsf.models.ts29571 import BitRate, format_bit_rate
from tsctsf.network.packets.classify import Protocol
from tsctsf.network.packets.config import Treatment
from tsctsf.network.packets.counters import Counters, DropCause, Histogram, percentile_ms
from tsctsf.traffic.config_builder import RouteMatch
from tsctsf.traffic.messages import ResetCause, route_key
from tsctsf.traffic.record import RelayRecord
from tsctsf.traffic.supervisor import Supervisor


class View(msgspec.Struct, rename="camel"):
    pass


class Percentiles(View):
    p50: float | None
    p95: float | None
    p99: float | None
    max: float | None


class Classified(View):
    """`session` is null for packets that belong to none."""

    session: str | None
    gbr: BitRate | None
    mbr: BitRate | None
    pdb_ms: float | None
    # Why they do not belong to a session, by its id.
    mismatches: dict[str, str]
    # What the session's filter asks for and was not compared, so that anything would match.
    unchecked: list[str]


class DirectionCounters(View):
    bytes: int
    packets: int
    dropped: int
    dropped_by: dict[DropCause, int]
    # For how long bytes of any TCP sender were waiting, unread. `delayMs` does not include it.
    held_back_ms: float
    late: int
    survival_time_exceeded: int
    delay_ms: Percentiles
    # In this released name and in `hostDropped`, "host" is the machine.
    host_lateness_ms: Percentiles


class DirectionView(DirectionCounters):
    udp: Classified
    tcp: Classified


class RelayView(Relay, kw_only=True):
    name: str
    state: Literal["listening", "failed"]
    failure: str | None = None
    udp_clients: int
    tcp_connections: int
    # The TCP connections that were cut short, by cause.
    reset_by: dict[ResetCause, int]
    # The cause `host` of both directions' `droppedBy`.
    host_dropped: int
    # How often each thing went wrong.
    problems: dict[str, int]
    uplink: DirectionView
    downlink: DirectionView


SHOWN_ONLY = frozenset(RelayView.__struct_encode_fields__) - {*Relay.__struct_encode_fields__}


def view_of(record: RelayRecord, supervisor: Supervisor) -> RelayView:
    settings = msgspec.structs.asdict(record.relay)
    settings.update(port=record.port, client=record.relay.client or "ue")
    return RelayView(
        **settings,
        name=record.name,
        state="failed" if record.failure else "listening",
        failure=record.failure,
        udp_clients=record.status.udp_clients,
        tcp_connections=record.status.tcp_connections,
        reset_by=dict(record.resets),
        host_dropped=sum(each.dropped.get("host", 0) for each in record.totals.values()),
        problems=record.problems,
        uplink=_direction(record, "uplink", supervisor),
        downlink=_direction(record, "downlink", supervisor),
    )


def _direction(record: RelayRecord, direction: Direction, supervisor: Supervisor) -> DirectionView:
    def of(protocol: Protocol) -> Classified:
        route = route_key(record.key, protocol, direction)
        match = supervisor.config_builder.matches.get(
            route, RouteMatch(None, mismatches={}, unchecked=[])
        )
        return classified(route, match, supervisor)

    counters = msgspec.structs.asdict(counters_view(record.totals[direction]))
    return DirectionView(**counters, udp=of("udp"), tcp=of("tcp"))


def classified(route: str, match: RouteMatch, supervisor: Supervisor) -> Classified:
    route_config = supervisor.config.routes.get(route)
    treatment = route_config.treatment if route_config else Treatment()
    return Classified(
        session=treatment.session,
        gbr=format_bit_rate(round(treatment.gbr)) if treatment.gbr else None,
        mbr=None if treatment.mbr is None else format_bit_rate(round(treatment.mbr)),
        pdb_ms=None if treatment.pdb is None else round(1000 * treatment.pdb, 6),
        mismatches=match.mismatches,
        unchecked=match.unchecked,
    )


def counters_view(counters: Counters) -> DirectionCounters:
    return DirectionCounters(
        bytes=counters.bytes,
        packets=counters.packets,
        dropped=sum(counters.dropped.values()),
        dropped_by=counters.dropped,
        held_back_ms=round(1000 * counters.held_back_seconds, 3),
        late=counters.late,
        survival_time_exceeded=counters.survival_exceeded,
        delay_ms=_percentiles(counters.delays),
        host_lateness_ms=_percentiles(counters.machine_lateness),
    )


def _percentiles(histogram: Histogram) -> Percentiles:
    return Percentiles(*(percentile_ms(histogram, share) for share in (0.5, 0.95, 0.99, 1)))
