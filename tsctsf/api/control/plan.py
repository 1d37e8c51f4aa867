"""How many UEs with one request would fit beside the present sessions. Nothing is changed."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from aiohttp import web
from msgspec import Meta, field

from tsctsf.api.control.call import Call
from tsctsf.api.control.network_admin import NetworkAdmin
from tsctsf.api.control.operation import operation
from tsctsf.api.http import client_has_left, json_response
from tsctsf.api.northbound.as_session_with_qos import QosSubscriptions
from tsctsf.base import real_time
from tsctsf.base.errors import Problem
from tsctsf.base.pacing import Steps, run_paced, until
from tsctsf.capacity.filling import MOST_PLANNED_FLOWS, CellCopy, Filled, LimitedBy, Room
from tsctsf.config.settings import Settings
from tsctsf.core.qos.rules import check_context
from tsctsf.core.qos.service import QosService
from tsctsf.core.rules.traffic import target_of
from tsctsf.documents import json_body
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.journal.findings import Finding, strict_refusal
from tsctsf.models.base import Model, Text
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.network.conditions import Radio
from tsctsf.network.ran.ran import Ran
from tsctsf.pcf.mock.authorization import authorize_request
from tsctsf.pcf.mock.reading import read_request

if TYPE_CHECKING:
    from tsctsf.capacity.offers import Offer

_MOST_SECONDS = 10
# One is worked out, and the others wait.
_MOST_PLANS = 16


class PlanQuestion(Model):
    # The body of a create on the TSCTSF's API, or on the NEF's AsSessionWithQoS.
    request: dict[str, Any]
    # How many UEs should fit.
    count: Annotated[int, Meta(ge=1, le=MOST_PLANNED_FLOWS)] | None = None
    # By default, the cell of the request's UE.
    cell: Text | None = None


class PlanAnswer(Model, omit_defaults=False):
    cell: str
    fits: int
    limited_by: LimitedBy
    reason: str
    # If fewer than `count` fit: by attribute, the nearest value with which they would.
    offers: dict[str, Any] = field(default_factory=dict)
    # For each offer, merge patches of the `request` or of the `cell` that make the change.
    patches: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The request's findings, and where the plan stopped short.
    warnings: list[str] = field(default_factory=list)
    # Only if there are any: the changes for which the search for offers came to no result.
    not_tried: list[str] | msgspec.UnsetType = msgspec.UNSET


class PlanQueue:
    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._length = 0

    @contextlib.asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if self._length >= _MOST_PLANS:
            detail = f"{_MOST_PLANS} plans are under way, which is the limit; ask again later"
            raise Problem(429, "TOO_MANY_PLANS", detail)
        self._length += 1
        try:
            async with self._turn:
                yield
        finally:
            self._length -= 1


class PlanControl(msgspec.Struct):
    settings: Settings
    admin: NetworkAdmin
    ran: Ran
    qos: QosService
    plans: PlanQueue

    @operation(
        "plan",
        "POST",
        "/plan",
        "How many UEs with this request would fit",
        answers={200: PlanAnswer},
        body=PlanQuestion,
    )
    async def plan(self, call: Call) -> web.Response:
        question: PlanQuestion = await call.read(PlanQuestion)
        context, found = self._read(question.request)
        if found and self.settings.strict:
            raise strict_refusal(found)
        async with self.plans.turn():
            await run_paced(self.ran.settled(self.admin.network.cells))
            answer = await self._answer(call, context, question)
        answer.warnings[:0] = [f"{each.pointer} {each}" for each in found]
        return json_response(answer)

    async def _answer(
        self, call: Call, context: TscAppSessionContextData, question: PlanQuestion
    ) -> PlanAnswer:
        cell = self._copy_of_cell(context, question.cell)
        network, request = self.admin.network, cell.pcf_request(context)
        if "afId" in question.request:
            network.policy.authorize_af(context.af_id)
        radio = Radio.of(cell.conditions, cell.cell, connected=True)
        authorize_request(network, request, read_request(request)[0], radio)
        deadline = real_time.monotonic() + _MOST_SECONDS

        def must_stop() -> bool:
            return real_time.monotonic() > deadline or client_has_left(call.request)

        return await run_paced(self._work_out(cell, context, question, must_stop))

    def _read(self, body: dict[str, Any]) -> tuple[TscAppSessionContextData, list[Finding]]:
        """With the checks of a create."""
        if "notificationDestination" not in body:
            context, found = json_body.convert(body, TscAppSessionContextData)
            return context, found + check_context(context, self.qos.is_known_reference)
        nef = QosSubscriptions(self.qos)
        resource, found = json_body.convert(body, nef.model)
        _, translated, more = nef.understand("planned", resource)
        assert translated
        return translated, found + more

    def _copy_of_cell(self, context: TscAppSessionContextData, name: str | None) -> CellCopy:
        network, limits, ue = self.admin.network, self.settings.limits, target_of(context)
        if context.ue_ip_addr and (prefix := context.ue_ip_addr.ipv6_prefix):
            ue = network.address_within(prefix) or ue
        elif not (context.ue_ip_addr or context.ue_mac):
            ue = next(iter(network.addresses_of(ue)), ue)
        self.admin.require_cell(name)
        conditions = network.conditions(ue, name)
        if not network.cell(conditions.cell):
            detail = f"UE {ue} is in no cell, so it shares nothing with others; name a cell"
            raise Problem(409, "NO_CELL", f"{detail}, as with --cell urllc or the key cell")
        pool = self.ran.cell_pool(conditions.cell or "")
        room = Room(
            sessions=max(0, limits.sessions - len(self.qos.registry)),
            bursty_flows=max(0, limits.bursty_flows - (pool.periodic if pool else 0)),
        )
        return CellCopy(network, pool, ue, conditions, room)

    def _work_out(
        self,
        cell: CellCopy,
        context: TscAppSessionContextData,
        question: PlanQuestion,
        must_stop: Callable[[], bool],
    ) -> Steps[PlanAnswer]:
        from tsctsf.capacity.offers import OfferSearch  # Slow to load.

        stopped = f"stopped after {_MOST_SECONDS} s"
        filled = yield from until(must_stop, cell.fill(context, cell.cell, MOST_PLANNED_FLOWS))
        filled = filled or Filled(
            cell.admitted, "planLimit", f"the plan {stopped}, and more may fit"
        )
        answer = PlanAnswer(cell.name, *filled)
        if not question.count or answer.fits >= question.count:
            return answer
        search, limit = OfferSearch(cell, context, question.count), cell.own_limit(context)
        if question.count > limit.fits:
            answer.warnings.append(
                f"no change was tried, since the simulator itself has room for only {limit.fits:,};"
                f" to plan for more, raise {limit.limited_by}"
            )
        else:
            yield from until(must_stop, search.search())
            if search.unfinished:
                answer.warnings.append(f"the search for offers {stopped}")
        for offer in search.offers:
            answer.offers[offer.key] = offer.value
            answer.patches[offer.key] = self._patches(offer, question.request)
        answer.not_tried = search.not_tried or msgspec.UNSET
        return answer

    def _patches(self, offer: "Offer", body: dict[str, Any]) -> dict[str, Any]:
        """With the features that the changed request needs."""
        if offer.cell:
            return {"cell": offer.cell}
        patch: dict[str, Any] = {"tscQosReq": offer.qos}
        for finding in self._read(merge_patch(body, patch))[1]:
            patch.update(finding.mends)
        return {"request": patch}
