"""The mock PCF's service: authorizes a request, then leaves its fate to the radio."""

from collections.abc import Iterable
from decimal import Decimal

import msgspec

from tsctsf.base.errors import Problem, incorrect
from tsctsf.journal.entries import FROM_PCF, TO_PCF, Journal
from tsctsf.models.ts29514 import (
    ACCEPTABLE_QOS_DETAILS,
    AppSessionContextReqData,
    MediaComponent,
    PcfNotification,
)
from tsctsf.models.ts29571 import Snssai, parse_bit_rate, parse_features
from tsctsf.network.model import Network
from tsctsf.network.ran.demand import Demand
from tsctsf.pcf.mock.app_sessions import AppSessions
from tsctsf.pcf.mock.reading import media_component, read_request
from tsctsf.pcf.patch import update_data
from tsctsf.pcf.protocol import CALLBACK_PATH, Link, PcfListener

_CREATE, _UPDATE, _DELETE = ({"operation": name} for name in ("create", "update", "delete"))


class MockPcf:
    """Never awaits, so a request's effects are stored in one transaction."""

    def __init__(self, network: Network, sessions: AppSessions, journal: Journal) -> None:
        self._network = network
        self.sessions = sessions
        self._journal = journal

    def interrupted_deletes(self) -> set[str]:
        return set()

    def restore(self, links: Iterable[Link], listener: PcfListener) -> None:
        self.sessions.restore(links, listener)

    def callback_uri(self, link: Link) -> str:
        return f"http://tsctsf.invalid{CALLBACK_PATH}/{link.age}"

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        return None

    def as_sent(self, link: Link) -> msgspec.Raw:
        return link.request

    async def create(self, link: Link, request: AppSessionContextReqData) -> None:
        self._journal.add("pcf", "create", link, TO_PCF, link.request, _CREATE)
        demand, reports = read_request(request)
        self.authorize(link, request, demand)
        self._journal.add("pcf", "201 Created", link, FROM_PCF)
        self.sessions.admit(link, demand, reports)

    async def update(
        self, link: Link, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> None:
        body = msgspec.json.encode({"ascReqData": update_data(previous, wanted)})
        self._journal.add("pcf", "update", link, TO_PCF, body, _UPDATE)
        self.authorize_change(link, previous, wanted)
        self._journal.add("pcf", "204 No Content", link, FROM_PCF)
        self.apply_change(link, previous, wanted)

    def intend_delete(self, links: Iterable[Link]) -> None:
        pass

    def settle(self, links: Iterable[Link]) -> None:
        pass

    async def delete(self, link: Link, *, ask_usage: bool = False) -> PcfNotification | None:
        self._journal.add("pcf", "delete", link, TO_PCF, None, _DELETE)
        final = self.sessions.remove(link, ask_usage=ask_usage)
        if final:
            body = msgspec.json.encode({"evsNotif": final})
            self._journal.add("pcf", "200 OK", link, FROM_PCF, body, _DELETE)
        else:
            self._journal.add("pcf", "204 No Content", link, FROM_PCF)
        return final

    def release(self, link: Link) -> None:
        self.sessions.release(link)

    def abandon(self, link: Link) -> None:
        self.sessions.remove(link, ask_usage=False)

    def authorize(self, link: Link, request: AppSessionContextReqData, demand: Demand) -> None:
        network = self._network
        try:
            if not network.has_pdu_session(link.ue, request.dnn, request.slice_info):
                detail = f"UE {link.ue} has no PDU session that matches the request"
                raise Problem(500, "PDU_SESSION_NOT_AVAILABLE", detail)
            if request.spon_id is not None and _sponsoring(request):
                network.policy.authorize_sponsor(request.spon_id)
            if network.policy.restricts_qos:
                component = media_component(request)
                mbr = max(parse_bit_rate(component.mar_bw_dl), parse_bit_rate(component.mar_bw_ul))
                detailed = bool(parse_features(request.supp_feat) & ACCEPTABLE_QOS_DETAILS)
                profiles = network.resolve(demand.ask.profiles)
                network.policy.authorize_qos(profiles, mbr, detailed=detailed)
            if any(demand.ask.patterns) and network.radio(link.ue).cell:
                _require_periods(media_component(request))
                self.sessions.require_room(link, demand)
        except Problem as refusal:
            summary = f"{refusal.status} {refusal.cause}: {refusal.detail}"
            self._journal.add("pcf", summary, link, FROM_PCF, failed=True)
            raise

    def authorize_change(
        self, link: Link, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> None:
        """A policy that has become stricter does not stop a pause or a change of subscription."""
        unchanged = msgspec.structs.replace(
            media_component(previous), f_status=media_component(wanted).f_status
        )
        same_sponsor = (previous.spon_id, _sponsoring(previous)) == (
            wanted.spon_id,
            _sponsoring(wanted),
        )
        if unchanged != media_component(wanted) or not same_sponsor:
            self.authorize(link, wanted, read_request(wanted)[0])

    def apply_change(
        self, link: Link, previous: AppSessionContextReqData, wanted: AppSessionContextReqData
    ) -> None:
        self.sessions.modify(
            link,
            *read_request(wanted),
            reallocate=previous.med_components != wanted.med_components,
            sponsor_left=_sponsoring(previous) and not _sponsoring(wanted),
        )


def _require_periods(component: MediaComponent) -> None:
    for way, pattern in (("Dl", component.tscai_input_dl), ("Ul", component.tscai_input_ul)):
        if pattern and pattern.periodicity == 0:
            reason = "is 0, but bursts in a cell need a period of at least 1 microsecond"
            raise incorrect(f"/tscQosReq/tscaiInput{way}/periodicity", reason)


def _sponsoring(request: AppSessionContextReqData) -> bool:
    return request.spon_id is not None and request.spon_status != "SPONSOR_DISABLED"
