"""A host as the control API shows it."""

from collections.abc import Iterator

from msgspec.structs import asdict

from tsctsf.models.ip_filter import Direction
from tsctsf.network.packets.counters import DropCause
from tsctsf.traffic.config_builder import DIRECTIONS, PROTOCOLS, header_of_relay, match_of
from tsctsf.traffic.hosts.addresses import device_name
from tsctsf.traffic.hosts.registry import HostRecord
from tsctsf.traffic.messages import FlowCounts, ResetCause, Role, route_key
from tsctsf.traffic.supervisor import Supervisor
from tsctsf.traffic.views import Classified, DirectionCounters, View, classified, counters_view


class FrameView(View):
    """In the words and the spelling of an Ethernet flow description."""

    source_mac_addr: str
    dest_mac_addr: str
    eth_type: str
    vlan_tags: list[str]


class FlowView(Classified):
    """What a flow's packets lack is null. So is the server's address for a host port."""

    direction: Direction
    # "udp", "tcp", "icmp", "icmpv6", "sctp", or else the number.
    protocol: str | None
    ue_address: str | None
    ue_port: int | None
    server_address: str | None
    server_port: int | None
    # The type of service or the traffic class, without the ECN bits.
    tos: int
    ethernet: FrameView | None
    bytes: int
    packets: int
    dropped: int
    # Why it has no session.
    reason: str | None


class HostView(View):
    address: str
    role: Role
    names: list[str]
    device: str
    pids: list[int]
    host_ports: list[int]
    published: list[int]
    # Null for a server, which has no link.
    uplink: DirectionCounters | None
    downlink: DirectionCounters | None
    flows: list[FlowView]
    tracked_flows: int
    # What a server has sent, and did not get as far as a link or a host.
    dropped_by: dict[DropCause, int]
    host_dropped: int
    reset_by: dict[ResetCause, int]
    problems: dict[str, int]


def view_of_host(record: HostRecord, supervisor: Supervisor) -> HostView:
    totals = record.totals
    return HostView(
        address=record.address,
        role=record.role,
        names=sorted(record.names),
        device=device_name(record.address),
        pids=record.status.pids,
        host_ports=record.open_ports("hostPort"),
        published=record.open_ports("published"),
        uplink=counters_view(totals["uplink"]) if record.ue else None,
        downlink=counters_view(totals["downlink"]) if record.ue else None,
        flows=[
            _flow(counts, record, supervisor) for counts in (*record.flows, *_port_flows(record))
        ],
        tracked_flows=record.status.tracked_flows,
        dropped_by=dict(record.dropped),
        host_dropped=record.dropped["host"]
        + sum(e.dropped.get("host", 0) for e in totals.values()),
        reset_by=dict(record.resets),
        problems=record.problems,
    )


def _port_flows(record: HostRecord) -> Iterator[FlowCounts]:
    for key, relay in record.shaped_ports.items():
        for direction in DIRECTIONS:
            for protocol in PROTOCOLS:
                if total := record.port_totals.get(route_key(key, protocol, direction)):
                    header = header_of_relay(relay, direction, protocol)
                    yield FlowCounts(
                        header, total.bytes, total.packets, sum(total.dropped.values())
                    )


def _flow(counts: FlowCounts, record: HostRecord, supervisor: Supervisor) -> FlowView:
    header, frame = counts.header, None
    match = match_of(header, supervisor.config_builder.rules.get(record.key, ()))
    if ethernet := header.ethernet:
        tags = ["" if tag is None else f"{tag:04X}" for tag in ethernet[-2:]]
        tags = tags if tags[1] else tags[: bool(tags[0])]
        frame = FrameView(ethernet.source, ethernet.destination, f"{ethernet.eth_type:04X}", tags)
    reasons = "; ".join(f"not of session {each}: {why}" for each, why in match.mismatches.items())
    return FlowView(
        **asdict(
            classified(route_key(record.key, match.session, header.direction), match, supervisor)
        ),
        direction=header.direction,
        protocol=header.protocol,
        ue_address=header.ue_address,
        ue_port=header.ue_port,
        server_address=header.server_address,
        server_port=header.server_port,
        tos=header.tos,
        ethernet=frame,
        bytes=counts.bytes,
        packets=counts.packets,
        dropped=counts.dropped,
        reason=None if match.session else reasons or "the UE has no session",
    )
