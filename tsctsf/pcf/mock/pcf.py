"""The mock PCF's service: authorizes a request, then leaves its fate to the radio."""

from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import FROM_PCF, TO_PCF, Journal
from tsctsf.models.ts29514 import (
    AppSessionContextReqData,
    PcfNotification,
)
from tsctsf.models.ts29571 import Snssai
from tsctsf.network.model import Network
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.pcf.mock.app_sessions import AppSessions
from tsctsf.pcf.mock.authorization import authorize_request, is_sponsored
from tsctsf.pcf.mock.reading import asks_the_same, read_request
from tsctsf.pcf.patch import update_data
from tsctsf.pcf.protocol import CALLBACK_PATH, PcfListener, PcfSession

_CREATE, _UPDATE, _DELETE = ({"operation": name} for name in ("create", "update", "delete"))


class MockPcf:
    """Awaits only in a long reallocation, so most requests are stored in one transaction."""

    def __init__(self, network: Network, sessions: AppSessions, journal: Journal) -> None:
        self._network = network
        self.sessions = sessions
        self._journal = journal

    def interrupted_deletes(self) -> set[str]:
        return set()

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        self.sessions.restore(pcf_sessions, listener)

    def callback_uri(self, pcf_session: PcfSession) -> str:
        return f"http://tsctsf.invalid{CALLBACK_PATH}/{pcf_session.age}"

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return None

    def as_sent(self, pcf_session: PcfSession) -> msgspec.Raw:
        return pcf_session.request

    async def create(self, pcf_session: PcfSession, request: AppSessionContextReqData) -> None:
        self._journal.add("pcf", "create", pcf_session, TO_PCF, pcf_session.request, _CREATE)
        flow_request, reports = read_request(request)
        self.authorize(pcf_session, request, flow_request)
        self._journal.add("pcf", "201 Created", pcf_session, FROM_PCF)
        await self.sessions.admit(pcf_session, flow_request, reports)

    async def update(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None:
        body = msgspec.json.encode({"ascReqData": update_data(previous, wanted)})
        self._journal.add("pcf", "update", pcf_session, TO_PCF, body, _UPDATE)
        self.authorize_change(pcf_session, previous, wanted)
        self._journal.add("pcf", "204 No Content", pcf_session, FROM_PCF)
        await self.apply_change(pcf_session, previous, wanted)

    def intend_delete(self, pcf_sessions: Iterable[PcfSession]) -> None:
        pass

    def confirm_stored(self, pcf_sessions: Iterable[PcfSession]) -> None:
        pass

    async def delete(
        self, pcf_session: PcfSession, *, ask_usage: bool = False
    ) -> PcfNotification | None:
        self._journal.add("pcf", "delete", pcf_session, TO_PCF, None, _DELETE)
        final = await self.sessions.delete(pcf_session, ask_usage=ask_usage)
        if final:
            body = msgspec.json.encode({"evsNotif": final})
            self._journal.add("pcf", "200 OK", pcf_session, FROM_PCF, body, _DELETE)
        else:
            self._journal.add("pcf", "204 No Content", pcf_session, FROM_PCF)
        return final

    def release(self, pcf_session: PcfSession) -> None:
        self.sessions.release(pcf_session)

    async def release_all(self, pcf_sessions: Iterable[PcfSession]) -> None:
        await self.sessions.release_all(pcf_sessions)

    def abandon(self, pcf_session: PcfSession) -> None:
        self.sessions.abandon(pcf_session)

    def authorize(
        self, pcf_session: PcfSession, request: AppSessionContextReqData, flow_request: FlowRequest
    ) -> None:
        network = self._network
        try:
            if not network.has_pdu_session(pcf_session.ue, request.dnn, request.slice_info):
                detail = f"UE {pcf_session.ue} has no PDU session that matches the request"
                raise Problem(500, "PDU_SESSION_NOT_AVAILABLE", detail)
            radio = network.radio(pcf_session.ue)
            authorize_request(network, request, flow_request, radio)
            if radio.cell and any(flow_request.qos.patterns):
                self.sessions.require_room(pcf_session, flow_request)
        except Problem as refusal:
            summary = f"{refusal.status} {refusal.cause}: {refusal.detail}"
            self._journal.add("pcf", summary, pcf_session, FROM_PCF, failed=True)
            raise

    def authorize_change(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None:
        """A policy that has become stricter does not stop a pause or a change of subscription."""
        same_sponsor = (previous.spon_id, is_sponsored(previous)) == (
            wanted.spon_id,
            is_sponsored(wanted),
        )
        is_retry = previous == wanted
        if is_retry or not asks_the_same(previous, wanted) or not same_sponsor:
            self.authorize(pcf_session, wanted, read_request(wanted)[0])

    async def apply_change(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None:
        await self.sessions.modify(pcf_session, previous, wanted)
