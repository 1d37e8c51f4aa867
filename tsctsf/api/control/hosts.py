"""The hosts of `tsctsf exec`, and what has passed through them."""

import sys

import msgspec
from aiohttp import web

from tsctsf.api.control.call import Call, Page
from tsctsf.api.control.operation import PAGED_BY_NAME, operation
from tsctsf.api.control.relays import History
from tsctsf.api.http import json_response
from tsctsf.base.errors import Problem, not_found
from tsctsf.documents.shape import quote
from tsctsf.network.addresses import canonical_or_same
from tsctsf.traffic.hosts.registry import HostRecord, HostRequest
from tsctsf.traffic.hosts.views import HostView, view_of_host
from tsctsf.traffic.relays import MOST_ENDED_HOSTS, Relays
from tsctsf.version import __version__


class HostInvitation(msgspec.Struct):
    """For `tsctsf exec` of the same version alone."""

    version: str
    # The abstract name of a Unix socket, which only the simulator's own user can use.
    socket: str | None
    host: str
    ports: list[str]


class HostControl(msgspec.Struct):
    relays: Relays

    @operation(
        "listHosts",
        "GET",
        "/hosts",
        "The hosts that commands are attached to",
        answers={200: Page[HostView]},
        query=PAGED_BY_NAME,
    )
    async def list_hosts(self, call: Call) -> web.Response:
        hosts, after = self.relays.hosts, call.query.get("after", "")
        await self.relays.read(flows_of=[r for key, r in hosts.records.items() if key > after])
        attached = hosts.attached()
        addresses = sorted(address for address in attached if address > after)
        return json_response(call.page(addresses, str, lambda each: self._view(attached[each])))

    @operation(
        "getHost",
        "GET",
        "/hosts/{address}",
        "A host, with its counters and its busiest flows; with ended, also one that has gone",
        answers={200: HostView},
        query={"ended": bool},
    )
    async def get_host(self, call: Call) -> web.Response:
        address = canonical_or_same(call.path("address")) or ""
        if call.query.get("ended"):
            if view := await self.relays.last_host(address):
                return json_response(view)
            raise not_found(
                f"no command has run as {quote(address)} since the last reset, or its host is not"
                f" among the last {MOST_ENDED_HOSTS} that have ended"
            )
        record = self.relays.hosts.records.get(address)
        await self.relays.read(everything=False, flows_of=[record] if record else [])
        return json_response(self._view(self._attached(call)))

    @operation(
        "getHostHistory",
        "GET",
        "/hosts/{address}/history",
        "A host's recent rate and delay",
        answers={200: History},
    )
    async def get_history(self, call: Call) -> web.Response:
        await self.relays.collect()
        return json_response(History(list(self._attached(call).history)))

    @operation(
        "expectHost",
        "POST",
        "/hosts",
        "What `tsctsf exec` asks before it attaches; of no use to other clients",
        answers={200: HostInvitation},
        body=HostRequest,
    )
    async def expect_host(self, call: Call) -> web.Response:
        request = await call.read(HostRequest)
        if sys.platform != "linux":
            raise Problem(409, "NOT_SUPPORTED", "hosts need a simulator on Linux; relays do not")
        record, ports = await self.relays.expect_host(request)
        socket = self.relays.supervisor.attach_at
        return json_response(HostInvitation(__version__, socket, record.key, ports))

    def _attached(self, call: Call) -> HostRecord:
        address = call.path("address")
        record = self.relays.hosts.records.get(canonical_or_same(address) or "")
        if record is None or record.status.state != "attached":
            has_ended = canonical_or_same(address) in self.relays.ended_hosts or bool(record)
            advice = "; for its last counters, ask with ended=true" if has_ended else ""
            raise not_found(f"no command is attached as {quote(address)}{advice}")
        return record

    def _view(self, record: HostRecord) -> HostView:
        return view_of_host(record, self.relays.supervisor)
