"""The relays' part of /metrics. Slow to load."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from tsctsf.network.packets.counters import DropCause, percentile_ms
from tsctsf.traffic.messages import ResetCause
from tsctsf.traffic.relays import Relays

_LABELS = ["relay", "direction"]


def relay_metrics(relays: Relays) -> Iterator[Metric]:
    totals = [
        ([name, str(direction)], counters)
        for name, record in relays.records.items()
        for direction, counters in record.totals.items()
    ]
    for name, meaning, field in (
        ("bytes", "Payload bytes delivered", "bytes"),
        ("packets", "Packets delivered", "packets"),
        ("held_back_seconds", "Time for which TCP senders were not read", "held_back_seconds"),
        ("late", "Packets delivered after their PDB", "late"),
        ("survival_time_exceeded", "Outages longer than the survival time", "survival_exceeded"),
    ):
        family = CounterMetricFamily(f"tsctsf_relay_{name}", meaning, labels=_LABELS)
        for labels, counters in totals:
            family.add_metric(labels, getattr(counters, field))
        yield family

    dropped = CounterMetricFamily(
        "tsctsf_relay_dropped", "Datagrams dropped", labels=[*_LABELS, "cause"]
    )
    delay = GaugeMetricFamily(
        "tsctsf_relay_delay_seconds", "The model's delay", labels=[*_LABELS, "quantile"]
    )
    for labels, counters in totals:
        for cause in get_args(DropCause):
            dropped.add_metric([*labels, cause], counters.dropped.get(cause, 0))
        for share in (0.5, 0.99):
            if (ms := percentile_ms(counters.delays, share)) is not None:
                delay.add_metric([*labels, str(share)], ms / 1000)
    yield dropped
    yield delay

    resets = CounterMetricFamily(
        "tsctsf_relay_resets", "TCP connections cut short", labels=["relay", "cause"]
    )
    for name, record in relays.records.items():
        for reset_cause in get_args(ResetCause):
            resets.add_metric([name, reset_cause], record.resets[reset_cause])
    yield resets
    restarts = relays.supervisor.restarts
    yield CounterMetricFamily("tsctsf_relay_restarts", "Deaths of the relays' process", restarts)
