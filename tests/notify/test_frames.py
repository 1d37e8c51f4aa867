import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsctsf.notify.frames import notification_frame, read_acknowledgement, sequence_of

SEQUENCE = b"3GPP-WS-Notif-Seq: "
PIECES = [
    SEQUENCE,
    b"\r\n",
    b"\n",
    b"7",
    b"4294967296",
    b"204",
    b" No Content",
    b"HTTP/1.1 ",
    b"\xff",
]


@pytest.mark.parametrize(
    ("frame", "read"),
    [
        (SEQUENCE + b"7\r\n204 No Content\r\n\r\n", (7, 204)),
        (b"HTTP/1.1 204\n3gpp-ws-notif-seq:4294967295", (2**32 - 1, 204)),
        (SEQUENCE + b"7\r\n503 Busy\r\nContent-Length: 6\r\n\r\n200 OK", (7, 503)),
    ],
)
def test_an_acknowledgement_is_read(frame, read):
    assert read_acknowledgement(frame) == read


@pytest.mark.parametrize(
    "frame",
    [
        SEQUENCE + b"4294967296\r\n204 No Content",
        SEQUENCE + b"-1\r\n204 No Content",
        SEQUENCE + b"7\r\n" + SEQUENCE + b"8\r\n204 No Content",
        SEQUENCE + b"7\r\n\r\n204 No Content",
        SEQUENCE + b"7\r\n204 No Content\r\n500 Oops",
    ],
)
def test_an_ambiguous_one_is_refused(frame):
    with pytest.raises(ValueError, match="must have one"):
        read_acknowledgement(frame)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=3), max_size=5), st.integers(0, 6))
def test_whatever_arrives_is_refused_or_gives_numbers_in_range(insertions, place):
    whole = [SEQUENCE, b"7", b"\r\n", b"204", b" No Content", b"\r\n\r\n"]
    try:
        sequence, status = read_acknowledgement(
            b"".join(whole[:place] + insertions + whole[place:])
        )
    except ValueError:
        assert insertions
    else:
        assert (0 <= sequence < 2**32, 200 <= status < 600) == (True, True)


@given(st.integers(0, 2**32 - 1), st.lists(st.sampled_from(PIECES)).map(b"".join))
def test_no_body_changes_a_frames_number(sequence, body):
    assert sequence_of(notification_frame(sequence, body)) == sequence
