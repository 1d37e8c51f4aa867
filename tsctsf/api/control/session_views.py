"""A session as the control API shows it."""

from typing import Any

import msgspec

from tsctsf.api.services import Services
from tsctsf.core.qos.links import pdb_arithmetic
from tsctsf.core.qos.session import Session, State
from tsctsf.models.base import Model
from tsctsf.models.ts29571 import format_bit_rate
from tsctsf.network.conditions import Conditions, Ue
from tsctsf.pcf.mock.demand import media_component
from tsctsf.pcf.protocol import Link


class ProfileVerdict(Model, kw_only=True):
    name: str
    gbr_dl: str | None = None
    gbr_ul: str | None = None
    pdb_ms: int | None = None
    per: str | None = None
    applies: bool
    # Why it is not met; absent when it is.
    shortfall: str | None = None


class Member(Model):
    ue: str
    guaranteed: bool | None = None
    requested_pdb_ms: int | None = None
    applied_qos_ref: str | None = None


class SessionView(Model, omit_defaults=False):
    """For a GPSI or a group, what depends on the UE is one member's: by default, the first."""

    id: str
    api: str
    af_id: str
    ue: str
    state: State
    requested_pdb_ms: int | None
    applied_qos_ref: str | None
    qos_reference: str | None
    term_cause: str | None
    location: str
    context: Any
    resource: Any
    pcf_request: Any


class SessionDetail(SessionView):
    members: list[Member]
    pdb_arithmetic: list[str]
    profiles: list[ProfileVerdict]
    conditions: Conditions | None
    # The part of them that is not inherited.
    own_conditions: Ue | None


def view(session: Session, services: Services, member: str | None = None) -> SessionView:
    link = _link(session, member)
    return SessionView(
        id=session.session_id,
        api=session.api,
        af_id=session.af_id,
        ue=session.ue,
        state=session.state,
        requested_pdb_ms=_requested_pdb(link) if link else None,
        applied_qos_ref=link.applied_ref if link and not session.paused else None,
        qos_reference=session.decode_context().effective_qos_reference if session.has_qos else None,
        term_cause=session.term_cause,
        location=session.location,
        context=session.context,
        resource=session.resource,
        pcf_request=services.core.pcf.as_sent(link) if link else None,
    )


def detail(session: Session, services: Services, member: str | None) -> SessionDetail:
    link = _link(session, member)
    return SessionDetail(
        **msgspec.structs.asdict(view(session, services, member)),
        members=[
            Member(each.ue, each.guaranteed, _requested_pdb(each), each.applied_ref)
            for each in session.links
        ],
        pdb_arithmetic=pdb_arithmetic(session.decode_context(), link.residence_time)
        if link
        else [],
        profiles=_verdicts(link, services) if link else [],
        conditions=services.admin.network.conditions(link.ue) if link else None,
        own_conditions=services.admin.network.ues.get(link.ue) if link else None,
    )


def _link(session: Session, member: str | None) -> Link | None:
    return next((each for each in session.links if member in (None, each.ue)), None)


def _requested_pdb(link: Link) -> int | None:
    qos = media_component(link.decode_request()).tsn_qos
    return qos.tsc_pack_delay if qos else None


def _verdicts(link: Link, services: Services) -> list[ProfileVerdict]:
    judged = services.ran.judge(link)
    applied = next((i for i, (_, shortfall) in enumerate(judged) if shortfall is None), None)
    return [
        ProfileVerdict(
            name=profile.name,
            gbr_dl=format_bit_rate(profile.gbr_dl) if profile.gbr_dl else None,
            gbr_ul=format_bit_rate(profile.gbr_ul) if profile.gbr_ul else None,
            pdb_ms=profile.pdb,
            per=None if profile.per is None else f"{profile.per.normalize():E}",
            applies=index == applied,
            shortfall=shortfall,
        )
        for index, (profile, shortfall) in enumerate(judged)
    ]
