"""Callback URIs."""

from tsctsf.base.errors import incorrect
from tsctsf.base.uris import is_http_uri
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding


def require_http_uri(uri: str, pointer: str) -> None:
    if not is_http_uri(uri):
        reason = "must be an absolute http or https URI, with no user name and no fragment"
        raise incorrect(pointer, reason, mandatory=True)


def check_callback_uri(uri: str, pointer: str) -> list[Finding]:
    require_http_uri(uri, pointer)
    if uri.endswith("/") or "?" in uri:
        detail = "ends in a slash or a query, and a core appends /notify or /terminate to that"
        return [findings.CALLBACK_URI_ENDING.broken(pointer, detail)]
    return []
