"""Keeps the relays' process running, and in step with the relays and the network."""

from collections.abc import Collection

from tsctsf.base.real_time import monotonic as now
from tsctsf.config.relays import RelayOptions
from tsctsf.journal.entries import About, Journal
from tsctsf.network.packets.plan import UserPlanePlan
from tsctsf.traffic.links import LinkPlanner
from tsctsf.traffic.messages import Endpoint, ProcessOrder, ProcessReport, route_key
from tsctsf.traffic.planning import DIRECTIONS, PROTOCOLS, RouteMatch, make_plan
from tsctsf.traffic.process import ProcessEnded, RelayProcess
from tsctsf.traffic.record import RelayRecord

# Before the next start, when the process has ended twice in a row.
_PAUSE_SECONDS = 5


class Supervisor:
    """Its calls must not overlap; `Relays` holds a lock around them."""

    def __init__(self, options: RelayOptions, links: LinkPlanner, journal: Journal) -> None:
        self.process: RelayProcess | None = None
        self.restarts = 0
        self.plan = UserPlanePlan()
        self.matches: dict[str, RouteMatch] = {}
        self._options = options
        self._links = links
        self._journal = journal
        self._records: list[RelayRecord] = []
        self._order = ProcessOrder(self.plan, {})
        self._in_force: ProcessOrder | None = None
        self._paused_until = 0.0

    async def run(self, records: Collection[RelayRecord]) -> None:
        """When it returns, the process has these relays, on the network as it is now."""
        options, records = self._options, [each for each in records if each.target]
        relays = {each.key: each.relay for each in records}
        self.plan, self.matches = make_plan(relays, self._links, options.seed)
        endpoints = {each.key: self._endpoint(each) for each in records}
        avoided = [each.target[1] for each in records if each.target]
        self._order = ProcessOrder(self.plan, endpoints, [options.own_port, *avoided])
        # The relays that this order removes still have counters to report.
        self._records = list(dict.fromkeys([*self._records, *records]))
        try:
            if self._order != self._in_force:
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
                report = await self.process.ask(None if order == self._in_force else order)
            except ProcessEnded as ending:
                self._note_end(ending, again=attempt > 0)
            else:
                failed = any(each.failure for each in report.endpoints.values())
                self._in_force = None if failed else order
                self._take(report)
                return

    async def close(self) -> None:
        process, self.process, self._in_force = self.process, None, None
        if process:
            await process.close()

    def _endpoint(self, record: RelayRecord) -> Endpoint:
        options = self._options
        assert record.target
        return Endpoint(
            host=options.host,
            port=record.port,
            target=record.target,
            client_sends="downlink" if record.relay.client == "server" else "uplink",
            max_clients=options.max_clients,
            idle_seconds=options.idle_seconds,
        )

    def _note_end(self, ending: ProcessEnded, *, again: bool) -> None:
        self.process = self._in_force = None
        self.restarts += 1
        when = ""
        if again:
            self._paused_until = now() + _PAUSE_SECONDS
            when = f" in {_PAUSE_SECONDS} s"
        summary = (
            f"the relays' process {ending}. Open connections are lost, and so are the packets"
            f" under way, which no counter shows; it starts again{when}"
        )
        self._journal.add("decision", summary, failed=True)
        for record in self._records:
            record.failure = f"the relays' process {ending}"

    def _take(self, report: ProcessReport) -> None:
        for record in self._records:
            ue = record.relay.ue
            for direction in DIRECTIONS:
                for protocol in PROTOCOLS:
                    if counters := report.routes.get(route_key(record.key, protocol, direction)):
                        record.count(direction, counters)
                        for session, size in counters.session_bytes.items():
                            self._links.count_usage(ue, session, direction, size)
            if status := report.endpoints.get(record.key):
                where = f"{self._options.host} port {record.port}"
                record.failure = status.failure and f"cannot listen on {where}: {status.failure}"
                for problem in record.take_status(status):
                    summary = f"relay {record.name}: {problem}"
                    self._journal.add("decision", summary, About(ue=ue), failed=True)
