"""All that was measured of real packets, as plain data for a report."""

from collections.abc import Collection, Iterator

import msgspec

from tsctsf.base.pacing import pace
from tsctsf.base.uris import authority
from tsctsf.models.ip_filter import Direction
from tsctsf.traffic.config_builder import DIRECTIONS
from tsctsf.traffic.hosts.views import FlowView, view_of_host
from tsctsf.traffic.record import RelayRecord
from tsctsf.traffic.relays import Relays
from tsctsf.traffic.timeline import DirectionTimeline
from tsctsf.traffic.views import View, view_of

MOST_REPORTED_UES = 50


class MeasuredFlow(View):
    direction: Direction
    description: str
    packets: int
    bytes: int
    dropped: int
    # As it is classified now, or was when its host ended.
    session: str | None
    reason: str | None


class UeMeasurements(View):
    ue: str
    timelines: dict[Direction, DirectionTimeline]
    flows: list[MeasuredFlow]


class Measurements(View):
    # Real seconds since the simulator started, and how often it has been reset since.
    elapsed: float = 0
    resets: int = 0
    ues: list[UeMeasurements] = msgspec.field(default_factory=list)
    ues_left_out: int = 0


async def measure(relays: Relays, only: Collection[str] | None = None) -> Measurements:
    """Of the UEs whose packets were the latest, or of those among `only`."""
    await relays.read(flows_of=list(relays.hosts.records.values()))
    timelines = relays.supervisor.timelines
    timelines.close_points()
    ues = [each for each in timelines.ues if only is None or each in only]
    left_out = len(ues[:-MOST_REPORTED_UES]) + (timelines.forgotten_ues if only is None else 0)
    result = Measurements(relays.elapsed(), timelines.resets, [], left_out)
    for ue in sorted(ues[-MOST_REPORTED_UES:]):
        measured = UeMeasurements(ue, timelines.of(ue), list(_flows_of(relays, ue)))
        # A copy, since the counting goes on.
        result.ues.append(msgspec.convert(msgspec.to_builtins(measured), UeMeasurements))
        await pace()
    return result


def _flows_of(relays: Relays, ue: str) -> Iterator[MeasuredFlow]:
    record = relays.hosts.records.get(ue)
    has_run = record is not None and record.status.has_run
    host = (
        view_of_host(record, relays.supervisor)
        if record and has_run
        else relays.ended_hosts.get(ue)
    )
    for flow in host.flows if host else ():
        counts = flow.packets, flow.bytes, flow.dropped
        yield MeasuredFlow(flow.direction, _describe(flow), *counts, flow.session, flow.reason)
    for relay in relays.records.values():
        if relay.ue == ue:
            yield from _flows_of_relay(relay, relays)


def _flows_of_relay(record: RelayRecord, relays: Relays) -> Iterator[MeasuredFlow]:
    view = view_of(record, relays.supervisor)
    for direction in DIRECTIONS:
        way = view.uplink if direction == "uplink" else view.downlink
        if way.bytes or way.dropped:
            # A relay counts only its datagrams as packets.
            match = way.udp if way.packets or way.dropped else way.tcp
            reason = "; ".join(f"not of session {k}: {why}" for k, why in match.mismatches.items())
            counts = way.packets, way.bytes, way.dropped
            yield MeasuredFlow(direction, record.title, *counts, match.session, reason or None)


def _describe(flow: FlowView) -> str:
    if flow.ethernet and not flow.protocol:
        frame = flow.ethernet
        return f"type {frame.eth_type} from {frame.source_mac_addr} to {frame.dest_mac_addr}"
    ends = [_end(flow.ue_address, flow.ue_port), _end(flow.server_address, flow.server_port)]
    source, destination = ends if flow.direction == "uplink" else ends[::-1]
    return f"{flow.protocol} from {source} to {destination}"


def _end(address: str | None, port: int | None) -> str:
    address = address or "this machine"
    return address if port is None else authority(address, port)
