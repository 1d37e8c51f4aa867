"""What a real PCF sends of its own accord (TS 29.514 4.2.5).

Whoever knows a callback's token is the PCF. One for a session that is not known is acknowledged,
since PCFs send them for creates that they have refused.
"""

import hmac
from typing import Any

import msgspec

from tsctsf.base.errors import not_found
from tsctsf.documents import json_body
from tsctsf.journal.entries import FROM_PCF, Journal
from tsctsf.models.base import Model, Text
from tsctsf.models.ts29514 import PcfNotification, PduSessionTsnBridge
from tsctsf.pcf.protocol import APP_SESSIONS_PATH
from tsctsf.pcf.remote.at_pcf import PDU_SESSION_GONE, SessionsAtPcf
from tsctsf.pcf.remote.bridges import Bridges


class _Termination(Model):
    # Open5GS 2.7 sends no body.
    term_cause: Text | None = None
    res_uri: Text | None = None


class Callbacks:
    def __init__(
        self,
        at_pcf: SessionsAtPcf,
        bridges: Bridges,
        bridge_token: str,
        journal: Journal,
        *,
        uses_events: bool,
    ) -> None:
        self._at_pcf = at_pcf
        self._bridges = bridges
        self._bridge_token = bridge_token
        self._journal = journal
        self._uses_events = uses_events

    def notify(self, token: str, data: dict[str, Any]) -> None:
        pcf_session = self._at_pcf.by_token.get(token)
        if pcf_session is None or not data:
            return
        message, _ = json_body.convert({"evSubsUri": pcf_session.uri} | data, PcfNotification)
        summary = f"notify {', '.join(each.event for each in message.ev_notifs)}"
        ignored = "" if self._uses_events else ", ignored since the radio is simulated"
        self._journal.add(
            "pcf", summary + ignored, pcf_session, FROM_PCF, msgspec.json.encode(data)
        )
        if self._uses_events:
            self._at_pcf.listener.on_events(pcf_session, message)

    def terminate(self, token: str, data: dict[str, Any]) -> None:
        pcf_session = self._at_pcf.by_token.get(token)
        if pcf_session is None:
            return
        told, _ = json_body.convert(data, _Termination)
        named = (told.res_uri or "").partition(APP_SESSIONS_PATH)[2]
        if named and pcf_session.uri and not pcf_session.uri.endswith(named):
            # It is about an earlier app session, which has since been replaced.
            return
        cause = told.term_cause or PDU_SESSION_GONE
        self._journal.add(
            "pcf", f"terminate {cause}", pcf_session, FROM_PCF, msgspec.json.encode(data)
        )
        self._at_pcf.terminate(pcf_session, cause)

    def new_bridge(self, token: str, data: dict[str, Any]) -> None:
        """The OpenAPI file has it sent to a session's URI, the prose to the TSCTSF's own."""
        if not (token in self._at_pcf.by_token or hmac.compare_digest(token, self._bridge_token)):
            raise not_found("this is not the new-bridge URI; GET /sim/v1/core shows it")
        learnt = self._bridges.take(json_body.convert(data, PduSessionTsnBridge)[0])
        self._journal.add("pcf", f"new-bridge {learnt}", None, FROM_PCF, msgspec.json.encode(data))
