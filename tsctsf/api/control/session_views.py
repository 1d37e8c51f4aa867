"""A session as the control API shows it."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import field

from tsctsf.base.pacing import run_paced
from tsctsf.core.qos.pcf_sessions import pdb_arithmetic
from tsctsf.core.qos.session import Session
from tsctsf.core.resources import Explanation, Resource, State
from tsctsf.journal.entries import redact_users_secrets
from tsctsf.models.base import Model
from tsctsf.models.ts29514 import MediaComponent
from tsctsf.network.conditions import DIRECTION_NAMES, Conditions, Ue
from tsctsf.network.model import Network
from tsctsf.network.ran.ran import Ran
from tsctsf.network.ran.reported import Assessment, ProfileVerdict
from tsctsf.pcf.mock.reading import media_component
from tsctsf.pcf.protocol import Pcf, PcfSession
from tsctsf.traffic.unmatched import UnmatchedSessions


class DelayBudget(Model):
    """One direction's parts, which add up to `budgetMs`."""

    direction: str
    profile: str
    budget_ms: float
    # Rounded up, as it is for the PDB.
    residence_ms: float
    network_ms: float
    waiting_ms: float
    air_ms: float
    slack_ms: float
    # The share of the packets that stay within these parts.
    on_time_share: float
    # False if the wait is only an upper bound.
    exact: bool


class Member(Model):
    ue: str
    guaranteed: bool | None = None
    requested_pdb_ms: int | None = None
    applied_qos_ref: str | None = None


class SessionView(Model, kw_only=True, omit_defaults=False):
    """For a GPSI or a group, what depends on the UE is one member's: by default, the first."""

    id: str
    api: str
    af_id: str
    ue: str
    state: State
    requested_pdb_ms: int | None = None
    applied_qos_ref: str | None = None
    qos_reference: str | None = None
    term_cause: str | None = None
    location: str
    context: Any = None
    resource: Any
    pcf_request: Any = None


class SessionDetail(SessionView, kw_only=True):
    members: list[Member] = field(default_factory=list)
    pdb_arithmetic: list[str] = field(default_factory=list)
    profiles: list[ProfileVerdict] = field(default_factory=list)
    delay_budgets: list[DelayBudget] = field(default_factory=list)
    conditions: Conditions | None = None
    # The conditions that are set here, and not inherited.
    own_conditions: Ue | None = None
    # For a UE in an overlay, its name, and the default conditions under it.
    overlay: str | msgspec.UnsetType = msgspec.UNSET
    overlaid_defaults: Conditions | msgspec.UnsetType = msgspec.UNSET
    explanation: Explanation | msgspec.UnsetType = msgspec.UNSET
    # Only while it has matched no packet, and its UE's packets have gone as best effort.
    unmatched: str | msgspec.UnsetType = msgspec.UNSET


class Views(msgspec.Struct):
    pcf: Pcf
    network: Network
    ran: Ran
    unmatched: UnmatchedSessions

    def view(self, resource: Resource, member: str | None = None) -> SessionView:
        view = SessionView(
            id=resource.session_id,
            api=resource.api,
            af_id=resource.af_id,
            ue=resource.ue,
            state=resource.state,
            location=resource.location,
            resource=_without_secrets(resource.document),
        )
        if isinstance(resource, Session):
            view.context = _without_secrets(resource.context)
            view.term_cause = resource.term_cause
            view.qos_reference = resource.decode_context().effective_qos_reference
            if pcf_session := _pcf_session(resource, member):
                view.requested_pdb_ms, view.pcf_request = (
                    _requested_pdb(pcf_session),
                    self.pcf.as_sent(pcf_session),
                )
                if pcf_session.has_failed_change:
                    view.qos_reference = _in_force(pcf_session).qos_reference
                view.applied_qos_ref = None if resource.paused else pcf_session.applied_ref
        return view

    async def prepare_detail(self, resource: Resource, member: str | None) -> None:
        """Does the long part of `detail`, while other requests go on."""
        pcf_session = _pcf_session(resource, member) if isinstance(resource, Session) else None
        if pcf_session and (qos_flow := self.ran.find(pcf_session)):
            await run_paced(self.ran.until_restored(self.ran.explained(qos_flow)))

    def detail(self, resource: Resource, member: str | None) -> SessionDetail:
        detail = SessionDetail(**msgspec.structs.asdict(self.view(resource, member)))
        if isinstance(resource, Session):
            detail.unmatched = self.unmatched.remark_on(resource.session_id) or msgspec.UNSET
            detail.members = [
                Member(each.ue, each.guaranteed, _requested_pdb(each), each.applied_ref)
                for each in resource.pcf_sessions
            ]
            if pcf_session := _pcf_session(resource, member):
                detail.pdb_arithmetic = pdb_arithmetic(
                    resource.decode_context(), pcf_session.residence_time
                )
                if assessment := self._assessment(pcf_session):
                    detail.profiles = assessment.profiles
                    detail.delay_budgets = list(_budgets(assessment, pcf_session))
                detail.conditions = self.network.conditions(pcf_session.ue)
                detail.own_conditions = self.network.ues.get(pcf_session.ue)
                if overlay := self.network.kind(pcf_session.ue).overlay:
                    detail.overlay = overlay
                    detail.overlaid_defaults = self.network.defaults_under(overlay)
        return detail

    def _assessment(self, pcf_session: PcfSession) -> Assessment | None:
        qos_flow = self.ran.find(pcf_session)
        if qos_flow and qos_flow.active:
            return self.ran.assessment(qos_flow)
        return pcf_session.radio.rejection if pcf_session.radio else None


def _without_secrets(document: msgspec.Raw) -> msgspec.Raw:
    return msgspec.Raw(redact_users_secrets(bytes(document).decode()).encode())


def _pcf_session(session: Session, member: str | None) -> PcfSession | None:
    return next((each for each in session.pcf_sessions if member in (None, each.ue)), None)


def _in_force(pcf_session: PcfSession) -> MediaComponent:
    """What the session's state speaks of: after a change that failed, the earlier QoS."""
    kept = pcf_session.radio.kept if pcf_session.radio else None
    return kept or media_component(pcf_session.decode_request())


def _requested_pdb(pcf_session: PcfSession) -> int | None:
    qos = _in_force(pcf_session).tsn_qos
    return qos.tsc_pack_delay if qos else None


def _budgets(assessment: Assessment, pcf_session: PcfSession) -> Iterator[DelayBudget]:
    profile = next((each for each in assessment.profiles if each.applies), assessment.profiles[0])
    residence = math.ceil(pcf_session.residence_time)
    for direction, parts in zip(DIRECTION_NAMES, assessment.delays, strict=True):
        limit = parts.pdu_set_budget or profile.pdb_ms
        if limit is None:
            continue
        yield DelayBudget(
            direction=direction,
            profile=profile.name,
            budget_ms=limit + residence,
            residence_ms=residence,
            network_ms=round(parts.network, 6),
            waiting_ms=round(parts.waiting, 6),
            air_ms=round(parts.air, 6),
            slack_ms=round(limit - parts.total, 6),
            on_time_share=parts.on_time_share,
            exact=parts.exact,
        )
