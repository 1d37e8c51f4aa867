"""Opens, updates and closes the app sessions at the PCF that serve a session, one for each UE."""

import contextlib
import math
from decimal import Decimal
from typing import NamedTuple

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.base.pacing import pace
from tsctsf.core.qos.from_pcf import translate
from tsctsf.core.qos.pdb import show_arithmetic
from tsctsf.core.qos.session import Session
from tsctsf.core.qos.to_pcf import RequestInputs, build_request
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.models.ts29565 import EventNotification, TscAppSessionContextData
from tsctsf.models.ts29571 import format_features, parse_features
from tsctsf.network.model import Network
from tsctsf.pcf.protocol import Pcf, PcfSession, encode_request


class UpdateEffects(msgspec.Struct, gc=False):
    """What an update brings about, apart from the new context."""

    paused: bool
    # Whether the PDB is calculated again. A change of the subscription alone leaves it as it is.
    recalculate: bool = False
    new_threshold: bool = False
    # Whether the update changes nothing in the context, as when an AF retries a failed change.
    is_repeated: bool = False


class _UpdateStep(NamedTuple):
    pcf_session: PcfSession
    inputs: RequestInputs
    previous: AppSessionContextReqData
    wanted: AppSessionContextReqData


class PcfSessions:
    def __init__(
        self, pcf: Pcf, network: Network, journal: Journal, time_domain_5gs: int | None
    ) -> None:
        self._pcf = pcf
        self._network = network
        self._journal = journal
        self._time_domain_5gs = time_domain_5gs

    async def open(self, session: Session, context: TscAppSessionContextData, ue: str) -> None:
        pcf_session = PcfSession(session.session_id, session.af_id, ue, session.number)
        pcf_session.residence_time = self._residence_time(ue, context)
        pcf_session.catches_the_rest = session.catches_the_rest
        pcf_session.prefix = context.ue_ip_addr.ipv6_prefix if context.ue_ip_addr else None
        if configured := self._network.ues.get(ue):
            pcf_session.supi = configured.supi
        inputs = self._inputs(
            pcf_session, pcf_session.residence_time, session.paused, usage_reported=False
        )
        request = build_request(context, inputs)
        pcf_session.request = encode_request(request)
        self._explain(pcf_session, context, pcf_session.residence_time)
        try:
            await self._pcf.create(pcf_session, request)
        except Problem as refusal:
            _add_residence(refusal, pcf_session.residence_time)
            raise
        session.pcf_sessions.append(pcf_session)

    async def update(
        self, session: Session, context: TscAppSessionContextData, change: UpdateEffects
    ) -> None:
        """Change every PCF session or, if the PCF refuses one, none."""
        steps = []
        for pcf_session in session.pcf_sessions:
            residence = pcf_session.residence_time
            if change.recalculate:
                residence = self._residence_time(pcf_session.ue, context)
            reported = pcf_session.usage_reported and not change.new_threshold
            inputs = self._inputs(pcf_session, residence, change.paused, usage_reported=reported)
            previous = pcf_session.decode_request()
            wanted = build_request(context, inputs)
            # What was offered to the PCF stays offered, even if it is no longer used.
            offered = parse_features(previous.supp_feat) | parse_features(wanted.supp_feat)
            wanted.supp_feat = format_features(offered)
            steps.append(_UpdateStep(pcf_session, inputs, previous, wanted))
        done: list[_UpdateStep] = []
        try:
            for step in steps:
                pcf_session, inputs, previous, wanted = step
                if done:
                    await pace()
                if change.recalculate:
                    self._explain(pcf_session, context, inputs.residence_time)
                if pcf_session.usage_reported and previous.ev_subsc:
                    previous.ev_subsc.usg_thres = None
                if wanted != previous or (change.is_repeated and pcf_session.has_failed_change):
                    await self._pcf.update(pcf_session, previous, wanted)
                    done.append(step)
        except Problem as refusal:
            _add_residence(refusal, inputs.residence_time)
            for step in done:
                with contextlib.suppress(Problem):
                    await self._pcf.update(step.pcf_session, step.wanted, step.previous)
            raise
        for pcf_session, inputs, _, wanted in steps:
            pcf_session.request = encode_request(wanted)
            pcf_session.residence_time = inputs.residence_time
            pcf_session.usage_reported = inputs.usage_reported

    async def close(
        self, pcf_session: PcfSession, *, ask_usage: bool = False
    ) -> list[EventNotification]:
        """Returns the PCF's final reports."""
        final = await self._pcf.delete(pcf_session, ask_usage=ask_usage)
        return translate(final) if final else []

    async def abandon(
        self, pcf_sessions: list[PcfSession], *, ask_usage: bool = False
    ) -> list[EventNotification]:
        """Deletes them at the PCF. A delete that fails is retried in the background."""
        final = []
        for number, pcf_session in enumerate(list(pcf_sessions)):
            if number:
                await pace()
            try:
                final += await self.close(pcf_session, ask_usage=ask_usage)
            except Problem as problem:
                self._pcf.abandon(pcf_session)
                summary = f"the session is still to be deleted at the PCF: {problem.detail}"
                self._journal.add("decision", summary, pcf_session, failed=True)
        return final

    def release(self, pcf_session: PcfSession) -> None:
        self._pcf.release(pcf_session)

    def dismiss(self, pcf_session: PcfSession) -> None:
        """For a UE that has left its group session: frees its radio resources before `abandon`."""
        self._pcf.release(pcf_session)
        self._pcf.intend_delete([pcf_session])

    def confirm_stored(self, session: Session) -> None:
        self._pcf.confirm_stored(session.pcf_sessions)

    def _residence_time(self, ue: str, context: TscAppSessionContextData) -> Decimal:
        reported = self._pcf.residence_time(ue, context.ip_domain, context.dnn, context.snssai)
        return self._network.radio(ue).residence_time_ms if reported is None else reported

    def _inputs(
        self, pcf_session: PcfSession, residence: Decimal, paused: bool, *, usage_reported: bool
    ) -> RequestInputs:
        uri = self._pcf.callback_uri(pcf_session)
        return RequestInputs(
            pcf_session.ue, uri, residence, self._time_domain_5gs, paused, usage_reported
        )

    def _explain(
        self, pcf_session: PcfSession, context: TscAppSessionContextData, residence: Decimal
    ) -> None:
        for line in pdb_arithmetic(context, residence):
            self._journal.add("decision", line, pcf_session)


def _add_residence(refusal: Problem, residence: Decimal) -> None:
    """The PCF names a PDB that it would accept. The AF needs the delay that leads to it."""
    first = refusal.acceptable
    if first is None:
        return
    for acceptable in (first, *(first.add_acc_qos_combs or ())):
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
