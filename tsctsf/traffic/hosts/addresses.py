"""The addresses that a host can have."""

import ipaddress

from tsctsf.network.addresses import canonical_address, is_mac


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
