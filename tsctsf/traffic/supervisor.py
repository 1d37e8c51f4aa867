"""Keeps the relays' process running, and in step with the relays, the hosts and the network."""

from collections.abc import Collection, Sequence

from tsctsf.base.real_time import monotonic as now
from tsctsf.capture.messages import MessageCapture
from tsctsf.config.relays import RelayOptions, RelayTraits
from tsctsf.journal.entries import About, Journal
from tsctsf.models.ip_filter import Direction
from tsctsf.network.packets.config import RouteConfig, Treatment, UserPlaneConfig
from tsctsf.traffic.config_builder import ConfigBuilder
from tsctsf.traffic.hosts.registry import HostRecord, HostRegistry
from tsctsf.traffic.links import LinkReader
from tsctsf.traffic.messages import (
    ConfigUpdate,
    Endpoint,
    ProcessOrder,
    ProcessReport,
    ReportRequest,
)
from tsctsf.traffic.process import ProcessEnded, RelayProcess
from tsctsf.traffic.record import RelayRecord, TrafficRecord
from tsctsf.traffic.timeline import Timelines
from tsctsf.traffic.unmatched import Classifiers, UnmatchedSessions

# Before the next start, when the process has ended twice in a row.
_PAUSE_SECONDS = 5


class Supervisor:
    """Its calls must not overlap; `Relays` holds a lock around them."""

    def __init__(
        self, options: RelayOptions, links: LinkReader, hosts: HostRegistry, journal: Journal
    ) -> None:
        self.process: RelayProcess | None = None
        self.restarts = 0
        self.config_builder = ConfigBuilder(links, options.seed)
        # The name of the Unix socket at which `tsctsf exec` attaches.
        self.attach_at: str | None = None
        self.unmatched = UnmatchedSessions(journal)
        # Set during a change: what the packets in the next report were classified by.
        self._replaced: Classifiers | None = None
        self._replaced_routes: dict[str, RouteConfig] = {}
        self.timelines = Timelines()
        # Set before the start, if there is one.
        self.capture: MessageCapture | None = None
        self._options = options
        self._links = links
        self._hosts = hosts
        self._journal = journal
        # What the process has, by key.
        self._records: dict[str, TrafficRecord] = {}
        # It shares its configuration and rules with the builder, which updates them in place.
        self._order = ProcessOrder(self.config, {})
        self._in_force = False
        self._paused_until = 0.0

    @property
    def config(self) -> UserPlaneConfig:
        return self.config_builder.config

    async def run(self, records: Collection[RelayRecord]) -> None:
        """When it returns, the process has these relays and the hosts, on the present network."""
        records, hosts = (
            [each for each in records if each.target],
            list(self._hosts.records.values()),
        )
        self._keep_classifiers()
        before, self._order = self._order, self._make_order(records, hosts)
        self._in_force &= self._order == before
        present = {each.key: each for each in (*records, *hosts)}
        # Those that this order removes still have counters to report.
        self._records |= present
        try:
            await self._ask(None)
        finally:
            self._records = present
        if not present:
            await self.close()

    async def update(self, ues: Collection[str]) -> None:
        """Like `run`, when nothing has changed but these UEs and their sessions."""
        self._keep_classifiers()
        update = self.config_builder.update(ues)
        await self._ask(update if update.config.airs else None)

    async def read(self, *, everything: bool, flows_of: Sequence[HostRecord] = ()) -> None:
        """Bring the counters up to date; with `everything`, the numbers of clients too."""
        await self._ask(ReportRequest(everything, [each.key for each in flows_of]))

    async def close(self) -> None:
        process, self.process, self._in_force = self.process, None, False
        self.timelines.close_points()
        if process:
            await process.close()

    def _keep_classifiers(self) -> None:
        builder = self.config_builder
        if not self._replaced:
            self._replaced = Classifiers(dict(builder.matches), dict(builder.rules))
            self._replaced_routes = dict(self.config.routes)

    def _make_order(self, records: list[RelayRecord], hosts: list[HostRecord]) -> ProcessOrder:
        relays: dict[str, RelayTraits] = {each.key: each.relay for each in records}
        unshaped = []
        for host in hosts:
            relays |= host.shaped_ports
            unshaped += sorted(host.ports.keys() - relays.keys())
        ues = {each.key: each.address for each in hosts if each.role == "ue"}
        self.config_builder.build_all(relays, ues, unshaped)
        return ProcessOrder(
            self.config,
            {each.key: self._endpoint(each) for each in records},
            [self._options.own_port, *(each.target[1] for each in records if each.target)],
            {each.key: each.endpoint() for each in hosts},
            self.config_builder.rules,
            self.capture.path if self.capture else None,
        )

    async def _ask(self, instruction: ConfigUpdate | ReportRequest | None) -> None:
        """The order goes first unless it is in force, so ports that were taken are tried again."""
        order = self._order
        for attempt in range(2):
            if not self.process and (
                now() < self._paused_until or not (order.endpoints or order.hosts)
            ):
                return
            try:
                process = self.process = self.process or await self._start()
                if not self._in_force:
                    report = await process.ask(order)
                    self._in_force = not any(each.failure for each in report.endpoints.values())
                    self._take(report)
                elif isinstance(instruction, ConfigUpdate):
                    self._take(await process.ask(instruction))
                if isinstance(instruction, ReportRequest):
                    self._take(await process.ask(instruction))
            except ProcessEnded as ending:
                self._note_end(ending, again=attempt > 0)
            else:
                return

    async def _start(self) -> RelayProcess:
        # A relay that was given any free port must come back on the same.
        for key, record in self._records.items():
            if key in self._order.endpoints and isinstance(record, RelayRecord):
                self._order.endpoints[key] = self._endpoint(record)
        return await RelayProcess.start()

    def _endpoint(self, record: RelayRecord) -> Endpoint:
        options = self._options
        assert record.target
        return Endpoint(
            address=options.listen_address,
            port=record.port,
            target=record.target,
            client_sends="downlink" if record.relay.client == "server" else "uplink",
            max_clients=options.max_clients,
            idle_seconds=options.idle_seconds,
        )

    def _note_end(self, ending: ProcessEnded, *, again: bool) -> None:
        self.process, self._in_force = None, False
        self.restarts += 1
        when = ""
        if again:
            self._paused_until = now() + _PAUSE_SECONDS
            when = f" in {_PAUSE_SECONDS} s"
        summary = (
            f"the relays' process {ending}. Open connections are lost, and so are the packets"
            f" under way, which no counter shows"
        )
        summary += f"; it starts again{when}" if self._order.endpoints else ""
        self._journal.add("decision", summary, failed=True)
        for record in self._records.values():
            if isinstance(record, RelayRecord):
                record.failure = f"the relays' process {ending}"
        # Their devices were the process's.
        self._hosts.lose_all()
        self._order.hosts, self._order.rules = {}, {}

    def _treatment_of(self, route: str) -> Treatment:
        """The one under which the packets in the present report were counted."""
        configured = self._replaced_routes.get(route) or self.config.routes.get(route)
        return configured.treatment if configured else Treatment()

    def _take(self, report: ProcessReport) -> None:
        self.attach_at = report.attach_at
        if self.capture:
            self.capture.note_failure(report.capture_failure)
        builder = self.config_builder
        self.unmatched.take(report, self._replaced or Classifiers(builder.matches, builder.rules))
        for route, counters in report.routes.items():
            direction: Direction = "uplink" if route.endswith("/uplink") else "downlink"
            record = self._records.get(route.partition("/")[0])
            if record and record.takes_link(route):
                record.count(route, direction, counters)
                treatment = self._treatment_of(route)
                self.timelines.count(record.ue or "", direction, treatment, counters)
                for session, size in counters.session_bytes.items():
                    self._links.count_usage(record.ue or "", session, direction, size)
        self.timelines.end_report(self._journal.elapsed())
        for key, status in report.endpoints.items():
            if record := self._records.get(key.partition("/")[0]):
                if isinstance(record, RelayRecord):
                    where = f"{self._options.listen_address} port {record.port}"
                    record.failure = (
                        status.failure and f"cannot listen on {where}: {status.failure}"
                    )
                for problem in record.take_status(key, status):
                    summary = f"{record.title}: {problem}"
                    self._journal.add("decision", summary, About(ue=record.ue), failed=True)
        self._replaced, self._replaced_routes = None, {}
        for key, host_status in report.hosts.items():
            if isinstance(record := self._records.get(key), HostRecord):
                self._hosts.take_status(record, host_status)
