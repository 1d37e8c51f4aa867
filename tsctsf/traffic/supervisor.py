"""Keeps the relays' process running, and in step with the relays and the network."""

from collections.abc import Collection

from tsctsf.base.real_time import monotonic as now
from tsctsf.config.relays import RelayOptions
from tsctsf.journal.entries import About, Journal
from tsctsf.network.packets.classify import Verdict
from tsctsf.network.packets.plan import Plan
from tsctsf.traffic.links import Links
from tsctsf.traffic.messages import Endpoint, Order, Report, route_key
from tsctsf.traffic.planning import DIRECTIONS, PROTOCOLS, make_plan
from tsctsf.traffic.process import Died, RelayProcess
from tsctsf.traffic.record import Record

# After two deaths in a row.
_PAUSE_SECONDS = 5


class Supervisor:
    """Calls must take turns."""

    def __init__(self, options: RelayOptions, links: Links, journal: Journal) -> None:
        self.process: RelayProcess | None = None
        self.restarts = 0
        self.plan = Plan()
        self.verdicts: dict[str, Verdict] = {}
        self._options = options
        self._links = links
        self._journal = journal
        self._records: list[Record] = []
        self._order = Order(self.plan, {})
        self._obeyed: Order | None = None
        self._paused_until = 0.0

    async def run(self, records: Collection[Record]) -> None:
        """When it returns, the process has these relays, on the network as it is now."""
        options, records = self._options, [each for each in records if each.target]
        relays = {each.key: each.relay for each in records}
        self.plan, self.verdicts = make_plan(relays, self._links, options.seed)
        endpoints = {each.key: self._endpoint(each) for each in records}
        avoided = [each.target[1] for each in records if each.target]
        self._order = Order(self.plan, endpoints, [options.own_port, *avoided])
        # Those that go still have counts to report.
        self._records = list(dict.fromkeys([*self._records, *records]))
        try:
            if self._order != self._obeyed:
                await self.read()
        finally:
            self._records = records
        if not records:
            await self.close()

    async def read(self) -> None:
        """Bring the records up to date. Ports that could not be had are tried again."""
        for attempt in range(2):
            if not self.process and (not self._order.endpoints or now() < self._paused_until):
                return
            order = self._order
            # A relay that was given any free port must come back on the same.
            for record in self._records:
                if record.key in order.endpoints and not self.process:
                    order.endpoints[record.key] = self._endpoint(record)
            try:
                self.process = self.process or await RelayProcess.start()
                report = await self.process.ask(None if order == self._obeyed else order)
            except Died as death:
                self._mourn(death, again=attempt > 0)
            else:
                failed = any(each.failure for each in report.endpoints.values())
                self._obeyed = None if failed else order
                self._take(report)
                return

    async def close(self) -> None:
        process, self.process, self._obeyed = self.process, None, None
        if process:
            await process.close()

    def _endpoint(self, record: Record) -> Endpoint:
        options = self._options
        assert record.target
        return Endpoint(
            options.host,
            record.port,
            record.target,
            "downlink" if record.relay.client == "server" else "uplink",
            options.max_clients,
            options.idle_seconds,
        )

    def _mourn(self, death: Died, *, again: bool) -> None:
        self.process = self._obeyed = None
        self.restarts += 1
        self._paused_until = now() + _PAUSE_SECONDS * again
        when = f" in {_PAUSE_SECONDS} s" if again else ""
        summary = f"the relays' process {death}. Open connections are lost; it starts again{when}"
        self._journal.add("decision", summary, failed=True)
        for record in self._records:
            record.failure = f"the relays' process {death}"

    def _take(self, report: Report) -> None:
        for record in self._records:
            ue = record.relay.ue
            for direction in DIRECTIONS:
                for protocol in PROTOCOLS:
                    if counters := report.routes.get(route_key(record.key, protocol, direction)):
                        record.count(direction, counters)
                        for session, size in counters.session_bytes.items():
                            self._links.count(ue, session, direction, size)
            if status := report.endpoints.get(record.key):
                where = f"{self._options.host} port {record.port}"
                record.failure = status.failure and f"cannot listen on {where}: {status.failure}"
                for problem in record.take_status(status):
                    summary = f"relay {record.name}: {problem}"
                    self._journal.add("decision", summary, About(ue=ue), failed=True)
