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
from tsctsf.pcf.remote.bridges import Bridges
from tsctsf.pcf.remote.holdings import PDU_SESSION_GONE, Holdings


class _Termination(Model):
    # Open5GS 2.7 sends no body.
    term_cause: Text | None = None
    res_uri: Text | None = None


class Callbacks:
    def __init__(
        self,
        holdings: Holdings,
        bridges: Bridges,
        bridge_token: str,
        journal: Journal,
        *,
        heeds_events: bool,
    ) -> None:
        self._holdings = holdings
        self._bridges = bridges
        self._bridge_token = bridge_token
        self._journal = journal
        self._heeds_events = heeds_events

    def notify(self, token: str, data: dict[str, Any]) -> None:
        link = self._holdings.by_token.get(token)
        if link is None or not data:
            return
        message, _ = json_body.convert({"evSubsUri": link.uri} | data, PcfNotification)
        summary = f"notify {', '.join(each.event for each in message.ev_notifs)}"
        ignored = ", passed over since the radio is simulated" * (not self._heeds_events)
        self._journal.add("pcf", summary + ignored, link, FROM_PCF, msgspec.json.encode(data))
        if self._heeds_events:
            self._holdings.listener.on_events(link, message)

    def terminate(self, token: str, data: dict[str, Any]) -> None:
        link = self._holdings.by_token.get(token)
        if link is None:
            return
        told, _ = json_body.convert(data, _Termination)
        named = (told.res_uri or "").partition(APP_SESSIONS_PATH)[2]
        if named and link.uri and not link.uri.endswith(named):
            # It is about a session that this link has replaced.
            return
        cause = told.term_cause or PDU_SESSION_GONE
        self._journal.add("pcf", f"terminate {cause}", link, FROM_PCF, msgspec.json.encode(data))
        self._holdings.terminate(link, cause)

    def new_bridge(self, token: str, data: dict[str, Any]) -> None:
        """The OpenAPI file has it sent to a session's URI, the prose to the TSCTSF's own."""
        if not (token in self._holdings.by_token or hmac.compare_digest(token, self._bridge_token)):
            raise not_found("this is not the new-bridge URI; GET /sim/v1/core shows it")
        learnt = self._bridges.take(json_body.convert(data, PduSessionTsnBridge)[0])
        self._journal.add("pcf", f"new-bridge {learnt}", None, FROM_PCF, msgspec.json.encode(data))
