"""The options that name a running simulator."""

import os
import re

from tsctsf.base.errors import UserError
from tsctsf.base.uris import is_http_uri
from tsctsf.client.control import Address
from tsctsf.journal.entries import redact
from tsctsf.sbi.settings import TlsSettings
from tsctsf.sbi.tls import client_context


def base_url(url: str, flag: str) -> str:
    url = url.strip()
    if not is_http_uri(url) or "?" in url:
        raise UserError(f"{flag} must be a URL such as http://127.0.0.1:7777, not {redact(url)}")
    return url.rstrip("/")


def address_of(url: str, token: str | None) -> Address:
    token, access_token = (
        (each or "").strip() or None for each in (token, os.environ.get("TSCTSF_ACCESS_TOKEN"))
    )
    if not all(re.fullmatch("[!-~]*", each or "") for each in (token, access_token)):
        raise UserError("a token must be printable ASCII with no spaces")
    ca, cert, key = (
        os.environ.get(f"TSCTSF_TLS_{name}") or None for name in ("CA", "CLIENT_CERT", "CLIENT_KEY")
    )
    tls = client_context(TlsSettings(ca=ca, client_cert=cert, client_key=key))
    return Address(base_url(url, "--url"), token, access_token, tls)
