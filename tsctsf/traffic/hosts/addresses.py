"""The addresses and names that a host can have."""

import ipaddress
import re
from collections.abc import Iterable

from tsctsf.network.addresses import canonical_address, is_mac

# Of the DNS server, by IP version: a link-local address, and one that RFC 6666 keeps from any use.
DNS_SERVERS = {4: "169.254.0.53", 6: "100::53"}
MAX_NAMES = 64

_LABEL = "(?!-)[a-z0-9_-]{1,63}(?<!-)"


def host_name(text: str) -> str:
    """In lower case. Raises ValueError, whose message completes a sentence about it."""
    name = text.lower().removesuffix(".")
    last_label = name.rpartition(".")[2]
    if len(name) > 253 or not re.fullmatch(rf"{_LABEL}(?:\.{_LABEL})*", name) or not text.isascii():
        raise ValueError("must be a host name such as plc.factory.test, in ASCII")
    if last_label.isdigit() or last_label == "localhost":
        raise ValueError("must be a name, and neither an address nor localhost")
    return name


def host_names(texts: Iterable[str], address: str) -> list[str]:
    """Raises ValueError, whose message is a whole sentence."""
    names = []
    for text in texts:
        try:
            if is_mac(address):
                raise ValueError("needs a host with an IP address, and not a MAC address")
            names.append(host_name(text))
        except ValueError as error:
            raise ValueError(f"the name {text[:100]!r} {error}") from None
    return list(dict.fromkeys(names))


def host_address(text: str) -> str:
    """In its one spelling. Raises ValueError, whose message completes a sentence about it."""
    address = canonical_address(text)
    if is_mac(address):
        if packed(address)[0] & 1 or not any(packed(address)):
            raise ValueError("must be the MAC address of one device, such as 02-00-00-00-00-01")
        return address
    ip = ipaddress.ip_address(address)
    if isinstance(ip, ipaddress.IPv6Address) and (ip.ipv4_mapped or ip.is_link_local):
        raise ValueError("must be an IPv6 address that can be routed, such as 2001:db8::2")
    if ip.is_loopback or ip.is_multicast or ip.is_unspecified or address == "255.255.255.255":
        raise ValueError("must be the address of one host, and not of the loopback")
    return address


def packed(address: str) -> bytes:
    """As it stands in a header. Its length tells a MAC, an IPv4 and an IPv6 address apart."""
    if is_mac(address):
        return bytes.fromhex(address.replace("-", ""))
    return ipaddress.ip_address(address).packed


def device_name(address: str) -> str:
    return "eth0" if is_mac(address) else "tun0"
