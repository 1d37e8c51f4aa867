"""One spelling for each UE address."""

import ipaddress
import re

_MAC = re.compile(
    r"[0-9a-f]{2}([-:])[0-9a-f]{2}(\1[0-9a-f]{2}){4}|[0-9a-f]{4}(\.[0-9a-f]{4}){2}", re.IGNORECASE
)


def canonical_address(text: str) -> str:
    """Raises ValueError unless `text` is an IPv4, IPv6 or MAC address."""
    text = text.strip()
    if _MAC.fullmatch(text):
        return bytes.fromhex(re.sub("[-:.]", "", text)).hex("-")
    if text.startswith("[") and text.endswith("]") and ":" in text:
        text = text[1:-1]
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        address = None
    if address is None or "%" in text:
        raise ValueError("is not an IPv4, IPv6 or MAC address")
    if address.version == 6 and address.ipv4_mapped:
        # TS 29.571 bans the dotted form, which newer Pythons print.
        return f"::ffff:{int(address) >> 16 & 0xFFFF:x}:{int(address) & 0xFFFF:x}"
    return str(address)


def is_mac(address: str) -> bool:
    return "-" in address


def is_ipv6(address: str) -> bool:
    return ":" in address


def subnet_of(address: str) -> str | None:
    """The /64 of an IPv6 address, all of which is one PDU session's (TS 23.501 5.8.2.2.2)."""
    return str(ipaddress.IPv6Network((address, 64), strict=False)) if is_ipv6(address) else None


def canonical_or_same(ue: str | None) -> str | None:
    """For places that take a GPSI or a group as well."""
    try:
        return ue and canonical_address(ue)
    except ValueError:
        return ue
