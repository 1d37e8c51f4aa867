"""The one request that `tsctsf exec` makes of the control API.

It is written by hand, since loading an HTTP client would take longer than all the rest of a start.
"""

import json
import os
import re
import socket
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from tsctsf.base.errors import UserError

_TIMEOUT_SECONDS = 30
_LONGEST_ANSWER = 2**20


class ControlReply(NamedTuple):
    body: dict[str, Any]
    # The address and port that the URL led to.
    peer: tuple[str, int]


def post(url: str, token: str | None, path: str, body: object) -> ControlReply:
    """In HTTP/1.0, where the answer's body is all that comes until the close. Raises UserError."""
    url, token = url.strip().rstrip("/"), (token or "").strip()
    try:
        parts = urlsplit(url)
        port = parts.port or {"http": 80, "https": 443}[parts.scheme]
        if not (parts.hostname and re.fullmatch("https?://[!-~]+", url)) or re.search("[?#@]", url):
            raise ValueError
    except (ValueError, KeyError):
        raise UserError("--url must be a URL such as http://127.0.0.1:7777") from None
    if not re.fullmatch("[!-~]*", token):
        raise UserError("a token must be printable ASCII with no spaces")
    content = json.dumps(body)
    lines = [f"POST {parts.path}/sim/v1{path} HTTP/1.0", f"Host: {parts.netloc}"]
    lines += ["Content-Type: application/json", f"Content-Length: {len(content)}"]
    lines += [f"Authorization: Bearer {token}"] if token else []
    try:
        with _connect(parts.hostname, port, tls=parts.scheme == "https") as sock:
            peer = sock.getpeername()[:2]
            sock.sendall("\r\n".join([*lines, "", content]).encode())
            with sock.makefile("rb") as stream:
                answer = stream.read(_LONGEST_ANSWER)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"no simulator answers at {url}: {cause}") from None
    return ControlReply(_body_of(answer, url), peer)


def _connect(host: str, port: int, *, tls: bool) -> socket.socket:
    sock = socket.create_connection((host, port), _TIMEOUT_SECONDS)
    if not tls:
        return sock
    from tsctsf.sbi.settings import TlsSettings
    from tsctsf.sbi.tls import client_context

    ca, cert, key = (
        os.environ.get(f"TSCTSF_TLS_{name}") or None for name in ("CA", "CLIENT_CERT", "CLIENT_KEY")
    )
    with sock:
        context = client_context(TlsSettings(ca=ca, client_cert=cert, client_key=key))
        return context.wrap_socket(sock, server_hostname=host)


def _body_of(answer: bytes, url: str) -> dict[str, Any]:
    head, _, content = answer.partition(b"\r\n\r\n")
    try:
        status, body = int(head.split()[1]), dict(json.loads(content))
        if status == 200:
            return body
        detail = body["detail"]
    except (ValueError, LookupError, TypeError):
        raise UserError(f"{url} answers, but not as a tsctsf simulator") from None
    if status in (404, 405):
        raise UserError(f"{url} is not the root of a simulator, or its version has no hosts")
    raise UserError(
        "the simulator needs its control token, as --token" if status == 401 else detail
    )
