"""A request is sent again if the server cannot have acted on it, and is otherwise sent once."""

import asyncio
import contextlib
import ssl

import h2.config
import h2.connection
import h2.errors
import h2.events
import pytest
import trustme

from tsctsf.sbi.client import Client
from tsctsf.sbi.pyqwest_transport import ClientTls
from tsctsf.sbi.transport import NoAnswer, NotProcessed

ACKNOWLEDGED = b"HTTP/1.1 204 No Content\r\n\r\n"
STRAY = [b"\r\n", b"\n\r\n", b"null", b"\0\xff", b'{"via": "HTTP/1.1 500 x"}', b"x" * 200_000]


@contextlib.asynccontextmanager
async def posting_to(serve, *, http2=False, secure=False):
    tls, trust = None, None
    if secure:
        authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(tls)
        trust = ClientTls(ca=authority.cert_pem.bytes())
    client = Client("test", trust)

    async def serve_and_close(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(EOFError, OSError):
            await serve(reader, writer)

    async def post(body, **options):
        url = f"{'https' if secure else 'http'}://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        return (
            await client.request("POST", url, {}, body, http2=http2, timeout=5, **options)
        ).status

    async with await asyncio.start_server(serve_and_close, "127.0.0.1", 0, ssl=tls) as server:
        yield post
        await client.close()


async def notifications_received(stray, *, secure=False):
    """The stray bytes of each answer arrive late: after the next request."""
    received = []

    async def serve(reader, writer):
        left_over = b""
        while True:
            received.append(int((await reader.readuntil(b"]")).rpartition(b"[")[2][:-1]))
            writer.write(left_over + ACKNOWLEDGED)
            left_over = stray

    async with posting_to(serve, secure=secure) as post:
        for number in range(5):
            assert await post(b"[%d]" % number, repeatable=True) == 204
    return received


@pytest.fixture(autouse=True)
def long_idle(monkeypatch):
    monkeypatch.setattr("tsctsf.sbi.connections._IDLE_SECONDS", 60)


@pytest.mark.parametrize("stray", STRAY, ids=range(len(STRAY)))
async def test_stray_bytes_after_an_answer_repeat_no_notification(stray):
    assert await notifications_received(stray) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("stray", STRAY, ids=range(len(STRAY)))
async def test_over_tls_stray_bytes_other_than_line_ends_repeat_one_notification_only(stray):
    expected = [0, 1, 2, 3, 4] if stray.isspace() else [0, 1, 1, 2, 3, 4]
    assert await notifications_received(stray, secure=True) == expected


def http2_server(fates, processed):
    """Deals with each request as the next of `fates` says, and then answers the rest."""

    async def serve(reader, writer):
        connection = h2.connection.H2Connection(h2.config.H2Configuration(client_side=False))
        connection.initiate_connection()
        while data := await reader.read(65536):
            for event in connection.receive_data(data):
                if not isinstance(event, h2.events.StreamEnded):
                    continue
                fate = fates.pop(0) if fates else "answer"
                if fate == "refuse":
                    connection.reset_stream(event.stream_id, h2.errors.ErrorCodes.REFUSED_STREAM)
                    continue
                if fate == "go away":
                    connection.close_connection(last_stream_id=max(event.stream_id - 2, 0))
                else:
                    processed.append(fate)
                if fate == "answer":
                    connection.send_headers(event.stream_id, [(":status", "204")], True)
                    continue
                if fate == "accept and go away":
                    connection.close_connection(last_stream_id=event.stream_id)
                writer.write(connection.data_to_send())
                writer.write_eof()
                await reader.read()
                return
            writer.write(connection.data_to_send())

    return serve


@pytest.mark.parametrize("fate", ["go away", "refuse"])
async def test_a_create_that_was_not_processed_is_sent_again(fate):
    processed = []
    async with posting_to(http2_server([fate] * 6, processed), http2=True) as post:
        assert (await post(b"{}"), processed) == (204, ["answer"])


async def test_a_server_that_processes_nothing_is_given_up():
    async with posting_to(http2_server(["go away"] * 100, []), http2=True) as post:
        with pytest.raises(NotProcessed):
            await post(b"{}")


@pytest.mark.parametrize("fate", ["accept and go away", "close"])
async def test_a_create_that_may_have_been_processed_is_not_sent_again(fate):
    processed = []
    async with posting_to(http2_server(["answer", fate], processed), http2=True) as post:
        await post(b"{}")
        with pytest.raises(NoAnswer) as raised:
            await post(b"{}")
    assert (processed, type(raised.value)) == (["answer", fate], NoAnswer)
