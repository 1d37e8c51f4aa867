"""/healthz, /readyz and /metrics."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from aiohttp import web
from msgspec import Struct, field

from tsctsf.api.http import json_response
from tsctsf.api.services import AfRequestServices
from tsctsf.base.clock import Clock
from tsctsf.base.errors import Problem
from tsctsf.base.parts import Parts
from tsctsf.core.resources import Registry
from tsctsf.traffic.relays import Relays
from tsctsf.version import __version__

if TYPE_CHECKING:
    from prometheus_client.core import Metric


class Health(Struct, eq=False):
    parts: Parts
    services: AfRequestServices
    registry: Registry
    clock: Clock
    relays: Relays
    # As of the scrape that is being answered.
    _conduct: Counter[tuple[str, str]] = field(default_factory=Counter)

    def add_routes(self, app: web.Application) -> None:
        app.router.add_get("/healthz", self._alive)
        app.router.add_get("/readyz", self._ready)
        app.router.add_get("/metrics", self._metrics)

    async def _alive(self, request: web.Request) -> web.Response:
        return json_response({"status": "ok", "version": __version__})

    async def _ready(self, request: web.Request) -> web.Response:
        if reasons := self.parts.unready():
            detail = "; ".join(f"{part}: {reason}" for part, reason in reasons.items())
            raise Problem(503, "NOT_READY", detail)
        return json_response({"status": "ready"})

    async def _metrics(self, request: web.Request) -> web.Response:
        from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

        await self.parts.collect()
        self._conduct = await self.services.conduct.totals()
        registry = CollectorRegistry()
        registry.register(self)
        ProcessCollector(registry=registry)
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=generate_latest(registry), headers={"Content-Type": content_type})

    def collect(self) -> Iterator["Metric"]:
        """Read at each scrape, so that requests pay for nothing but plain counters."""
        from prometheus_client.core import (
            CounterMetricFamily,
            GaugeMetricFamily,
            SummaryMetricFamily,
        )

        from tsctsf.api.relay_metrics import relay_metrics

        services = self.services
        requests = SummaryMetricFamily(
            "tsctsf_request_seconds", "Requests of AFs", labels=["api", "operation", "status"]
        )
        for (api, operation, status), (count, seconds) in services.answers.items():
            requests.add_metric([api, operation, str(status)], int(count), seconds)
        yield requests

        sessions = GaugeMetricFamily("tsctsf_sessions", "Sessions", labels=["api", "state"])
        for labels, count in Counter((s.api, s.state) for s in self.registry).items():
            sessions.add_metric(labels, count)
        yield sessions

        for name, meaning, label, counts in (
            ("deliveries", "Attempts to notify", "outcome", services.notifier.outcomes),
            ("findings", "Findings", "id", services.findings.totals),
        ):
            family = CounterMetricFamily(f"tsctsf_{name}", meaning, labels=[label])
            for value, count in counts.items():
                family.add_metric([value], count)
            yield family

        conduct = GaugeMetricFamily("tsctsf_conduct", "Breaches of conduct", labels=["id", "level"])
        for rule_and_level, count in self._conduct.items():
            conduct.add_metric(rule_and_level, count)
        yield conduct

        backlog = services.notifier.backlog.total()
        yield GaugeMetricFamily("tsctsf_backlog", "Notifications that are owed", backlog)
        yield GaugeMetricFamily("tsctsf_timers", "Timers that are set", self.clock.timers)
        yield GaugeMetricFamily("tsctsf_faults", "Armed faults", len(services.faults.armed))
        yield CounterMetricFamily("tsctsf_rollbacks", "Failed commits", services.store.rollbacks)
        yield from relay_metrics(self.relays)
