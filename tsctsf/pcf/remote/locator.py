"""Finds the PCF that serves a UE (TS 29.565 5.3.2.2.2, TS 29.521 4.2.4.2)."""

from typing import NamedTuple
from urllib.parse import urlencode

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal, Subject
from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.models.ts29521 import PcfBinding
from tsctsf.pcf.remote import refusals
from tsctsf.sbi.discovery import Discovery, api_root
from tsctsf.sbi.peers import BINDINGS, POLICY_AUTHORIZATION, Peers
from tsctsf.sbi.replies import body_as, describe
from tsctsf.sbi.settings import DISCOVER, CoreSettings
from tsctsf.sbi.transport import NoAnswer


class Binding(NamedTuple):
    pcf: str
    supi: str | None = None


class Locator:
    def __init__(
        self, core: CoreSettings, peers: Peers, discovery: Discovery | None, journal: Journal
    ) -> None:
        self._peers = peers
        self._discovery = discovery if core.pcf == DISCOVER else None
        self._journal = journal
        self._bsf = core.bsf
        self.fixed_pcf = None if core.pcf == DISCOVER else core.pcf
        # Why no PCF can be found; None when one can.
        self.missing = "not yet discovered" if self._discovery and not self._bsf else None

    async def locate(self, request: AppSessionContextReqData, about: Subject) -> Binding:
        bsf, pcf = await self._entry_points()
        if bsf is None:
            assert pcf
            return Binding(pcf)
        binding = await self._ask(bsf, request, about)
        # A binding has no scheme, and a core does not mix them.
        scheme = bsf.partition(":")[0]
        pcf = pcf or api_root(scheme, binding.pcf_fqdn, binding.pcf_ip_end_points)
        if pcf is None:
            raise refusals.unusable(f"the BSF at {bsf} names no address of a PCF")
        self._journal.add("decision", f"the BSF knows the UE; its PCF is {pcf}", about)
        return Binding(pcf, binding.supi or None)

    async def refresh(self) -> None:
        """Keeps `missing` up to date while no request comes."""
        before = self.missing
        try:
            await self._entry_points()
        except Problem as problem:
            if self.missing != before:
                self._journal.add("decision", problem.detail, failed=True)

    def expire_cache(self) -> None:
        if self._discovery:
            self._discovery.expire_cache()

    async def _entry_points(self) -> tuple[str | None, str | None]:
        """A BSF, a PCF, or both."""
        if self._discovery is None or self._bsf:
            return self._bsf, self.fixed_pcf
        try:
            bsf = await self._discovery.find(BINDINGS)
        except NoAnswer:
            bsf = None
        try:
            pcf = None if bsf else await self._discovery.find(POLICY_AUTHORIZATION)
            if not (bsf or pcf):
                requester = self._discovery.requester_nf_type
                reason = f"it shows no BSF and no PCF to a requester of type {requester}"
                raise NoAnswer(f"{reason}; is core.flavour right?", "unreachable")
        except NoAnswer as error:
            problem = refusals.no_answer("the NRF", error)
            self.missing = problem.detail
            raise problem from None
        self.missing = None
        return bsf, pcf

    async def _ask(self, bsf: str, request: AppSessionContextReqData, about: Subject) -> PcfBinding:
        given = {
            "ipv4Addr": request.ue_ipv4,
            "ipv6Prefix": request.ue_ipv6 and f"{request.ue_ipv6}/128",
            "macAddr48": request.ue_mac,
            "ipDomain": request.ip_domain,
            "dnn": request.dnn,
            "snssai": request.slice_info and msgspec.json.encode(request.slice_info),
        }
        query = urlencode({name: value for name, value in given.items() if value})
        url, name = f"{bsf}/nbsf-management/v1/pcfBindings?{query}", f"the BSF at {bsf}"
        try:
            reply = await self._peers.call(BINDINGS, "GET", url)
        except NoAnswer as error:
            self.expire_cache()
            raise refusals.no_answer(name, error) from None
        if reply.status in (204, 404):
            raise refusals.no_pdu_session(f"{name} knows no PDU session of UE {about.ue}")
        if reply.status == 429 or reply.status >= 500:
            raise refusals.refusal(name, reply)
        binding = body_as(reply, PcfBinding) if reply.status == 200 else None
        if binding is None:
            raise refusals.unusable(f"{name} answers {describe(reply)}, with no binding")
        return binding
