"""Where callbacks may go.

AFs choose the callback URIs, so the simulator could be made to call anything that it can reach.
Names are resolved here, the addresses checked, and the connection pinned to those addresses.
"""

import asyncio
import fnmatch
import ipaddress
import re
import socket
from collections.abc import Sequence
from functools import lru_cache
from urllib.parse import urlsplit

from tsctsf.base.uris import is_http_uri, origin_of
from tsctsf.sbi.transport import NoAnswer

Address = ipaddress.IPv4Address | ipaddress.IPv6Address

_DNS_SECONDS = 30
_MAX_CACHED = 1024
_ENDS_IN_A_NUMBER = re.compile(r"(^|\.)([0-9]+|0x[0-9a-f]*)\.?$")
_NAT64 = ipaddress.ip_network("64:ff9b::/96")


class Forbidden(Exception):
    pass


def names_loopback(uri: str) -> bool:
    return is_loopback(_host(origin_of(uri)))


def is_loopback(host: str) -> bool:
    address = _literal(host)
    return address.is_loopback if address else host.lower().removesuffix(".") == "localhost"


class Destinations:
    def __init__(self, allow: Sequence[str] | None) -> None:
        """`allow` holds networks and host name patterns. None allows all but link-local ones."""
        self._restricted = allow is not None
        self._networks: list[ipaddress.IPv4Network | ipaddress.IPv6Network] = []
        self._names: list[str] = []
        for entry in allow or ():
            try:
                self._networks.append(ipaddress.ip_network(entry, strict=False))
            except ValueError:
                self._names.append(entry.lower().removesuffix("."))
        self._lookups: dict[str, tuple[float, asyncio.Future[tuple[str, ...]]]] = {}
        self._check_origin = lru_cache(_MAX_CACHED)(self._check_origin_once)

    def check(self, uri: str) -> None:
        """Refuse what can be refused without DNS."""
        self._check_origin(origin_of(uri))

    async def resolve(self, uri: str, timeout: float) -> tuple[str, ...]:
        """The addresses to connect to, or none when the URI holds its own."""
        if not is_http_uri(uri):
            raise Forbidden("the destination is not an http or https URI")
        host = self._check_origin(origin_of(uri))
        if host is None:
            return ()
        try:
            async with asyncio.timeout(timeout):
                addresses = await asyncio.shield(self._look_up(host))
        except (OSError, UnicodeError) as error:
            self._lookups.pop(host, None)
            reason = getattr(error, "strerror", None) or "no answer"
            raise NoAnswer(f"cannot resolve {host}: {reason}", "unreachable") from None
        for address in addresses:
            self._check_address(host, ipaddress.ip_address(address.partition("%")[0]))
        return addresses

    def _check_origin_once(self, origin: str) -> str | None:
        """Returns the host if it is a name."""
        host = _host(origin)
        if address := _literal(host):
            self._check_address(host, address)
            return None
        if _ENDS_IN_A_NUMBER.search(host):
            # URL parsers read 2130706433 or 0x7f.1 as an address, and would bypass the pinning.
            raise Forbidden(f"{host} is neither a host name nor an address in its usual form")
        if self._restricted and not self._networks and not self._is_named(host):
            raise Forbidden(f"{host} is not in notifications.allow")
        return host

    def _is_named(self, host: str) -> bool:
        return any(fnmatch.fnmatchcase(host.removesuffix("."), pattern) for pattern in self._names)

    def _check_address(self, host: str, address: Address) -> None:
        if address.version == 6 and (address.ipv4_mapped or address in _NAT64):
            address = ipaddress.IPv4Address(int(address) & 0xFFFFFFFF)
        listed = [network for network in self._networks if address in network]
        where = host if host == str(address) else f"{host} ({address})"
        if address.is_link_local and not any(network.is_link_local for network in listed):
            raise Forbidden(f"{where} is link-local, and notifications.allow does not name it")
        if self._restricted and not listed and not self._is_named(host):
            raise Forbidden(f"{where} is not in notifications.allow")

    def _look_up(self, host: str) -> asyncio.Future[tuple[str, ...]]:
        """One look-up at a time per name, so that a dead name cannot fill the thread pool."""
        now = asyncio.get_running_loop().time()
        expiry, lookup = self._lookups.get(host, (0.0, None))
        if lookup is None or expiry < now:
            if len(self._lookups) >= _MAX_CACHED:
                self._lookups.clear()
            lookup = asyncio.ensure_future(_addresses_of(host))
            lookup.add_done_callback(lambda done: done.cancelled() or done.exception())
            self._lookups[host] = now + _DNS_SECONDS, lookup
        return lookup


async def _addresses_of(host: str) -> tuple[str, ...]:
    found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return tuple(sorted({str(sockaddr[0]) for *_, sockaddr in found}))


def _host(origin: str) -> str:
    return urlsplit(origin).hostname or ""


def _literal(host: str) -> Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
