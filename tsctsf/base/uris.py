"""The http and https URIs that AFs give."""

import contextlib
import ipaddress
import re
from functools import lru_cache
from urllib.parse import urljoin, urlsplit

# Narrow on purpose: where URL parsers disagree, one host could be checked and another called.
_HTTP_URI = re.compile(
    r"https?://(?:[A-Za-z0-9_][A-Za-z0-9._-]{0,252}|(?P<ipv6>\[[0-9A-Fa-f:.]+\]))"
    r"(?::(?P<port>[0-9]{1,5}))?(?:[/?][^\s\x00-\x1f\x7f\\#]*)?",
    re.IGNORECASE | re.ASCII,
)


@lru_cache(maxsize=256)
def is_http_uri(uri: str) -> bool:
    match = _HTTP_URI.fullmatch(uri)
    if match is None or not 0 < int(match["port"] or 80) < 65536:
        return False
    if match["ipv6"]:
        try:
            urlsplit(uri)
        except ValueError:
            return False
    return True


@lru_cache(maxsize=256)
def origin_of(uri: str) -> str:
    return "/".join(uri.partition("?")[0].split("/", 3)[:3])


def canonical_origin(uri: str) -> str:
    """One spelling of an http or https URI's scheme, host and port, to compare them by."""
    return _canonical(origin_of(uri))


@lru_cache(maxsize=256)
def _canonical(origin: str) -> str:
    parts = urlsplit(origin)
    host = (parts.hostname or "").removesuffix(".")
    with contextlib.suppress(ValueError):
        host = str(ipaddress.ip_address(host))
    port = parts.port or (443 if parts.scheme == "https" else 80)
    return f"{parts.scheme}://{authority(host, port)}"


def resolve_reference(base: str, location: str) -> str:
    """Where a Location header leads. Text that is not a URI is returned as it is."""
    try:
        return urljoin(base, location).partition("#")[0]
    except ValueError:
        return location


def append_segment(uri: str, segment: str) -> str:
    path, mark, query = uri.partition("?")
    return f"{path.rstrip('/')}/{segment}{mark}{query}"


def authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
