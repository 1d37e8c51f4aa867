import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tsctsf.sbi.http2_messages import request_head, response_headers

awkward = st.lists(st.sampled_from([b"a", b"/", b" ", b":", b": ", b"\r", b"\n", b"\r\n", b"\0"]))
values = awkward.map(b"".join) | st.binary(max_size=8)
names = st.sampled_from([b":authority", b"host", b"Content-Length", b"transfer-encoding", b"x"])


@settings(max_examples=500)
@given(values, values, st.lists(st.tuples(names | values, values), max_size=3))
@example(b"GET", b"/", [(b"x", b"1\r\ncontent-length: 9")])
@example(b"GET", b"/", [(b"content-length: 9\r\nx", b"1")])
def test_a_head_is_refused_or_holds_one_request_with_one_length(method, path, headers):
    try:
        head = request_head([(b":method", method or b"GET"), (b":path", path or b"/"), *headers], 5)
    except ValueError:
        return
    request_line, *lines = head.removesuffix(b"\r\n\r\n").split(b"\r\n")
    assert request_line.count(b" ") == 2
    assert len(lines) <= len(headers) + 1
    assert not any(b"\r" in line or b"\n" in line or not line for line in lines)
    framing = (b"content-length:", b"transfer-encoding:")
    assert [line for line in lines if line.lower().startswith(framing)] == [b"content-length: 5"]


def test_the_authority_becomes_the_host():
    headers = [(b":method", b"GET"), (b":path", b"/a?b"), (b":authority", b"h:1"), (b"host", b"x")]
    assert (
        request_head(headers, 0) == b"GET /a?b HTTP/1.0\r\nhost: h:1\r\ncontent-length: 0\r\n\r\n"
    )


def test_connect_has_no_http1_form():
    with pytest.raises(ValueError, match="not valid HTTP"):
        request_head([(b":method", b"CONNECT"), (b":authority", b"h:1")], 0)


def test_connection_headers_do_not_leave():
    head = b"HTTP/1.0 201 Created\r\nLocation: http://h/a: b\r\nConnection: close"
    assert response_headers(head) == [(b":status", b"201"), (b"location", b"http://h/a: b")]
