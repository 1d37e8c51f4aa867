"""Where a relay may lead: where callbacks may go, but never back into the simulator."""

import ipaddress
import socket
from collections.abc import Iterable

from tsctsf.config.relays import BadRelay, Relay, RelayOptions
from tsctsf.sbi.destinations import Destinations, Forbidden
from tsctsf.sbi.transport import NoAnswer
from tsctsf.traffic.record import RelayRecord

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


def listening_address(host: str) -> str:
    """The one that the simulator itself has taken for this host."""
    if host == "localhost":
        return "127.0.0.1"
    return str(socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0][4][0])


def refuse_loops(new: RelayRecord, others: Iterable[RelayRecord], options: RelayOptions) -> None:
    """Raises BadRelay. Through a relay, anyone could reach the control API as if from here."""

    def leads_to(record: RelayRecord, port: int) -> bool:
        target = record.target
        return bool(target and target[1] == port and _reaches(target[0], options.listen_address))

    if leads_to(new, options.own_port):
        raise BadRelay("to", "is the simulator's own port")
    if leads_to(new, new.port):
        raise BadRelay("to", "is the relay's own port")
    if new.port == options.own_port:
        raise BadRelay("port", f"{new.port} is the simulator's own", conflict=True)
    for other in others:
        if leads_to(new, other.port):
            raise BadRelay("to", f"is the port of the relay {other.name}")
        if leads_to(other, new.port):
            raise BadRelay("port", f"{new.port} is where the relay {other.name} leads")
        if new.port and new.port == other.port:
            raise BadRelay("port", f"{new.port} is in use by the relay {other.name}", conflict=True)


def _reaches(address: str, listening_on: str) -> bool:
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
