"""Keeps a PDU session within the dedicated QoS flows that the core's SMF sets up.

The PCF accepts a rule beyond that limit, and nothing reports that it got no flow. So the flows are
counted here: those of the UE's sessions, and those that are being set up or released.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.pcf.protocol import PcfSession
from tsctsf.pcf.remote.at_pcf import SessionsAtPcf
from tsctsf.sbi.flavours.flavour import Flavour
from tsctsf.sbi.flavours.media import component_of

# The PCF answers a delete at once, and the SMF frees the flow only when the UPF has answered.
# Nothing tells us when that is, so this is an allowance.
RELEASE_SECONDS = 0.1


class FlowLimit:
    def __init__(self, flavour: Flavour, at_pcf: SessionsAtPcf, patience_seconds: float) -> None:
        self._flavour = flavour
        self._at_pcf = at_pcf
        self._patience_seconds = patience_seconds
        # By UE: the flows that are being set up or released, each with what marks the end of that.
        self._changing: dict[str, dict[asyncio.Future[None], int]] = {}

    def explain(self, ue: str) -> str:
        return (
            f"the core sets up at most {self._flavour.max_qos_flows} dedicated QoS flows for a PDU"
            f" session (core.maxQosFlows), and UE {ue} has too few left; delete one of its"
            " sessions, or add these filters to one"
        )

    @contextlib.asynccontextmanager
    async def reserve(
        self, ue: str, request: AppSessionContextReqData, *, instead_of: PcfSession | None = None
    ) -> AsyncIterator[bool]:
        """Gives whether there is room. It waits for the UE's other changes, which may make some."""
        needed = self._flows_of(request)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._patience_seconds):
                while not self._fits(ue, needed, instead_of) and ue in self._changing:
                    await asyncio.wait(self._changing[ue], return_when=asyncio.FIRST_COMPLETED)
        if not self._fits(ue, needed, instead_of):
            yield False
            return
        end = self._begin(ue, needed)
        try:
            yield True
        finally:
            self._end(ue, end)

    def count_until(self, pcf_session: PcfSession, deleting: asyncio.Task[None]) -> None:
        """Counts the flows of an app session that is no longer ours, until it has been deleted."""
        end = self._begin(pcf_session.ue, self._flows_of(pcf_session.decode_request()))
        deleting.add_done_callback(lambda _: self._end(pcf_session.ue, end))

    def note_deleted(self, pcf_session: PcfSession) -> None:
        if self._flavour.max_qos_flows is not None:
            ue = pcf_session.ue
            end = self._begin(ue, self._flows_of(pcf_session.decode_request()))
            asyncio.get_running_loop().call_later(RELEASE_SECONDS, self._end, ue, end)

    def _fits(self, ue: str, needed: int, instead_of: PcfSession | None) -> bool:
        limit = self._flavour.max_qos_flows
        if limit is None or not needed:
            return True
        held = sum(
            self._flows_of(each.decode_request())
            for each in self._at_pcf.of_ue(ue)
            if each is not instead_of and not each.terminated
        )
        return held + sum(self._changing.get(ue, {}).values()) + needed <= limit

    def _flows_of(self, request: AppSessionContextReqData) -> int:
        return self._flavour.qos_flows_for(component_of(request))

    def _begin(self, ue: str, flows: int) -> asyncio.Future[None]:
        end: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._changing.setdefault(ue, {})[end] = flows
        return end

    def _end(self, ue: str, end: asyncio.Future[None]) -> None:
        del self._changing[ue][end]
        if not self._changing[ue]:
            del self._changing[ue]
        end.set_result(None)
