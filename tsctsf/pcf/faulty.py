"""Puts the injected PCF faults in front of any PCF."""

import asyncio
from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.faults.injector import Injector
from tsctsf.faults.plans import PcfPlan
from tsctsf.journal.entries import FROM_PCF, Journal
from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.models.ts29571 import Snssai
from tsctsf.pcf.protocol import Link, Pcf, PcfListener


class FaultyPcf:
    def __init__(self, pcf: Pcf, faults: Injector, journal: Journal) -> None:
        self._pcf = pcf
        self._faults = faults
        self._journal = journal

    def interrupted_deletes(self) -> set[str]:
        return self._pcf.interrupted_deletes()

    def restore(self, links: Iterable[Link], listener: PcfListener) -> None:
        self._pcf.restore(links, listener)

    def callback_uri(self, link: Link) -> str:
        return self._pcf.callback_uri(link)

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return self._pcf.residence_time(ue, ip_domain, dnn, snssai)

    def as_sent(self, link: Link) -> msgspec.Raw:
        return self._pcf.as_sent(link)

    async def create(self, link: Link, request: AppSessionContextReqData) -> None:
        if self._faults.armed:
            await self._strike(link, "create")
        await self._pcf.create(link, request)

    async def update(
        self, link: Link, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> None:
        if self._faults.armed:
            await self._strike(link, "update")
        await self._pcf.update(link, previous, wanted)

    def intend_delete(self, links: Iterable[Link]) -> None:
        self._pcf.intend_delete(links)

    def settle(self, links: Iterable[Link]) -> None:
        self._pcf.settle(links)

    async def delete(self, link: Link, *, ask_usage: bool = False) -> PcfNotification | None:
        return await self._pcf.delete(link, ask_usage=ask_usage)

    def release(self, link: Link) -> None:
        self._pcf.release(link)

    def abandon(self, link: Link) -> None:
        self._pcf.abandon(link)

    async def _strike(self, link: Link, operation: str) -> None:
        plan = self._faults.shape(PcfPlan(), link, operation)
        if plan.problem:
            await asyncio.sleep(plan.wait_seconds)
            summary = f"{plan.problem.status} {plan.problem.cause}"
            self._journal.add("pcf", summary, link, FROM_PCF, failed=True)
            raise plan.problem
