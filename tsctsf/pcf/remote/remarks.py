"""Tells the journal where a real PCF will hold something other than what the AF asked for."""

import itertools
from collections.abc import Iterator

from tsctsf.journal.entries import Journal
from tsctsf.models.ip_filter import read_filter
from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.pcf.protocol import PcfSession
from tsctsf.pcf.remote.at_pcf import SessionsAtPcf
from tsctsf.pcf.remote.bodies import Bodies
from tsctsf.pcf.remote.negotiation import flavours_like, withhold
from tsctsf.sbi.client import Reply
from tsctsf.sbi.flavours.catalogue import FLAVOURS
from tsctsf.sbi.flavours.flavour import Deviation
from tsctsf.sbi.flavours.media import component_of, filters_of
from tsctsf.sbi.settings import CoreSettings

_EVENTS_ARE_SIMULATED = (
    "success and the other events come from the simulated radio, since this core does not report"
    " what the gNB did; look at the SMF or the gNB to see the real QoS flow"
)
_OLD_RELEASE = (
    "the PCF's release is too old to read qosReference, and installs the medType's 5QI; for the"
    " reference's own 5QI, upgrade the core"
)


class Remarks:
    def __init__(
        self, core: CoreSettings, at_pcf: SessionsAtPcf, bodies: Bodies, journal: Journal
    ) -> None:
        self._flavour_name = core.flavour
        self._flavour = core.quirks
        self._at_pcf = at_pcf
        self._bodies = bodies
        self._journal = journal
        # The API roots for which another flavour has been suggested.
        self._suggested: set[str] = set()

    def on_create_answered(self, root: str, sent: PcfSession, reply: Reply) -> None:
        if self._flavour.needs_supi and not sent.supi and reply.status == 500:
            summary = (
                "this PCF often finds no PDU session without the SUPI;"
                f" give UE {sent.ue} its supi under ues, or use a BSF"
            )
            self._journal.add("decision", summary, sent, failed=True)
        alike = flavours_like(reply)
        if alike and self._flavour_name not in alike and root not in self._suggested:
            self._suggested.add(root)
            self._journal.add_ignored(
                f"the PCF at {root} looks like {alike[-1]}; without core.flavour: {alike[-1]},"
                " it may refuse requests or install other rules than were asked for"
            )

    def on_refused(self, pcf_session: PcfSession, reason: str) -> None:
        self._journal.add("decision", f"the PCF is not asked: {reason}", pcf_session, failed=True)

    def on_accepted(
        self, pcf_session: PcfSession, request: AppSessionContextReqData, reply: Reply
    ) -> None:
        """Each remark is made once for a session, however often it is changed."""
        said = self._at_pcf.remarks.setdefault(pcf_session.token, set())
        for summary, loses_rule in self._deviations(pcf_session, request, reply.server or ""):
            if summary not in said:
                said.add(summary)
                self._journal.add_ignored(summary, pcf_session, failed=loses_rule)

    def _deviations(
        self, pcf_session: PcfSession, request: AppSessionContextReqData, server: str
    ) -> Iterator[Deviation]:
        flavour = self._flavour
        of_ue = [each for each in self._at_pcf.of_ue(pcf_session.ue) if not each.terminated]
        others = (each.decode_request() for each in of_ue if each is not pcf_session)
        yield from flavour.deviations(self._bodies.with_profile_rates(request), others)
        # An assignment is meant to leave their packets to the UE's sessions.
        if flavour.older_rule_wins and not pcf_session.catches_the_rest:
            older = itertools.takewhile(lambda each: each is not pcf_session, of_ue)
            yield from (_taken_by(each) for each in older if _shares_packets(request, each))
        if component_of(request).qos_reference and flavour.ignores_references(server):
            yield Deviation(_OLD_RELEASE)
        _, names = withhold(self._bodies.document(request), pcf_session.refused_features)
        if names:
            summary = f"the PCF has not agreed to the features of {', '.join(sorted(names))}"
            yield Deviation(f"{summary}, so it goes without")
        if flavour.radio == FLAVOURS[self._flavour_name].radio == "simulated":
            yield Deviation(_EVENTS_ARE_SIMULATED)


def _shares_packets(request: AppSessionContextReqData, other: PcfSession) -> bool:
    ours, theirs = (
        [read_filter(text) for text in filters_of(component_of(each))]
        for each in (request, other.decode_request())
    )
    return any(one.overlaps(another) for one in ours for another in theirs)


def _taken_by(older: PcfSession) -> Deviation:
    if older.catches_the_rest:
        return Deviation(
            f"the UE's assignment {older.session_id} takes this session's packets, since the core"
            " prefers the older rule; revoke the assignment, and make it again after the session"
        )
    return Deviation(
        f"the UE's session {older.session_id} takes the packets that both sessions match, since"
        " the core prefers the older rule"
    )
