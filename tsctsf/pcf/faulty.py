"""Puts the injected PCF faults in front of any PCF."""

import asyncio
from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.faults.handling import PcfHandling
from tsctsf.faults.injector import Injector
from tsctsf.journal.entries import FROM_PCF, Journal
from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.models.ts29571 import Snssai
from tsctsf.pcf.protocol import Pcf, PcfListener, PcfSession


class FaultyPcf:
    def __init__(self, pcf: Pcf, faults: Injector, journal: Journal) -> None:
        self._pcf = pcf
        self._faults = faults
        self._journal = journal

    def interrupted_deletes(self) -> set[str]:
        return self._pcf.interrupted_deletes()

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        self._pcf.restore(pcf_sessions, listener)

    def callback_uri(self, pcf_session: PcfSession) -> str:
        return self._pcf.callback_uri(pcf_session)

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return self._pcf.residence_time(ue, ip_domain, dnn, snssai)

    def as_sent(self, pcf_session: PcfSession) -> msgspec.Raw:
        return self._pcf.as_sent(pcf_session)

    async def create(self, pcf_session: PcfSession, request: AppSessionContextReqData) -> None:
        if self._faults.is_active:
            await self._strike(pcf_session, "create")
        await self._pcf.create(pcf_session, request)

    async def update(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None:
        if self._faults.is_active:
            await self._strike(pcf_session, "update")
        await self._pcf.update(pcf_session, previous, wanted)

    def intend_delete(self, pcf_sessions: Iterable[PcfSession]) -> None:
        self._pcf.intend_delete(pcf_sessions)

    def confirm_stored(self, pcf_sessions: Iterable[PcfSession]) -> None:
        self._pcf.confirm_stored(pcf_sessions)

    async def delete(
        self, pcf_session: PcfSession, *, ask_usage: bool = False
    ) -> PcfNotification | None:
        return await self._pcf.delete(pcf_session, ask_usage=ask_usage)

    def release(self, pcf_session: PcfSession) -> None:
        self._pcf.release(pcf_session)

    async def release_all(self, pcf_sessions: Iterable[PcfSession]) -> None:
        await self._pcf.release_all(pcf_sessions)

    def abandon(self, pcf_session: PcfSession) -> None:
        self._pcf.abandon(pcf_session)

    async def _strike(self, pcf_session: PcfSession, operation: str) -> None:
        handling = self._faults.shape(PcfHandling(), pcf_session, operation)
        if handling.problem:
            await asyncio.sleep(handling.wait_seconds)
            summary = f"{handling.problem.status} {handling.problem.cause}"
            self._journal.add("pcf", summary, pcf_session, FROM_PCF, failed=True)
            raise handling.problem
