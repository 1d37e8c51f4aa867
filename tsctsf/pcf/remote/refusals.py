"""What the AF is told when the PCF or the BSF refuses, or is silent (TS 29.565 6.2.7.3)."""

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.models.ts29514 import AcceptableServiceInfo
from tsctsf.sbi.client import Reply
from tsctsf.sbi.replies import body_as, describe
from tsctsf.sbi.transport import NoAnswer

_NOT_AUTHORIZED = "REQUESTED_SERVICE_NOT_AUTHORIZED"
_NOT_NOW = "REQUESTED_SERVICE_TEMPORARILY_NOT_AUTHORIZED"
_NO_PDU_SESSION = (500, "PDU_SESSION_NOT_AVAILABLE")
_FAILED_FURTHER_ON = (502, "INBOUND_SERVER_ERROR")

_BY_CAUSE = {
    _NOT_AUTHORIZED: (403, _NOT_AUTHORIZED),
    _NOT_NOW: (403, _NOT_NOW),
    "TEMPORARY_NETWORK_FAILURE": (403, _NOT_NOW),
    "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY": (403, "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY"),
    "MPX_MEDIA_NOT_SUPPORTED_IN_UE": (403, "MPX_MEDIA_NOT_SUPPORTED_IN_UE"),
    "PDU_SESSION_NOT_AVAILABLE": _NO_PDU_SESSION,
    "FILTER_RESTRICTIONS": (400, "FILTER_RESTRICTIONS"),
    "RESOURCE_URI_STRUCTURE_NOT_FOUND": _FAILED_FURTHER_ON,
    "INVALID_API": _FAILED_FURTHER_ON,
    "TIMED_OUT_REQUEST": (504, "TIMED_OUT_REQUEST"),
}
# Open5GS names no cause.
_BY_STATUS = {
    400: (403, _NOT_AUTHORIZED),
    403: (403, _NOT_AUTHORIZED),
    404: _NO_PDU_SESSION,
    429: (503, "NF_CONGESTION"),
    503: (503, "NF_CONGESTION"),
    504: (504, "TARGET_NF_NOT_REACHABLE"),
}


def refusal(peer: str, reply: Reply) -> Problem:
    body = body_as(reply, dict)
    # A 404 in plain text comes from a server without this API.
    is_foreign = reply.status == 404 and reply.body and body is None
    by_status = None if is_foreign else _BY_STATUS.get(reply.status)
    status, cause = _BY_CAUSE.get(str((body or {}).get("cause"))) or by_status or _FAILED_FURTHER_ON
    try:
        acceptable = msgspec.convert((body or {}).get("acceptableServInfo"), AcceptableServiceInfo)
    except msgspec.ValidationError:
        acceptable = None
    headers = {"Retry-After": str(reply.retry_after)} if reply.retry_after else None
    detail = f"{peer} answers {describe(reply)}"
    return Problem(status, cause, detail, headers=headers, acceptable=acceptable)


def says_gone(reply: Reply) -> bool:
    """Whether the PCF lacks the session, as opposed to the route."""
    return reply.status == 404 and refusal("", reply).cause == _NO_PDU_SESSION[1]


def no_answer(peer: str, error: NoAnswer) -> Problem:
    cause = "TIMED_OUT_REQUEST" if error.kind == "timeout" else "TARGET_NF_NOT_REACHABLE"
    return Problem(504, cause, f"{peer}: {error}")


def no_pdu_session(detail: str) -> Problem:
    return Problem(*_NO_PDU_SESSION, detail)


def unusable(detail: str) -> Problem:
    return Problem(*_FAILED_FURTHER_ON, detail)


def not_now(detail: str) -> Problem:
    return Problem(403, _NOT_NOW, detail)
