"""Where a relay may lead: where callbacks may go, but never back into the simulator."""

import ipaddress
import socket

from tsctsf.sbi.client import NoAnswer
from tsctsf.sbi.destinations import Destinations, Forbidden
from tsctsf.traffic.settings import BadRelay, Relay

_DNS_SECONDS = 5


async def resolve_target(relay: Relay, destinations: Destinations) -> tuple[str, int]:
    """The address that the relay is pinned to. Raises BadRelay."""
    host, port = relay.target
    try:
        found = await destinations.resolve(f"http://{relay.to}", _DNS_SECONDS) or (host,)
    except Forbidden as error:
        raise BadRelay("to", f"is not allowed: {error}") from None
    except NoAnswer as error:
        raise BadRelay("to", f"has an unknown host: {error}") from None
    # UDP cannot tell at which of a name's addresses somebody listens. IPv4 is the likelier.
    address = min(map(_unmapped, found), key=lambda each: each.version)
    if address.is_unspecified or address.is_multicast or str(address) == "255.255.255.255":
        raise BadRelay("to", f"must be the address of one host, not {address}")
    return str(address), port


def reaches(address: str, listening_on: str) -> bool:
    """Whether what is sent to this address comes to a socket of this machine."""
    own = _unmapped(listening_on)
    if not own.is_unspecified:
        return address == str(own)
    if ":" in address and own.version == 4:
        return False
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.bind((address, 0))
    except OSError:
        return False
    return True


def _unmapped(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    address = ipaddress.ip_address(text)
    return (address.version == 6 and address.ipv4_mapped) or address
