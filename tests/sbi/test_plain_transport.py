"""Outgoing HTTP/1.1, against servers that write their bytes by hand."""

import asyncio
import contextlib

import pytest

from tsctsf.sbi.client import MAX_REPLY_BYTES, Client
from tsctsf.sbi.transport import NoAnswer

OK = b"HTTP/1.1 200 OK\r\n"
EMPTY = b"HTTP/1.1 204 No Content\r\n"
CHUNKED = b"Transfer-Encoding: chunked\r\n\r\n"
LARGE = b"x" * 200_000


@contextlib.asynccontextmanager
async def answering(answer, *, closes=False):
    """Yields a function that posts, and the request heads of each connection."""
    connections = []

    async def serve(reader, writer):
        connections.append(heads := [])
        with contextlib.closing(writer), contextlib.suppress(EOFError, ConnectionError):
            while not (closes and heads):
                heads.append(await reader.readuntil(b"{}"))
                writer.write(answer)

    def post(path="/", headers=(), host="127.0.0.1", **options):
        url = f"http://{host}:{server.sockets[0].getsockname()[1]}{path}"
        return client.request("POST", url, dict(headers), b"{}", http2=False, timeout=5, **options)

    async with (
        await asyncio.start_server(serve, "127.0.0.1", 0) as server,
        contextlib.AsyncExitStack() as stack,
    ):
        stack.push_async_callback((client := Client("test")).close)
        yield post, connections


@pytest.mark.parametrize(
    ("answer", "status", "body", "dials"),
    [
        (EMPTY + b"\r\n", 204, b"", 1),
        (b"HTTP/1.1 204\n\n", 204, b"", 1),
        (b"HTTP/1.1 100 Continue\r\n\r\n" + EMPTY + b"\r\n", 204, b"", 1),
        (OK + b"Content-Length: 2\r\n" * 2 + b"\r\nok", 200, b"ok", 1),
        (OK + b"Content-Length: 200000\r\n\r\n" + LARGE, 200, LARGE, 1),
        (OK + CHUNKED + b"1;a=b\r\no\r\n1\r\nk\r\n0\r\nTrailer: 1\r\n\r\n", 200, b"ok", 1),
        (OK + b"Content-Length: 9\r\n" + CHUNKED + b"2\r\nok\r\n0\r\n\r\n", 200, b"ok", 1),
        (b"HTTP/1.0 204 No Content\r\n\r\n", 204, b"", 2),
        (EMPTY + b"Connection: Close\r\n\r\n", 204, b"", 2),
        (EMPTY + b"Content-Length: 4\r\n\r\nnull", 204, b"", 2),
        (EMPTY + b"\r\nnull", 204, b"", 2),
        (OK + b"Content-Length: 2\r\n\r\nok, and more", 200, b"ok", 2),
        (EMPTY + b"Connection: close\r\nConnection: x\r\n\r\n", 204, b"", 2),
        (OK + b"Content-Length: 2, 2\r\n\r\nok", 200, b"ok", 1),
        (OK + b"Content-Length:\r\n 2\r\n \r\nA: b\r\n\r\nok", 200, b"ok", 1),
        (OK + b"Content-Length: 2\r\nContent-Length: 1\r\n\r\nok", 200, b"", 2),
        (OK + b"Content-Length: -1\r\n\r\n", 200, b"", 2),
        (OK + CHUNKED + b"no chunk\r\n", 200, b"", 2),
        (OK + b"\r\n" + b"x" * (MAX_REPLY_BYTES + 1), 200, b"", 2),
    ],
    ids=lambda value: repr(value[:70]) if isinstance(value, bytes) else None,
)
async def test_the_status_counts_and_only_a_clean_connection_is_reused(answer, status, body, dials):
    async with answering(answer) as (post, connections):
        for _ in range(2):
            reply = await post()
            assert (reply.status, reply.body) == (status, body)
        assert (len(connections), sum(map(len, connections))) == (dials, 2)


@pytest.mark.parametrize(
    ("rest", "body"),
    [
        (b"\r\nok", b"ok"),
        (b"Content-Length: 3\r\n\r\nok", b""),
        (b"Content-Length: 1\r\nTransfer-Encoding: identity\r\n\r\nok", b"ok"),
    ],
)
async def test_a_body_ends_with_the_connection_unless_it_was_to_be_longer(rest, body):
    async with answering(OK + rest, closes=True) as (post, _):
        assert (await post()).body == body


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (b"", "closed the connection"),
        (OK + b"Content-Le", "closed the connection"),
        (b"SSH-2.0-OpenSSH", "is not HTTP/1.1"),
        (OK + b"A: b\r\n" * 500, "is not HTTP/1.1"),
        (OK + b"A: " + LARGE, "is not HTTP/1.1"),
    ],
    ids=range(5),
)
async def test_what_is_no_answer_is_named(answer, reason):
    async with answering(answer, closes=True) as (post, _):
        with pytest.raises(NoAnswer, match=reason):
            await post()


async def test_escapes_stay_and_text_cannot_add_a_header():
    async with answering(EMPTY + b"\r\n") as (post, connections):
        await post("/%7e%2F/é?sig=a%2Fb%3d&q=[é]")
        await post("/a/../b")
        await post("/.well-known/%7e%3d")
        with pytest.raises(NoAnswer, match="control character"):
            await post(headers={"authorization": "Bearer a\r\nx: y"})
        assert [head.split()[1] for head in connections[0]] == [
            b"/%7e%2F/%C3%A9?sig=a%2Fb%3d&q=[%C3%A9]",
            b"/b",
            b"/.well-known/%7e%3d",
        ]


async def test_a_name_is_tried_at_each_of_its_addresses():
    async with answering(EMPTY + b"\r\n") as (post, connections):
        await post(host="AF.example", addresses=("::1", "127.0.0.1"))
        assert b"\r\nhost: af.example:" in connections[0][0]
