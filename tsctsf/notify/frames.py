"""Notifications and acknowledgements as WebSocket frames (TS 29.122 5.2.5.4)."""

import re

_SEQUENCE = re.compile(rb"^3GPP-WS-Notif-Seq:[ \t]*([0-9]{1,10})[ \t]*\r?$", re.I | re.M)
# The status line has no HTTP version, but a client that adds one is understood.
_STATUS = re.compile(rb"^(?:HTTP/[0-9.]{1,3} )?([2-5][0-9]{2})(?: [^\r\n]*)?\r?$", re.M)
_END_OF_HEAD = re.compile(rb"\r?\n\r?\n")


def notification_frame(sequence: int, body: bytes) -> bytes:
    head = b"3GPP-WS-Notif-Seq: %d\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
    return head % (sequence, len(body)) + body


def acknowledgement_frame(sequence: int) -> bytes:
    return b"3GPP-WS-Notif-Seq: %d\r\n204 No Content\r\n\r\n" % sequence


def sequence_of(frame: bytes) -> int:
    """Raises ValueError, whose message completes a sentence about the frame."""
    numbers = _SEQUENCE.findall(_head(frame))
    if len(numbers) != 1 or int(numbers[0]) >= 2**32:
        raise ValueError("must have one 3GPP-WS-Notif-Seq line, with a 32-bit number")
    return int(numbers[0])


def read_acknowledgement(frame: bytes) -> tuple[int, int]:
    """The sequence number and the status. Raises ValueError."""
    statuses = _STATUS.findall(_head(frame))
    sequence = sequence_of(frame)
    if len(statuses) != 1:
        raise ValueError('must have one status line, such as "204 No Content"')
    return sequence, int(statuses[0])


def _head(frame: bytes) -> bytes:
    return _END_OF_HEAD.split(frame, 1)[0]
