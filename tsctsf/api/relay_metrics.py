"""The relays' and the hosts' part of /metrics. Slow to load."""

from collections.abc import Iterator, Mapping, Sequence
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from tsctsf.network.packets.counters import DropCause, RelayDropCause, percentile_ms
from tsctsf.traffic.messages import ResetCause
from tsctsf.traffic.record import TrafficRecord
from tsctsf.traffic.relays import Relays

_HOST_DROP_CAUSES = [cause for causes in get_args(DropCause) for cause in get_args(causes)]


def relay_metrics(relays: Relays) -> Iterator[Metric]:
    yield from _link_metrics("relay", relays.records, "Payload bytes", get_args(RelayDropCause))
    restarts = relays.supervisor.restarts
    yield CounterMetricFamily("tsctsf_relay_restarts", "Deaths of the relays' process", restarts)

    hosts = relays.hosts.attached()
    attached = GaugeMetricFamily("tsctsf_hosts", "Hosts with a command", labels=["role"])
    for role in ("ue", "server"):
        attached.add_metric([role], sum(each.role == role for each in hosts.values()))
    yield attached
    ues = {address: each for address, each in hosts.items() if each.ue}
    yield from _link_metrics("host", ues, "Bytes of whole packets", _HOST_DROP_CAUSES)
    dropped = CounterMetricFamily(
        "tsctsf_server_dropped",
        "Packets from a server that could reach no client",
        labels=["host", "cause"],
    )
    for address, record in hosts.items():
        for cause, count in record.dropped.items():
            dropped.add_metric([address, cause], count)
    yield dropped


def _link_metrics(
    kind: str, records: Mapping[str, TrafficRecord], unit: str, drop_causes: Sequence[DropCause]
) -> Iterator[Metric]:
    names = [kind, "direction"]
    totals = [
        ([name, str(direction)], counters)
        for name, record in records.items()
        for direction, counters in record.totals.items()
    ]
    for name, meaning, field in (
        ("bytes", f"{unit} delivered", "bytes"),
        ("packets", "Packets delivered", "packets"),
        ("held_back_seconds", "Time for which TCP senders were not read", "held_back_seconds"),
        ("late", "Packets delivered after their PDB", "late"),
        ("survival_time_exceeded", "Outages longer than the survival time", "survival_exceeded"),
    ):
        family = CounterMetricFamily(f"tsctsf_{kind}_{name}", meaning, labels=names)
        for labels, counters in totals:
            family.add_metric(labels, getattr(counters, field))
        yield family

    dropped = CounterMetricFamily(
        f"tsctsf_{kind}_dropped", "Datagrams dropped", labels=[*names, "cause"]
    )
    delay = GaugeMetricFamily(
        f"tsctsf_{kind}_delay_seconds", "The model's delay", labels=[*names, "quantile"]
    )
    for labels, counters in totals:
        for cause in drop_causes:
            dropped.add_metric([*labels, cause], counters.dropped.get(cause, 0))
        for share in (0.5, 0.99):
            if (ms := percentile_ms(counters.delays, share)) is not None:
                delay.add_metric([*labels, str(share)], ms / 1000)
    yield dropped
    yield delay

    resets = CounterMetricFamily(
        f"tsctsf_{kind}_resets", "TCP connections cut short", labels=[kind, "cause"]
    )
    for name, record in records.items():
        for reset_cause in get_args(ResetCause):
            resets.add_metric([name, reset_cause], record.resets[reset_cause])
    yield resets
