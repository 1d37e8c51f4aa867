"""Certificates and keys, checked at start so that a wrong file is named then."""

import ssl
from pathlib import Path
from typing import NoReturn

from tsctsf.base.errors import UserError
from tsctsf.documents.text_file import read_text
from tsctsf.sbi.pyqwest_transport import ClientTls
from tsctsf.sbi.settings import TlsSettings

_MAX_PEM_BYTES = 2**20


def read_pem(name: str) -> str:
    text = read_text(Path(name), _MAX_PEM_BYTES, only_ascii_matters=True)
    if "-----BEGIN " not in text:
        raise UserError(f"{name}: is not a PEM file; `openssl` converts DER and PKCS #12")
    return text.encode("ascii", "ignore").decode()


def server_context(tls: TlsSettings) -> ssl.SSLContext | None:
    if tls.cert is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.set_alpn_protocols(["h2", "http/1.1"])
    _load_identity(context, tls.cert, tls.key)
    if tls.client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        _load_authorities(context, tls.client_ca)
    return context


def client_context(tls: TlsSettings, *, verify: bool = True) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if not verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if tls.ca:
        _load_authorities(context, tls.ca)
    elif verify:
        context.load_default_certs()
    if tls.client_cert:
        _load_identity(context, tls.client_cert, tls.client_key)
    return context


def client_tls(tls: TlsSettings) -> ClientTls:
    names = (tls.ca, tls.client_cert, tls.client_key or tls.client_cert)
    if any(names):
        # The client itself would find a bad file only at its first call.
        client_context(tls, verify=False)
    ca, cert, key = (read_pem(name).encode() if name else None for name in names)
    return ClientTls(ca=ca, cert=cert, key=key)


def _load_identity(context: ssl.SSLContext, cert: str, key: str | None) -> None:
    """With no file of its own, the key is in the certificate's."""
    key = key or cert

    def refuse_password() -> NoReturn:
        raise UserError(f"{key}: is encrypted; save the key without a passphrase")

    if "CERTIFICATE-----" not in read_pem(cert):
        raise UserError(f"{cert}: holds no certificate")
    if "PRIVATE KEY-----" not in read_pem(key):
        raise UserError(f"{key}: holds no private key")
    try:
        context.load_cert_chain(cert, key, refuse_password)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise UserError(f"{key}: is not the key of the certificate {cert}") from None
        reason = error.reason or "one of them is damaged, or is not saved as ASCII"
        raise UserError(f"{cert}: cannot be used with the key {key}: {reason}") from None


def _load_authorities(context: ssl.SSLContext, name: str) -> None:
    try:
        context.load_verify_locations(cadata=read_pem(name))
    except ssl.SSLError:
        raise UserError(f"{name}: holds no certificate that can be read") from None
