"""A session's links: its application sessions at the PCF, one for each UE."""

import contextlib
import math
from decimal import Decimal

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.core.qos.from_pcf import translate
from tsctsf.core.qos.pdb import show_arithmetic
from tsctsf.core.qos.session import Session
from tsctsf.core.qos.to_pcf import Terms, build_request
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.models.ts29565 import EventNotification, TscAppSessionContextData
from tsctsf.network.model import Network
from tsctsf.pcf.protocol import Link, Pcf, encode_request


class Change(msgspec.Struct, gc=False):
    """What an update brings about, apart from the new context."""

    paused: bool
    # A change of subscription leaves the PDB as it is.
    recalculate: bool = False
    new_threshold: bool = False


class Links:
    def __init__(
        self, pcf: Pcf, network: Network, journal: Journal, time_domain_5gs: int | None
    ) -> None:
        self._pcf = pcf
        self._network = network
        self._journal = journal
        self._time_domain_5gs = time_domain_5gs

    async def open(self, session: Session, context: TscAppSessionContextData, ue: str) -> None:
        link = Link(session.session_id, session.af_id, ue, session.number)
        link.residence_time = self._residence_time(ue, context)
        terms = self._terms(link, link.residence_time, session.paused, usage_reported=False)
        request = build_request(context, terms)
        link.request = encode_request(request)
        self._explain(link, context, link.residence_time)
        try:
            await self._pcf.create(link, request)
        except Problem as refusal:
            _add_residence(refusal, link.residence_time)
            raise
        session.links.append(link)

    async def update(
        self, session: Session, context: TscAppSessionContextData, change: Change
    ) -> None:
        """Change every link or, if the PCF refuses one, none."""
        steps = []
        for link in session.links:
            residence = link.residence_time
            if change.recalculate:
                residence = self._residence_time(link.ue, context)
            reported = link.usage_reported and not change.new_threshold
            terms = self._terms(link, residence, change.paused, usage_reported=reported)
            steps.append((link, terms, link.decode_request(), build_request(context, terms)))
        done: list[tuple[Link, AppSessionContextReqData, AppSessionContextReqData]] = []
        try:
            for link, terms, previous, wanted in steps:
                if change.recalculate:
                    self._explain(link, context, terms.residence_time)
                if link.usage_reported and previous.ev_subsc:
                    previous.ev_subsc.usg_thres = None
                if wanted != previous:
                    await self._pcf.update(link, previous, wanted)
                    done.append((link, previous, wanted))
        except Problem as refusal:
            _add_residence(refusal, terms.residence_time)
            for link, previous, wanted in done:
                with contextlib.suppress(Problem):
                    await self._pcf.update(link, wanted, previous)
            raise
        for link, terms, _, wanted in steps:
            link.request = encode_request(wanted)
            link.residence_time, link.usage_reported = terms.residence_time, terms.usage_reported

    async def close(self, link: Link, *, ask_usage: bool = False) -> list[EventNotification]:
        """Returns the PCF's final reports."""
        final = await self._pcf.delete(link, ask_usage=ask_usage)
        return translate(final) if final else []

    async def abandon(
        self, links: list[Link], *, ask_usage: bool = False
    ) -> list[EventNotification]:
        """Close links that nobody will ask to close again, whatever the PCF says."""
        final = []
        for link in list(links):
            try:
                final += await self.close(link, ask_usage=ask_usage)
            except Problem as problem:
                self._pcf.abandon(link)
                summary = f"the session is still to be deleted at the PCF: {problem.detail}"
                self._journal.add("decision", summary, link, failed=True)
        return final

    def release(self, link: Link) -> None:
        self._pcf.release(link)

    def dismiss(self, link: Link) -> None:
        """For a link that has left its session, and is about to be abandoned."""
        self._pcf.release(link)
        self._pcf.intend_delete([link])

    def settle(self, session: Session) -> None:
        self._pcf.settle(session.links)

    def _residence_time(self, ue: str, context: TscAppSessionContextData) -> Decimal:
        reported = self._pcf.residence_time(ue, context.ip_domain, context.dnn, context.snssai)
        return self._network.radio(ue).residence_time if reported is None else reported

    def _terms(
        self, link: Link, residence: Decimal, paused: bool, *, usage_reported: bool
    ) -> Terms:
        uri = self._pcf.callback_uri(link)
        return Terms(link.ue, uri, residence, self._time_domain_5gs, paused, usage_reported)

    def _explain(self, link: Link, context: TscAppSessionContextData, residence: Decimal) -> None:
        for line in pdb_arithmetic(context, residence):
            self._journal.add("decision", line, link)


def _add_residence(refusal: Problem, residence: Decimal) -> None:
    """The PCF names a PDB that it would accept. The AF needs the delay that leads to it."""
    if acceptable := refusal.acceptable:
        components = (acceptable.acc_bw_med_comps or {}).values()
        for qos in (acceptable.tsn_qos, *(each.tsn_qos for each in components)):
            if qos and qos.tsc_pack_delay:
                qos.tsc_pack_delay += math.ceil(residence)


def pdb_arithmetic(context: TscAppSessionContextData, residence: Decimal) -> list[str]:
    delay = context.tsc_qos_req and context.tsc_qos_req.req_5gs_delay
    lines = [show_arithmetic(delay, residence)] if delay else []
    for each in context.alt_qos_reqs or ():
        if each.pdb:
            lines.append(f"{each.alt_qos_param_set_ref}: {show_arithmetic(each.pdb, residence)}")
    return lines
