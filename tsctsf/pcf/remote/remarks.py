"""Tells the journal where a real PCF will hold something other than what the AF asked for."""

from tsctsf.journal.entries import Journal
from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.pcf.protocol import PcfSession
from tsctsf.pcf.remote import bodies
from tsctsf.pcf.remote.at_pcf import SessionsAtPcf
from tsctsf.pcf.remote.negotiation import withhold
from tsctsf.sbi.client import Reply
from tsctsf.sbi.flavours.catalogue import FLAVOURS
from tsctsf.sbi.settings import CoreSettings


class Remarks:
    def __init__(self, core: CoreSettings, at_pcf: SessionsAtPcf, journal: Journal) -> None:
        self._flavour_name = core.flavour
        self._flavour = core.quirks
        self._at_pcf = at_pcf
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
        alike = [
            name
            for name, each in FLAVOURS.items()
            if each.recognises(
                server=reply.server or "", location=reply.location or "", body=reply.body
            )
        ]
        # Through one core's SCP, another's PCF looks like both.
        if alike and self._flavour_name not in alike and root not in self._suggested:
            self._suggested.add(root)
            self._journal.add_ignored(
                f"the PCF at {root} looks like {alike[-1]}; without core.flavour: {alike[-1]},"
                " it may refuse requests or install other rules than were asked for"
            )

    def on_accepted(self, pcf_session: PcfSession, request: AppSessionContextReqData) -> None:
        others = (
            each.decode_request()
            for each in self._at_pcf.of_ue(pcf_session.ue)
            if each is not pcf_session and not each.terminated
        )
        for deviation in self._flavour.deviations(request, others):
            if deviation.loses_rule:
                self._journal.add("decision", deviation.summary, pcf_session, failed=True)
            else:
                self._journal.add_ignored(deviation.summary, pcf_session)
        _, names = withhold(bodies.adapt(request, self._flavour), pcf_session.refused_features)
        if names:
            summary = f"the PCF has not agreed to the features of {', '.join(sorted(names))}"
            self._journal.add_ignored(f"{summary}, so it goes without", pcf_session)
