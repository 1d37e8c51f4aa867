"""A resource whose UEs are followed, and what its AF knows of each."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar

import msgspec

from tsctsf.core.resources import Resource, State
from tsctsf.core.timing.target import UeIdentity, identity
from tsctsf.network.timing.translators import PtpCaps

T = TypeVar("T")

_NAMED = 10
_UES_PER_NOTIFICATION = 200


class NodeCapabilities(msgspec.Struct, frozen=True, gc=False):
    """What a PDU session and its user-plane node can do."""

    node: int
    gm_capables: list[str]
    as_time_res: str | None
    ptp_caps: list[PtpCaps]


class TimedUe(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    address: str
    # Whether it is named by its GPSI.
    external: bool
    # Whether its port is up, or it gets time over the air as far as it depends on the UE.
    active: bool = True
    # The verdict on its clock, where there are criteria.
    acceptable: bool | None = None
    capabilities: NodeCapabilities | None = msgspec.field(default=None, name="offer")


class Judgement(NamedTuple):
    """A UE's present state, and the reason for it. `member` is None if the UE is left out."""

    member: TimedUe | None
    why: str


class MemberChange(NamedTuple):
    name: str
    before: TimedUe | None
    after: TimedUe | None

    @property
    def latest(self) -> TimedUe:
        member = self.after or self.before
        assert member
        return member

    @property
    def identity(self) -> UeIdentity:
        return identity(self.name, external=self.latest.external)


class TimeResource(Resource, kw_only=True, dict=True, gc=True):
    """Its cached properties are derived from the document, and are not stored."""

    # The instant of the create, or of the last PUT.
    since: int = 0
    # Whether a report on all its UEs has been begun and not finished. A restart begins it again.
    reporting_all: bool = False

    @cached_property
    def members_by_name(self) -> dict[str, TimedUe]:
        """By SUPI or GPSI. Each has a row of its own, so one UE's change costs one small write."""
        return {}

    @property
    def members(self) -> Iterable[str]:
        return (each.address for each in self.members_by_name.values())

    @property
    def keywords(self) -> Iterable[str]:
        return *super().keywords, *self.members_by_name

    def rewrite(self, document: object, ue: str, now: int) -> None:
        self.document = msgspec.Raw(msgspec.json.encode(document))
        self.ue = ue
        self.since = now
        members_by_name = self.members_by_name
        self.__dict__.clear()
        self.members_by_name = members_by_name

    def state_of_members(self) -> State:
        active = [each for each in self.members_by_name.values() if each.active]
        if not active:
            return "inactive"
        all_active = len(active) == len(self.members_by_name)
        all_acceptable = all(each.acceptable is not False for each in active)
        return "active" if all_active and all_acceptable else "degraded"


def portions(news: list[T], size: int = _UES_PER_NOTIFICATION) -> list[list[T]]:
    """Split a list. The default size keeps a notification small enough for a callback server."""
    return [news[start : start + size] for start in range(0, len(news), size)]


def summaries(reasons: Iterable[tuple[str, str]]) -> Iterator[str]:
    """One line for all the UEs that have the same reason."""
    by_reason: dict[str, list[str]] = {}
    for name, why in reasons:
        by_reason.setdefault(why, []).append(name)
    for why, names in by_reason.items():
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        yield f"{', '.join(names[:_NAMED])}{more}: {why}"
