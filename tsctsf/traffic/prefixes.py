"""Which running UEs a session serves, when it was asked for an IPv6 prefix."""

from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv6Address, IPv6Network

from tsctsf.network.addresses import is_ipv6
from tsctsf.network.model import Network
from tsctsf.pcf.protocol import PcfSession


def serves_too(network: Network, session: PcfSession, ue: str) -> bool:
    """For another address than the session's own. Two configured UEs stay two, in any prefix."""
    if session.prefix is None or ue == session.ue or not is_ipv6(ue):
        return False
    return _holds(session.prefix, ue) and not (ue in network.ues and session.ue in network.ues)


def others_served(network: Network, session: PcfSession, ues: Iterable[str]) -> list[str]:
    return [each for each in ues if serves_too(network, session, each)] if session.prefix else []


@lru_cache(maxsize=65536)
def _holds(prefix: str, address: str) -> bool:
    return IPv6Address(address) in IPv6Network(prefix, strict=False)
