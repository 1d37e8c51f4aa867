"""What the TSCTSF and a PCF expect of each other."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Protocol

import msgspec

from tsctsf.models.ts29514 import (
    AppSessionContext,
    AppSessionContextReqData,
    MediaComponent,
    PcfNotification,
)
from tsctsf.models.ts29571 import Snssai
from tsctsf.network.ran.reported import ReportedState
from tsctsf.network.usage import Meter

CALLBACK_PATH = "/npcf-callback/v1"
APP_SESSIONS_PATH = "/npcf-policyauthorization/v1/app-sessions"


class MonitorTimes(msgspec.Struct, omit_defaults=True, gc=False):
    monitoring_since: int = 0
    quiet_until: int = 0


class RadioState(ReportedState, kw_only=True):
    """What the mock PCF has reported and counted for one PCF session."""

    meter: Meter
    # Of the monitoring of packet delay, and of the other types by their names.
    monitoring_since: int = 0
    quiet_until: int = 0
    monitor_times: dict[str, MonitorTimes] | None = None
    usage_reported: bool = False
    # The QoS that stays in force, after a change that the RAN could not meet.
    kept: MediaComponent | None = None


class Provenance(msgspec.Struct, omit_defaults=True, gc=False):
    """What was known of a real PCF when it made a session. Empty is unknown."""

    # What the PCF answers to a GET of a session that exists.
    get_status: int = 0
    # Its instance ids and recovery times at the NRF.
    instances: frozenset[str] = frozenset()
    # The name of an idle connection to it.
    connection: str = ""
    # The PDU session that it bound the session to.
    owner: str = ""


class PcfSession(msgspec.Struct, omit_defaults=True, gc=False):
    """One application session at the PCF, for one UE. It is stored as part of its session."""

    session_id: str
    af_id: str
    ue: str
    age: int
    # Kept by the core.
    request: msgspec.Raw = msgspec.Raw(b"null")
    residence_time: Decimal = Decimal(0)
    guaranteed: bool | None = None
    applied_ref: str | None = None
    usage_reported: bool = False
    # Whether its filters come after those of the UE's other sessions.
    catches_the_rest: bool = False
    # The IPv6 prefix that it was asked for. It then serves the other addresses in it too.
    prefix: str | None = None
    # Kept by the PCF implementations.
    uri: str = ""
    token: str = ""
    # The core starts it with the one configured for the UE. A real PCF keeps the one it was sent.
    supi: str | None = None
    radio: RadioState | None = None
    provenance: Provenance | None = None
    refused_features: int = 0
    terminated: bool = False

    @property
    def has_failed_change(self) -> bool:
        """Whether the RAN holds an earlier QoS, so that the same request is worth another try."""
        return bool(self.radio and self.radio.kept)

    def decode_request(self) -> AppSessionContextReqData:
        return _REQUEST.decode(self.request).asc_req_data


_REQUEST = msgspec.json.Decoder(AppSessionContext)


def encode_request(request: AppSessionContextReqData) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(AppSessionContext(request)))


class PcfListener(Protocol):
    """Called without awaiting, so that an event is stored with the change that caused it."""

    def on_events(self, pcf_session: PcfSession, notification: PcfNotification) -> None: ...
    def on_termination(self, pcf_session: PcfSession, cause: str) -> None: ...
    def on_session_changed(self, pcf_session: PcfSession) -> None: ...


class Pcf(Protocol):
    """`create` and `update` raise Problem for a refusal, and then have changed nothing."""

    def interrupted_deletes(self) -> set[str]:
        """The token of each `PcfSession` that was being deleted when the last run ended."""

    def restore(self, pcf_sessions: Iterable[PcfSession], listener: PcfListener) -> None:
        """Forget everything, and carry on with these PCF sessions."""

    def callback_uri(self, pcf_session: PcfSession) -> str:
        """Where the PCF is to send its notifications about `pcf_session`."""

    def residence_time(
        self, ue: str, ip_domain: str | None, dnn: str | None, snssai: Snssai | None
    ) -> Decimal | None:
        """The UE-DS-TT residence time in ms, if the PCF has reported one."""

    def as_sent(self, pcf_session: PcfSession) -> msgspec.Raw:
        """`pcf_session.request` in the form in which this PCF gets it."""

    async def create(self, pcf_session: PcfSession, request: AppSessionContextReqData) -> None:
        """`pcf_session.request` holds `request` already, encoded."""

    async def update(
        self,
        pcf_session: PcfSession,
        previous: AppSessionContextReqData,
        wanted: AppSessionContextReqData,
    ) -> None: ...

    def intend_delete(self, pcf_sessions: Iterable[PcfSession]) -> None:
        """Once this transaction is stored, these get deleted even if the process is killed."""

    def confirm_stored(self, pcf_sessions: Iterable[PcfSession]) -> None:
        """Says that the open transaction stores the outcome of the calls made for these."""

    async def delete(
        self, pcf_session: PcfSession, *, ask_usage: bool = False
    ) -> PcfNotification | None:
        """Returns the final reports, if there are any."""

    def release(self, pcf_session: PcfSession) -> None:
        """Take back the radio resources of a PCF session that is waiting for its delete."""

    async def release_all(self, pcf_sessions: Iterable[PcfSession]) -> None:
        """Like `release`, for many."""

    def abandon(self, pcf_session: PcfSession) -> None:
        """Go on trying, in the background, a delete that has failed and that no AF will repeat."""
