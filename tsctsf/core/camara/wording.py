"""A session's state in the words of each API: in its document, and in a CloudEvent."""

from typing import Any

import msgspec

from tsctsf.base.clock import SECOND, format_time
from tsctsf.base.ids import random_uuid
from tsctsf.core.camara.state import PROVISIONING, QOD, QOD_V0, CamaraState
from tsctsf.core.qos.session import Session
from tsctsf.models.camara import StatusInfo

_EVENT_TYPES = {
    QOD: "org.camaraproject.quality-on-demand.v1.qos-status-changed",
    QOD_V0: "org.camaraproject.qod.v0.qos-status-changed",
    PROVISIONING: "org.camaraproject.qos-provisioning.v0.status-changed",
}
_TYPE_IN_VERSION_0_11 = "org.camaraproject.quality-on-demand.v0.qos-status-changed"


def document_of(session: Session, state: CamaraState) -> msgspec.Raw:
    """The session's document, which holds the AF's request, updated with the present state."""
    shown: dict[str, Any] = {}
    if session.api == PROVISIONING:
        shown = {"assignmentId": session.session_id, "status": state.status}
        shown |= {"statusInfo": state.status_info, "startedAt": _time(state.started)}
    else:
        start, end, seconds = _span(state)
        shown = {"sessionId": session.session_id, "qosStatus": state.status, "duration": seconds}
        if session.api == QOD_V0:
            shown |= {"startedAt": start // SECOND, "expiresAt": end // SECOND}
        elif state.status != "REQUESTED":
            shown |= {"startedAt": _time(state.started), "expiresAt": format_time(end)}
            shown["statusInfo"] = state.status_info
    document = msgspec.json.decode(session.document)
    document |= {key: value for key, value in shown.items() if value is not None}
    return msgspec.Raw(msgspec.json.encode(document))


def cloud_event(session: Session, status: str, info: StatusInfo | None, now: int) -> dict[str, Any]:
    data = {"sessionId": session.session_id, "qosStatus": status}
    if session.api == PROVISIONING:
        # Its schema defines `status`, but requires `qosStatus`.
        data = {"assignmentId": session.session_id, "status": status, "qosStatus": status}
    is_of_version_0_11 = session.camara and session.camara.is_of_version_0_11
    return {
        "id": random_uuid(),
        "source": session.location,
        "specversion": "1.0",
        "type": _TYPE_IN_VERSION_0_11 if is_of_version_0_11 else _EVENT_TYPES[session.api],
        "time": format_time(now),
        "datacontenttype": "application/json",
        "data": data | {"statusInfo": info} if info else data,
    }


def _span(state: CamaraState) -> tuple[int, int, int]:
    """Its start, its end and its duration: as planned or, once it has ended, as they were."""
    start = state.created if state.started is None else state.started
    if state.ended is None:
        return start, start + (state.seconds or 0) * SECOND, state.seconds or 0
    return start, state.ended, max(1, (state.ended - start) // SECOND)


def _time(instant: int | None) -> str | None:
    return None if instant is None else format_time(instant)
