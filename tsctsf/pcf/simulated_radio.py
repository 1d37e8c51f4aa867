"""A real PCF authorizes and installs the rule; the network model supplies the events."""

from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.models.ts29514 import AppSessionContextReqData, PcfNotification
from tsctsf.models.ts29571 import Snssai
from tsctsf.pcf.mock.pcf import MockPcf
from tsctsf.pcf.mock.reading import read_request
from tsctsf.pcf.protocol import Pcf, PcfListener, PcfSession


class SimulatedRadioPcf:
    """The model is asked first, so that what it refuses never reaches the real PCF."""

    def __init__(self, real: Pcf, model: MockPcf) -> None:
        self._real = real
        self._model = model

    def interrupted_deletes(self) -> set[str]:
        return self._real.interrupted_deletes()

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        pcf_sessions = list(pcf_sessions)
        self._real.restore(pcf_sessions, listener)
        self._model.restore(pcf_sessions, listener)

    def callback_uri(self, pcf_session: PcfSession) -> str:
        return self._real.callback_uri(pcf_session)

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return self._real.residence_time(ue, ip_domain, dnn, snssai)

    def as_sent(self, pcf_session: PcfSession) -> msgspec.Raw:
        return self._real.as_sent(pcf_session)

    async def create(self, pcf_session: PcfSession, request: AppSessionContextReqData) -> None:
        flow_request, reports = read_request(request)
        self._model.authorize(pcf_session, request, flow_request)
        await self._real.create(pcf_session, request)
        if pcf_session.terminated and not pcf_session.uri:
            self._model.sessions.hold_released(pcf_session, flow_request, reports)
        else:
            await self._model.sessions.admit(pcf_session, flow_request, reports)

    async def update(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None:
        self._model.authorize_change(pcf_session, previous, wanted)
        await self._real.update(pcf_session, previous, wanted)
        await self._model.apply_change(pcf_session, previous, wanted)

    def intend_delete(self, pcf_sessions: Iterable[PcfSession]) -> None:
        self._real.intend_delete(pcf_sessions)

    def confirm_stored(self, pcf_sessions: Iterable[PcfSession]) -> None:
        self._real.confirm_stored(pcf_sessions)

    async def delete(
        self, pcf_session: PcfSession, *, ask_usage: bool = False
    ) -> PcfNotification | None:
        await self._real.delete(pcf_session)
        return await self._model.sessions.delete(pcf_session, ask_usage=ask_usage)

    def release(self, pcf_session: PcfSession) -> None:
        self._model.sessions.release(pcf_session)

    async def release_all(self, pcf_sessions: Iterable[PcfSession]) -> None:
        await self._model.release_all(pcf_sessions)

    def abandon(self, pcf_session: PcfSession) -> None:
        self._real.abandon(pcf_session)
        self._model.abandon(pcf_session)
